"""Denoising a part of a layer as the whole of it would be. Nothing here touches the GUI."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from burnish import Noise
from burnish._arrays.values import Array
from burnish._damage.noise_levels import level_map_at
from burnish._napari import jobs
from burnish._napari.finding import Finding
from burnish._napari.jobs import Outcome, Point
from burnish._napari.request import Request
from burnish._run.budget import Progress

Box = tuple[tuple[int, int], ...]  # The start and the stop along each axis, but for the colors.

_MOST_SAMPLES = 2**22
_MARGIN = 16  # Also keeps the phase of a color mosaic and of JPEG's blocks.
_DEPTH_MARGIN = 2
_KNOTS = 33


def within_reach(box: Box) -> Box:
    """The middle of a box that is too large to be restored while one watches."""
    sides = [stop - start for start, stop in box]
    while math.prod(sides) > _MOST_SAMPLES:
        sides[sides.index(max(sides))] = max(sides) * 15 // 16
    starts = [(start + stop - side) // 2 for (start, stop), side in zip(box, sides, strict=True)]
    return tuple((start, start + side) for start, side in zip(starts, sides, strict=True))


def _with_margins(box: Box, request: Request) -> Box:
    shape, wide = request.source.shape, list(box)
    for axis, (start, stop) in enumerate(box):
        if axis >= len(box) - 2:
            start, stop = (start // _MARGIN - 1) * _MARGIN, stop + _MARGIN
        elif axis == request.depth_axis:
            start, stop = start - _DEPTH_MARGIN, stop + _DEPTH_MARGIN
        wide[axis] = max(start, 0), min(stop, shape[axis])
    return tuple(wide)


def _cropped(noise: Noise, box: Box, shape: tuple[int, ...]) -> Noise:
    """A map of levels runs from corner to corner of whatever it is used on."""
    if noise.level_map is None:
        return noise
    rows, columns = (
        np.linspace(start, stop - 1, _KNOTS) / max(length - 1, 1)
        for (start, stop), length in zip(box[-2:], shape[-2:], strict=True)
    )
    return replace(noise, level_map=level_map_at(noise, rows, columns))


@dataclass
class Areas:
    """Previews of one layer's samples, for one thread at a time.

    The noise is measured on the whole plane, since an area may be too small to tell it. That, and
    the samples last read, are kept, so that a new strength costs only the denoising.
    """

    _measured: tuple[Any, Noise, Finding] | None = None
    _read: tuple[Box, Array] | None = None

    def _noise(self, request: Request, point: Point) -> tuple[Noise, Finding]:
        kind, depth = request.arguments.get("noise"), request.depth_axis
        key = kind, depth, [index for axis, index in enumerate(point) if axis != depth]
        if self._measured is None or self._measured[0] != key:
            self._measured = key, *jobs.noise_at(request, point)
        return self._measured[1:]

    def _samples(self, request: Request, box: Box) -> Array:
        if self._read is None or self._read[0] != box:
            part = request.source.levels[0][tuple(slice(*ends) for ends in box)]
            self._read = box, np.asanyarray(part)
        return self._read[1]

    def preview(self, request: Request, box: Box, as_removed: bool, progress: Progress) -> Outcome:
        noise, found = self._noise(request, tuple((a + b) // 2 for a, b in box[:-2]))
        wide = _with_margins(box, request)
        before = self._samples(request, wide)
        noise = _cropped(noise, wide, request.source.shape)
        after = request.but(noise=noise).call(before, progress)
        inside = tuple(slice(a - c, b - c) for (a, b), (c, _) in zip(box, wide, strict=True))
        if not as_removed:
            return Outcome([after[inside]], found)
        removed = jobs.difference(request.source, before[inside], after[inside])
        return Outcome([removed], found, jobs.limits_of(removed))
