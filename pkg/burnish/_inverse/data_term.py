"""The data term of deblurring and upscaling: how far each sample is trusted, and the pull to it.

Arrays are float32, (channels, *sides), in working units.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from burnish._arrays.filters import packed, threads_for
from burnish._arrays.values import Array
from burnish._inverse.linear import Linear
from burnish._inverse.local_statistics import box_mean, highest_nearby, largest_bends, lowest_within
from burnish._kernels import native
from burnish._run.budget import Budget

# How far the edges nearby reach, in pixels, and the most that they count for, in units of the
# contrast and of the noise on the spot. Fitted on blurred crops of the Berkeley photographs.
_SCOPE_CELL = 8
_SCOPE_BY_CONTRAST = 4.0
_SCOPE_BY_NOISE = 30.0

_STEEP = 1.5  # A slope, in units of the noise for each sample.
MOST_GRADIENT_STEPS = 80
_JUDGED_SIDE = 32  # Convergence is judged in the worst block, so that no small object is neglected.


@dataclass(frozen=True)
class Observation:
    """Samples of `operator.forward(scene)`, and all that is known about their errors."""

    operator: Linear
    values: Array  # With stand-ins where `unused`.
    noise: Callable[[Array], Array]  # The variance of the noise on samples of these true values.
    contrast: Array  # As `local_contrast` gives it.
    model_error: Array  # The variance of what the operator gets wrong. It is positive.
    unused: Array | None = None
    saturated: Array | None = None  # These say only that the truth is no lower.
    darkness: Array | None = None  # For each channel, the value below which no scene goes.
    misfit: float | None = None  # What the noise cannot explain, over the contrast, if anything.
    is_steady: bool = False  # Whether the noise is the same whatever the true values.

    def variance(self, expected: Array) -> Array:
        return np.asarray(self.noise(expected) + self.model_error, np.float32)

    @cached_property
    def deviation(self) -> Array:
        """The typical error around each sample, as (1, *sides)."""
        variance = self.variance(box_mean(self.values, 1)).mean(axis=0, keepdims=True)
        return np.sqrt(box_mean(variance, 2))

    @cached_property
    def scope(self) -> Array:
        """The contrast that the scene may have around each sample, as (1, *sides).

        A blur hides fine texture, so the edges nearby are a better guide than the contrast on the
        spot. But they may be those of a far brighter object, and so have a limited say.
        """
        steps = [_SCOPE_CELL // (self.values.ndim - 2)] * (self.values.ndim - 1)
        limit = _SCOPE_BY_CONTRAST * self.contrast + _SCOPE_BY_NOISE * self.deviation
        return np.minimum(highest_nearby(self.contrast, steps), limit)

    @cached_property
    def slopes(self) -> Array | None:
        """From 0 to 1 on the scene's grid: where the image is steep, but has no detail. Denoisers
        look for flat areas or repeated patches, find neither there, and leave ripples."""
        smooth = box_mean(self.values, 1)
        noise = np.sqrt(self.noise(smooth).mean(axis=0, keepdims=True)) + 1e-7
        axes = [axis for axis in range(1, smooth.ndim) if smooth.shape[axis] > 1]
        steepness = sum((np.abs(np.gradient(smooth, axis=axis)) for axis in axes), 0 * smooth)
        # A blurred edge is steep too, but not for long.
        radii = [round(3 * spread + 3) for spread in self.operator.spread]
        steepness = lowest_within(steepness.max(axis=0, keepdims=True), radii)
        if not (shares := np.clip(steepness / (_STEEP * noise) - 1, 0, 1)).any():
            return None
        shares *= np.clip(2 - largest_bends(smooth, self.operator.spread) / noise, 0, 1)
        return self.operator.extend(self.operator.repeated(box_mean(shares, 1)))

    def trusted(self, expected: Array) -> Array | None:
        """1 for the samples that bind a scene whose image is `expected`, and 0 for the rest."""
        if self.saturated is None:
            return None if self.unused is None else (~self.unused).astype(np.float32)
        free = self.saturated & (expected > self.values - self.deviation / 4)
        return (~(free if self.unused is None else free | self.unused)).astype(np.float32)

    def trusted_by(self, scene: Array) -> Array | None:
        return self.trusted(self.values if self.saturated is None else self.operator.forward(scene))

    def on_scene(self, positive: Array) -> Array:
        """A smooth map of the samples, moved to the scene's grid."""
        if not self.operator.enlarges:
            return self.operator.extend(positive)
        return np.exp(self.operator.rough_scene(np.log(positive)))


@lru_cache(4)
def _blocks(sides: tuple[int, ...]) -> tuple[int, list[Array], Array]:
    """Their side, where they start along each axis, and the samples in each."""
    side = round(_JUDGED_SIDE ** (2 / max(sum(n > 1 for n in sides), 1)))
    starts = [np.arange(0, max(n - side // 2, 1), side) for n in sides]
    counts = np.ix_(*(np.diff(x, append=n) for x, n in zip(starts, sides, strict=True)))
    return side, starts, np.asarray(math.prod(counts))


def _products(a: Array, b: Array, workers: int) -> tuple[float, float]:
    """The sum of ``a * b``, and its mean in the block where that is greatest."""
    side, starts, counts = _blocks(a.shape[1:])
    runs = np.empty((*a.shape[:-1], len(starts[-1])), np.float32)
    native.run_products(a, b, side, runs, workers)
    sums = runs.astype(np.float64)
    for axis, firsts in enumerate(starts[:-1], 1):
        sums = np.add.reduceat(sums, firsts, axis)
    return float(sums.sum()), float((sums / counts).max())


def pull_to_data(
    seen: Observation,
    prior: Array,
    doubts: tuple[Array, Array],
    variance: Array,
    trusted: Array | None,
    dual: Array,
    limits: tuple[float, int],
    budget: Budget,
) -> Array:
    """Minimise ``|H x - values|**2 / variance + |x - prior|**2 / doubt**2`` over trusted samples.

    With W for ``doubt**2`` and V for `variance`, that is ``x = prior + W H' dual``, where
    ``(H W H' + V) dual = values - H prior``. Preconditioned conjugate gradients improve `dual` in
    place, within the `limits`: a tolerance, as a share of the doubt, and a number of steps. The
    `doubts` lie on the samples' grid and on the scene's.
    """
    operator, workers = seen.operator, threads_for(dual, seen.operator.workers)
    tolerance, most_steps = limits
    weights, variance = np.square(doubts[1]), packed(variance, dual.shape[1:])
    # The blur brings a sample the doubts of its neighbours too.
    radii = [round(2 * spread) for spread in operator.spread]
    squares = 1 / box_mean(np.square(doubts[0]), radii, 2, workers)
    scale = np.sqrt(squares)
    if trusted is not None:
        scale = scale * trusted
        dual *= trusted
    inverse = operator.preconditioner(variance * squares, scale)

    def add(to: Array, share: float, values: Array, factors: Array | None = None) -> None:
        native.accumulate(to, 1, values, share, factors, workers)

    scene = np.array(prior, order="C")
    if is_warm := dual.any():
        add(scene, 1, operator.adjoint(dual, weights))
    residual = np.subtract(seen.values, operator.forward(scene), order="C")
    if is_warm:
        add(residual, -1, dual, variance)
    direction, last = None, math.inf
    for step in range(most_steps):
        smoothed = inverse(residual)
        size, worst = _products(residual, smoothed, workers)
        if not size > 0 or (step and worst <= tolerance**2):
            break
        if direction is not None:
            add(smoothed, size / last, direction)
        direction = smoothed
        change = operator.adjoint(direction, weights)
        add(echo := operator.forward(change), 1, direction, variance)
        if not (curvature := _products(direction, echo, workers)[0]) > 0:
            break
        length, last = size / curvature, size
        add(dual, length, direction)
        add(scene, length, change)
        add(residual, -length, echo)
        budget.report(step / most_steps)
    return scene
