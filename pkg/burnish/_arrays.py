"""The array rules that every entry point keeps: axes, dtypes, units and finiteness.

The methods see only planes: (height, width, channels) arrays in a dtype that C reads.
"""

import math
import numbers
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from burnish._kernels import core

Array: TypeAlias = NDArray[Any]
ChannelAxis: TypeAlias = int | Literal["auto"] | None
Index: TypeAlias = tuple[int, ...]

_MAX_AUTO_CHANNELS = 4
_MAX_SAMPLES = 2**44


def as_real_array(name: str, value: Any) -> Array:
    """Convert without copying where possible, and refuse what is not a real, non-empty array."""
    pillow = sys.modules.get("PIL.Image")
    if pillow and isinstance(value, pillow.Image) and value.mode in ("P", "PA"):
        value = value.convert("RGBA" if value.has_transparency_data else "RGB")
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(
            f"{name} has {np.count_nonzero(value.mask)} masked values; fill them first, "
            f"with burnish.inpaint({name}.data, {name}.mask)"
        )
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None
    if array.dtype.kind not in "buif":
        remedy = "pass an array of real numbers"
        if array.dtype.kind == "c":
            remedy = "restore its real and imaginary parts separately"
        elif array.dtype.kind == "U" or hasattr(value, "__fspath__"):
            remedy += "; burnish.imread reads a file"
        raise TypeError(f"{name} is a {type(value).__name__} of dtype {array.dtype}; {remedy}")
    if array.ndim == 0 or array.size == 0:
        raise ValueError(f"{name} has shape {array.shape}; pass an array with at least one sample")
    return array


def kernel_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The smallest dtype that C reads and that holds the values of `dtype`."""
    native = dtype.newbyteorder("=")
    if native in core.SAMPLE_TYPES:
        return native
    return np.dtype(np.float32 if dtype.itemsize <= 2 else np.float64)


def for_kernel(plane: Array) -> Array:
    dtype = kernel_dtype(plane.dtype)
    if plane.dtype == dtype and plane.flags.aligned:
        return plane
    with np.errstate(over="ignore"):  # A long double past float64 is reported as infinite.
        return plane.astype(dtype)


def store(values: Array, into: Array) -> None:
    """Assign, rounding and saturating to the dtype of `into`."""
    if values.dtype.kind != "f":
        into[...] = values
    elif into.dtype.kind == "b":
        into[...] = values >= 0.5
    elif into.dtype.kind == "f":
        largest = min(np.finfo(into.dtype).max, np.finfo(values.dtype).max)
        into[...] = np.clip(values, -largest, largest)
    else:
        limits = np.iinfo(into.dtype)
        # The largest 64-bit integers round up, out of range, as floats.
        top = limits.max if limits.bits < 64 else math.nextafter(limits.max, 0)
        into[...] = np.clip(np.rint(values, dtype=np.float64), limits.min, top)


def thinned(plane: Array, count: int = 2**16) -> Array:
    """About `count` pixels from all over a plane."""
    height, width = plane.shape[:2]
    down = min(math.ceil(math.sqrt(height * width / count)), height)
    return plane[::down, :: math.ceil(height * width / count / down)]


def varying_channels(plane: Array) -> list[int]:
    """All but the constant ones, such as opaque alpha or an unused color."""

    def varies(channel: Array) -> bool:
        return any((part != channel[0, 0]).any() for part in (thinned(channel, 256), channel))

    return [c for c in range(plane.shape[2]) if varies(plane[..., c])]


def _channel_axis(array: Array, axis: Any) -> int | None:
    if axis is None:
        return None
    if isinstance(axis, str) and axis == "auto":
        colored = array.ndim >= 3 and array.shape[-1] <= _MAX_AUTO_CHANNELS
        return array.ndim - 1 if colored else None
    if isinstance(axis, bool) or not isinstance(axis, numbers.Integral):
        raise TypeError(f"channel_axis is {axis!r}; pass an integer, 'auto' or None")
    if array.ndim == 1 or not -array.ndim <= int(axis) < array.ndim:
        raise ValueError(
            f"channel_axis is {axis}, but image has shape {array.shape}; "
            "pass the axis that holds the colors, or None"
        )
    return int(axis) % array.ndim


@dataclass(frozen=True)
class Extent:
    """The range of a plane's values, and whether any of its channels varies."""

    low: float
    high: float
    varies: bool


class Stack:
    """An array seen as independent planes."""

    def __init__(self, image: ArrayLike, channel_axis: ChannelAxis, name: str = "image") -> None:
        self.name = name
        self.array = as_real_array(name, image)
        self.channel_axis = _channel_axis(self.array, channel_axis)
        self.is_signal = self.array.ndim - (self.channel_axis is not None) == 1
        self.planes = self.as_planes(self.array)
        height, width, channels = self.planes.shape[-3:]
        if max(height, width) > core.MAX_SIDE or self.array.size > _MAX_SAMPLES:
            raise ValueError(
                f"{name} has shape {self.array.shape}; the limits are {core.MAX_SIDE} pixels "
                f"a side and {_MAX_SAMPLES} samples, so restore it in pieces"
            )
        if channels > core.MAX_CHANNELS:
            raise ValueError(
                f"{name} has {channels} channels along channel_axis={channel_axis}; the limit is "
                f"{core.MAX_CHANNELS}, so move that axis to the front and pass channel_axis=None"
            )

    def __len__(self) -> int:
        return math.prod(self.planes.shape[:-3])

    def as_planes(self, array: Array) -> Array:
        """View an array that has this one's axes as (..., height, width, channels)."""
        if self.channel_axis is None:
            array = array[..., None]
        else:
            array = np.moveaxis(array, self.channel_axis, -1)
        return array[None] if self.is_signal else array

    @property
    def spatial_axes(self) -> list[int]:
        """Those of height and width in the array; a signal has one."""
        return [axis for axis in range(self.array.ndim) if axis != self.channel_axis][-2:]

    def factors(self, factor: int) -> tuple[int, int]:
        """How much each axis of a plane grows: a signal stays a single row."""
        return 1 if self.is_signal else factor, factor

    def enlarged_shape(self, factor: int) -> tuple[int, ...]:
        shape, axes = list(self.array.shape), self.spatial_axes
        for axis in axes:
            shape[axis] *= factor
        if max(shape[axis] for axis in axes) > core.MAX_SIDE or math.prod(shape) > _MAX_SAMPLES:
            raise ValueError(
                f"factor is {factor}, which would give shape {tuple(shape)}; the limits are "
                f"{core.MAX_SIDE} pixels a side and {_MAX_SAMPLES} samples"
            )
        return tuple(shape)

    def indices(self) -> Iterator[Index]:
        return np.ndindex(self.planes.shape[:-3])

    def plane(self, index: Index) -> Array:
        return for_kernel(self.planes[index])

    def extents(self, workers: int) -> list[Extent]:
        """Survey each plane, and refuse NaN and infinity."""
        extents = []
        for index in self.indices():
            found = core.survey(self.plane(index), workers)
            if found is None:
                count = sum(np.count_nonzero(~np.isfinite(self.plane(i))) for i in self.indices())
                raise ValueError(
                    f"{self.name} holds {count} NaN or infinite value{'s' if count > 1 else ''}; "
                    f"fill them in first, with burnish.inpaint({self.name})"
                )
            extents.append(Extent(*found))
        return extents

    def companion(self, name: str, value: ArrayLike, workers: int, factor: int = 1) -> "Stack":
        """A second, finite array that must have the shape of the result."""
        array = as_real_array(name, value)
        if array.shape != (shape := self.enlarged_shape(factor)):
            whose = "image's" if factor == 1 else "result's"
            raise ValueError(f"{name} has shape {array.shape}; pass the {whose} shape, {shape}")
        other = Stack(array, self.channel_axis, name)
        other.extents(workers)
        return other
