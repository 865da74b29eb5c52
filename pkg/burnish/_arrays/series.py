"""Volumes over time, which pass through the library end to end, as one deep volume."""

import numbers
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from burnish._arrays.lazy import is_lazy
from burnish._arrays.stack import ChannelAxis, Stack
from burnish._arrays.values import as_real_array

DepthAxes: TypeAlias = int | tuple[int, int] | None


def _as_array(name: str, value: Any) -> Any:
    is_kept = is_lazy(value) or isinstance(value, np.ma.MaskedArray)
    return value if is_kept else as_real_array(name, value)


def _is_axis(axis: Any, count: int) -> bool:
    is_whole = isinstance(axis, numbers.Integral) and not isinstance(axis, bool)
    return is_whole and -count <= axis < count


@dataclass(frozen=True)
class Series:
    """The axes of an array that has both z and time. Folded, it has them as its first axis."""

    shape: tuple[int, ...]
    z: int
    time: int
    channel: int | None

    @classmethod
    def of(cls, image: Any, channel_axis: ChannelAxis, axes: Any) -> "Series":
        shape = np.shape(image)
        count = len(shape)
        is_valid = len(axes) == 2 and count >= 4 and all(_is_axis(x, count) for x in axes)
        if not is_valid or axes[0] % count == axes[1] % count:
            raise ValueError(
                f"depth_axis is {axes!r}, but image has shape {shape}; pass one axis, or two "
                "different ones, (z, time), that leave two more for the planes"
            )
        z, time = (int(axis) % count for axis in axes)
        channel = Stack(np.broadcast_to(0, shape), channel_axis, depth_axis=z).channel_axis
        if channel is not None and (channel == time or count < 5):
            if not isinstance(channel_axis, str):
                raise ValueError(
                    f"channel_axis is {channel_axis} and depth_axis is {axes!r}, but image has "
                    f"shape {shape}; pass three different axes that leave two more for the planes"
                )
            channel = None
        return cls(shape, z, time, channel)

    @property
    def _order(self) -> list[int]:
        others = [axis for axis in range(len(self.shape)) if axis not in (self.z, self.time)]
        return [self.time, self.z, *others]

    @property
    def channel_axis(self) -> int | None:
        """In the folded array."""
        return None if self.channel is None else self._order.index(self.channel) - 1

    @property
    def period(self) -> int:
        """The planes from one time to the next; 1 if either axis is no depth at all."""
        return self.shape[self.z] if self.shape[self.time] > 1 else 1

    def folded(self, image: Any) -> Any:
        moved = _as_array("image", image).transpose(self._order)
        return moved.reshape(moved.shape[0] * moved.shape[1], *moved.shape[2:])

    def folded_map(self, levels: Any) -> Any:
        """It may lack the time axis or the colors. One of a single plane needs no folding."""
        levels = _as_array("sigma", levels)
        if isinstance(levels, np.ma.MaskedArray):
            levels = levels.filled(0)
        for lacking in (), (self.channel,), (self.time,), (self.time, self.channel):
            kept = [axis for axis in range(len(self.shape)) if axis not in lacking]
            if levels.shape == tuple(self.shape[axis] for axis in kept):
                index = tuple(slice(None) if i in kept else None for i in range(len(self.shape)))
                return self.folded(np.broadcast_to(levels[index], self.shape))
        return levels

    def unfolded(self, result: Any, like: Any) -> Any:
        moved = result.reshape(tuple(self.shape[axis] for axis in self._order))
        back = moved.transpose(np.argsort(self._order).tolist())
        return back.rechunk(like.chunks) if is_lazy(like) else back
