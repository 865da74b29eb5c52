"""The one-call measurement of blur."""

from numpy.typing import ArrayLike

from burnish._arrays import checks
from burnish._arrays.lazy import axes_of
from burnish._arrays.stack import ChannelAxis, NanPolicy
from burnish._arrays.values import Array
from burnish._damage.psf import MAX_SIDE
from burnish._deblur.psf.find import find_psf
from burnish._deblur.psf.windows import SIDE
from burnish._run.runner import sample_of


def estimate_psf(
    image: ArrayLike,
    size: int | None = None,
    *,
    channel_axis: ChannelAxis = "auto",
    nan_policy: NanPolicy = "raise",
) -> Array:
    """Find the blur of a picture from the picture alone: shake, defocus or Gaussian softness.

    If it shows isolated points, such as stars or beads, the PSF is their mean.

    Parameters
    ----------
    image : array_like
        An image, or a stack of images with one blur. All channels get the same PSF.
    size : int, optional
        The greatest side that the PSF may have, in pixels. By default the blur's size is found,
        up to a fifth of the image's shorter side, and at most 201.
    channel_axis, nan_policy
        As for `denoise`.

    Returns
    -------
    ndarray
        A 2-D PSF as `deblur` takes it, with odd sides, a sum of 1 and its centroid in the middle.
        It is ``[[1.0]]`` if the picture is sharp, if part of it is, if it is under 32 pixels a
        side, or if no blur can be told with confidence.

    Examples
    --------
    >>> import burnish
    >>> sharp = burnish.imread("examples/noisy-cat.png")
    >>> burnish.estimate_psf(sharp)
    array([[1.]])
    >>> blurred = burnish.Blur(burnish.disc_psf(4), "reflect").forward(sharp)
    >>> burnish.estimate_psf(blurred).shape
    (9, 9)
    """
    if size is not None:
        size = checks.integer("size", size, high=MAX_SIDE)
    if axes_of(image, channel_axis, None, nan_policy).is_signal:
        raise ValueError("image is a signal, whose blur cannot be found; pass a 2-D image")
    return find_psf(
        sample_of(image, channel_axis, SIDE, nan_policy=nan_policy), size, takes_spots=True
    )
