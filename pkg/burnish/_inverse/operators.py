"""The built-in models of damage, each with its exact adjoint."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from burnish._arrays import checks
from burnish._arrays.gaps import mask_for
from burnish._arrays.stack import ChannelAxis, Index, Stack
from burnish._arrays.values import Array, Pair, as_real_array
from burnish._damage.psf import normalized_psf
from burnish._inverse.linear import (
    Boundary,
    Convolution,
    Linear,
    Masking,
    bicubic_reduction,
    blur_margins,
)

BOUNDARIES = get_args(Boundary)
MAX_FACTOR = 16


def psf_planes(psf: Array, stack: Stack) -> Array:
    """The PSF as (channels or 1, height, width), checked against an image."""
    channels = stack.planes.shape[-1]
    planes = np.moveaxis(np.atleast_3d(psf), 2, 0)
    if stack.is_signal and planes.shape[1] > 1:
        raise ValueError(f"psf has shape {psf.shape}, but image is a signal; pass a 1-D psf")
    if psf.ndim == 1 and not stack.is_signal:
        raise ValueError(
            f"psf has shape {psf.shape}; pass a 2-D one, such as psf[None] to blur along rows"
        )
    if len(planes) not in (1, channels):
        raise ValueError(
            f"psf has shape {psf.shape}; pass a 2-D one, or one whose last axis matches the "
            f"image's {channels} channel{'s' * (channels > 1)}"
        )
    return planes


class Operator(ABC):
    """A linear map from a scene to an image. Its arrays have the axes that `denoise` takes."""

    @property
    def _factor(self) -> int:
        return 1

    def _hidden(self, stack: Stack) -> Pair:
        """The rows and columns of a scene that lie beyond the frame."""
        return 0, 0

    @abstractmethod
    def _bind(self, stack: Stack, index: Index, shape: Pair) -> Linear: ...

    def forward(self, scene: ArrayLike, *, channel_axis: ChannelAxis = "auto") -> Array:
        """Return the image of `scene`, in float64."""
        stack = Stack(scene, channel_axis, "scene")
        sizes = np.subtract(stack.planes.shape[-3:-1], self._hidden(stack))
        (height, width), excess = np.divmod(sizes, stack.factors(self._factor))
        if min(height, width) < 1 or excess.any():
            raise ValueError(
                f"scene has shape {stack.array.shape}; less {self._hidden(stack)} pixels beyond "
                f"the frame, its sides must be positive multiples of {self._factor}"
            )
        return self._apply(stack, (int(height), int(width)), "forward")

    def adjoint(self, image: ArrayLike, *, channel_axis: ChannelAxis = "auto") -> Array:
        """Apply the transpose of `forward`, in float64."""
        stack = Stack(image, channel_axis)
        height, width = stack.planes.shape[-3:-1]
        return self._apply(stack, (height, width), "adjoint")

    def _apply(self, stack: Stack, shape: Pair, direction: str) -> Array:
        results = [
            getattr(self._bind(stack, index, shape), direction)(
                np.moveaxis(stack.planes[index], 2, 0).astype(np.float64)
            )
            for index in stack.indices()
        ]
        planes = np.moveaxis(np.stack(results), 1, -1)
        spatial = planes.shape[1 + stack.is_signal : 3]
        planes = planes.reshape(*stack.planes.shape[:-3], *spatial, -1)
        if stack.channel_axis is None:
            return planes[..., 0]
        return np.moveaxis(planes, -1, stack.channel_axis)

    def as_linear_operator(
        self, shape: tuple[int, ...], *, channel_axis: ChannelAxis = "auto"
    ) -> Any:
        """Return a `scipy.sparse.linalg.LinearOperator` for flattened scenes of this shape."""
        from scipy.sparse.linalg import LinearOperator

        axis = Stack(np.broadcast_to(0, shape), channel_axis, "shape").channel_axis
        observation = self.forward(np.zeros(shape), channel_axis=axis).shape
        return LinearOperator(
            (math.prod(observation), math.prod(shape)),
            lambda x: self.forward(x.reshape(shape), channel_axis=axis).ravel(),
            lambda y: self.adjoint(y.reshape(observation), channel_axis=axis).ravel(),
            dtype=np.float64,
        )


def _hidden_by(psf: Array | None, boundary: Boundary, stack: Stack) -> Pair:
    if psf is None or boundary != "unknown":
        return 0, 0
    rows, columns = blur_margins(psf_planes(psf, stack))
    return sum(rows), sum(columns)


@dataclass(frozen=True, eq=False)
class Blur(Operator):
    """Convolution with a point-spread function.

    Parameters
    ----------
    psf : array_like
        As for `deblur`. It is normalised.
    boundary : {"unknown", "reflect", "wrap"}
        With "unknown" the scene is larger than its image, by the PSF's size less one. The others
        are the modes of `scipy.ndimage.convolve`.

    Examples
    --------
    >>> import burnish
    >>> burnish.Blur([1, 1]).forward([0, 2, 6]).round(6)
    array([1., 4.])
    """

    psf: Array
    boundary: Boundary = "unknown"

    def __post_init__(self) -> None:
        checks.choice("boundary", self.boundary, BOUNDARIES)
        object.__setattr__(self, "psf", normalized_psf(self.psf))

    def _hidden(self, stack: Stack) -> Pair:
        return _hidden_by(self.psf, self.boundary, stack)

    def _bind(self, stack: Stack, index: Index, shape: Pair) -> Linear:
        return Convolution(psf_planes(self.psf, stack), self.boundary, shape, (1, 1))


@dataclass(frozen=True, eq=False)
class Downsample(Operator):
    """Reduction by an integer factor.

    Parameters
    ----------
    factor : int
        From 1 to 16.
    psf : array_like, optional
        Without one, this is Pillow's antialiased bicubic resize. With one, it is
        ``Blur(psf, boundary)`` followed by ``[::factor, ::factor]``.
    boundary : {"unknown", "reflect", "wrap"}
        Of that blur.
    """

    factor: int
    psf: Array | None = None
    boundary: Boundary = "unknown"

    def __post_init__(self) -> None:
        checks.choice("boundary", self.boundary, BOUNDARIES)
        object.__setattr__(self, "factor", checks.integer("factor", self.factor, high=MAX_FACTOR))
        if self.psf is not None:
            object.__setattr__(self, "psf", normalized_psf(self.psf))

    @property
    def _factor(self) -> int:
        return self.factor

    def _hidden(self, stack: Stack) -> Pair:
        return _hidden_by(self.psf, self.boundary, stack)

    def _bind(self, stack: Stack, index: Index, shape: Pair) -> Linear:
        factors = 1 if stack.is_signal else self.factor, self.factor
        if self.psf is None:
            return bicubic_reduction(shape, factors)
        return Convolution(psf_planes(self.psf, stack), self.boundary, shape, factors)


@dataclass(frozen=True, eq=False)
class Mask(Operator):
    """The loss of some pixels, which become zero.

    Parameters
    ----------
    missing : array_like
        True, or non-zero, where a pixel is lost, as for `inpaint`.
    """

    missing: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "missing", as_real_array("missing", self.missing) != 0)

    def _bind(self, stack: Stack, index: Index, shape: Pair) -> Linear:
        return Masking(~np.moveaxis(stack.as_planes(mask_for(stack, self.missing))[index], 2, 0))


def factor_of(operator: Operator) -> int:
    """How many times smaller an image is than its scene."""
    return operator._factor


def bind(operator: Operator, stack: Stack, index: Index, shape: Pair) -> Linear:
    """The map for one plane of `stack`, observed with this height and width."""
    return operator._bind(stack, index, shape)
