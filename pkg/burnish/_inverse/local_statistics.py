"""What lies around each sample. Every filter here has a bounded reach, and that is why a bright
object changes nothing far from it, and why a chunk of an image comes out as the whole does.

Arrays are (channels, *sides), and a radius is given for each side.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from burnish._arrays.boxes import box_filter, box_mean, highest_within, lowest_within
from burnish._arrays.filters import LineMap, Reduction, mapped
from burnish._arrays.values import Array

# Above what the edges of a blurred photograph have, so that it acts only on steep, smooth slopes
# and on the flat ground beside a very bright object.
_MOST_BY_BENDS = 25.0
_BATCH = 2**14


@dataclass(frozen=True)
class Cells:
    """A coarse grid. Each statistic of a cell covers it and two or three more each way."""

    shape: tuple[int, ...]  # Of the samples.
    steps: tuple[int, ...]  # The sides of a cell.

    @property
    def _reach(self) -> int:
        return 3 if len(self.steps) == 2 else 2

    def _reduced(self, values: Array, how: Reduction) -> Array:
        maps = []
        for size, step in zip(self.shape[1:], self.steps, strict=True):
            places = np.arange(-(-size // step) * step).reshape(-1, step)
            maps.append(LineMap.of_table(size, np.minimum(places, size - 1), 1.0 * (places < size)))
        return mapped(values, maps, how)

    def _spread(self, cells: Array, *, ramps: bool) -> Array:
        pairs = zip(self.shape[1:], self.steps, strict=True)
        maps = [box_filter(size, ramps * (step // 2), cell=step) for size, step in pairs]
        return mapped(cells.astype(np.float32), maps)

    def deviation(self, values: Array) -> Array:
        """The standard deviation, of all channels together, with the nearer cells counting more."""
        counts = self._reduced(np.ones((1, *self.shape[1:]), np.float32), "sum")
        means = self._reduced(values, "sum") / counts
        within = self._reduced(np.square(values - self._spread(means, ramps=False)), "sum")
        # Only the differences between cells need double precision.
        counts, means = counts.astype(np.float64), means.astype(np.float64)
        weight, total, squares = (
            box_mean(x, self._reach - 1, 2)
            for x in (counts, counts * means, counts * means * means + within)
        )
        variances = np.maximum(squares / weight - np.square(total / weight), 0)
        return np.asarray(np.sqrt(variances.mean(axis=0, keepdims=True)))

    def lowest(self, values: Array) -> Array:
        return lowest_within(self._reduced(values, "lowest"), self._reach)

    def highest(self, values: Array) -> Array:
        return highest_within(self._reduced(values, "highest"), self._reach)

    def percentile(self, smooth: Array, percent: float) -> Array:
        """Of the samples at the cells' centers."""
        for axis, (step, size) in enumerate(zip(self.steps, self.shape[1:], strict=True), 1):
            smooth = smooth.take(np.minimum(np.arange(0, size, step) + step // 2, size - 1), axis)
        radii = [0, *(min(self._reach, n - 1) for n in smooth.shape[1:])]
        padded = np.pad(smooth, [(r, r) for r in radii], "symmetric")
        windows = np.lib.stride_tricks.sliding_window_view(padded, [2 * r + 1 for r in radii])
        count, found = math.prod(windows.shape[smooth.ndim :]), np.empty_like(smooth)
        rows = max(_BATCH // smooth[:, 0].size, 1)
        for first in range(0, smooth.shape[1], rows):
            part = found[:, first : first + rows]
            some = windows[:, first : first + rows].reshape(*part.shape, count)
            part[...] = np.sort(some)[..., int(count * percent / 100)]
        return found

    def on_samples(self, cells: Array) -> Array:
        """A value for each sample, in float32, with ramps between the cells."""
        return self._spread(cells, ramps=True)


def _radii(blur: Sequence[float]) -> list[int]:
    return [max(round(1.5 * spread), 1) for spread in blur]


def bends(values: Array, blur: Sequence[float], workers: int = 1) -> Array:
    """The detail on the scale of a blur, to which neither slopes nor parabolas add."""
    for _ in range(2):
        smooth = box_mean(values, _radii(blur), 1, workers)
        values = values - smooth if smooth is values else np.subtract(values, smooth, out=smooth)
    return values


def largest_bends(smooth: Array, blur: Sequence[float]) -> Array:
    sizes = np.abs(bends(smooth, blur)).max(axis=0, keepdims=True)
    return box_mean(highest_within(sizes, [r + 1 for r in _radii(blur)]), 1)


def local_contrast(values: Array, steps: Sequence[int], blur: Sequence[float]) -> Array:
    """The standard deviation within four cells of these sides, as (1, *sides).

    Little of the noise is in it, and little of a slope that is smooth on the scale of the `blur`.
    """
    cells, smooth = Cells(values.shape, tuple(steps)), box_mean(values, 1)
    contrast = cells.on_samples(cells.deviation(smooth))
    return np.asarray(np.minimum(contrast, _MOST_BY_BENDS * largest_bends(smooth, blur)))


def highest_nearby(values: Array, steps: Sequence[int]) -> Array:
    """Of a smooth map, within three cells of these sides; as smooth."""
    cells = Cells(values.shape, tuple(steps))
    return cells.on_samples(box_mean(cells.highest(values), 1))
