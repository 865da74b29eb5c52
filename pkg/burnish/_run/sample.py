"""The part of a plane that is measured.

A plane of moderate size is its own sample. C chooses the windows of a larger one, which are cut
here a tile at a time. A volume gives the samples of some of its planes.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from burnish._arrays.gaps import fill_values
from burnish._arrays.values import Array, Pair, for_kernel
from burnish._kernels import native

WINDOW = native.WINDOW_SIDE
_WHOLE_PIXELS = native.WHOLE_PIXELS
_MOST_POOLED = 16
_MOST_HELD = 512  # Windows, each of which may be a converted copy.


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
            return cls.whole(_without_fill_values(_with_nan(plane, missing)))
        return cls.of_windows(candidates(plane, missing, (0, 0), frame, side), frame)

    @classmethod
    def of_windows(cls, windows: Sequence["Window"], frame: Pair) -> "Sample":
        pixels = _without_fill_values(np.stack([w.pixels for w in windows]))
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
    is_on_lattice: bool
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


def _with_nan(plane: Array, missing: Array | None) -> Array:
    plane = for_kernel(plane)
    if missing is None or not missing.any():
        return plane
    return np.where(missing, np.nan, plane.astype(np.result_type(plane.dtype, np.float32)))


def _without_fill_values(pixels: Array) -> Array:
    """Fill values become gaps too, and a channel that is all gap a constant one."""
    pixels = _with_nan(pixels, fill_values(pixels))
    for channel in np.flatnonzero(np.isnan(pixels[(0,) * (pixels.ndim - 1)])):
        if np.isnan(pixels[..., channel]).all():
            pixels[..., channel] = np.nan_to_num(np.fmin.reduce(pixels, None))
    return pixels


def candidates(
    tile: Array, missing: Array | None, corner: Pair, frame: Pair, side: int
) -> list[Window]:
    """The windows of one tile that may belong in the sample of its plane."""
    found: list[Window] = []
    for rows, columns, is_on_lattice in native.list_windows(frame, side, corner, tile.shape[:2]):
        top, left = rows.start - corner[0], columns.start - corner[1]
        box = np.s_[top : top + len(rows), left : left + len(columns)]
        if min(top, left) < 0 or tile[box].shape[:2] != (len(rows), len(columns)):
            continue
        pixels = _with_nan(tile[box], None if missing is None else missing[box])
        scores = native.score_window(pixels)
        found.append(Window((rows.start, columns.start), is_on_lattice, *scores, pixels))
        if len(found) > _MOST_HELD:
            found = best_of([found], side)
    return [window._replace(pixels=np.array(window.pixels)) for window in best_of([found], side)]


def best_of(groups: Sequence[Sequence[Window]], side: int) -> list[Window]:
    """Merge the candidates of several tiles. Neither their order nor their grouping matters."""
    windows = sorted(itertools.chain(*groups), key=lambda window: window.corner)
    return native.choose_windows(windows, side)
