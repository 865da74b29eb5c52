"""Multi-quadratic dynamic programming."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from burnish._arrays import checks
from burnish._arrays.stack import ChannelAxis, NanPolicy, Stack
from burnish._arrays.values import Array, store
from burnish._kernels import native
from burnish._measure.white import white_sigma
from burnish._run.budget import Progress
from burnish._run.run import Run, Task
from burnish.methods._depth.relation import Relation
from burnish.methods._depth.shots import by_shots, cut
from burnish.methods._result import MAX_ENERGY_STEPS, Result, Trace, gather
from burnish.methods.multiquadratic._edge_potential import EdgePotential, find_jumps


@dataclass(frozen=True)
class MultiQuadratic:
    """Smoothing that breaks at edges: exact on signals, and very low in energy on images.

    Minimises ``sum (x - image)**2 + sum potential(x - x')`` over neighbors x and x'. On a signal,
    or an image of one row or column, the result is the global minimiser.

    Parameters
    ----------
    potential : EdgePotential, optional
        By default it is derived from sigma: five pieces that suit photographs, or for a signal
        the truncated quadratic with the least estimated error. For flat-shaded images pass
        ``EdgePotential.truncated(300, sigma / 8)``. A given one joins all planes along a
        `depth_axis`, and a derived one only those that resemble each other.
    solver : {"split", "reweighted", "gauss-seidel", "tree"}, optional
        For images. "split" reaches the lowest energy, and is the default if `potential` is given.
        "reweighted" is far faster, and is the default otherwise. "tree" is the paper's
        approximation in one pass, and "gauss-seidel" its Algorithm 2, which starts from that.
    direction : {"both", "rows", "columns"}
        The lines that a sweep solves.
    max_iterations : int, optional
        The cap on sweeps: by default 100, or 4 for "reweighted", which always takes that many.
    split_steps : int
        The steps that "split" takes before its sweeps. More give lower energy.

    References
    ----------
    Pham and Kopylov, "Tree-serial parametric dynamic programming with flexible prior model for
    image denoising", 2018.

    Examples
    --------
    >>> import numpy as np, burnish
    >>> steps = np.repeat([0.0, 5.0, 2.0], 100) + np.random.default_rng(0).normal(0, 0.5, 300)
    >>> burnish.MultiQuadratic(burnish.EdgePotential.potts(5)).solve(steps).jumps
    array([100, 200])
    """

    potential: EdgePotential | None = None
    solver: Literal["split", "reweighted", "gauss-seidel", "tree"] | None = None
    _: KW_ONLY
    direction: Literal["both", "rows", "columns"] = "both"
    max_iterations: int | None = None
    split_steps: int = 30

    def __post_init__(self) -> None:
        if not isinstance(self.potential, EdgePotential | None):
            raise TypeError(f"potential is {self.potential!r}; pass an EdgePotential or None")
        checks.choice("solver", self.solver, native.SOLVERS)
        checks.choice("direction", self.direction, native.DIRECTIONS)
        if self.max_iterations is not None:
            checks.integer("max_iterations", self.max_iterations)
        checks.integer("split_steps", self.split_steps, high=1_000_000)

    def __call__(
        self,
        image: ArrayLike,
        sigma: float | None = None,
        *,
        weights: ArrayLike | None = None,
        channel_axis: ChannelAxis = "auto",
        depth_axis: int | None = None,
        nan_policy: NanPolicy = "raise",
        workers: int | None = None,
        progress: Progress = None,
    ) -> Array:
        """Return the denoised image. The arguments are those of `solve`."""
        sigma = checks.sigma(sigma)
        run, masses = _weighted(
            image, weights, channel_axis, workers, progress, depth_axis, nan_policy
        )
        return run.each_plane(
            lambda task: restore_plane(self, task, sigma, None, task.plane_of(masses))
        )[0]

    def solve(
        self,
        image: ArrayLike,
        sigma: float | None = None,
        *,
        initial: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        channel_axis: ChannelAxis = "auto",
        depth_axis: int | None = None,
        nan_policy: NanPolicy = "raise",
        workers: int | None = None,
        progress: Progress = None,
    ) -> Result["MultiQuadratic"]:
        """Denoise, and give the energy and, for a 1-D signal, the jumps.

        Parameters
        ----------
        image, sigma, channel_axis, depth_axis, nan_policy, workers, progress
            As for `burnish.denoise`. `sigma` is used only to derive the potential.
        initial : array_like, optional
            Where an iterative solver starts. "tree" and the exact solver need no start.
        weights : array_like, optional
            For a signal: a factor on each sample's squared error. A sample of weight 0 is
            missing, may be NaN, and is filled in.
        """
        sigma = checks.sigma(sigma)
        run, masses = _weighted(
            image, weights, channel_axis, workers, progress, depth_axis, nan_policy
        )
        starts = run.companion("initial", initial)
        is_1d = run.stack.array.ndim == 1
        # The jumps are found before the result is rounded to its dtype.
        exact = np.empty(run.stack.planes.shape if is_1d else 0)

        def restore(task: Task) -> Trace["MultiQuadratic"]:
            unrounded = replace(task, out=exact) if is_1d else task
            trace = restore_plane(
                self, unrounded, sigma, task.plane_of(starts), task.plane_of(masses), record=True
            )
            if is_1d:
                store(exact, task.out)
            return trace

        traces: list[Trace[MultiQuadratic]]
        restored, traces = run.each_plane(restore)
        result = gather(restored, traces)
        if not is_1d:
            return result
        potential = result.method.potential or EdgePotential.potts(0)
        return replace(result, jumps=find_jumps(potential, exact.ravel()))


def restore_plane(
    method: MultiQuadratic,
    task: Task,
    sigma: float | None,
    initial: Array | None = None,
    weights: Array | None = None,
    record: bool = False,
) -> Trace[MultiQuadratic]:
    if task.missing is not None and task.plane.ndim == 3 and 1 in task.plane.shape[:2]:
        # A signal's solver can leave gaps out exactly, and so finds no jump in a stand-in.
        weights = np.where(task.missing, 0.0, 1.0 if weights is None else weights)
    if method.potential is None and sigma is None:
        sigma = white_sigma(task.measurable if weights is None else _present(task.plane, weights))
    if method.potential is None and sigma == 0 and (weights is None or weights.all()):
        task.out[...] = task.plane
        return Trace(method)
    level = float(sigma or np.finfo(float).tiny)

    def restore(part: Task, planes: slice, relation: Relation) -> Trace[MultiQuadratic]:
        return _solve(method, part, level, cut(initial, planes), weights, record)

    if method.potential is None:
        return by_shots(task, level, restore)
    return _solve(method, task, level, initial, weights, record)


def _solve(
    method: MultiQuadratic,
    task: Task,
    sigma: float,
    initial: Array | None,
    weights: Array | None,
    record: bool,
) -> Trace[MultiQuadratic]:
    steps = min(method.split_steps + (method.max_iterations or 100), MAX_ENERGY_STEPS)
    call = task.budget.call(steps if record else 0)
    derived = native.solve_multiquadratic(
        method, task.plane, task.out, sigma, initial, weights, call
    )
    solver = method.solver or ("split" if method.potential else "reweighted")
    resolved = replace(
        method,
        potential=method.potential or EdgePotential(*derived),
        solver=solver,
        max_iterations=method.max_iterations or (4 if solver == "reweighted" else 100),
    )
    return Trace.of(resolved, call)


def _present(plane: Array, weights: Array) -> Array:
    """The samples that are not missing, as one signal."""
    return np.moveaxis(plane, 2, 0)[np.moveaxis(weights, 2, 0) > 0][None, :, None]


def _weighted(
    image: ArrayLike,
    weights: ArrayLike | None,
    channel_axis: ChannelAxis,
    workers: int | None,
    progress: Progress,
    depth_axis: int | None,
    nan_policy: NanPolicy,
) -> tuple[Run, Stack | None]:
    opened = partial(
        Run, image, channel_axis, workers, progress, depth_axis=depth_axis, nan_policy=nan_policy
    )
    if weights is None:
        return opened(), None
    signal = Stack(image, channel_axis, "image", depth_axis)
    if signal.is_volume or 1 not in signal.planes.shape[-3:-1]:
        raise ValueError(
            f"weights apply to signals, but image has shape {signal.array.shape}; "
            "burnish.inpaint fills missing pixels"
        )
    masses = signal.companion("weights", weights, workers=1)
    if masses.array.min() < 0 or not masses.planes.any(axis=(-3, -2)).all():
        raise ValueError(
            f"weights range from {masses.array.min()} to {masses.array.max()}; "
            "pass none below 0, and at least one above 0 in each signal"
        )
    return opened(holes=masses.array == 0), masses
