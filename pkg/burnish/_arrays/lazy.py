"""Dask arrays, as far as they can be known without importing dask or computing anything."""

import math
import sys
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from burnish._arrays.stack import ChannelAxis, NanPolicy, Stack
from burnish._arrays.values import is_on_disk


def is_lazy(image: Any) -> bool:
    """Whoever holds a dask array has imported dask."""
    return isinstance(image, getattr(sys.modules.get("dask.array"), "Array", ()))


def axes_of(
    image: Any,
    channel_axis: ChannelAxis,
    depth_axis: int | None = None,
    nan_policy: NanPolicy = "raise",
) -> Stack:
    """The stack of any array. That of a lazy one has its shape and dtype, but no samples."""
    if is_lazy(image) or is_on_disk(image):
        if any(math.isnan(n) for n in image.shape):
            raise ValueError(f"image has shape {image.shape}; call its compute_chunk_sizes first")
        image = np.broadcast_to(np.zeros((), image.dtype), image.shape)
    return Stack(image, channel_axis, "image", depth_axis, nan_policy)


def empty_block(image: Any, ndim: int) -> Any:
    """What dask calls the meta of a result: masked if the image's blocks are."""
    from dask.array.utils import meta_from_array

    is_masked = isinstance(meta_from_array(image), np.ma.MaskedArray)
    return (np.ma.empty if is_masked else np.empty)((0,) * ndim, image.dtype)


def _spelt_out(value: Any) -> Any:
    if is_dataclass(value):
        return [type(value).__name__, *(_spelt_out(getattr(value, f.name)) for f in fields(value))]
    return value


def token(*parts: Any) -> str:
    """The same for equal arguments, so that dask does equal work once."""
    from dask.base import tokenize

    return str(tokenize(*map(_spelt_out, parts)))
