"""Two-phase removal of impulse noise."""

import sys
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from burnish._arrays import checks
from burnish._arrays.stack import ChannelAxis, NanPolicy
from burnish._arrays.values import Array
from burnish._kernels import native
from burnish._run.budget import Progress
from burnish._run.run import Run, Task
from burnish.methods._result import MAX_ENERGY_STEPS, Result, Trace, gather

_MOST_STEERED_STAGES = 8


@dataclass(frozen=True)
class TwoPhase:
    """Find the pixels that impulse noise replaced, then fill them from the rest.

    Pixels that are not flagged come back bit for bit.

    Parameters
    ----------
    regularizer : {"steered", "sqrt", "power", "abs", "tv"}
        How to fill. "steered" continues edges, and is both the best and the fastest. The others
        are the paper's: ``sqrt(t**2 + beta)``, ``|t|**power`` and ``|t|`` of each difference t,
        and total variation. Only they use the parameters after `noise`.
    noise : {"salt-and-pepper", "random-impulse"}
        Whether impulses take the image's lowest and highest values, or any value.
    beta : float, optional
        In the image's units squared. The default is the paper's 100 if the known pixels span
        255, and in proportion otherwise.
    power : float in (1, 2]
    noisy_edge_weight : float
        The weight of a difference between two flagged pixels. 1 is the paper's eq. 1, and 0.5 its
        eq. 14, which often scores better. "tv" has no such weight.
    fidelity : float
        Above 0, with "tv", this is the paper's Algorithm 1 for Gaussian noise instead: nothing is
        detected, and ``TV(u) + fidelity / 2 * sum (u - image)**2`` is minimised, the sum leaving
        out any mask. Try ``1.3 / sigma``.
    levels : int or "auto"
        How many block sizes to move, the single pixel included. "auto" suits the largest gap.
    tolerance : float
        Stop when cycles gain less than this share of the energy.
    max_iterations : int
        The cap on cycles.

    References
    ----------
    Chan and Chen, "Fast multilevel algorithm for a minimization problem in impulse noise
    removal", 2007.

    Examples
    --------
    >>> import numpy as np, burnish
    >>> ramp = np.add.outer(np.arange(50.0, 114.0), np.arange(64.0))
    >>> chance = np.random.default_rng(0).random(ramp.shape)
    >>> noisy = np.select([chance < 0.3, chance < 0.6], [0, 255], ramp)
    >>> result = burnish.TwoPhase().solve(noisy)
    >>> bool((result.mask == (chance < 0.6)).all()), bool(np.std(result.image - ramp) < 0.5)
    (True, True)
    """

    regularizer: Literal["steered", "sqrt", "power", "abs", "tv"] = "steered"
    _: KW_ONLY
    noise: Literal["salt-and-pepper", "random-impulse"] = "salt-and-pepper"
    beta: float | None = None
    power: float = 1.3
    noisy_edge_weight: float = 1.0
    fidelity: float = 0.0
    levels: int | Literal["auto"] = "auto"
    tolerance: float = 2e-6
    max_iterations: int = 200

    def __post_init__(self) -> None:
        checks.choice("regularizer", self.regularizer, native.REGULARIZERS)
        checks.choice("noise", self.noise, native.NOISES)
        checks.optional_positive("beta", self.beta)
        checks.real("power", self.power, low=1, high=2, positive=True)
        checks.real("noisy_edge_weight", self.noisy_edge_weight, low=1e-6, high=1e6)
        if checks.real("fidelity", self.fidelity) and self.regularizer != "tv":
            raise ValueError(f"fidelity is {self.fidelity}; pass regularizer='tv' with it")
        if self.levels != "auto":
            checks.integer("levels", self.levels, high=9)
        checks.real("tolerance", self.tolerance)
        checks.integer("max_iterations", self.max_iterations)

    def __call__(
        self,
        image: ArrayLike,
        sigma: float | None = None,
        *,
        mask: ArrayLike | None = None,
        channel_axis: ChannelAxis = "auto",
        depth_axis: int | None = None,
        nan_policy: NanPolicy = "raise",
        workers: int | None = None,
        progress: Progress = None,
    ) -> Array:
        """Return the restored image. The arguments are those of `solve`."""
        checks.sigma(sigma)
        run = Run(
            image,
            channel_axis,
            workers,
            progress,
            depth_axis=depth_axis,
            nan_policy=nan_policy,
            holes=mask,
        )

        def restore(task: Task) -> None:
            restore_plane(self, task, mask=None if mask is None else gaps_of(task))

        return run.each_plane(restore, averages=self.fidelity > 0)[0]

    def solve(
        self,
        image: ArrayLike,
        sigma: float | None = None,
        *,
        initial: ArrayLike | None = None,
        mask: ArrayLike | None = None,
        channel_axis: ChannelAxis = "auto",
        depth_axis: int | None = None,
        nan_policy: NanPolicy = "raise",
        workers: int | None = None,
        progress: Progress = None,
    ) -> Result["TwoPhase"]:
        """Restore, and give the mask and the energy after each cycle.

        Parameters
        ----------
        image, channel_axis, depth_axis, nan_policy, workers, progress
            As for `burnish.denoise`.
        sigma : float, optional
            Has no effect; it is accepted so that all methods can be called alike.
        initial : array_like, optional
            Where the flagged pixels start. By default they are interpolated.
        mask : array_like, optional
            True where a pixel is missing, in place of detection. Those pixels may be NaN. One
            plane can serve every channel and every image of a stack.
        """
        checks.sigma(sigma)
        run = Run(
            image,
            channel_axis,
            workers,
            progress,
            depth_axis=depth_axis,
            nan_policy=nan_policy,
            holes=mask,
        )
        starts = run.companion("initial", initial)
        flagged = np.empty(run.stack.array.shape, bool)
        flags = run.stack.as_planes(flagged.view(np.uint8))

        def restore(task: Task) -> Trace["TwoPhase"]:
            given = None if mask is None else gaps_of(task)
            trace = restore_plane(self, task, task.plane_of(starts), given, flags[task.index])
            if run.holes is not None:
                flags[task.index] = run.holes[task.index]
            elif task.missing is not None:
                flags[task.index][task.missing] = False
            return trace

        traces: list[Trace[TwoPhase]]
        restored, traces = run.each_plane(restore, averages=self.fidelity > 0)
        return gather(restored, traces, mask=flagged)


def restore_plane(
    method: TwoPhase,
    task: Task,
    initial: Array | None = None,
    mask: Array | None = None,
    flagged: Array | None = None,
) -> Trace[TwoPhase]:
    steps = min(method.max_iterations + _MOST_STEERED_STAGES, MAX_ENERGY_STEPS)
    call = task.budget.call(0 if flagged is None else steps)
    native.solve_impulse(method, task.plane, task.out, initial, mask, flagged, call)
    if flagged is None or method.beta is not None:
        return Trace.of(method, call)
    pixels = tuple(range(task.out.ndim - 1))
    ends = zip(task.out.min(axis=pixels), task.out.max(axis=pixels), strict=True)
    unit = max(float(high) / 255 - float(low) / 255 for low, high in ends)
    beta = min(max(100 * unit * unit, sys.float_info.min), sys.float_info.max)
    return Trace.of(replace(method, beta=beta), call)


def gaps_of(task: Task) -> Array:
    """The mask that `restore_plane` takes, to fill a task's gaps and detect nothing."""
    missing = np.broadcast_to(False, task.plane.shape) if task.missing is None else task.missing
    return missing.view(np.uint8)


def adaptive_median(
    image: ArrayLike,
    max_window: int = 39,
    *,
    channel_axis: ChannelAxis = "auto",
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
    progress: Progress = None,
) -> Array:
    """Replace each pixel that is the extreme of its window by the window's median.

    The window grows from 3 x 3 until its median is not an extreme. The image is mirrored at its
    borders, and channels are filtered separately.

    Parameters
    ----------
    image, channel_axis, nan_policy, workers, progress
        As for `denoise`.
    max_window : int
        The largest side, an odd number from 3 to 255. If even that window's median is an
        extreme, the pixel takes it.

    References
    ----------
    Hwang and Haddad, "Adaptive median filters: new algorithms and results", 1995.

    Examples
    --------
    >>> import burnish
    >>> int(burnish.adaptive_median([[1, 2, 3], [4, 99, 6], [7, 8, 9]])[1, 1])
    6
    """
    if checks.integer("max_window", max_window, low=3, high=255) % 2 == 0:
        raise ValueError(f"max_window is {max_window}; pass an odd number")

    def restore(task: Task) -> None:
        native.adaptive_median(task.plane, task.out, max_window, task.budget.call())

    run = Run(image, channel_axis, workers, progress, nan_policy=nan_policy)
    return run.each_plane(restore, averages=False)[0]
