"""Patch ordering with a data term other than white noise on the image itself.

Python supplies the data term in units of its own, and the kernel does the rest.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from burnish._arrays import checks
from burnish._arrays.units import Units
from burnish._arrays.values import Array, thinned
from burnish._inverse.linear import Linear, dot
from burnish._inverse.observation import Observation
from burnish._kernels import native
from burnish._run.budget import Budget
from burnish._run.run import Task
from burnish.methods._result import MAX_ENERGY_STEPS, Trace
from burnish.methods.ordering._photons import Camera, negative_log_likelihood

Misfit: TypeAlias = Callable[[Array], tuple[float, Array]]
Ordering: TypeAlias = Any  # The dataclass of parameters that the ordering kernel reads.
Solved: TypeAlias = tuple[Array, Trace[Ordering]]

_START_ERROR = 4 / 255  # As a share of the range. It sets only the length of the first step.

# Fitted on blurred and reduced crops of the Berkeley photographs.
_RANGE_BY_CONTRAST = 7.0
_RANGE_BY_NOISE = 40.0
_WIDEST_RANGE = 1000.0  # In units of the noise, as is the next.
_NOISY_RANGE = 50.0  # Up to this, the start has its largest share in the result.
_RANGE_OVER_SLACK = 350.0
_MOST_OVER_USUAL = 3.0
_BOLDNESS = 2.6
_PASSBANDS = 0.3, 0.36


def _with_defaults(method: Ordering, **defaults: Any) -> Ordering:
    defaults["range_penalty"] = float(method.intensity_range is not None)
    return replace(method, **{k: v for k, v in defaults.items() if getattr(method, k) is None})


def _minimize(
    method: Ordering,
    ends: tuple[float, float],
    misfit: Misfit,
    start: Array,
    error: float,
    budget: Budget,
    levels: Array | None = None,
) -> Solved:
    """`error` is about how wrong `start` is, which sets the scale of the steps."""
    start = np.ascontiguousarray(start, np.float32)
    result = np.empty_like(start)
    call = budget.call(min(method.rounds * method.max_iterations, MAX_ENERGY_STEPS))
    source, target = start.transpose(1, 2, 0), result.transpose(1, 2, 0)
    seed = checks.seed(method.rng)
    ranged, local = replace(method, intensity_range=ends), None if levels is None else levels[0]
    native.solve_ordering(ranged, source, target, error, None, misfit, seed, call, local)
    return result, Trace.of(method, call)


def is_local(method: Ordering) -> bool:
    """Whether no parameter is given that refers to one range for the whole image."""
    given = method.intensity_range, method.strength, method.max_weight, method.edge_threshold
    return all(value is None for value in (*given, method.range_penalty or None))


def range_of(method: Ordering, values: Array, units: Units) -> tuple[float, float]:
    """Black and white in working units: as given, or a little beyond all but 0.2 % each way."""
    if method.intensity_range is None:
        low, high = np.percentile(thinned(np.moveaxis(values, 0, -1)), [0.2, 99.8]).tolist()
        low, high = 1.075 * low - 0.075 * high, 1.075 * high - 0.075 * low
    else:
        low, high = units.to_work(np.reshape(method.intensity_range, (1, 1, 2)))[0, 0].tolist()
    return low, max(high, low + 1e-3)


def local_ranges(contrast: Array, noise: Array | float) -> Array:
    """What stands for the range of intensities around each pixel."""
    ranges = np.minimum(
        np.hypot(_RANGE_BY_CONTRAST * contrast, _RANGE_BY_NOISE * noise), _WIDEST_RANGE * noise
    )
    # One very bright object would make the problem so stiff that nothing else moved.
    usual = np.quantile(thinned(np.moveaxis(ranges, 0, -1)), 0.8)
    return np.asarray(np.minimum(ranges, _MOST_OVER_USUAL * usual), np.float32)


def boldness(
    noise: Array | float, ranges: Array | float, coverage: float, sharpness: float
) -> Array:
    """The regularizer's strength, over the variance of the data.

    A faint blur leaves a denoising problem, in which the start is hard to beat.
    """
    faintness = np.clip(np.divide(ranges, 128 * np.asarray(noise)), 1 / 15, 4)
    return np.asarray((_BOLDNESS + 5 * sharpness) * coverage**0.6 * faintness**0.2)


def slack(ranges: Array | float, coverage: float) -> Array:
    """Variance to add. Where the data leave unknowns free, only the regularizer can move them."""
    return np.asarray((1 - coverage) * np.square(np.divide(ranges, _RANGE_OVER_SLACK)))


def refine(
    method: Ordering,
    misfit: Misfit,
    start: Array,
    ends: tuple[float, float],
    weight: float,
    blend: float,
    units: Units,
    budget: Budget,
    ranges: Array | None = None,
) -> Solved:
    """Minimise a misfit plus `weight` times the regularizer, and report in the caller's units.

    `ranges` take the place of the distance between the `ends`, pixel by pixel.
    """
    span = ends[1] - ends[0]
    typical = span if ranges is None else math.sqrt(float(ranges.min()) * float(ranges.max()))
    method = _with_defaults(
        method,
        strength=weight / span**2,
        edge_threshold=method.patch_size / 2,
        max_weight=20.0,
        blend=blend,
    )
    if ranges is None:
        scene, trace = _minimize(method, ends, misfit, start, _START_ERROR * span, budget)
    else:
        local, error = replace(method, strength=weight / typical**2), _START_ERROR * typical
        scene, trace = _minimize(
            local, (0, typical), misfit, start, error, budget, ranges / typical
        )
    if method.intensity_range is None:
        low, high = units.to_caller(np.reshape(ends, (1, 1, 2)))[0, 0].tolist()
        method = replace(method, intensity_range=(low, high) if low < high else None)
    return scene, replace(trace, method=method, energy=units.energy_to_caller(trace.energy))


def refine_observed(
    method: Ordering, observation: Observation, start: Array, units: Units, budget: Budget
) -> Solved:
    """With one of the built-in operators. Each sample is weighted by its own variance."""
    operator, ends = observation.operator, range_of(method, observation.values, units)
    coverage, expected = operator.coverage, operator.forward(start)
    sigma = observation.local_sigma()
    ranges = local_ranges(observation.scene_contrast(sigma), sigma) if is_local(method) else None
    spans = ends[1] - ends[0] if ranges is None else ranges
    variance = observation.variance(expected) + slack(spans, coverage)
    variance = variance * boldness(sigma, spans, coverage, operator.sharpness)
    # Under a blur that leaves few frequencies, the regularizer meets little resistance.
    openness = 1.0 if operator.enlarges else float(np.interp(operator.passband, _PASSBANDS, (0, 1)))
    variance *= 0.5 + 0.5 * openness
    typical = float(np.median(thinned(np.moveaxis(variance, 0, -1))))
    weights = (typical / variance).astype(np.float32)
    if method.strength is not None:  # It is for the plain squared misfit, if the noise is even.
        noise = observation.noise(expected) + np.float32((spans / 2550) ** 2)
        weights = np.median(noise) / noise
    if (active := observation.active(expected)) is not None:
        weights = weights * active

    def misfit(scene: Array) -> tuple[float, Array]:
        residual = operator.residual(scene, observation.values)
        weighted = weights * residual
        return dot(residual, weighted) / 2, operator.adjoint(weighted)

    noisiness = np.minimum(_NOISY_RANGE * sigma / spans, 1)
    blends = 0.1 + 0.65 * operator.sharpness + 0.2 * np.maximum(coverage, noisiness)
    if operator.sharpness:  # Only a blur has any. Its start keeps faint texture better.
        blends += 0.15 * (openness * (1 - operator.sharpness) * noisiness - (1 - openness))
    on_scene = None if ranges is None else observation.on_scene(ranges)
    whole = replace(method, blend=0.0) if method.blend is None else method
    scene, trace = refine(whole, misfit, start, ends, typical, 0, units, budget, on_scene)
    if method.blend is None:
        shares = observation.on_scene(blends.astype(np.float32))
        scene += (
            shares if observation.slopes is None else np.maximum(shares, observation.slopes)
        ) * (start - scene)
        trace = replace(trace, method=replace(trace.method, blend=float(blends.mean())))
    return scene, trace


def refine_counts(
    method: Ordering, misfit: Misfit, start: Array, camera: Camera, budget: Budget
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
    on_range = replace(
        method,
        strength=strength,
        max_weight=method.max_weight * span,
        edge_threshold=method.edge_threshold / span,
        range_penalty=method.range_penalty / span,
    )
    scene, trace = _minimize(on_range, (low, high), misfit, start, error / 4, budget)
    return np.maximum(scene, 0), replace(trace, method=method)


def restore_photons(
    method: Ordering, task: Task, camera: Camera, initial: Array | None = None
) -> Trace[Ordering]:
    counts, budget = camera.counts(task.plane), task.budget
    if initial is None:
        start = native.estimate_photons(camera, counts, budget.part(0, 0.6).call())
        budget = budget.part(0.6, 1)
    else:
        start = camera.counts(initial)
    misfit = partial(negative_log_likelihood, counts=counts, camera=camera)
    scene, trace = refine_counts(method, misfit, start, camera, budget)
    camera.store(native.keep_photons(camera, counts, scene), task.out)
    return trace


def restore_photons_through(
    method: Ordering, task: Task, camera: Camera, operator: Linear, start: Array, budget: Budget
) -> Trace[Ordering]:
    """`start` is a scene in the caller's units, as (channels, height, width)."""
    counts = camera.counts(task.plane)

    def misfit(scene: Array) -> tuple[float, Array]:
        expected = counts + operator.residual(scene, counts)
        value, slope = negative_log_likelihood(expected, counts, camera)
        return value, operator.adjoint(slope)

    first = camera.counts(np.moveaxis(start, 0, -1))
    scene, trace = refine_counts(method, misfit, first, camera, budget)
    camera.store(operator.crop(scene), task.out)
    return trace
