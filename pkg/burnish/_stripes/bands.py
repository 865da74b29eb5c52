"""A channel averaged along its columns in short bands, in which stripes outlast the noise."""

from dataclasses import dataclass

import numpy as np

from burnish._arrays.boxes import box_mean
from burnish._arrays.values import Array

_FEWEST_ROWS = 4
_MOST_BANDS = 128
# In a span of 255. It keeps weights finite in a drawing, which has no noise at all.
_LEAST_VARIANCE = 1e-4


@dataclass(frozen=True)
class Bands:
    """`means` is NaN where a band holds no sample, and `variances` is their uncertainty.

    That is measured along the columns, so that stripes play no part in it.
    """

    means: Array
    variances: Array
    rows: int

    @classmethod
    def of(cls, channel: Array) -> "Bands":
        height, width = channel.shape
        rows = min(max(_FEWEST_ROWS, -(-height // _MOST_BANDS)), height)
        blocks = channel[: height // rows * rows].reshape(-1, rows, width)
        steps = mean_of_known(np.square(np.diff(blocks, axis=1)), 1)
        unknown = np.isnan(steps)
        steps[unknown] = 0 if unknown.all() else np.median(steps[~unknown])
        variances = local_mean(steps, 1, 5) / (2 * rows) + _LEAST_VARIANCE
        return cls(mean_of_known(blocks, 1), variances, rows)


def local_mean(values: Array, *sides: int) -> Array:
    """Over a box with these odd sides along the first axes."""
    radii = [side // 2 for side in sides] + [0] * (values.ndim - len(sides))
    return np.asarray(
        box_mean(np.atleast_2d(values)[None], [0] * (2 - values.ndim) + radii)
    ).reshape(values.shape)


def mean_of_known(values: Array, axis: int) -> Array:
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        total = np.where(known, values, 0).sum(axis)
        return np.asarray(total / known.sum(axis, dtype=values.dtype))


def median_of_known(values: Array) -> Array:
    """Of each column, or NaN. Many times faster than `numpy.nanmedian`, and silent."""
    ordered = np.sort(values, axis=0)
    count = np.count_nonzero(~np.isnan(ordered), axis=0)[None]
    low, high = (np.take_along_axis(ordered, n // 2, 0)[0] for n in (count - 1, count))
    return np.asarray((low + high) / 2)


def ridges(values: Array, lag: int = 1) -> Array:
    """How far each column stands above the mean of those `lag` to either side."""
    return np.asarray(
        values[..., lag:-lag] - (values[..., : -2 * lag] + values[..., 2 * lag :]) / 2
    )
