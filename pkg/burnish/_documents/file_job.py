"""One job, from a file to its result and the report of it."""

import math
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from burnish._arrays.series import DepthAxes
from burnish._arrays.values import Array
from burnish._damage.report import Report, summary
from burnish._documents import depth, targets
from burnish._documents.action import Action
from burnish._documents.actions import action_for
from burnish._documents.comparison import comparison, first_plane
from burnish._documents.options import Options, limit_of
from burnish._documents.planning import planned
from burnish._documents.restoring import Work
from burnish._files import formats
from burnish._files.picture import Document, Picture
from burnish._files.problems import Limit, blamed_on, library
from burnish._files.reading import read_document
from burnish._files.writing import write_document
from burnish._run.budget import Budget, Progress


@contextmanager
def _scheduling(options: Options) -> Iterator[None]:
    dask = library("dask", "zarr", "Zarr")

    if options.scheduler is None:
        with dask.config.set(scheduler="threads", num_workers=options.workers):
            yield
        return
    distributed = library("distributed", "cluster", "`scheduler`")
    try:
        client = distributed.Client(options.scheduler, timeout=10)
    except (OSError, ValueError):
        raise ValueError(f"no scheduler answers at {options.scheduler}") from None
    with client:
        yield


def _depth(picture: Picture, action: Action, options: Options) -> DepthAxes:
    wanted = options.depth
    if picture.companion or not action.takes_depth:
        return None
    seeks_depth = action.needs_depth or action.prefers_depth
    if seeks_depth and wanted is None and (axis := depth.likely_depth(picture)) is not None:
        return axis
    found = depth.depth_of(picture, wanted, takes_series=action.takes_series)
    if action.needs_depth and found is None:
        raise ValueError("the PSF has a depth; pass `depth` to say which axis of the image that is")
    return found


def _steps(works: list[Work]) -> list[Report.Step]:
    steps = [step for work in works for step in work.log.steps]
    if steps or all(work.picture.companion for work in works):
        return steps
    return [Report.Step("inpaint", (), f"filled {sum(work.log.filled for work in works)} pixels")]


def _summary(works: list[Work]) -> str:
    pictures = [work for work in works if not work.picture.companion]
    if not pictures:
        return "left its labels as they were"
    first, texts = pictures[0], [step.text for step in _steps(works)]
    is_by_plane = first.depth is None and any(work.log.steps for work in works)
    planes = sum(work.picture.count for work in pictures) if is_by_plane else 1
    line = summary(texts, planes, "column" if first.picture.signal else "plane")
    if first.depth is not None and len(set(texts)) == 1:
        letters = ((first.picture.axes + "YXS")[axis] for axis in np.ravel(first.depth))
        line += f", along {' and '.join(letters)}"
    old, plan = first.picture, first.plan
    if plan.change.gain != 1:
        line += f", and multiplied the values by {plan.change.gain:.5g}"
    if plan.nodata is not old.nodata and plan.nodata != old.nodata:
        line += f"; {plan.nodata:g} now marks the gaps"
    if any(work.picture.companion for work in works):
        fate = "enlarged" if plan.change.factor > 1 else "copied"
        line += f"; its labels, flags or errors were {fate}, not restored"
    return line


def _psf_picture(psf: Array | None, path: Path) -> Picture:
    psf = np.ones((1, 1)) if psf is None else psf
    psf, kind = psf[0] if psf.ndim > 2 and len(psf) == 1 else psf, formats.format_of(path)
    if kind.dtypes and "float32" not in kind.dtypes:  # Then it is a picture, with its peak white.
        dtype = np.dtype(kind.dtypes[-1])
        psf = np.rint(psf.clip(0) * (np.iinfo(dtype).max / psf.max())).astype(dtype)
    psf = psf.astype(np.float32) if kind.name == "MRC" else psf
    return Picture.of(psf, alpha=False)


class FileJob:
    """It checks the options, and reads what they name, once for any number of files."""

    def __init__(self, options: Options) -> None:
        self.options, self.action = options, action_for(options)
        self.hint: str | None = None  # An option that would have served the last file better.

    @property
    def extras(self) -> dict[str, Path]:
        """The files that the options ask for beside the result."""
        named = {"compare": self.options.compare, "save_psf": self.options.save_psf}
        return {option: path for option, path in named.items() if path}

    def _read(self, source: Path, kind: formats.Format) -> Document:
        limit = limit_of(self.options.max_pixels)
        document = read_document(source, limit)
        is_streamed = kind.streams and kind.adapter.takes(document.pictures[0].pixels)
        if limit.counted > limit.pixels and not is_streamed:
            with blamed_on(source):
                Limit(limit.pixels).check(limit.counted)
        return document

    def _works(self, document: Document, target: Path, progress: Progress) -> list[Work]:
        options, action, kind = self.options, self.action, formats.format_of(target)
        pictures = [picture.developed() for picture in document.pictures]
        plans = [planned(picture, action, options, kind) for picture in pictures]
        targets.check_target(target, replace(document, pictures=plans), overwrite=options.overwrite)
        sizes = np.cumsum([0] + [math.prod(x.pixels.shape) * (not x.companion) for x in pictures])
        works = []
        for number, (picture, plan) in enumerate(zip(pictures, plans, strict=True)):
            budget = Budget(0, progress).part(*(sizes[number : number + 2] / max(sizes[-1], 1)))
            axis = _depth(picture, action, options)
            works.append(Work(picture, plan, action, axis, options.nodata, budget))
        return works

    def _hint_for(self, works: list[Work]) -> str | None:
        if self.options.depth is not None or not self.action.takes_depth:
            return None
        flat = (x.picture for x in works if x.depth is None and not x.picture.companion)
        return next(filter(None, map(depth.hint, flat)), None)

    def run(self, source: Path, target: Path, progress: Progress) -> Report:
        options, kind = self.options, formats.format_of(target)
        document = self._read(source, kind)
        is_from_store = document.format == formats.ZARR.name
        with ExitStack() as stack:
            if kind is formats.ZARR or is_from_store:
                stack.enter_context(_scheduling(options))
            elif options.scheduler:
                warnings.warn("`scheduler` is for Zarr; this file was restored here", stacklevel=1)
            if is_from_store and not kind.streams:
                document = replace(document, pictures=[x.loaded() for x in document.pictures])
            works = self._works(document, target, progress)
            results = [
                work.from_mosaic(stored)
                if stored.develop and self.action.takes_mosaics
                else work.result()
                for work, stored in zip(works, document.pictures, strict=True)
            ]
            shown = next((n for n, work in enumerate(works) if not work.picture.companion), 0)
            # The old plane is read now, in case the result takes the place of its file.
            pair = (works[shown].picture, results[shown]) if options.compare else ()
            planes = [first_plane(picture) for picture in pair]
            restored = replace(document, pictures=results)
            remarks = write_document(
                target, restored, overwrite=options.overwrite, progress=progress
            )
        report = Report(tuple(_steps(works)), tuple(remarks), _summary(works))
        if options.compare:
            targets.write_extra(options.compare, comparison(*planes), overwrite=options.overwrite)
        if options.save_psf:
            picture = _psf_picture(report.psf, options.save_psf)
            targets.write_extra(options.save_psf, picture, overwrite=options.overwrite)
        self.hint = self._hint_for(works)
        return report
