"""The axes of an image: which hold the colors, which a plane, and which a stack of planes.

The methods see only planes: (height, width, channels) arrays in a dtype that C reads. With a depth
axis, what they see as one "plane" is a volume, (depth, height, width, channels).
"""

import math
import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from burnish._arrays import checks
from burnish._arrays.enlarging import enlarged_length, repeated_along
from burnish._arrays.values import Array, Pair, as_real_array, for_kernel
from burnish._arrays.warning import warn
from burnish._kernels import native

ChannelAxis: TypeAlias = int | Literal["auto"] | None
NanPolicy: TypeAlias = Literal["raise", "omit"]
Index: TypeAlias = tuple[int, ...]

_MAX_AUTO_CHANNELS = 4
_MAX_SAMPLES = 2**44


def _depth_axis(array: Array, axis: Any) -> int | None:
    if axis is None:
        return None
    if isinstance(axis, bool) or not isinstance(axis, numbers.Integral):
        raise TypeError(f"depth_axis is {axis!r}; pass an integer or None")
    if array.ndim < 3 or not -array.ndim <= int(axis) < array.ndim:
        raise ValueError(
            f"depth_axis is {axis}, but image has shape {array.shape}; "
            "pass the axis along which its planes follow each other, or None"
        )
    return int(axis) % array.ndim


def _channel_axis(array: Array, axis: Any, depth_axis: int | None) -> int | None:
    if axis is None:
        return None
    if isinstance(axis, str) and axis == "auto":
        colored = array.ndim >= 3 and array.shape[-1] <= _MAX_AUTO_CHANNELS
        if depth_axis is not None:
            colored = colored and array.ndim >= 4 and depth_axis != array.ndim - 1
        return array.ndim - 1 if colored else None
    if isinstance(axis, bool) or not isinstance(axis, numbers.Integral):
        raise TypeError(f"channel_axis is {axis!r}; pass an integer, 'auto' or None")
    if array.ndim == 1 or not -array.ndim <= int(axis) < array.ndim:
        raise ValueError(
            f"channel_axis is {axis}, but image has shape {array.shape}; "
            "pass the axis that holds the colors, or None"
        )
    if depth_axis is not None and (int(axis) % array.ndim == depth_axis or array.ndim < 4):
        raise ValueError(
            f"channel_axis is {axis} and depth_axis is {depth_axis}, but image has shape "
            f"{array.shape}; pass two different axes that leave two more for the planes"
        )
    return int(axis) % array.ndim


@dataclass(frozen=True)
class Extent:
    """The range of a plane's values, and whether any of its channels varies."""

    low: float
    high: float
    varies: bool

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self.low)


def survey(plane: Array, workers: int) -> Extent:
    """A volume is converted a plane at a time. With NaN or infinity, the extent is unbounded."""
    planes = plane if plane.ndim == 4 else plane[None]
    low, high, varies = math.inf, -math.inf, bool((planes[:, 0, 0] != planes[0, 0, 0]).any())
    for one in planes:
        if (found := native.survey(for_kernel(one), workers)) is None:
            return Extent(-math.inf, math.inf, True)
        low, high, varies = min(low, found[0]), max(high, found[1]), varies or found[2] > 0
    return Extent(low, high, varies)


def _fill_value(array: Any) -> Any:
    """None for NumPy's default, which small dtypes cannot hold."""
    with np.errstate(over="ignore"):
        unset = np.ma.MaskedArray(np.zeros(1, array.dtype)).fill_value
        return None if array.fill_value == unset else array.fill_value


class Stack:
    """An array seen as independent planes. A masked array's mask is kept apart, as `masked`."""

    def __init__(
        self,
        image: ArrayLike,
        channel_axis: ChannelAxis,
        name: str = "image",
        depth_axis: int | None = None,
        nan_policy: NanPolicy = "raise",
    ) -> None:
        checks.choice("nan_policy", nan_policy, ("raise", "omit"))
        self.name, self.nan_policy, self.omits = name, nan_policy, nan_policy == "omit"
        self._masked_array = image if isinstance(image, np.ma.MaskedArray) else None
        self.masked: Array | None = None
        if isinstance(image, np.ma.MaskedArray):
            self.masked = np.ma.getmaskarray(image) if np.ma.getmask(image).any() else None
            image = image.data
        self.array = as_real_array(name, image)
        self.depth_axis = _depth_axis(self.array, depth_axis)
        self.channel_axis = _channel_axis(self.array, channel_axis, self.depth_axis)
        self._guessed = isinstance(channel_axis, str) and depth_axis is None
        self.is_signal = self.array.ndim - (self.channel_axis is not None) == 1
        self.planes = self.as_planes(self.array)
        # A depth of one is no more than a leading axis.
        self.is_volume = self.depth_axis is not None and self.planes.shape[-4] > 1
        rank = 4 if self.is_volume else 3
        self.leading, self.plane_shape = self.planes.shape[:-rank], self.planes.shape[-rank:]
        *sides, channels = self.plane_shape
        if max(sides) > native.MAX_SIDE or self.array.size > _MAX_SAMPLES:
            raise ValueError(
                f"{name} has shape {self.array.shape}; the limits are {native.MAX_SIDE} pixels "
                f"a side and {_MAX_SAMPLES} samples, so restore it in pieces"
            )
        if channels > native.MAX_CHANNELS:
            raise ValueError(
                f"{name} has {channels} channels along channel_axis={channel_axis}; the limit is "
                f"{native.MAX_CHANNELS}, so move that axis to the front and pass channel_axis=None"
            )

    def __len__(self) -> int:
        return math.prod(self.leading)

    @property
    def _order(self) -> list[int]:
        """The array's axes, in the order in which planes have them."""
        last = [
            a for a in (self.depth_axis, *self.spatial_axes, self.channel_axis) if a is not None
        ]
        return [axis for axis in range(self.array.ndim) if axis not in last] + last

    def as_planes(self, array: Array) -> Array:
        """View an array that has this one's axes as (..., [depth,] height, width, channels)."""
        array = array.transpose(self._order)
        array = array[..., None] if self.channel_axis is None else array
        return array[None] if self.is_signal else array

    def from_planes(self, planes: Array) -> Array:
        """The inverse of `as_planes`."""
        array = planes[0] if self.is_signal else planes
        array = array[..., 0] if self.channel_axis is None else array
        return array.transpose(np.argsort(self._order).tolist())

    def masked_in(self, index: Index) -> Array | None:
        return None if self.masked is None else self.as_planes(self.masked)[index]

    def masked_alike(
        self, result: Array, factor: float = 1, filled: Array | None = None, corner: Pair = (0, 0)
    ) -> Array:
        """If the image was a masked array, mask the result there too, but where it was filled."""
        if (given := self._masked_array) is None:
            return result
        mask = np.ma.getmask(given)
        if mask is not np.ma.nomask:
            mask = mask.copy() if filled is None else mask & ~filled
            for axis, start in zip(self.spatial_axes[::-1], corner[::-1], strict=False):
                mask = repeated_along(mask, factor, axis, start)
        return np.ma.MaskedArray(
            result, mask, fill_value=_fill_value(given), hard_mask=given.hardmask
        )

    def warn_of_ambiguous_axes(self) -> None:
        """Say so if what was taken for a stack of narrow planes looks like many bands."""
        if not self._guessed or self.channel_axis is not None or self.array.ndim < 3:
            return
        height, width, bands = self.array.shape[-3:]
        if min(height, width) >= max(2 * bands, 24) or 64 <= height == width != bands:
            warn(
                f"{self.name} has shape {self.array.shape}, and is taken as a stack of {width} x "
                f"{bands} planes; pass channel_axis=-1 if its last axis holds {bands} bands, or "
                "channel_axis=None if it is a stack"
            )

    @property
    def spatial_axes(self) -> list[int]:
        """Those of height and width in the array; a signal has one."""
        others = self.channel_axis, self.depth_axis
        return [axis for axis in range(self.array.ndim) if axis not in others][-2:]

    def factors(self, factor: float) -> tuple[float, float]:
        """How much each axis of a plane grows: a signal stays a single row."""
        return 1 if self.is_signal else factor, factor

    def enlarged_shape(self, factor: float, corner: Pair = (0, 0)) -> tuple[int, ...]:
        shape, axes = list(self.array.shape), self.spatial_axes
        for axis, start in zip(axes, corner[-len(axes) :], strict=True):
            shape[axis] = enlarged_length(shape[axis], factor, start)
        if max(shape[axis] for axis in axes) > native.MAX_SIDE or math.prod(shape) > _MAX_SAMPLES:
            raise ValueError(
                f"factor is {factor}, which would give shape {tuple(shape)}; the limits are "
                f"{native.MAX_SIDE} pixels a side and {_MAX_SAMPLES} samples"
            )
        return tuple(shape)

    def indices(self) -> Iterator[Index]:
        return np.ndindex(self.leading)

    def plane(self, index: Index) -> Array:
        return for_kernel(self.planes[index])

    def extents(self, workers: int, holes: Array | None = None) -> list[Extent]:
        """Survey each plane. Refuse NaN and infinity, unless omitted, masked or in `holes`."""
        extents = [survey(self.planes[index], workers) for index in self.indices()]
        count = 0
        for index, extent in zip(self.indices(), extents, strict=True):
            if not (extent.is_finite or self.omits):
                wrong = ~np.isfinite(self.plane(index))
                for excused in self.masked_in(index), None if holes is None else holes[index]:
                    wrong &= True if excused is None else ~excused
                count += int(np.count_nonzero(wrong))
        if count:
            omit = "pass nan_policy='omit' to leave them out, or " * (self.name == "image")
            raise ValueError(
                f"{self.name} holds {count} NaN or infinite value{'s' if count > 1 else ''}; "
                f"{omit}fill them in first, with burnish.inpaint({self.name})"
            )
        return extents

    def companion(self, name: str, value: ArrayLike, workers: int, factor: int = 1) -> "Stack":
        """A second array, of the result's shape. It may have gaps only if this one may."""
        policy: NanPolicy = "omit" if self.omits or self.masked is not None else "raise"
        if policy == "raise" or not isinstance(value, np.ma.MaskedArray):
            value = as_real_array(name, value)
        if value.shape != (shape := self.enlarged_shape(factor)):
            whose = "image's" if factor == 1 else "result's"
            raise ValueError(f"{name} has shape {value.shape}; pass the {whose} shape, {shape}")
        other = Stack(value, self.channel_axis, name, self.depth_axis, policy)
        other.extents(workers)
        return other
