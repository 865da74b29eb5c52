"""The one-call denoiser."""

from typing import Literal

from numpy.typing import ArrayLike

from burnish import _checks
from burnish._arrays import Array, ChannelAxis
from burnish._chunks import Chunks, is_chunked
from burnish._noise.clipping import find_clipping
from burnish._noise.description import NOISE_KINDS, Noise, NoiseKind, chosen_noise
from burnish._noise.estimate import analyze, gaussian_noise, measure_spectrum
from burnish._noise.photons import photon_noise
from burnish._pipeline import Progress
from burnish._recipes import QUALITIES, Quality, Recipe, follow
from burnish._remedies import remedy

# How far a pixel's surroundings matter. Binned photons and coarse blotches reach furthest.
_HALOS = {"fast": 16, "balanced": 48, "best": 64}
_WIDEST_HALO = 96


def denoise(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    noise: Literal["auto"] | NoiseKind | Noise = "auto",
    quality: Quality = "balanced",
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
    progress: Progress = None,
) -> Array:
    """Remove noise from a signal, an image or a stack of images.

    Parameters
    ----------
    image : array_like
        Real samples of any dtype, in any units. It is never changed. A dask array gives a
        lazy one.
    sigma : float, optional
        The standard deviation of white Gaussian noise, in the image's units. By default it is
        measured on each plane. Raise it to smooth more. With impulses, it is the level of the
        Gaussian noise beneath them, and by default there is none.
    noise : str or Noise
        "auto" finds out, for each plane, as `estimate_noise` does. Otherwise "gaussian",
        "correlated", "poisson", "salt-and-pepper" or "random-impulse", or a `Noise` to use for
        every plane.
    quality : {"balanced", "fast", "best"}
        How much time to trade for quality.
    channel_axis : int, None or "auto"
        The axis that holds the colors. "auto" takes the last axis if there are three or more and
        it has at most four entries. Other leading axes are a stack of independent planes.
    workers : int, optional
        Threads to use; by default, every core that the process may use. It does not change
        the result.
    progress : callable, optional
        Called with a fraction that rises to 1. An exception that it raises stops the work.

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
    _checks.choice("quality", quality, QUALITIES)
    level, chosen = chosen_noise(sigma, noise, ("auto", *NOISE_KINDS))

    def plan(sample: Array, shared: bool) -> Recipe:
        return remedy(noise_in(sample, level, chosen), sample, quality, shared)

    if not is_chunked(image):
        return follow(plan, image, channel_axis, workers, progress)
    kind = chosen.kind if isinstance(chosen, Noise) else chosen
    is_white = kind == "gaussian" or (kind == "auto" and level is not None)
    halo = _HALOS[quality] if is_white else _WIDEST_HALO
    return Chunks(image, channel_axis, workers, progress).follow(plan, halo)


def noise_in(
    plane: Array, sigma: float | None, noise: Literal["auto"] | NoiseKind | Noise
) -> Noise:
    """Measure whatever the caller did not say."""
    if isinstance(noise, Noise):
        return noise
    if noise == "salt-and-pepper" or noise == "random-impulse":
        return Noise(noise, sigma or 0)
    if sigma is not None:
        return Noise("gaussian", sigma, clipping=find_clipping(plane))
    measure = {
        "auto": analyze,
        "gaussian": gaussian_noise,
        "correlated": measure_spectrum,
        "poisson": photon_noise,
    }
    return measure[noise](plane)
