"""The data term of deblurring and upscaling, and its proximal operator.

Arrays are float32, (channels, *sides), in working units.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from burnish._arrays.boxes import box_mean
from burnish._arrays.filters import packed, threads_for
from burnish._arrays.values import Array
from burnish._inverse.observation import Observation
from burnish._kernels import native
from burnish._run.budget import Budget

_MOST_GRADIENT_STEPS = 80
_JUDGED_SIDE = 32  # Convergence is judged in the worst block, so that no small object is neglected.


class StepSize(NamedTuple):
    """The variance of the prior around each pixel, on the samples' grid and on the scene's."""

    on_samples: Array
    on_scene: Array

    @classmethod
    def of(cls, observation: Observation, variance: Array) -> "StepSize":
        on_scene = observation.on_scene(variance)
        operator = observation.operator
        return cls(variance if operator.enlarges else operator.crop(on_scene), on_scene)

    def multiply(self, factors: "StepSize") -> None:
        """In place."""
        if not np.may_share_memory(*self):
            np.multiply(self.on_samples, factors.on_samples, out=self.on_samples)
        np.multiply(self.on_scene, factors.on_scene, out=self.on_scene)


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


class DataTerm:
    """``|H x - values|**2 / variance``, over the active samples."""

    def __init__(self, observation: Observation, variance: Array) -> None:
        self.observation = observation
        self.variance = variance
        self.active: Array | None = None
        self._dual: Array | None = None  # That of the last call, from which the next one starts.
        self._workers = threads_for(observation.values, observation.operator.workers)

    def restart(self) -> None:
        self._dual = None

    def _add(self, to: Array, share: float, values: Array, factors: Array | None = None) -> None:
        native.accumulate(to, 1, values, share, factors, self._workers)

    def _preconditioner(self, step: StepSize) -> Callable[[Array], Array]:
        operator = self.observation.operator
        # The blur brings a sample the variances of its neighbors too.
        radii = [round(2 * spread) for spread in operator.spread]
        precision = 1 / box_mean(step.on_samples, radii, 2, self._workers)
        ridge = self.variance * precision
        scale = np.sqrt(precision, out=precision)
        return operator.preconditioner(ridge, scale if self.active is None else scale * self.active)

    def prox(
        self,
        prior: Array,
        step: StepSize,
        tolerance: float,
        budget: Budget,
    ) -> None:
        """Move `prior`, in place, to the x that minimizes this plus ``|x - prior|**2 / step``."""
        self.add_correction(prior, self.residual(prior), step, tolerance, budget)

    def residual(self, scene: Array) -> Array:
        expected = self.observation.operator.forward(scene)
        return np.subtract(self.observation.values, expected, order="C")

    def add_correction(
        self, to: Array, residual: Array, step: StepSize, tolerance: float, budget: Budget
    ) -> None:
        """Add what `prox` adds to a prior with this `residual`, which is overwritten.

        With W for the step and V for the variance, that is ``W H' dual``, where
        ``(H W H' + V) dual = residual``. Preconditioned conjugate gradients find `dual`, to within
        `tolerance` times the prior's sigma.
        """
        operator, weights = self.observation.operator, step.on_scene
        variance = packed(self.variance, residual.shape[1:])
        if (dual := self._dual) is None:
            dual = self._dual = np.zeros_like(residual)
        else:
            if self.active is not None:
                dual *= self.active
            self._add(to, 1, change := operator.adjoint(dual, weights))
            self._add(residual, -1, operator.forward(change))
            self._add(residual, -1, dual, variance)
            del change
        precondition = self._preconditioner(step)
        direction, last_norm = None, math.inf
        for number in range(_MOST_GRADIENT_STEPS):
            gradient = precondition(residual)
            norm, worst = _products(residual, gradient, self._workers)
            if not norm > 0 or (number and worst <= tolerance**2):
                break
            if direction is not None:
                self._add(gradient, norm / last_norm, direction)
            direction, last_norm = gradient, norm
            change = operator.adjoint(direction, weights)
            self._add(response := operator.forward(change), 1, direction, variance)
            if not (curvature := _products(direction, response, self._workers)[0]) > 0:
                break
            self._add(dual, norm / curvature, direction)
            self._add(to, norm / curvature, change)
            self._add(residual, -norm / curvature, response)
            del change, response
            budget.report(number / _MOST_GRADIENT_STEPS)
