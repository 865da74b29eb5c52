"""The one-call functions that undo an operator: deblurring and upscaling."""

from numpy.typing import ArrayLike

from burnish import _checks
from burnish._arrays import Array, ChannelAxis, Stack, as_real_array
from burnish._linear import Boundary
from burnish._noise.white import white_sigma
from burnish._operators import Blur, Downsample, psf_planes
from burnish._pipeline import Progress, Task
from burnish._recipes import QUALITIES, Planner, Quality, Recipe, follow
from burnish.methods._inverse import restore_through
from burnish.methods._scaling import Scaling
from burnish.methods._splitting import local_denoiser, non_local_denoiser, split
from burnish.methods.ordering import PatchOrdering

_BEST = PatchOrdering(patch_size=5, rounds=2, max_iterations=50)
_STEPS = 6


def _planner(
    operator: Blur | Downsample, axes: Stack, sigma: float | None, quality: Quality
) -> Planner:
    """`axes` has the image's axes and channels."""
    _checks.choice("quality", quality, QUALITIES)
    sigma = _checks.sigma(sigma)
    reach = 0 if operator.psf is None else max(psf_planes(operator.psf, axes).shape[1:])

    def plan(sample: Array) -> Recipe:
        level = white_sigma(sample) if sigma is None else sigma
        scaling = Scaling.of(sample)

        def apply(task: Task) -> None:
            linear = operator._bind(axes, task.index, (task.plane.shape[0], task.plane.shape[1]))
            if quality == "best":
                restore_through(_BEST, task, linear, scaling, level, None)
                return
            denoiser = local_denoiser if quality == "fast" else non_local_denoiser
            observed = scaling.to_work(task.plane)
            scene = split(linear, observed, scaling.length(level), denoiser, _STEPS, task.budget)
            scaling.store(linear.crop(scene), task.out)

        return Recipe(apply, -(-(48 + 2 * reach) // operator._factor))

    return plan


def deblur(
    image: ArrayLike,
    psf: ArrayLike,
    sigma: float | None = None,
    *,
    boundary: Boundary = "unknown",
    quality: Quality = "balanced",
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
    progress: Progress = None,
) -> Array:
    """Undo a known blur, and remove the noise.

    Parameters
    ----------
    image : array_like
        As for `denoise`.
    psf : array_like
        The image of a point, of any size, in the convention of `scipy.ndimage.convolve`: its
        center is at ``shape // 2``. It is normalised. A 2-D one applies to each channel, a 3-D
        one has a last axis of channels, and a signal takes a 1-D one. See `gaussian_psf`,
        `disc_psf` and `motion_psf`.
    sigma : float, optional
        The level of white noise in the blurred image; by default it is measured. Raise it if an
        inexact PSF leaves ripples.
    boundary : {"unknown", "reflect", "wrap"}
        What lay beyond the frame. "unknown" assumes nothing, and is right for any photograph.
    quality, channel_axis, workers, progress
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
    operator = Blur(as_real_array("psf", psf), boundary)
    plan = _planner(operator, Stack(image, channel_axis), sigma, quality)
    return follow(plan, image, channel_axis, workers, progress)


def upscale(
    image: ArrayLike,
    factor: int,
    sigma: float | None = None,
    *,
    psf: ArrayLike | None = None,
    quality: Quality = "balanced",
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
    progress: Progress = None,
) -> Array:
    """Enlarge an image, with sharper edges than interpolation gives.

    Parameters
    ----------
    image : array_like
        As for `denoise`.
    factor : int
        From 1 to 16. Height and width are both multiplied by it.
    sigma : float, optional
        The level of white noise in `image`; by default it is measured. 0 keeps all of its texture.
    psf : array_like, optional
        The blur, on the grid of the result, after which ``[::factor, ::factor]`` was kept. By
        default the image is taken to be an antialiased bicubic reduction, as Pillow makes, and
        the result covers exactly the same frame.
    quality, channel_axis, workers, progress
        As for `denoise`.

    Examples
    --------
    >>> import numpy as np, burnish
    >>> burnish.upscale(np.eye(16), 3).shape
    (48, 48)
    """
    operator = Downsample(factor, None if psf is None else as_real_array("psf", psf))
    plan = _planner(operator, Stack(image, channel_axis), sigma, quality)
    return follow(plan, image, channel_axis, workers, progress, operator.factor)
