"""Patch ordering as a regularizer."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from burnish import _checks
from burnish._arrays import Array, ChannelAxis
from burnish._kernels import ordering as kernel
from burnish._noise import white_sigma
from burnish._pipeline import Pipeline, Progress, Task
from burnish.methods._base import MAX_ENERGY_STEPS, Result, Trace, gather


def _check_sizes(patch_size: Any, window: Any, tile_size: Any) -> None:
    if _checks.integer("patch_size", patch_size, low=3, high=15) % 2 == 0:
        raise ValueError(f"patch_size is {patch_size}; pass an odd number")
    if _checks.integer("window", window) % 2 == 0:
        raise ValueError(f"window is {window}; pass an odd number")
    if _checks.integer("tile_size", tile_size, low=16, high=512) % 16:
        raise ValueError(f"tile_size is {tile_size}; pass a multiple of 16")


def order_patches(
    image: ArrayLike,
    *,
    patch_size: int = 7,
    window: int = 121,
    tile_size: int = 128,
    temperature: float = math.inf,
    rng: Any = 0,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
    progress: Progress = None,
) -> NDArray[np.intp]:
    """Order an image's pixels so that neighbours in the order have similar surroundings.

    From a random start, each step goes to one of the two nearest unvisited patches in the
    window, or in the whole tile once the window has none. Tiles are toured one after another.

    Parameters
    ----------
    image : array_like
        Mirrored at its borders. Colors are ordered by their mean.
    patch_size : int
        Odd, from 3 to 15.
    window : int
        The side of the search window, which is odd.
    tile_size : int
        The limit on a tile's side: a multiple of 16, at most 512. Time grows with it.
    temperature : float
        The paper's delta, in the image's units squared. A patch's odds are
        ``exp(-distance**2 / temperature)``, so the default is a fair coin.
    rng : int, Generator or None
        Anything that `numpy.random.default_rng` takes.
    channel_axis, workers, progress
        As for `burnish.denoise`.

    Returns
    -------
    ndarray
        A permutation of ``range(height * width)``; for a stack, one along the last axis for
        each plane.

    Examples
    --------
    >>> import numpy as np, burnish
    >>> stripes = np.tile([0.0, 0, 9, 9], (32, 8))
    >>> path = stripes.ravel()[burnish.order_patches(stripes)]
    >>> bool(np.count_nonzero(np.diff(path)) < 100)
    True
    """
    _check_sizes(patch_size, window, tile_size)
    if not (isinstance(temperature, float) and temperature == math.inf):
        _checks.real("temperature", temperature, positive=True)
    seed = _checks.seed(rng)
    pipeline = Pipeline(image, channel_axis, workers, progress)
    stack = pipeline.stack
    *leading, height, width, channels = stack.planes.shape
    orders = np.empty((*leading, height * width), np.intp)
    for number, index in enumerate(stack.indices()):
        call = pipeline.budget.step(number, len(stack)).call()
        # The kernel's luminance is the mean times the root of the number of channels.
        sizes = patch_size, window, tile_size, temperature * channels
        kernel.order(stack.plane(index), orders[index].view(np.uintp), *sizes, seed, call)
    return orders


@dataclass(frozen=True)
class PatchOrdering:
    """Refine an estimate by making it smooth along a tour of its own patches.

    Minimises ``|x - image|**2 / 2`` plus `strength` times the robust size of the second
    differences between consecutive patches of the tour, plus penalties outside the intensity
    range. The parameters are the paper's, for intensities scaled so that the range is 0 to 1.

    Parameters
    ----------
    strength : float or sequence of float, optional
        The paper's mu times the pixels in a patch, or one such value for each round. Raise it to
        smooth more. By default it follows sigma.
    rounds : int
        How many times to order and minimise; each round orders the last one's result.
    patch_size, window, tile_size, rng
        As for `order_patches`.
    intensity_range : (float, float), optional
        The values of black and white. By default, the lowest and highest in the image.
    range_penalty : float, optional
        The paper's c, which keeps the result within the range. The default is 1 if a range is
        given, and otherwise 0.
    edge_factor : float
        Multiplies the weight of a patch whose gradient magnitudes add up to more than
        `edge_threshold`.
    edge_threshold, max_weight : float, optional
        The paper has 3.5 and 20. By default they follow sigma.
    blend : float, optional
        The share of the starting image in the result. The paper has 0. By default it falls as the
        noise grows.
    tolerance : float
        End a round once a step's root mean square is below this share of sigma.
    max_iterations : int
        The cap on L-BFGS steps in each round.

    References
    ----------
    Vaksman, Zibulevsky and Elad, "Patch-Ordering as a Regularization for Inverse Problems in
    Image Processing", 2016.

    Examples
    --------
    >>> import numpy as np, burnish
    >>> clean = np.kron([[40.0, 200.0], [200.0, 40.0]], np.ones((32, 32)))
    >>> noisy = clean + np.random.default_rng(0).normal(0, 50, clean.shape)
    >>> bool(np.std(burnish.PatchOrdering()(noisy, sigma=50) - clean) < 8)
    True
    """

    strength: float | Sequence[float] | None = None
    _: KW_ONLY
    rounds: int = 1
    patch_size: int = 7
    window: int = 121
    tile_size: int = 128
    intensity_range: tuple[float, float] | None = None
    range_penalty: float | None = None
    edge_factor: float = 1.5
    edge_threshold: float | None = None
    max_weight: float | None = None
    blend: float | None = None
    tolerance: float = 1e-3
    max_iterations: int = 40
    rng: Any = 0

    def __post_init__(self) -> None:
        _checks.integer("rounds", self.rounds)
        if np.ndim(self.strength) > 0:  # type: ignore[arg-type]
            strengths = _checks.vector("strength", self.strength, low=0, high=1e300)
            if len(strengths) != self.rounds:
                raise ValueError(
                    f"strength has {len(strengths)} values and rounds is {self.rounds}; "
                    "pass one value, or one for each round"
                )
            object.__setattr__(self, "strength", tuple(strengths.tolist()))
        elif self.strength is not None:
            _checks.real("strength", self.strength)
        _check_sizes(self.patch_size, self.window, self.tile_size)
        if self.intensity_range is not None:
            ends = _checks.vector("intensity_range", self.intensity_range)
            if len(ends) != 2 or not (np.isfinite(ends).all() and ends[0] < ends[1]):
                raise ValueError(
                    f"intensity_range is {self.intensity_range}; pass finite (low, high)"
                )
            object.__setattr__(self, "intensity_range", tuple(ends.tolist()))
        for name, high in ("range_penalty", math.inf), ("edge_threshold", math.inf), ("blend", 1):
            if (value := getattr(self, name)) is not None:
                _checks.real(name, value, high=high)
        _checks.real("edge_factor", self.edge_factor, positive=True)
        _checks.optional_positive("max_weight", self.max_weight)
        _checks.real("tolerance", self.tolerance)
        _checks.integer("max_iterations", self.max_iterations)
        if not isinstance(self.rng, np.random.Generator | np.random.BitGenerator):
            _checks.seed(self.rng)

    def __call__(
        self,
        image: ArrayLike,
        sigma: float | None = None,
        *,
        channel_axis: ChannelAxis = "auto",
        workers: int | None = None,
        progress: Progress = None,
    ) -> Array:
        """Return the denoised image. The arguments are those of `solve`."""
        sigma = _checks.sigma(sigma)
        pipeline = Pipeline(image, channel_axis, workers, progress)
        return pipeline.run(lambda task: self._restore(task, sigma))[0]

    def solve(
        self,
        image: ArrayLike,
        sigma: float | None = None,
        *,
        initial: ArrayLike | None = None,
        channel_axis: ChannelAxis = "auto",
        workers: int | None = None,
        progress: Progress = None,
    ) -> Result[Self]:
        """Restore, and say how the iteration went.

        Parameters
        ----------
        image, sigma, channel_axis, workers, progress
            As for `burnish.denoise`.
        initial : array_like, optional
            The estimate to refine, from any method. The default is ``NonLocal(passes=5)``'s.
        """
        sigma = _checks.sigma(sigma)
        pipeline = Pipeline(image, channel_axis, workers, progress)
        starts = pipeline.companion("initial", initial)
        return gather(
            *pipeline.run(lambda task: self._restore(task, sigma, task.plane_of(starts), True))
        )

    def _resolved(self, plane: Array, sigma: float) -> Self:
        return replace(self, **kernel.resolve(self, plane, sigma))

    def _restore(
        self, task: Task, sigma: float | None, initial: Array | None = None, record: bool = False
    ) -> Trace[Self]:
        if sigma is None:
            sigma = white_sigma(task.plane)
        if sigma == 0:
            task.out[...] = task.plane
            return Trace(self)
        steps = min(self.rounds * self.max_iterations, MAX_ENERGY_STEPS)
        call = task.budget.call(steps if record else 0)
        kernel.solve(self, task.plane, task.out, sigma, initial, None, _checks.seed(self.rng), call)
        return Trace.of(self._resolved(task.plane, sigma), call) if record else Trace(self)
