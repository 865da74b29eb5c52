"""The one-call denoiser."""

from typing import Literal, overload

from numpy.typing import ArrayLike

from burnish._arrays import checks
from burnish._arrays.lazy import is_lazy
from burnish._arrays.series import DepthAxes, Series
from burnish._arrays.stack import ChannelAxis, NanPolicy
from burnish._arrays.values import Array
from burnish._damage.noise import (
    IMPULSE_KINDS,
    NOISE_KINDS,
    OWN_LEVELS,
    Noise,
    NoiseKind,
    chosen_noise,
)
from burnish._damage.report import Report
from burnish._denoise.job import Denoising
from burnish._denoise.removal import Settings
from burnish._denoise.sigma_map import is_map, spread_map
from burnish._run.budget import Budget, Progress
from burnish._run.job import QUALITIES, Outcome, Quality
from burnish._run.runner import restore


@overload
def denoise(
    image: ArrayLike,
    sigma: ArrayLike | None = ...,
    *,
    noise: Literal["auto"] | NoiseKind | Noise = ...,
    quality: Quality = ...,
    strength: float = ...,
    keep_flux: bool = ...,
    channel_axis: ChannelAxis = ...,
    depth_axis: DepthAxes = ...,
    nan_policy: NanPolicy = ...,
    workers: int | None = ...,
    progress: Progress = ...,
    return_report: Literal[False] = ...,
) -> Array: ...
@overload
def denoise(
    image: ArrayLike,
    sigma: ArrayLike | None = ...,
    *,
    noise: Literal["auto"] | NoiseKind | Noise = ...,
    quality: Quality = ...,
    strength: float = ...,
    keep_flux: bool = ...,
    channel_axis: ChannelAxis = ...,
    depth_axis: DepthAxes = ...,
    nan_policy: NanPolicy = ...,
    workers: int | None = ...,
    progress: Progress = ...,
    return_report: Literal[True],
) -> tuple[Array, Report]: ...
def denoise(
    image: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    noise: Literal["auto"] | NoiseKind | Noise = "auto",
    quality: Quality = "balanced",
    strength: float = 1.0,
    keep_flux: bool = False,
    channel_axis: ChannelAxis = "auto",
    depth_axis: DepthAxes = None,
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
    progress: Progress = None,
    return_report: bool = False,
) -> Array | tuple[Array, Report]:
    """Remove noise from a signal, an image or a stack of images.

    Parameters
    ----------
    image : array_like
        Real samples of any dtype, in any units. It is never changed. A dask array gives a
        lazy one.
    sigma : float or array_like, optional
        The standard deviation of white Gaussian noise, in the image's units. By default the noise
        is measured. A map has the image's shape, with or without its color and stack axes. With
        impulses, it is the level of the Gaussian noise beneath them, and by default there is none.
    noise : str or Noise
        "auto" finds out, as `estimate_noise` does; the planes of a stack share what was found
        unless their noise really differs. Otherwise "gaussian", "correlated", "poisson",
        "speckle", "rician", "jpeg", "salt-and-pepper" or "random-impulse", or a `Noise` to use for
        every plane.
    quality : {"balanced", "fast", "best"}
        How much time to trade for quality.
    strength : float
        Multiplies the level of the noise, found or given: try 1.2 for a smoother result, and 0.8
        to keep more detail.
    keep_flux : bool
        Keep the input's sum over any region that is wider than a few pixels, as photometry needs.
        The noise at those scales stays too.
    channel_axis : int, None or "auto"
        The axis that holds the colors. "auto" takes the last axis if there are three or more and
        it has at most four entries. Other leading axes are a stack of independent planes.
    depth_axis : int or (int, int), optional
        The axis (z, time or wavelength) along which neighboring planes resemble each other, so
        that they are restored together. Volumes over time have two, ``(z, time)``.
    nan_policy : {"raise", "omit"}
        With "omit", NaN and infinite samples take no part, and come back as they were. So do the
        masked samples of a masked array, under either policy.
    workers : int, optional
        Threads to use; by default, every core that the process may use. It does not change
        the result.
    progress : callable, optional
        Called with a fraction that rises to 1. An exception that it raises stops the work.
    return_report : bool
        Return a `Report` of what was found and done too, as ``result, report``.

    Returns
    -------
    ndarray
        With the shape, dtype and units of `image`.

    Examples
    --------
    >>> import numpy as np, burnish
    >>> clean = np.kron([[40.0, 200.0], [200.0, 40.0]], np.ones((32, 32)))
    >>> noisy = clean + np.random.default_rng(0).normal(0, 15, clean.shape)
    >>> bool(np.std(burnish.denoise(noisy) - clean) < 5)
    True
    """
    checks.choice("quality", quality, QUALITIES)
    strength = checks.real("strength", strength)
    keep_flux = checks.flag("keep_flux", keep_flux)
    given, series = image, None
    if isinstance(depth_axis, tuple | list):
        series = Series.of(image, channel_axis, depth_axis)
        image, channel_axis, depth_axis = series.folded(image), series.channel_axis, 0
        sigma = series.folded_map(sigma) if is_map(sigma) else sigma
    maps = {}
    if is_map(sigma):
        if isinstance(noise, Noise) or noise in OWN_LEVELS:
            raise ValueError(f"sigma is a map and noise is {noise!r}; pass only one of them")
        maps["sigma"] = spread_map(sigma, image, channel_axis, depth_axis, nan_policy)
        sigma, noise = 1.0, "gaussian" if noise == "auto" else noise
    level, chosen = chosen_noise(sigma, noise, ("auto", *NOISE_KINDS))
    threads = 1 if is_lazy(image) else Budget.checked(workers, progress).workers
    has_depth = depth_axis is not None
    settings = Settings(
        quality,
        strength,
        keep_flux,
        seeks_rays=has_depth and chosen == "auto" and level is None,
        period=series.period if series else 1,
    )
    result, outcomes = restore(
        Denoising(level, chosen, settings, has_depth, threads),
        image,
        channel_axis,
        workers,
        progress,
        maps,
        depth_axis=depth_axis,
        nan_policy=nan_policy,
    )
    if series:
        result = series.unfolded(result, given)
    if not return_report:
        return result
    return result, Report(
        tuple(_step(outcome, strength, is_mapped=bool(maps)) for outcome in outcomes)
    )


def _step(outcome: Outcome[Noise], strength: float, *, is_mapped: bool) -> Report.Step:
    noise, done = outcome.description, outcome.done
    if is_mapped:
        text = "removed noise of the levels in the map"
    elif str(noise) == "no noise":
        text = "found no noise"
    elif strength:
        text = f"removed {noise}"
    else:
        text = f"found {noise}, and did not smooth it at strength 0"
    if done.outliers and not (noise.outliers or noise.density or noise.kind in IMPULSE_KINDS):
        text += ", and cosmic rays"
    return Report.Step(
        "denoise", outcome.index, text, None if is_mapped else noise, residual=done.residual
    )
