"""The one-call denoiser."""

from typing import Literal, TypeAlias

from numpy.typing import ArrayLike

from burnish import _checks
from burnish._arrays import Array, ChannelAxis
from burnish._noise import NOISE_KINDS, Noise, NoiseKind
from burnish._pipeline import Pipeline, Progress, Task
from burnish.methods.diffusivity import AdaptiveDiffusivity
from burnish.methods.impulse import TwoPhase
from burnish.methods.multiquadratic import MultiQuadratic
from burnish.methods.non_local import NonLocal
from burnish.methods.ordering import PatchOrdering

Quality: TypeAlias = Literal["fast", "balanced", "best"]
QUALITIES = ("fast", "balanced", "best")

_METHODS: dict[Quality, AdaptiveDiffusivity | NonLocal | PatchOrdering] = {
    # A fixed number of steps makes each pixel depend on its surroundings alone.
    "fast": AdaptiveDiffusivity(tolerance=0, max_iterations=12),
    "balanced": NonLocal(),
    "best": PatchOrdering(),
}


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
        Real samples of any dtype, in any units. It is never changed.
    sigma : float, optional
        The standard deviation of white Gaussian noise, in the image's units. By default it is
        measured on each plane. Raise it to smooth more.
    noise : {"auto", "gaussian", "salt-and-pepper", "random-impulse"} or Noise
        The kind of noise, or an estimate from `estimate_noise` to use for every plane.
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
    sigma = _checks.sigma(sigma)
    if not isinstance(noise, Noise):
        _checks.choice("noise", noise, ("auto", *NOISE_KINDS))
    elif sigma is not None:
        raise ValueError(f"sigma is {sigma} and noise is {noise}; pass only one of them")
    else:
        sigma = noise.sigma
    kind = noise.kind if isinstance(noise, Noise) else noise
    if kind == "salt-and-pepper" or kind == "random-impulse":
        return TwoPhase(noise=kind)(
            image, channel_axis=channel_axis, workers=workers, progress=progress
        )
    pipeline = Pipeline(image, channel_axis, workers, progress)

    def restore(task: Task) -> None:
        is_signal = 1 in task.plane.shape[:2]
        (MultiQuadratic() if is_signal else _METHODS[quality])._restore(task, sigma)

    return pipeline.run(restore)[0]
