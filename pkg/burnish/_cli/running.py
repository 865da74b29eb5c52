"""A restoring command: from its flags to a job, and a line for each file."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from burnish import EdgePotential, Noise
from burnish._cli import batch
from burnish._cli.arguments import METHODS, PARAMETERS, flag
from burnish._cli.mistakes import UsageError, as_usage, say, warnings_said
from burnish._damage.noise import IMPULSE_KINDS
from burnish._documents.file_job import FileJob
from burnish._documents.notation import construct
from burnish._documents.options import Options
from burnish._run.budget import Progress

_POTENTIALS = {name: getattr(EdgePotential, name) for name in ("truncated", "flexible", "potts")}


@contextmanager
def _progress_bar(name: str, shown: bool) -> Iterator[Progress]:
    if not shown:
        yield None
        return
    from tqdm import tqdm

    with tqdm(
        desc=name, total=1.0, leave=False, bar_format="{l_bar}{bar}| {elapsed}<{remaining}"
    ) as bar:
        yield lambda fraction: bar.update(min(max(fraction - bar.n, 0), 1 - bar.n))


def _method(flags: Namespace) -> Any:
    """None if the flags name none."""
    name = flags.method
    parameters = {x: value for x in PARAMETERS if (value := getattr(flags, x)) is not None}
    for parameter in parameters:
        if parameter == "strength" and name not in (None, *PARAMETERS[parameter]):
            raise ValueError(f"--method {name} takes no --strength; change --sigma")
        if parameter != "strength" and name not in PARAMETERS[parameter]:
            owners = " or ".join(PARAMETERS[parameter])
            raise ValueError(f"{flag(parameter)} needs --method {owners}")
    if name is None:
        return None
    if flags.quality:
        raise ValueError("--method takes the place of --quality; pass only one of them")
    if flags.noise not in ("auto", *(IMPULSE_KINDS if name == "two-phase" else ["gaussian"])):
        raise ValueError(f"--method {name} does not remove {flags.noise} noise")
    if flags.noise in IMPULSE_KINDS:
        parameters["noise"] = flags.noise
    if "potential" in parameters:
        parameters["potential"] = construct(
            "--potential", str(parameters["potential"]), _POTENTIALS
        )
    return METHODS[name](**parameters)


def _camera(flags: Namespace) -> Noise | None:
    names = ("gain", "offset", "read_noise")
    camera = {name: value for name in names if (value := getattr(flags, name, None)) is not None}
    if not camera:
        return None
    has_method = getattr(flags, "method", None)
    if "gain" not in camera or has_method or flags.noise not in ("auto", "poisson"):
        raise ValueError(
            "--gain, --offset and --read-noise describe photon noise; give at least --gain, "
            "and no --method"
        )
    return Noise("poisson", **camera)


def _options(flags: Namespace) -> Options:
    values = vars(flags) | {
        "overwrite": flags.force,
        "check": not getattr(flags, "no_check", False),
    }
    given = {name: values[name] for name in Options.names_for(flags.command)}
    method = _method(flags) if flags.command == "denoise" else None
    if camera := _camera(flags):
        given["noise"] = camera
    if method is not None:
        given |= {"method": method, "strength": None, "noise": "auto"}
    return Options.checked(flags.command, given)


def restore_files(flags: Namespace) -> int:
    with as_usage(), warnings_said(None, flags.quiet):
        job = FileJob(_options(flags))
    files = batch.files_in(flags.inputs, quiet=flags.quiet)
    taken = [Path(flags.output), *files]
    for option, path in job.extras.items():
        if len(files) > 1:
            raise UsageError(f"{flag(option)} writes one file; pass a single input")
        batch.check_extra(option, path, taken, overwrite=flags.force)
        taken.append(path)
    target_of = batch.targets(files, flags)
    has_hinted = False

    def restore(source: Path) -> None:
        nonlocal has_hinted
        target = target_of(source)
        with _progress_bar(source.name, sys.stderr.isatty() and not flags.quiet) as progress:
            report = job.run(source, target, progress)
        if flags.quiet:
            return
        print(f"{source}: {report}; wrote {target}", *report.warnings, sep="; ", flush=True)
        if job.hint and not has_hinted:
            has_hinted = True
            say(job.hint, source)

    return batch.for_each(files, restore, quiet=flags.quiet)
