"""The part of a plane that is measured.

A plane of moderate size is its own sample. A larger one gives windows from all over it, and also
its brightest and its busiest, so that a small specimen on an empty field is never missed.
A volume gives the samples of some of its planes.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from burnish._arrays.fill_values import fill_values
from burnish._arrays.values import Array, Pair, for_kernel

WINDOW = 128
_WHOLE_PIXELS = 2**21
_EVEN_PIXELS = 3 * 2**18
_CHOSEN_PIXELS = 2**17  # For each of the two ways of choosing.
_ALIGNMENT = 16  # Keeps the phase of a color mosaic and of JPEG's blocks.
_MOST_POOLED = 16
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Sample:
    windows: Array  # (count, height, width, channels), with NaN where a sample is missing.
    corners: Array  # (count, 2): the row and column at which each begins.
    frame: Pair  # The height and width of the plane.

    @classmethod
    def whole(cls, plane: Array) -> "Sample":
        return cls(plane[None], np.zeros((1, 2), int), (plane.shape[0], plane.shape[1]))

    @classmethod
    def of(cls, plane: Array, missing: Array | None = None, side: int = WINDOW) -> "Sample":
        if plane.ndim == 4:
            chosen = pooled_planes(plane.shape)
            return cls.pooled(
                [cls.of(plane[i], None if missing is None else missing[i], side) for i in chosen]
            )
        frame = plane.shape[0], plane.shape[1]
        if is_own_sample(frame):
            return cls.whole(_tidied(_marked(plane, missing)))
        return cls.of_windows(candidates(plane, missing, (0, 0), frame, side), frame)

    @classmethod
    def of_windows(cls, windows: Sequence["Window"], frame: Pair) -> "Sample":
        pixels = _tidied(np.stack([w.pixels for w in windows]))
        return cls(pixels, np.array([w.corner for w in windows]), frame)

    @classmethod
    def pooled(cls, samples: Sequence["Sample"]) -> "Sample":
        """One sample for planes of one size."""
        samples = [sample for sample in samples if sample.windows.any()] or samples
        windows = np.concatenate([sample.windows for sample in samples])
        corners = np.concatenate([sample.corners for sample in samples])
        return cls(windows, corners, samples[0].frame)

    @property
    def mosaic(self) -> Array:
        """The windows end to end, as one plane."""
        if len(self.windows) == 1:
            return np.asarray(self.windows[0])
        return np.concatenate(list(self.windows), axis=int(self.windows.shape[1] == 1))


class Window(NamedTuple):
    corner: Pair
    is_even: bool  # On the lattice that covers the plane, whatever it shows.
    brightness: float
    contrast: float
    pixels: Array


def is_own_sample(frame: tuple[int, ...]) -> bool:
    """Whether a plane of this height and width is measured whole."""
    return frame[0] * frame[1] <= _WHOLE_PIXELS


def pooled_count(shape: tuple[int, ...]) -> int:
    """How many planes of (..., height, width, channels) make one sample."""
    return min(max(_WHOLE_PIXELS // (shape[-3] * shape[-2]), 3), _MOST_POOLED)


def pooled_planes(shape: tuple[int, ...]) -> list[int]:
    """The planes that stand for a volume of this shape: pairs of neighbors, from all over it."""
    pairs = (pooled_count(shape) + 1) // 2
    if 2 * pairs >= shape[0]:
        return list(range(shape[0]))
    firsts = (int((number + 0.5) * shape[0] / pairs) - 1 for number in range(pairs))
    return [first + step for first in firsts for step in (0, 1)]


def _marked(plane: Array, missing: Array | None) -> Array:
    plane = for_kernel(plane)
    if missing is None or not missing.any():
        return plane
    return np.where(missing, np.nan, plane.astype(np.result_type(plane.dtype, np.float32)))


def _tidied(pixels: Array) -> Array:
    """Fill values become gaps too, and a channel that is all gap a constant one."""
    pixels = _marked(pixels, fill_values(pixels))
    for channel in np.flatnonzero(np.isnan(pixels[(0,) * (pixels.ndim - 1)])):
        if np.isnan(pixels[..., channel]).all():
            pixels[..., channel] = np.nan_to_num(np.fmin.reduce(pixels, None))
    return pixels


def _scores(pixels: Array, missing: Array | None) -> tuple[float, float]:
    values = pixels[::3, ::3] if missing is None else pixels[::3, ::3][~missing[::3, ::3]]
    if not values.size:
        return -np.inf, -np.inf
    shares = np.divide(values, 2 * values.size, dtype=np.float64)  # Their sums cannot overflow.
    mean = shares.sum()
    return float(mean), float(np.abs(shares - mean / values.size).sum())


def candidates(
    tile: Array, missing: Array | None, corner: Pair, frame: Pair, side: int
) -> list[Window]:
    """The windows of one tile that may belong in the sample of its plane."""
    length = side * side if 1 in frame else side
    shape = min(frame[0], length), min(frame[1], length)
    down, across = (-(-n // size) for n, size in zip(frame, shape, strict=True))
    count = max(_EVEN_PIXELS // side**2, 1)
    lattice = {
        (int((i + 0.5) / count * down), int((i * _GOLDEN + 0.5) % 1 * across)) for i in range(count)
    }
    cells = (
        [cell for cell in range(-(-n // size)) if start <= cell * size < start + extent]
        for n, size, start, extent in zip(frame, shape, corner, tile.shape[:2], strict=True)
    )
    found = []
    for cell in itertools.product(*cells):
        top, left = (
            min(i * size, (n - size) // _ALIGNMENT * _ALIGNMENT)
            for i, size, n in zip(cell, shape, frame, strict=True)
        )
        y, x = top - corner[0], left - corner[1]
        box = np.s_[y : y + shape[0], x : x + shape[1]]
        if min(y, x) >= 0 and tile[box].shape[:2] == shape:
            scores = _scores(tile[box], None if missing is None else missing[box])
            found.append(Window((top, left), cell in lattice, *scores, tile[box]))
    chosen = []
    for window in best_of([found], side):
        y, x = np.subtract(window.corner, corner)
        gaps = None if missing is None else missing[y : y + shape[0], x : x + shape[1]]
        chosen.append(window._replace(pixels=np.array(_marked(window.pixels, gaps))))
    return chosen


def best_of(groups: Sequence[Sequence[Window]], side: int) -> list[Window]:
    """Merge the candidates of several tiles. Neither their order nor their grouping matters."""
    windows = sorted(itertools.chain(*groups), key=lambda window: window.corner)
    count = max(_CHOSEN_PIXELS // side**2, 4)
    brightest = sorted(windows, key=lambda window: -window.brightness)[:count]
    busiest = sorted(windows, key=lambda window: -window.contrast)[:count]
    chosen = {window.corner for window in brightest + busiest}
    return [window for window in windows if window.is_even or window.corner in chosen]
