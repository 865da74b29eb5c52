"""A restoring command, from each file to its result and the line that tells of it."""

import math
import sys
import warnings
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from burnish._cli import batch
from burnish._cli.actions import action_for
from burnish._cli.drawing import comparison, first_plane
from burnish._cli.mistakes import UsageError, as_usage, say, warnings_said
from burnish._documents import depth
from burnish._documents.call import Action
from burnish._documents.planning import planned
from burnish._documents.restoring import Work
from burnish._files import formats
from burnish._files.picture import Picture
from burnish._files.problems import Limit, blamed_on, library
from burnish._files.reading import read_document
from burnish._files.writing import write_document
from burnish._run.budget import Budget, Progress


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


@contextmanager
def _scheduling(options: Namespace) -> Iterator[None]:
    dask = library("dask", "zarr", "Zarr")

    if options.scheduler is None:
        with dask.config.set(scheduler="threads", num_workers=options.workers):
            yield
        return
    distributed = library("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(options.scheduler, timeout=10)
    except (OSError, ValueError):
        raise ValueError(f"no scheduler answers at {options.scheduler}") from None
    with client:
        yield


def _depth(picture: Picture, action: Action, options: Namespace) -> int | None:
    wanted = getattr(options, "depth", None)
    if picture.companion or not action.takes_depth:
        return None
    if action.needs_depth and wanted is None and (found := depth.likely_depth(picture)) is not None:
        return found
    found = depth.depth_of(picture, wanted)
    if action.needs_depth and found is None:
        raise ValueError("the PSF has a depth; pass --depth to say which axis of the image that is")
    return found


def _summary(works: list[Work]) -> str:
    done = sum((work.log.done for work in works), Counter())
    line = next(iter(done), f"filled {sum(work.log.filled for work in works)} pixels")
    first = next((work for work in works if not work.picture.companion), None)
    if first is None:
        return "left its labels as they were"
    if len(done) > 1:
        kind = "column" if first.picture.signal else "plane"
        line += f" in the first {kind}, and went by what it found in the others"
    elif first.depth is not None:
        line += f", along {(first.picture.axes + 'YXS')[first.depth]}"
    elif done and (count := sum(w.picture.count for w in works if not w.picture.companion)) > 1:
        line += f" in each of {count} planes"
    old, plan = first.picture, first.plan
    if plan.change.gain != 1:
        line += f", and multiplied the values by {plan.change.gain:.5g}"
    if plan.nodata is not old.nodata and plan.nodata != old.nodata:
        line += f"; {plan.nodata:g} now marks the gaps"
    if any(work.picture.companion for work in works):
        fate = "enlarged" if plan.change.factor > 1 else "copied"
        line += f"; its labels, flags or errors were {fate}, not restored"
    return line


def _save_psf(works: list[Work], path: Path, force: bool) -> None:
    psf = next((work.log.psf for work in works if work.log.psf is not None), np.ones((1, 1)))
    psf, kind = psf[0] if psf.ndim > 2 and len(psf) == 1 else psf, formats.format_of(path)
    if kind.dtypes and "float32" not in kind.dtypes:  # Then it is a picture, with its peak white.
        dtype = np.dtype(kind.dtypes[-1])
        psf = np.rint(psf.clip(0) * (np.iinfo(dtype).max / psf.max())).astype(dtype)
    psf = psf.astype(np.float32) if kind.name == "MRC" else psf
    batch.write_extra(path, Picture.of(psf, alpha=False), force)


class _Run:
    def __init__(self, options: Namespace, action: Action) -> None:
        self.options, self.action, self.hinted = options, action, False

    def _hint(self, source: Path, works: list[Work]) -> None:
        wanted = getattr(self.options, "depth", "none") is None and self.action.takes_depth
        hints = [
            depth.hint(w.picture) for w in works if w.depth is None and not w.picture.companion
        ]
        if wanted and not self.hinted and not self.options.quiet and any(hints):
            self.hinted = True
            say(next(filter(None, hints)), source)

    def restore(self, source: Path, target: Path) -> None:
        options, action, kind = self.options, self.action, formats.format_of(target)
        limit = batch.limit_for(options)
        document = read_document(source, limit)
        pictures = document.pictures
        if limit.counted > limit.pixels and not (
            kind.streams and kind.adapter.takes(pictures[0].pixels)
        ):
            with blamed_on(source):
                Limit(limit.pixels).check(limit.counted)
        with ExitStack() as stack:
            shown = sys.stderr.isatty() and not options.quiet
            progress = stack.enter_context(_progress_bar(source.name, shown))
            if kind is formats.ZARR or document.format == formats.ZARR.name:
                stack.enter_context(_scheduling(options))
            elif options.scheduler:
                warnings.warn("--scheduler is for Zarr; this file was restored here", stacklevel=1)
            if document.format == formats.ZARR.name and not kind.streams:
                pictures = [picture.loaded() for picture in pictures]
            before = [picture.developed() for picture in pictures]
            plans = [planned(picture, action, options, kind) for picture in before]
            batch.check_target(target, replace(document, pictures=plans), options.force)
            sizes = np.cumsum([0] + [math.prod(x.pixels.shape) * (not x.companion) for x in before])
            works, results = [], []
            for number, (picture, plan) in enumerate(zip(before, plans, strict=True)):
                budget = Budget(0, progress).part(*(sizes[number : number + 2] / max(sizes[-1], 1)))
                axis = _depth(picture, action, options)
                work = Work(picture, plan, action, axis, options.nodata, budget)
                if pictures[number].develop and action.takes_mosaics:
                    results.append(work.from_mosaic(pictures[number]))
                else:
                    results.append(work.result())
                works.append(work)
            index = next((n for n, x in enumerate(before) if not x.companion), 0)
            # The old plane is read now, in case the result takes the place of its file.
            planes = [first_plane(x[index]) for x in (before, results)] if options.compare else []
            remarks = write_document(
                target,
                replace(document, pictures=results),
                overwrite=options.force,
                progress=progress,
            )
        if options.compare:
            batch.write_extra(options.compare, comparison(*planes), options.force)
        if getattr(options, "save_psf", None):
            _save_psf(works, options.save_psf, options.force)
        if not options.quiet:
            print(f"{source}: {_summary(works)}; wrote {target}", *remarks, sep="; ", flush=True)
        self._hint(source, works)


def restore_files(options: Namespace) -> int:
    with as_usage(), warnings_said(None, options.quiet):
        run = _Run(options, action_for(options))
    files = batch.files_in(options.inputs, quiet=options.quiet)
    taken = [Path(options.output), *files]
    for name, path in (
        ("--compare", options.compare),
        ("--save-psf", getattr(options, "save_psf", None)),
    ):
        if path and len(files) > 1:
            raise UsageError(f"{name} writes one file; pass a single input")
        batch.check_extra(name, path, taken, options.force)
        taken += [path] if path else []
    target_of = batch.targets(files, options)
    return batch.for_each(files, lambda x: run.restore(x, target_of(x)), quiet=options.quiet)
