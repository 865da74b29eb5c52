"""The one-call functions that undo an operator: deblurring and upscaling."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from burnish import _checks
from burnish._arrays import Array, ChannelAxis, Stack, as_real_array
from burnish._chunks import Chunks, is_chunked
from burnish._linear import Boundary
from burnish._noise.white import white_sigma
from burnish._operators import Blur, Downsample, psf_planes
from burnish._pipeline import Progress, Task
from burnish._recipes import QUALITIES, Planner, Quality, Recipe, follow
from burnish.methods._inverse import restore_through
from burnish.methods._scaling import Scaling
from burnish.methods._splitting import denoiser_for, local_denoiser, split
from burnish.methods.ordering import PatchOrdering

_ORDERING = PatchOrdering(patch_size=5, max_iterations=50)

# The steps of splitting, and the rounds of patch ordering after them. Ordering is what sharpens
# the edges of an enlargement.
_DEBLURRING = {"fast": (6, 0), "balanced": (6, 0), "best": (7, 2)}
_UPSCALING = {"fast": (6, 0), "balanced": (4, 1), "best": (6, 5)}
_HALO = 48  # Beyond twice the PSF, in pixels of the result.


def _planner(
    operator: Blur | Downsample, axes: Stack, sigma: float | None, quality: Quality
) -> Planner:
    def plan(sample: Array, shared: bool) -> Recipe:
        level = white_sigma(sample) if sigma is None else sigma
        scaling = Scaling.of(sample)

        def apply(task: Task) -> None:
            linear = operator._bind(axes, task.index, (task.plane.shape[0], task.plane.shape[1]))
            steps, rounds = (_UPSCALING if operator._factor > 1 else _DEBLURRING)[quality]
            if rounds:
                method = replace(_ORDERING, rounds=rounds)
                restore_through(method, task, linear, scaling, level, None, steps)
                return
            denoiser = local_denoiser if quality == "fast" else denoiser_for(linear)
            observed = scaling.to_work(task.plane)
            scene = split(linear, observed, scaling.length(level), denoiser, steps, task.budget)
            scaling.store(linear.crop(scene), task.out)

        return Recipe(apply)

    return plan


def _undo(
    operator: Blur | Downsample,
    image: ArrayLike,
    sigma: float | None,
    quality: Quality,
    channel_axis: ChannelAxis,
    workers: int | None,
    progress: Progress,
) -> Array:
    _checks.choice("quality", quality, QUALITIES)
    sigma, factor = _checks.sigma(sigma), operator._factor
    chunks = Chunks(image, channel_axis, workers, progress) if is_chunked(image) else None
    axes = chunks.axes if chunks else Stack(image, channel_axis)
    psf = np.ones((1, 1, 1)) if operator.psf is None else psf_planes(operator.psf, axes)
    if chunks is None:
        plan = _planner(operator, axes, sigma, quality)
        return follow(plan, image, channel_axis, workers, progress, factor)

    # A chunk's edge is not the image's, so what is known about the boundary goes into the halo.
    boundary = "none"
    if chunks.cuts_planes:
        mirrored = all(n % 2 for n in psf.shape[1:]) and all(
            np.allclose(psf, np.flip(psf, axis)) for axis in (1, 2)
        )
        boundary = {"wrap": "periodic", "reflect": "reflect" if mirrored else "none"}.get(
            operator.boundary, "none"
        )
        operator = replace(operator, boundary="unknown")
    halo = -(-(_HALO + 2 * max(psf.shape[1:])) // factor)
    return chunks.follow(_planner(operator, axes, sigma, quality), halo, factor, boundary)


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
    return _undo(operator, image, sigma, quality, channel_axis, workers, progress)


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
    return _undo(operator, image, sigma, quality, channel_axis, workers, progress)
