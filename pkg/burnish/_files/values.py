"""Values on their way between a file and an array: gaps, scaling, and smaller copies."""

from typing import Any

import numpy as np

from burnish._arrays.values import Array, store
from burnish._files.picture import Change


def cast(values: Array, dtype: Any) -> Array:
    """Round and saturate."""
    if values.dtype == dtype:
        return values
    out = np.empty(values.shape, dtype)
    store(values if values.dtype.kind == "f" else values.astype(np.float64), out)
    if values.dtype.kind == out.dtype.kind == "f":
        np.copyto(out, values, where=np.isinf(values), casting="unsafe")
    return out


def sample_of(value: float | None, dtype: np.dtype[Any]) -> Any:
    """`value` as a sample of `dtype`, or None if there is no such sample."""
    if value is None:
        return None
    if dtype.kind == "f":
        largest = float(np.finfo(dtype).max)
        if largest < abs(value) < np.inf:  # The largest float32, printed with few digits.
            return dtype.type(np.copysign(largest, value)) if abs(value) < 1.001 * largest else None
        return dtype.type(value)
    if dtype.kind == "b" or not float(value).is_integer():
        return None
    return dtype.type(int(value)) if np.iinfo(dtype).min <= value <= np.iinfo(dtype).max else None


def gaps_in(values: Array, nodata: float | None) -> Array:
    gaps: Array = ~np.isfinite(values)
    if (fill := sample_of(nodata, values.dtype)) is not None:
        gaps |= values == fill
    return gaps


def step_aside(values: Array, fill: Any, valid: Array) -> None:
    """Move each valid sample that happens to equal the fill value to the next value."""
    if values.dtype.kind == "f":
        other = np.nextafter(fill, values.dtype.type(-1 if fill > 0 else 1))
    else:
        other = fill - 1 if fill > 0 else fill + 1
    values[(values == fill) & valid] = other


def physical(stored: Array, slope: float, offset: float) -> Array:
    """Floats fine enough that `unscaled` finds the stored integers again."""
    fine = stored.dtype.itemsize <= 2 and abs(offset) <= 2**17 * abs(slope)
    return (stored * np.float64(slope) + offset).astype(np.float32 if fine else np.float64)


def unscaled(values: Array, slope: float, offset: float, dtype: Any) -> Array:
    stored = (values.astype(np.float64) - offset) / slope
    return cast(stored if np.dtype(dtype).kind == "f" else np.nan_to_num(stored), dtype)


def shrunk(
    values: Array, shape: tuple[int, ...], nodata: float | None = None, *, labels: bool = False
) -> Array:
    """A level of a pyramid: the mean of the valid samples in each cell, or one of its labels."""
    axes = [axis for axis, n in enumerate(shape) if n != values.shape[axis]]
    if labels or values.dtype == bool:
        for axis in axes:
            middles = (np.arange(shape[axis]) + 0.5) * values.shape[axis] / shape[axis]
            values = values.take(middles.astype(np.intp), axis)
        return values
    valid = ~gaps_in(values, nodata)
    sums, counts = np.where(valid, values, 0), valid
    for axis in axes:
        starts = np.arange(shape[axis]) * values.shape[axis] // shape[axis]
        sums = np.add.reduceat(sums, starts, axis, np.float64)
        counts = np.add.reduceat(counts, starts, axis, np.float32)
    means = cast(sums / np.maximum(counts, 1), values.dtype)
    if (fill := sample_of(nodata, values.dtype)) is not None:
        step_aside(means, fill, counts > 0)
    if not counts.all():
        means[counts == 0] = np.nan if fill is None else fill
    return means


def refined(values: Array, change: Change) -> Array:
    """The coordinates of the new pixels, which go on in a straight line past the old ends."""
    places = np.arange(change.length(len(values))) / change.factor + change.shift
    left = np.clip(np.floor(places).astype(int), 0, max(len(values) - 2, 0))
    steps = np.diff(values.astype(np.float64), append=values[-1])
    return np.asarray(values[left] + (places - left) * steps[left])
