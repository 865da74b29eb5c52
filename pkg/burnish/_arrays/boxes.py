"""Means and extremes within a box, for arrays of (channels, *sides) with a radius a side."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from burnish._arrays.filters import LineMap, mapped
from burnish._arrays.values import Array

_LONGEST_KEPT = 2**13  # The filter for a longer line is too large to keep.


def box_filter(size: int, radius: int, passes: int = 1, cell: int = 1) -> LineMap:
    """For a line that is mirrored at its ends, and whose samples are given `cell` at a time."""
    box = taps = np.full(2 * radius + 1, 1 / (2 * radius + 1))
    for _ in range(passes - 1):
        taps = np.convolve(taps, box)
    places = np.arange(-passes * radius, size + passes * radius) % (2 * size)
    return LineMap(-(-size // cell), np.minimum(places, 2 * size - 1 - places) // cell, 1, taps)


_kept_box = lru_cache(64)(box_filter)


def _boxes(values: Array, radii: Sequence[int] | int, passes: int = 1) -> list[LineMap | None]:
    each = [radii] * (values.ndim - 1) if isinstance(radii, int) else radii
    return [
        (_kept_box if n <= _LONGEST_KEPT else box_filter)(n, radius, passes)
        if radius and n > 1
        else None
        for n, radius in zip(values.shape[1:], each, strict=True)
    ]


def box_mean(values: Array, radii: Sequence[int] | int, passes: int = 1, workers: int = 1) -> Array:
    """Summed afresh for each sample: a running sum would carry a huge value's rounding along."""
    boxes = _boxes(values, radii, passes)
    if values.dtype == np.float32:
        return mapped(values, boxes, workers=workers)
    from scipy import ndimage

    for axis, box in enumerate(boxes, 1):
        values = values if box is None else ndimage.correlate1d(values, box.weights, axis)
    return values


def lowest_within(values: Array, radii: Sequence[int] | int) -> Array:
    return mapped(values, _boxes(values, radii), "lowest")


def highest_within(values: Array, radii: Sequence[int] | int) -> Array:
    return mapped(values, _boxes(values, radii), "highest")
