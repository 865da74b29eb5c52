"""Sizes and places on a grid that is finer by a factor, which need not be whole.

The two grids share their first edge, and a new pixel is exactly ``1 / factor`` of an old one. So
their last edges may be half a new pixel apart.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from burnish._arrays.values import Array

Factors: TypeAlias = tuple[float, float]  # For the height and the width.


def enlarged(place: float, factor: float) -> int:
    """The new edge that is nearest to an old one. For a side's length, that is its new length."""
    return math.floor(place * factor + 0.5)


def enlarged_length(size: int, factor: float, start: int) -> int:
    """Of a piece that begins at `start`."""
    return enlarged(start + size, factor) - enlarged(start, factor)


def enlarged_sizes(sizes: Sequence[int], factor: float) -> tuple[int, ...]:
    """For pieces that lie end to end."""
    edges = (enlarged(edge, factor) for edge in itertools.accumulate(sizes, initial=0))
    return tuple(stop - start for start, stop in itertools.pairwise(edges))


def nearest_old(size: int, factor: float, start: int = 0) -> Array:
    """For each new pixel of a piece that begins at `start`, the old pixel in which it lies."""
    centers = np.arange(enlarged(start, factor), enlarged(start + size, factor)) + 0.5
    return np.asarray(np.clip((centers / factor).astype(int) - start, 0, size - 1))


def repeated_along(values: Any, factor: float, axis: int, start: int = 0) -> Any:
    """Enlarge one axis without making new values."""
    if factor == 1:
        return values
    return np.take(values, nearest_old(values.shape[axis], factor, start), axis)
