"""Going through the files: where each result goes, and going on past a bad one."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from burnish._cli.mistakes import FAILURES, as_usage, complain, say, warnings_said
from burnish._documents.targets import check_apart, check_extra_name, check_extra_target
from burnish._files import formats

_NAMED = 5


def _images_in(folder: Path, quiet: bool) -> list[Path]:
    """Tables count only where there is nothing else, since they mostly hold notes or results."""
    kinds = {
        path: formats.ZARR if path.is_dir() else formats.named_by(path)
        for path in sorted(folder.iterdir())
        if path.name[0] != "." and (formats.is_store(path) or not path.is_dir())
    }
    tables = [path for path, kind in kinds.items() if kind is formats.TABLE]
    images = [x for x, kind in kinds.items() if kind and kind is not formats.TABLE]
    found = (
        [path for path in images if (kind := kinds[path]) and kind.installed] or images or tables
    )
    if not found:
        raise ValueError(f"{folder}: the folder holds no images")
    if (skipped := [path for path in kinds if path not in set(found)]) and not quiet:
        names = ", ".join(path.name for path in skipped[:_NAMED])
        more = f" and {len(skipped) - _NAMED} more" * (len(skipped) > _NAMED)
        extras = {kind.module for path in skipped if (kind := kinds[path]) and not kind.installed}
        remedy = f"; pip install 'burnish[{','.join(sorted(extras))}]'" * bool(extras)
        say(f"{folder}: skipped {names}{more}{remedy}")
    return found


def files_in(inputs: list[Path], *, quiet: bool) -> list[Path]:
    """Each folder stands for the images directly in it, unless it is a Zarr store."""
    files = []
    for path in inputs:
        is_folder = path.is_dir() and not formats.is_store(path)
        files += _images_in(path, quiet) if is_folder else [path]
    return files


def for_each(files: list[Path], work: Callable[[Path], None], *, quiet: bool) -> int:
    """Return the exit status."""
    failures = 0
    for path in files:
        try:
            with warnings_said(path, quiet):
                work(path)
        except FAILURES as error:
            complain(error, path)
            failures += 1
    if failures and len(files) > 1:
        print(f"burnish: {failures} of {len(files)} files failed", file=sys.stderr)
    return int(failures > 0)


def check_extra(option: str, path: Path, others: list[Path], *, overwrite: bool) -> None:
    with as_usage():
        check_extra_name(option, path, others)
    check_extra_target(option, path, overwrite=overwrite)


def targets(files: list[Path], options: Namespace) -> Callable[[Path], Path]:
    """Check OUT, and return what names the result of each file."""
    output = Path(options.output)
    is_store = formats.named_by(output) is formats.ZARR
    named_folder = not is_store and (output.is_dir() or options.output.endswith(("/", os.sep)))
    into_folder = named_folder or files != options.inputs or len(files) > 1
    suffix = options.format and "." + options.format.lstrip(".")
    with as_usage():
        if suffix and not into_folder:
            raise ValueError(
                "--format is for a folder of results; a single file's extension gives its format"
            )
        formats.format_of(output / f"name{suffix or '.tif'}" if into_folder else output)
        if into_folder and not named_folder and (output.exists() or formats.named_by(output)):
            raise ValueError(f"{output} is not a folder; with several inputs, OUT must be one")
        for source in files:
            check_apart(source, output / source.name if into_folder else output)
    if into_folder:
        output.mkdir(parents=True, exist_ok=True)
    sources = {path.resolve(): path for path in files}
    claimed: dict[Path, Path] = {}

    def target_of(source: Path) -> Path:
        stem = source.name.removesuffix(formats.suffix_of(source))
        target = (
            output / (stem + (suffix or formats.result_suffix(source))) if into_folder else output
        )
        place = target.resolve()
        other = claimed.setdefault(place, source)
        if other != source or (place in sources and place != source.resolve()):
            raise ValueError(
                f"{source}: its result would replace {target}, which belongs to "
                f"{sources.get(place, other)}"
            )
        return target

    return target_of
