"""The one-call functions that undo an operator: deblurring and upscaling."""

from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from burnish._arrays import checks
from burnish._arrays.lazy import axes_of
from burnish._arrays.stack import ChannelAxis, NanPolicy, Stack
from burnish._arrays.values import Array
from burnish._damage.noise import NOISE_KINDS, Noise, NoiseKind, chosen_noise
from burnish._damage.psf import MAX_SIDE, usable_psf
from burnish._damage.report import Report
from burnish._deblur.enlargement import Enlargement, checked_factor
from burnish._deblur.job import Deblurring
from burnish._deblur.tone_curve import checked_gamma, is_guess
from burnish._inverse.linear import Boundary
from burnish._inverse.operators import BOUNDARIES
from burnish._run.budget import Progress
from burnish._run.job import QUALITIES, Quality
from burnish._run.runner import restore

MAX_STRENGTH = 1000


def _kernels(psf: ArrayLike, axes: Stack, factor: int = 1) -> Array:
    """The user's PSF as (channels or 1, *sides), with the sides that the image's planes have."""
    *_, height, width, channels = axes.plane_shape
    sides = [width * factor] if axes.is_signal else [height * factor, width * factor]
    position = 0
    if axes.depth_axis is not None:
        sides.insert(0, axes.array.shape[axes.depth_axis])
        position = sum(axis < axes.depth_axis for axis in axes.spatial_axes)
    usable = usable_psf(psf, sides, channels, depth_position=position)
    if usable.ndim == 1:
        return usable[None, None]
    kernels = np.moveaxis(usable, -1, 0) if usable.ndim > max(len(sides), 2) else usable[None]
    # A single plane tells nothing of depth, so the scene is taken to be the same throughout.
    return kernels.sum(axis=1) if kernels.ndim > len(axes.plane_shape) else kernels


@overload
def deblur(
    image: ArrayLike,
    psf: ArrayLike | None = ...,
    sigma: float | None = ...,
    *,
    noise: Literal["auto"] | NoiseKind | Noise = ...,
    boundary: Boundary = ...,
    strength: float = ...,
    gamma: float | Literal["auto", "srgb"] = ...,
    keep_flux: bool = ...,
    check: bool = ...,
    size: int | None = ...,
    quality: Quality = ...,
    channel_axis: ChannelAxis = ...,
    depth_axis: int | None = ...,
    nan_policy: NanPolicy = ...,
    workers: int | None = ...,
    progress: Progress = ...,
    return_report: Literal[False] = ...,
) -> Array: ...
@overload
def deblur(
    image: ArrayLike,
    psf: ArrayLike | None = ...,
    sigma: float | None = ...,
    *,
    noise: Literal["auto"] | NoiseKind | Noise = ...,
    boundary: Boundary = ...,
    strength: float = ...,
    gamma: float | Literal["auto", "srgb"] = ...,
    keep_flux: bool = ...,
    check: bool = ...,
    size: int | None = ...,
    quality: Quality = ...,
    channel_axis: ChannelAxis = ...,
    depth_axis: int | None = ...,
    nan_policy: NanPolicy = ...,
    workers: int | None = ...,
    progress: Progress = ...,
    return_report: Literal[True],
) -> tuple[Array, Report]: ...
def deblur(
    image: ArrayLike,
    psf: ArrayLike | None = None,
    sigma: float | None = None,
    *,
    noise: Literal["auto"] | NoiseKind | Noise = "auto",
    boundary: Boundary = "unknown",
    strength: float = 1.0,
    gamma: float | Literal["auto", "srgb"] = "auto",
    keep_flux: bool = False,
    check: bool = True,
    size: int | None = None,
    quality: Quality = "balanced",
    channel_axis: ChannelAxis = "auto",
    depth_axis: int | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
    progress: Progress = None,
    return_report: bool = False,
) -> Array | tuple[Array, Report]:
    """Undo a blur, and remove the noise.

    Hot pixels, saturated ones and borders of fill are left out of the data. If the PSF does not
    fit the image, the call holds back and warns.

    Parameters
    ----------
    image : array_like
        As for `denoise`.
    psf : array_like, optional
        The image of a point, of any size, in the convention of `scipy.ndimage.convolve`: its
        center is at ``shape // 2``. It is normalised. A 2-D one applies to each channel, a 3-D
        one has a last axis of channels, and a signal takes a 1-D one. With `depth_axis` it has
        the volume's three axes, in the volume's order. See `gaussian_psf`, `disc_psf` and
        `motion_psf`. By default it is found in each plane, as `estimate_psf` finds it, and a
        sharp plane comes back as it was.
    sigma : float, optional
        The level of white noise in the blurred image. By default the noise is measured, and so is
        all else that the PSF cannot explain, such as the loss of a JPEG.
    noise : str or Noise
        As for `denoise`. With photon noise, the result is never below the level of no light.
    boundary : {"unknown", "reflect", "wrap"}
        What lay beyond the frame. "unknown" assumes nothing, and is right for any photograph.
    strength : float
        Multiplies the noise's level. Above 1 the result is softer, and has fewer ripples.
    gamma : float or {"auto", "srgb"}
        A lens blurs light, so a tone curve is undone first, and applied again afterwards. 1 says
        that the values are light, and 2.2 that they are light to the power of 1 / 2.2, with black
        at 0. For "srgb", white is the first of 1, 255 and 65535 that the values stay below. "auto"
        picks whichever of 1 and 2.2 explains the image, and 1 if in doubt or with `keep_flux`.
    keep_flux : bool
        Keep the input's sum over any region that is wider than the PSF and a few pixels. The
        noise at those scales stays too, and may dip below the level of no light.
    check : bool
        False undoes the PSF in full, however badly it fits. Without a `psf`, it takes the best
        blur that is found, however weak the evidence.
    size : int, optional
        Without a `psf`: the greatest side that the blur may have, as for `estimate_psf`.
    quality, channel_axis, depth_axis, nan_policy, workers, progress, return_report
        As for `denoise`.

    Examples
    --------
    >>> import numpy as np, burnish
    >>> clean = np.kron([[40.0, 200.0], [200.0, 40.0]], np.ones((32, 32)))
    >>> psf = burnish.gaussian_psf(1.5)
    >>> blurred = burnish.Blur(psf, "reflect").forward(clean)
    >>> bool(np.std(burnish.deblur(blurred, psf) - clean) < np.std(blurred - clean) / 3)
    True
    """
    checks.choice("boundary", boundary, BOUNDARIES)
    keep_flux, check = checks.flag("keep_flux", keep_flux), checks.flag("check", check)
    strength = checks.real("strength", strength, high=MAX_STRENGTH)
    curve = checked_gamma(gamma)
    if size is not None:
        size = checks.integer("size", size, high=MAX_SIDE)
        if psf is not None:
            raise ValueError("size limits the search for a PSF; pass only one of psf and size")
    checks.choice("quality", quality, QUALITIES)
    sigma, noise = chosen_noise(sigma, noise, ("auto", *NOISE_KINDS))
    axes = axes_of(image, channel_axis, depth_axis, nan_policy)
    if psf is None and axes.is_signal:
        raise ValueError("psf is None, but image is a signal; pass its 1-D psf")
    kernels = None if psf is None else _kernels(psf, axes)
    if is_guess(curve) and (keep_flux or axes.is_signal or axes.is_volume):
        curve = 1.0
    inversion = Deblurring(
        kernels, boundary, sigma, noise, quality, strength, curve, keep_flux, check, size
    )
    result, outcomes = restore(
        inversion,
        image,
        channel_axis,
        workers,
        progress,
        depth_axis=depth_axis,
        nan_policy=nan_policy,
    )
    return (result, inversion.report(outcomes)) if return_report else result


@overload
def upscale(
    image: ArrayLike,
    factor: float,
    sigma: float | None = ...,
    *,
    psf: ArrayLike | None = ...,
    strength: float = ...,
    noise: Literal["auto"] | NoiseKind | Noise = ...,
    quality: Quality = ...,
    channel_axis: ChannelAxis = ...,
    nan_policy: NanPolicy = ...,
    workers: int | None = ...,
    progress: Progress = ...,
    return_report: Literal[False] = ...,
) -> Array: ...
@overload
def upscale(
    image: ArrayLike,
    factor: float,
    sigma: float | None = ...,
    *,
    psf: ArrayLike | None = ...,
    strength: float = ...,
    noise: Literal["auto"] | NoiseKind | Noise = ...,
    quality: Quality = ...,
    channel_axis: ChannelAxis = ...,
    nan_policy: NanPolicy = ...,
    workers: int | None = ...,
    progress: Progress = ...,
    return_report: Literal[True],
) -> tuple[Array, Report]: ...
def upscale(
    image: ArrayLike,
    factor: float,
    sigma: float | None = None,
    *,
    psf: ArrayLike | None = None,
    strength: float = 1.0,
    noise: Literal["auto"] | NoiseKind | Noise = "auto",
    quality: Quality = "balanced",
    channel_axis: ChannelAxis = "auto",
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
    progress: Progress = None,
    return_report: bool = False,
) -> Array | tuple[Array, Report]:
    """Enlarge an image, with sharper edges than interpolation gives.

    Parameters
    ----------
    image : array_like
        As for `denoise`.
    factor : float
        From 1 to 16. Height and width are both multiplied by it, and rounded. A new pixel is
        exactly ``1 / factor`` of an old one, counting from the top left corner.
    sigma : float, optional
        The level of white noise in `image`; by default it is measured. 0 keeps all of its texture.
    psf : array_like, optional
        The blur, on the grid of the result, after which ``[::factor, ::factor]`` was kept. By
        default the image is taken to be an antialiased bicubic reduction, as Pillow makes, and
        the result covers exactly the same frame. With a PSF, `factor` must be whole.
    strength : float
        Multiplies the noise's level.
    noise, quality, channel_axis, nan_policy, workers, progress, return_report
        As for `denoise`.

    Examples
    --------
    >>> import numpy as np, burnish
    >>> burnish.upscale(np.eye(16), 3).shape
    (48, 48)
    """
    factor = checked_factor("factor", factor, has_psf=psf is not None)
    strength = checks.real("strength", strength, high=MAX_STRENGTH)
    checks.choice("quality", quality, QUALITIES)
    sigma, noise = chosen_noise(sigma, noise, ("auto", *NOISE_KINDS))
    axes = axes_of(image, channel_axis, None, nan_policy)
    kernels = None if psf is None else _kernels(psf, axes, int(factor))
    inversion = Enlargement(kernels, axes.factors(factor), sigma, noise, quality, strength)
    result, outcomes = restore(
        inversion, image, channel_axis, workers, progress, nan_policy=nan_policy
    )
    return (result, inversion.report(outcomes)) if return_report else result
