"""The one-call measurement of noise."""

from numpy.typing import ArrayLike

from burnish._arrays.series import DepthAxes, Series
from burnish._arrays.stack import ChannelAxis, NanPolicy
from burnish._damage.noise import Noise
from burnish._measure.estimate import measure_noise
from burnish._run.runner import sample_of


def estimate_noise(
    image: ArrayLike,
    *,
    channel_axis: ChannelAxis = "auto",
    depth_axis: DepthAxes = None,
    nan_policy: NanPolicy = "raise",
) -> Noise:
    """Find the kind and the level of the noise in an image.

    Parameters
    ----------
    image : array_like
        A signal, an image or a stack of images. A stack gets one estimate. The noise of an image
        under 16 pixels a side is taken to be white and Gaussian.
    channel_axis, depth_axis, nan_policy
        As for `denoise`.

    Returns
    -------
    Noise
        The simplest description that the image allows. Printing it says in a sentence what was
        found, and `denoise` takes it as `noise`.

    Warns
    -----
    UserWarning
        If the noise cannot be told from the picture's own detail. Its level is then taken low.

    Examples
    --------
    >>> import numpy as np, burnish
    >>> ramp = np.add.outer(np.arange(200.0), np.arange(200.0))
    >>> noise = burnish.estimate_noise(ramp + np.random.default_rng(0).normal(0, 5, ramp.shape))
    >>> noise.kind, round(noise.sigma)
    ('gaussian', 5)
    """
    if isinstance(depth_axis, tuple | list):
        series = Series.of(image, channel_axis, depth_axis)
        image, channel_axis, depth_axis = series.folded(image), series.channel_axis, 0
    sample = sample_of(image, channel_axis, depth_axis=depth_axis, nan_policy=nan_policy)
    return measure_noise(sample, None, "auto", has_depth=depth_axis is not None, workers=0)
