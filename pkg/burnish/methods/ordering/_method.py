"""Patch ordering as a regularizer."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from burnish._arrays import checks
from burnish._arrays.stack import ChannelAxis, NanPolicy
from burnish._arrays.values import Array
from burnish._damage.noise import Noise, chosen_noise
from burnish._inverse.linear import Linear
from burnish._inverse.observation import observe_literally
from burnish._inverse.operators import Mask, Operator, bind, factor_of
from burnish._inverse.splitting import DEBLURRING, ENLARGING, split
from burnish._kernels import native
from burnish._measure.photons import photon_noise
from burnish._measure.white import white_sigma
from burnish._run.budget import Progress
from burnish._run.run import Run, Task
from burnish.methods._priors import patch_priors
from burnish.methods._result import MAX_ENERGY_STEPS, Result, Trace, gather
from burnish.methods.impulse import TwoPhase
from burnish.methods.ordering._own_operator import OwnOperator
from burnish.methods.ordering._photons import Camera
from burnish.methods.ordering._refinement import (
    refine_observed,
    restore_photons,
    restore_photons_through,
)
from burnish.methods.ordering._tour import check_sizes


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
        checks.integer("rounds", self.rounds)
        if np.ndim(self.strength) > 0:  # type: ignore[arg-type]
            strengths = checks.vector("strength", self.strength, low=0, high=1e300)
            if len(strengths) != self.rounds:
                raise ValueError(
                    f"strength has {len(strengths)} values and rounds is {self.rounds}; "
                    "pass one value, or one for each round"
                )
            object.__setattr__(self, "strength", tuple(strengths.tolist()))
        elif self.strength is not None:
            checks.real("strength", self.strength)
        check_sizes(self.patch_size, self.window, self.tile_size)
        if self.intensity_range is not None:
            ends = checks.vector("intensity_range", self.intensity_range)
            if len(ends) != 2 or not (np.isfinite(ends).all() and ends[0] < ends[1]):
                raise ValueError(
                    f"intensity_range is {self.intensity_range}; pass finite (low, high)"
                )
            object.__setattr__(self, "intensity_range", tuple(ends.tolist()))
        for name, high in ("range_penalty", math.inf), ("edge_threshold", math.inf), ("blend", 1):
            if (value := getattr(self, name)) is not None:
                checks.real(name, value, high=high)
        checks.real("edge_factor", self.edge_factor, positive=True)
        checks.optional_positive("max_weight", self.max_weight)
        checks.real("tolerance", self.tolerance)
        checks.integer("max_iterations", self.max_iterations)
        if not isinstance(self.rng, np.random.Generator | np.random.BitGenerator):
            checks.seed(self.rng)

    def __call__(
        self,
        image: ArrayLike,
        sigma: float | None = None,
        *,
        channel_axis: ChannelAxis = "auto",
        nan_policy: NanPolicy = "raise",
        workers: int | None = None,
        progress: Progress = None,
    ) -> Array:
        """Return the denoised image. The arguments are those of `solve`."""
        sigma = checks.sigma(sigma)
        run = Run(image, channel_axis, workers, progress, nan_policy=nan_policy)
        return run.each_plane(lambda task: restore_plane(self, task, sigma))[0]

    def solve(
        self,
        image: ArrayLike,
        sigma: float | None = None,
        *,
        initial: ArrayLike | None = None,
        operator: Any = None,
        noise: Literal["gaussian", "poisson"] | Noise = "gaussian",
        channel_axis: ChannelAxis = "auto",
        nan_policy: NanPolicy = "raise",
        workers: int | None = None,
        progress: Progress = None,
    ) -> Result["PatchOrdering"]:
        """Restore, and say how the iteration went.

        Parameters
        ----------
        image, sigma, channel_axis, nan_policy, workers, progress
            As for `burnish.denoise`.
        initial : array_like, optional
            The estimate to refine, from any method, with the shape of the result. By default it
            is made with `NonLocal`.
        operator : Blur, Downsample, Mask or LinearOperator, optional
            What was done to the scene before the noise was added. A
            `scipy.sparse.linalg.LinearOperator`, or a matrix, maps ``initial.ravel()`` to
            ``image.ravel()``. It needs `initial`, which then gives the result its shape, dtype and
            axes, and `image` may be complex.
        noise : {"gaussian", "poisson"} or Noise
            With Poisson noise the data term is the negative log-likelihood, and the parameters
            are for intensities counted in photons.
        """
        sigma, noise = chosen_noise(sigma, noise, ("gaussian", "poisson"))
        if isinstance(noise, Noise):
            checks.choice("noise.kind", noise.kind, ("gaussian", "poisson"))
            sigma, noise = (noise.sigma, "gaussian") if noise.kind == "gaussian" else (None, noise)
        shared = channel_axis, workers, progress
        if operator is not None and not isinstance(operator, Operator):
            return self._solve_own(image, sigma, initial, operator, noise, *shared)
        if isinstance(operator, Mask):
            image = TwoPhase()(
                image, mask=operator.missing, channel_axis=channel_axis, workers=workers
            )
        run = Run(image, *shared, nan_policy=nan_policy)
        factor = 1 if operator is None else factor_of(operator)
        starts = run.companion("initial", initial, factor)

        def restore(task: Task) -> Trace[Any]:
            plane, start = task.plane, task.plane_of(starts)
            shape = plane.shape[0], plane.shape[1]
            linear = bind(operator, run.stack, task.index, shape) if operator else None
            if noise != "gaussian":
                found = noise if isinstance(noise, Noise) else photon_noise(plane)
            elif linear is None:
                return restore_plane(self, task, sigma, start, True)
            else:
                found = Noise("gaussian", white_sigma(task.measurable) if sigma is None else sigma)
            if linear is not None:
                return _restore_through(self, task, linear, found, start)
            camera = Camera.of(found, plane)
            return restore_photons(self, task, camera, start)

        return gather(*run.each_plane(restore, factor=factor, overshoots=operator is not None))

    def _solve_own(
        self,
        image: ArrayLike,
        sigma: float | None,
        initial: ArrayLike | None,
        operator: Any,
        noise: str | Noise,
        channel_axis: ChannelAxis,
        workers: int | None,
        progress: Progress,
    ) -> Result["PatchOrdering"]:
        if initial is None:
            raise ValueError(
                f"operator is a {type(operator).__name__} and initial is None; "
                "pass an estimate of the scene, such as a least-squares solution"
            )
        run = Run(initial, channel_axis, workers, progress, "initial")
        if not next(iter(run.extents.values())).varies:
            raise ValueError(
                "initial is constant, so its patches have no order; "
                "pass an estimate of the scene, such as a least-squares solution"
            )
        problem = OwnOperator(operator, image, run.stack)

        def restore(task: Task) -> Trace[Any]:
            if noise == "gaussian":
                level = white_sigma(problem.measured_plane()) if sigma is None else sigma
                return problem.restore(self, task, level)
            found = noise if isinstance(noise, Noise) else photon_noise(problem.measured_plane())
            return problem.restore_photons(self, task, found)

        return gather(*run.each_plane(restore))


def _resolved(method: PatchOrdering, plane: Array, sigma: float) -> PatchOrdering:
    return replace(method, **native.resolve_ordering(method, plane, sigma))


def restore_plane(
    method: PatchOrdering,
    task: Task,
    sigma: float | None,
    initial: Array | None = None,
    record: bool = False,
) -> Trace[PatchOrdering]:
    if sigma is None:
        sigma = white_sigma(task.measurable)
    if sigma == 0:
        task.out[...] = task.plane
        return Trace(method)
    steps = min(method.rounds * method.max_iterations, MAX_ENERGY_STEPS)
    call = task.budget.call(steps if record else 0)
    native.solve_ordering(
        method,
        task.plane,
        task.out,
        sigma,
        initial,
        None,
        checks.seed(method.rng),
        call,
        task.levels,
    )
    return Trace.of(_resolved(method, task.plane, sigma), call) if record else Trace(method)


def _restore_through(
    method: PatchOrdering, task: Task, operator: Linear, noise: Noise, initial: Array | None
) -> Trace[PatchOrdering]:
    observation, units = observe_literally(task, operator, noise)
    budget = task.budget
    if initial is None:
        schedule = ENLARGING if operator.enlarges else DEBLURRING
        start = split(observation, patch_priors(operator), schedule, budget.part(0, 0.3))[0]
        budget = budget.part(0.3, 1)
    else:
        start = operator.extend(units.to_work(np.moveaxis(initial, 2, 0)))
    if noise.kind == "poisson":
        camera, first = Camera.of(noise, task.plane), units.to_caller(start)
        return restore_photons_through(method, task, camera, operator, first, budget)
    scene, trace = refine_observed(method, observation, start, units, budget)
    units.store(operator.crop(scene), task.out)
    return trace
