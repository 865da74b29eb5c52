"""Adaptive diffusivity, solved by split Bregman."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

from numpy.typing import ArrayLike

from burnish._arrays import checks
from burnish._arrays.stack import ChannelAxis, NanPolicy
from burnish._arrays.values import Array
from burnish._kernels import native
from burnish._measure.white import white_sigma
from burnish._run.budget import Progress
from burnish._run.run import Run, Task
from burnish.methods._depth.relation import Relation
from burnish.methods._depth.shots import by_shots, cut
from burnish.methods._result import MAX_ENERGY_STEPS, Result, Trace, gather


@dataclass(frozen=True)
class AdaptiveDiffusivity:
    """Edge-preserving denoising that generalises total variation.

    Minimises ``sum alpha / q * |grad u|**q + fidelity / 2 * (u - image)**2``, where the
    controller ``alpha = |grad u|**(p - q)`` makes an easy problem of order `q` act like one of
    order `p`. Color channels share one gradient magnitude.

    Parameters
    ----------
    p : float in (0, 1], or "curvature"
        The order imitated. 1 suits photographs; 0.4 to 0.6 keeps the edges of flat-shaded
        images sharper. "curvature" chooses it for each pixel, from 1 at edges to 2 on ramps,
        which avoids staircases and needs ``q=2``.
    q : {2, 1}
        The order solved. ``p=1, q=1`` is total variation; 2 leaves flat regions smoother.
    fidelity : float, optional
        The paper's lambda. Raise it to keep more detail and more noise. By default it follows
        sigma and the amount of detail in the image, and a step along a `depth_axis` counts for
        less where the planes differ much. If it is given, all three axes count alike.
    penalty : float, optional
        The paper's gamma, which sets the pace of the iteration. By default it follows `fidelity`.
    tolerance : float, optional
        Stop once a step's squared change is below this share of the image's squared norm.
        0 always runs `max_iterations`. The default is 1e-6 if `fidelity` is given, and otherwise
        follows the amount of detail.
    max_iterations : int
        The cap on steps. With ``p < 1`` the iteration drifts if it runs for long, so stopping
        early is part of the method.
    stop_rule : {"centered", "paper"}
        "centered" takes that norm without the mean, so that an offset changes nothing, and
        looks every twelve steps. "paper" keeps the mean and looks after each step; with
        ``tolerance=1e-6`` it reproduces the paper's tables.

    References
    ----------
    Hsieh, Shao and Yang, "A regularization model with adaptive diffusivity for variational
    image denoising", 2018.

    Examples
    --------
    >>> import numpy as np, burnish
    >>> clean = np.kron([[40.0, 200.0], [200.0, 40.0]], np.ones((32, 32)))
    >>> noisy = clean + np.random.default_rng(0).normal(0, 15, clean.shape)
    >>> restored = burnish.AdaptiveDiffusivity(p=0.6, q=1)(noisy, sigma=15)
    >>> bool(np.std(restored - clean) < 3)
    True
    """

    p: float | Literal["curvature"] = 1.0
    q: Literal[1, 2] = 2
    fidelity: float | None = None
    penalty: float | None = None
    _: KW_ONLY
    tolerance: float | None = None
    max_iterations: int = 300
    stop_rule: Literal["centered", "paper"] = "centered"

    def __post_init__(self) -> None:
        checks.choice("q", self.q, (1, 2))
        if not isinstance(self.p, str):
            checks.real("p", self.p, high=1, positive=True)
        elif self.p != "curvature":
            raise ValueError(f"p is {self.p!r}; pass a number in (0, 1] or 'curvature'")
        elif self.q != 2:
            raise ValueError(f"q is {self.q}; pass q=2 with p='curvature'")
        checks.optional_positive("fidelity", self.fidelity)
        checks.optional_positive("penalty", self.penalty)
        if self.tolerance is not None:
            checks.real("tolerance", self.tolerance)
        checks.integer("max_iterations", self.max_iterations)
        checks.choice("stop_rule", self.stop_rule, ("centered", "paper"))

    def __call__(
        self,
        image: ArrayLike,
        sigma: float | None = None,
        *,
        guide: ArrayLike | None = None,
        channel_axis: ChannelAxis = "auto",
        depth_axis: int | None = None,
        nan_policy: NanPolicy = "raise",
        workers: int | None = None,
        progress: Progress = None,
    ) -> Array:
        """Return the denoised image. The arguments are those of `solve`."""
        sigma = checks.sigma(sigma)
        run = Run(
            image, channel_axis, workers, progress, depth_axis=depth_axis, nan_policy=nan_policy
        )
        guides = run.companion("guide", guide)
        return run.each_plane(
            lambda task: restore_plane(self, task, sigma, None, task.plane_of(guides))
        )[0]

    def solve(
        self,
        image: ArrayLike,
        sigma: float | None = None,
        *,
        initial: ArrayLike | None = None,
        guide: ArrayLike | None = None,
        channel_axis: ChannelAxis = "auto",
        depth_axis: int | None = None,
        nan_policy: NanPolicy = "raise",
        workers: int | None = None,
        progress: Progress = None,
    ) -> Result["AdaptiveDiffusivity"]:
        """Denoise, and say how the iteration went.

        Parameters
        ----------
        image, sigma, channel_axis, depth_axis, nan_policy, workers, progress
            As for `burnish.denoise`.
        initial : array_like, optional
            Where the iteration starts. The default is `image`.
        guide : array_like, optional
            A cleaner picture of the same scene, in the same units. The controller is computed
            from it once, which makes the problem convex.
        """
        sigma = checks.sigma(sigma)
        run = Run(
            image, channel_axis, workers, progress, depth_axis=depth_axis, nan_policy=nan_policy
        )
        starts, guides = run.companion("initial", initial), run.companion("guide", guide)

        def restore(task: Task) -> Trace["AdaptiveDiffusivity"]:
            return restore_plane(
                self, task, sigma, task.plane_of(starts), task.plane_of(guides), True
            )

        return gather(*run.each_plane(restore))


def _resolved(method: AdaptiveDiffusivity, plane: Array, sigma: float) -> AdaptiveDiffusivity:
    fidelity, penalty, tolerance = native.resolve_diffusivity(method, plane, sigma)
    return replace(method, fidelity=fidelity, penalty=penalty, tolerance=tolerance)


def restore_plane(
    method: AdaptiveDiffusivity,
    task: Task,
    sigma: float | None,
    initial: Array | None = None,
    guide: Array | None = None,
    record: bool = False,
) -> Trace[AdaptiveDiffusivity]:
    needs_sigma = method.fidelity is None or method.p == "curvature"
    if sigma is None:
        sigma = white_sigma(task.measurable) if needs_sigma else 0.0
    if needs_sigma and sigma == 0:
        task.out[...] = task.plane
        return Trace(method)
    weighs_depth = method.fidelity is None and task.plane.ndim == 4 and len(task.plane) > 1

    def restore(part: Task, planes: slice, relation: Relation) -> Trace[AdaptiveDiffusivity]:
        call = part.budget.call(min(method.max_iterations, MAX_ENERGY_STEPS) if record else 0)
        images = cut(initial, planes), cut(guide, planes)
        is_local = weighs_depth and method.p == 1 and len(part.plane) > 1
        native.solve_diffusivity(
            method, part.plane, part.out, sigma, *images, call, part.levels, relation, is_local
        )
        if not record:
            return Trace(method)
        # A derived fidelity goes with weights of depth and place, which no field can hold.
        return Trace.of(method if weighs_depth else _resolved(method, part.plane, sigma), call)

    if weighs_depth:
        return by_shots(task, sigma, restore)
    return restore(task, slice(None), Relation())
