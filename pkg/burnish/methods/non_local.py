"""Ridge regression within groups of similar patches."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from burnish._arrays import checks
from burnish._arrays.stack import ChannelAxis, NanPolicy
from burnish._arrays.units import Units, channels_first
from burnish._arrays.values import Array
from burnish._inverse.denoiser import Denoiser, as_denoiser
from burnish._kernels import native
from burnish._measure.white import white_sigma
from burnish._run.budget import Budget, Progress
from burnish._run.run import Run, Task
from burnish.methods._depth.components import by_components
from burnish.methods._depth.relation import Relation
from burnish.methods._depth.shots import by_shots, cut
from burnish.methods._result import Result, Trace, gather

_LEAST_SIGMA = 1e-12  # In working units. Its square is safe in float32.


@dataclass(frozen=True)
class NonLocal:
    """Denoising that estimates each patch from similar ones nearby.

    Each pass gathers groups of similar patches, and replaces every patch by the combination of
    its group that suits the last pass's estimate best. Colors are matched on luminance and
    filtered in an opponent space. With a `depth_axis`, patches have layers and are sought in the
    planes nearby too, along the scene's motion.

    Parameters
    ----------
    passes : int
        2 is fast. More give the progressive form, which removes the noise a part at a time and
        gains about 0.2 dB; there is little to gain past 5.
    patch_size : int, optional
        The side of a patch after the first pass, 2 to 16. Stronger noise needs larger patches.
    group_size : int, optional
        The patches in a group after the first pass, 2 to 128. Time grows with its square.
    search_radius : int, optional
        How far to look for them, 2 to 32. Raise it for repetitive patterns.
    step : int, optional
        The distance between the patches that start a group.
    detail : float, optional
        The ratio of fine detail to noise, from which the other defaults follow: about 0.2 for a
        flat image and 1 for a photograph at sigma 15 of 255. By default it is measured.
    trust_sigma : bool
        By default the first pass holds back where the noise looks weaker than sigma, which avoids
        artefacts. True suits plug-and-play solvers, in which sigma is only a strength.

    References
    ----------
    Herbreteau and Kervrann's NL-Ridge and LIChI are the source of the idea.

    Examples
    --------
    >>> import numpy as np, burnish
    >>> clean = np.tile(100 + 50 * np.sin(np.arange(64.0)), (64, 1))
    >>> noisy = clean + np.random.default_rng(0).normal(0, 20, clean.shape)
    >>> bool(np.std(burnish.NonLocal()(noisy, sigma=20) - clean) < 5)
    True
    """

    passes: int = 2
    _: KW_ONLY
    patch_size: int | None = None
    group_size: int | None = None
    search_radius: int | None = None
    step: int | None = None
    detail: float | None = None
    trust_sigma: bool = False

    def __post_init__(self) -> None:
        checks.integer("passes", self.passes, low=2, high=64)
        limits = {
            "patch_size": (2, 16),
            "group_size": (2, 128),
            "search_radius": (2, 32),
            "step": (1, 16),
        }
        for name, (low, high) in limits.items():
            if (value := getattr(self, name)) is not None:
                checks.integer(name, value, low=low, high=high)
        checks.optional_positive("detail", self.detail)
        if not isinstance(self.trust_sigma, bool):
            raise TypeError(f"trust_sigma is {self.trust_sigma!r}; pass True or False")

    def __call__(
        self,
        image: ArrayLike,
        sigma: float | None = None,
        *,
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
        return run.each_plane(lambda task: restore_plane(self, task, sigma))[0]

    def solve(
        self,
        image: ArrayLike,
        sigma: float | None = None,
        *,
        initial: ArrayLike | None = None,
        channel_axis: ChannelAxis = "auto",
        depth_axis: int | None = None,
        nan_policy: NanPolicy = "raise",
        workers: int | None = None,
        progress: Progress = None,
    ) -> Result["NonLocal"]:
        """Denoise, and report ``sum (estimate - image)**2`` after each pass as the energy.

        Parameters
        ----------
        image, sigma, channel_axis, depth_axis, nan_policy, workers, progress
            As for `burnish.denoise`.
        initial : array_like, optional
            An estimate of the clean image, which stands in for the first pass.
        """
        sigma = checks.sigma(sigma)
        run = Run(
            image, channel_axis, workers, progress, depth_axis=depth_axis, nan_policy=nan_policy
        )
        starts = run.companion("initial", initial)
        return gather(
            *run.each_plane(
                lambda task: restore_plane(self, task, sigma, task.plane_of(starts), True)
            )
        )


def restore_plane(
    method: NonLocal,
    task: Task,
    sigma: float | None,
    initial: Array | None = None,
    record: bool = False,
) -> Trace[NonLocal]:
    if sigma is None:
        sigma = white_sigma(task.measurable)
    if sigma == 0:
        task.out[...] = task.plane
        return Trace(method)

    def restore(part: Task, planes: slice, relation: Relation) -> Trace[NonLocal]:
        if relation.kind == "components":
            return _by_components(method, part, sigma)
        call, start = part.budget.call(method.passes if record else 0), cut(initial, planes)
        native.solve_non_local(
            method, part.plane, part.out, sigma, start, call, part.levels, relation
        )
        if not record:
            return Trace(method)
        derived = native.resolve_non_local(method, part.plane, sigma, part.levels, relation)
        return Trace.of(replace(method, **derived), call)

    components = initial is None and task.levels is None
    return by_shots(task, sigma, restore, components=components, motion=True)


def _by_components(method: NonLocal, task: Task, sigma: float) -> Trace[NonLocal]:
    """The passes run on other pictures than the planes, so only the last has an energy."""
    values = channels_first(task.plane)
    units, denoise = Units.spanning(values), denoiser(method)
    noisy, level = units.to_work(values), max(units.length(sigma), _LEAST_SIGMA)
    clean = np.empty_like(noisy)

    def restore(pictures: Array, sigma: float, levels: Array | None, budget: Budget) -> Array:
        return denoise(pictures, sigma, budget, levels)

    by_components(noisy, clean, level, None, restore, task.budget)
    units.store(clean, task.out)
    energy = units.energy_to_caller(np.square(clean - noisy).sum(dtype=np.float64)[None])
    return Trace(method, 1, True, energy)


def denoiser(method: NonLocal) -> Denoiser:
    return as_denoiser(partial(restore_plane, method))
