"""Describing noise, and measuring it."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from burnish import _checks
from burnish._arrays import Array, ChannelAxis, Stack

NoiseKind: TypeAlias = Literal["gaussian", "salt-and-pepper", "random-impulse"]
NOISE_KINDS = get_args(NoiseKind)

_BLOCK = 8
_SIGNAL_BLOCK = 32
_MAX_BLOCKS = 16384
_MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True)
class Noise:
    """The noise in an image, as `estimate_noise` finds it and `denoise` takes it.

    Attributes
    ----------
    kind : {"gaussian"}
    sigma : float
        The standard deviation, in the image's units.
    """

    kind: NoiseKind
    sigma: float

    def __post_init__(self) -> None:
        _checks.choice("kind", self.kind, NOISE_KINDS)
        _checks.real("sigma", self.sigma)


def estimate_noise(image: ArrayLike, *, channel_axis: ChannelAxis = "auto") -> Noise:
    """Measure the noise in an image.

    Parameters
    ----------
    image : array_like
        A signal, an image or a stack of images. A stack gets one estimate.
    channel_axis : int, None or "auto"
        As for `denoise`.

    Examples
    --------
    >>> import numpy as np, burnish
    >>> ramp = np.add.outer(np.arange(200.0), np.arange(200.0))
    >>> noisy = ramp + np.random.default_rng(0).normal(0, 5, ramp.shape)
    >>> round(burnish.estimate_noise(noisy).sigma)
    5
    """
    stack = Stack(image, channel_axis)
    stack.extents(workers=0)
    indices = list(stack.indices())
    sigmas = [white_sigma(stack.plane(index)) for index in indices[:: len(indices) // 16 + 1]]
    return Noise("gaussian", float(2 * np.median(np.divide(sigmas, 2))))


@cache
def _cosine_basis(height: int, width: int) -> Array:
    """The orthonormal 2-D DCT of a flattened block, less its mean, by rising frequency."""

    def along(n: int) -> Array:
        basis = np.cos(np.pi * np.outer(np.arange(n), np.arange(n) + 0.5) / n)
        return np.asarray(basis / np.linalg.norm(basis, axis=1, keepdims=True))

    frequency = np.hypot.outer(np.arange(height) / height, np.arange(width) / width)
    order = np.argsort(frequency.ravel(), kind="stable")
    return np.kron(along(height), along(width))[order[1:]].astype(np.float32)


def _blocks(plane: Array) -> tuple[Array, tuple[int, int]]:
    """An even sample of the plane's blocks, one to a row, in float64."""
    side = _SIGNAL_BLOCK if min(plane.shape[:2]) == 1 else _BLOCK
    shape = min(plane.shape[0], side), min(plane.shape[1], side)
    windows = sliding_window_view(plane, shape, axis=(0, 1))
    down, across, channels = windows.shape[:3]
    thinning = down * across * channels / _MAX_BLOCKS
    step_down = min(math.ceil(math.sqrt(thinning)), down)
    step_down = max(step_down, math.ceil(thinning / across), 2)
    step_across = max(math.ceil(thinning / step_down), 2)
    chosen = windows[::step_down, ::step_across].astype(np.float64, order="C")
    return chosen.reshape(-1, shape[0] * shape[1]), shape


def white_sigma(plane: Array) -> float:
    """The level of white noise in a plane, from the fine cosines of its flattest blocks.

    Flatness is judged on the coarser cosines. White noise in the two sets is independent, so
    choosing blocks by one does not bias the measurement of the other.
    """
    blocks, shape = _blocks(plane)
    blocks *= 0.5  # A difference of two float64 values can overflow.
    blocks -= blocks[:, :1].copy()
    # Padding and saturated areas say nothing about the noise in the rest.
    repeats = np.count_nonzero(blocks[:, 1:] == blocks[:, :-1], axis=1)
    typical = np.median(repeats[repeats < blocks.shape[1] - 1]) if blocks.any() else -np.inf
    blocks = blocks[repeats <= min(typical + 4, blocks.shape[1] - 2)]
    if not len(blocks):
        return 0.0
    scale = float(np.abs(blocks).max())
    cosines = (blocks / scale).astype(np.float32) @ _cosine_basis(*shape).T
    split = cosines.shape[1] * 5 // 8
    flatness = np.einsum("ij,ij->i", cosines[:, :split], cosines[:, :split])
    count = min(max(len(blocks) // 16, 64), len(blocks))
    fine = cosines[np.argsort(flatness, kind="stable")[:count], split:]
    return min(2 * _MAD_TO_SIGMA * float(np.median(np.abs(fine))) * scale, np.finfo(float).max)
