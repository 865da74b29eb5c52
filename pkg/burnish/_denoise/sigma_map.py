"""`sigma` as a map: checking it, and turning a tile of it into levels."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from burnish._arrays.lazy import axes_of, is_lazy
from burnish._arrays.stack import ChannelAxis, NanPolicy, Stack
from burnish._arrays.values import Array, as_real_array, store, thinned
from burnish._damage.noise import IMPULSE_KINDS, Noise
from burnish._run.job import Done
from burnish._run.run import Task

_ERROR_LEFT = 0.4  # By denoising a photograph, over sigma.


def is_map(sigma: Any) -> bool:
    return isinstance(sigma, list | tuple) or getattr(sigma, "ndim", 0) > 0


def _check_signs(levels: Array) -> None:
    if (lowest := np.fmin.reduce(levels, None)) < 0:
        raise ValueError(f"sigma holds {lowest}; pass a map of numbers that are at least 0")


def spread_map(
    sigma: Any, image: Any, channel_axis: ChannelAxis, depth_axis: int | None, policy: NanPolicy
) -> Array:
    """A map of the image's shape, from one that may lack its color or its stack axes."""
    if is_lazy(image):
        axes, shape = axes_of(image, channel_axis, depth_axis, policy), image.shape
    else:
        axes = Stack(image, channel_axis, "image", depth_axis, policy)
        shape = axes.array.shape
    if not (is_lazy(image) and is_lazy(sigma)):
        if isinstance(sigma, np.ma.MaskedArray):
            sigma = as_real_array("sigma", sigma.filled(0))
        _check_signs(sigma := as_real_array("sigma", sigma))
    gray = [axis for axis in range(len(shape)) if axis != axes.channel_axis]
    for kept in range(len(shape)), gray, axes.spatial_axes:
        if sigma.shape == tuple(shape[axis] for axis in kept):
            sigma = sigma[tuple(slice(None) if i in kept else None for i in range(len(shape)))]
            break
    pairs = zip(sigma.shape, shape, strict=False)
    if sigma.ndim != len(shape) or any(ours not in (1, theirs) for ours, theirs in pairs):
        raise ValueError(
            f"sigma has shape {sigma.shape}; pass a single number, or a map of the image's shape, "
            f"{shape}, with or without its color axis"
        )
    return np.broadcast_to(sigma, shape)


def _typical(channel: Array) -> float:
    some = thinned(channel[..., None])
    some = np.sort(some[some > 0])
    return float(some[len(some) // 2] if len(some) else channel.max())


def remove_mapped(
    task: Task, noise: Noise, sigmas: Array, remove: Callable[[Task, Noise], Done]
) -> Done:
    """The kernels take a level for each channel, times one map for all."""
    _check_signs(sigmas)
    units = np.array([_typical(channel) for channel in np.moveaxis(sigmas, -1, 0)])
    noise = replace(noise, sigma=units.max(), channel_sigmas=tuple(units))
    with np.errstate(over="ignore"):
        own = np.minimum(sigmas / np.where(units > 0, units, 1), 1e6).astype(np.float32)
    shared = np.sqrt(np.sum(own**2, axis=-1) / max(np.count_nonzero(units), 1))
    done = remove(replace(task, levels=shared + 1e-6) if np.ptp(shared) else task, noise)
    # Where a channel has much less noise than the rest, its own value is the better estimate.
    quiet = own <= 0.7 * shared[..., None]
    if noise.kind not in IMPULSE_KINDS and quiet.any():
        ratios = (own / np.maximum(shared, 1e-6)[..., None])[quiet].astype(np.float64)
        share = (1 - ratios / 0.7) / (1 + (ratios / _ERROR_LEFT) ** 2)
        blend = np.empty(len(share), task.out.dtype)
        store(share * task.plane[quiet] + (1 - share) * task.out[quiet], blend)
        task.out[quiet] = blend
    return done
