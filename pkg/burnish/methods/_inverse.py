"""Patch ordering with a data term other than white noise on the image itself.

Python supplies the data term in units of its own, and the kernel does the rest.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from burnish import _checks
from burnish._arrays import Array
from burnish._kernels import ordering as kernel
from burnish._linear import Linear, dot
from burnish._pipeline import Budget, Task
from burnish.methods._base import MAX_ENERGY_STEPS, Trace
from burnish.methods._photons import Camera, keep_mean, negative_log_likelihood, stabilized_estimate
from burnish.methods._scaling import SPAN, Scaling
from burnish.methods._splitting import LEAST_NOISE, denoiser_for, run_denoiser, split
from burnish.methods.non_local import NonLocal

if TYPE_CHECKING:
    from burnish.methods.ordering import PatchOrdering

Misfit: TypeAlias = Callable[[Array], tuple[float, Array]]
Solved: TypeAlias = "tuple[Array, Trace[PatchOrdering]]"

_START_SHARE = 0.3  # Of the progress bar.


def _with_defaults(method: "PatchOrdering", **defaults: Any) -> "PatchOrdering":
    defaults["range_penalty"] = float(method.intensity_range is not None)
    return replace(method, **{k: v for k, v in defaults.items() if getattr(method, k) is None})


def _minimize(
    method: "PatchOrdering",
    ends: tuple[float, float],
    misfit: Misfit,
    start: Array,
    error: float,
    budget: Budget,
) -> Solved:
    """`error` is about how wrong `start` is, which sets the scale of the steps."""
    start = np.ascontiguousarray(start, np.float32)
    result = np.empty_like(start)
    call = budget.call(min(method.rounds * method.max_iterations, MAX_ENERGY_STEPS))
    source, target = start.transpose(1, 2, 0), result.transpose(1, 2, 0)
    seed = _checks.seed(method.rng)
    kernel.solve(
        replace(method, intensity_range=ends), source, target, error, None, misfit, seed, call
    )
    return result, Trace.of(method, call)


def refine(
    method: "PatchOrdering",
    misfit: Misfit,
    start: Array,
    sigma: float,
    coverage: float,
    scaling: Scaling,
    budget: Budget,
    gain: float = 1.0,
    sharpness: float = 0.0,
) -> Solved:
    """Minimise a squared misfit in working units.

    `coverage` is measurements over unknowns, and `gain` is about how much the operator amplifies.
    """
    coverage = min(coverage, 1)
    # Where the data leave unknowns free, only the regularizer can move them.
    variance = sigma**2 + (1 - coverage) * 0.4 * gain**2
    # A faint blur leaves a denoising problem, in which the start is hard to beat.
    boldness = (2.1 + 5 * sharpness) * (2 / np.clip(sigma / (gain or 1), 0.5, 30).item()) ** 0.2
    method = _with_defaults(
        method,
        strength=boldness * coverage**0.6 * variance / SPAN**2,
        edge_threshold=method.patch_size / 2,
        max_weight=20.0,
        blend=0.1 + 0.65 * sharpness + 0.2 * max(coverage, sigma / max(sigma, 5 * gain, 1e-30)),
    )
    ends = -SPAN / 2, SPAN / 2
    scene, trace = _minimize(method, ends, misfit, start, 4.0, budget)
    if method.intensity_range is None:
        low, high = scaling.to_caller(np.array(ends)).tolist()
        if math.isfinite(low) and math.isfinite(high) and low < high:
            method = replace(method, intensity_range=(low, high))
    return scene, replace(trace, method=method, energy=scaling.energy_to_caller(trace.energy))


def restore_through(
    method: "PatchOrdering",
    task: Task,
    operator: Linear,
    scaling: Scaling,
    sigma: float,
    initial: Array | None,
    steps: int = 6,
) -> "Trace[PatchOrdering]":
    """Undo one of the built-in operators, all of which keep a constant as it is."""
    observed, budget = scaling.to_work(task.plane), task.budget
    sigma = max(scaling.length(sigma), LEAST_NOISE)
    if initial is None:
        start = split(
            operator,
            observed,
            sigma,
            denoiser_for(operator),
            steps,
            budget.part(0, _START_SHARE),
        )
        budget = budget.part(_START_SHARE, 1)
    else:
        start = operator.extend(scaling.to_work(initial))

    def misfit(scene: Array) -> tuple[float, Array]:
        residual = operator.residual(scene, observed)
        return dot(residual, residual) / 2, operator.adjoint(residual)

    scene, trace = refine(
        method,
        misfit,
        start,
        sigma,
        operator.coverage,
        scaling,
        budget,
        sharpness=operator.sharpness,
    )
    scaling.store(operator.crop(scene), task.out)
    return trace


def refine_counts(
    method: "PatchOrdering", misfit: Misfit, start: Array, camera: Camera, budget: Budget
) -> Solved:
    """Minimise a Poisson misfit. The parameters are for an intensity of 1 at one photon."""
    error = math.sqrt(camera.brightness + camera.read**2)
    method = _with_defaults(
        method, strength=2.0, edge_threshold=1e30, max_weight=max(12 / error, 1e-6), blend=0.45
    )
    low, high = 0.0, 1.0
    if method.intensity_range is not None:
        low, high = camera.counts(np.reshape(method.intensity_range, (1, 2, 1))).ravel().tolist()
        high = max(high, low + 1e-3)
    span = high - low
    strength = (np.asarray(method.strength) / span**2).tolist()
    given: Any = method  # None of its fields is None now.
    on_range = replace(
        method,
        strength=strength,
        max_weight=given.max_weight * span,
        edge_threshold=given.edge_threshold / span,
        range_penalty=given.range_penalty / span,
    )
    scene, trace = _minimize(on_range, (low, high), misfit, start, error / 4, budget)
    return np.maximum(scene, 0), replace(trace, method=method)


def restore_photons(
    method: "PatchOrdering",
    task: Task,
    camera: Camera,
    operator: Linear | None,
    initial: Array | None,
) -> "Trace[PatchOrdering]":
    counts, budget = camera.counts(task.plane), task.budget
    if initial is None:
        denoise = partial(run_denoiser, NonLocal(4, detail=camera.detail))
        start = stabilized_estimate(counts, camera, denoise, denoise, budget.part(0, 0.6))
        budget = budget.part(0.6, 1)
        start = operator.rough_scene(start) if operator else start
    else:
        start = operator.extend(camera.counts(initial)) if operator else camera.counts(initial)

    def misfit(scene: Array) -> tuple[float, Array]:
        if operator is None:
            return negative_log_likelihood(scene, counts, camera)
        value, slope = negative_log_likelihood(
            counts + operator.residual(scene, counts), counts, camera
        )
        return value, operator.adjoint(slope)

    scene, trace = refine_counts(method, misfit, start, camera, budget)
    camera.store(operator.crop(scene) if operator else keep_mean(scene, counts), task.out)
    return trace
