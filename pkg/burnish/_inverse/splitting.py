"""Deblurring and upscaling by splitting: a denoiser and the data take turns.

Every strength is a map, made of the noise and the contrast around each pixel.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from burnish._arrays.values import Array
from burnish._inverse.data_term import MOST_GRADIENT_STEPS, Observation, pull_to_data
from burnish._inverse.denoiser import Denoiser
from burnish._inverse.highlights import floor_and_start, lifted
from burnish._inverse.local_statistics import bends, box_mean
from burnish._run.budget import Budget

_START_SHARE = 0.1  # Of the progress bar.

_EXACT_REDUCTION = 16.0  # Samples count as exact from these ratios of contrast to noise.
_EXACT_BLUR = 30.0


@dataclass(frozen=True)
class Schedule:
    """How the turns go. Fitted on blurred and reduced crops of the Berkeley photographs."""

    steps: int = 6
    first: tuple[float, float] = 0.8, 6.0  # The denoiser's sigma, in contrasts and in noises.
    last: tuple[float, float] = 0.08, 1.15
    doubt: float = 1.6  # How far the data may move the estimate, over that level.
    momentum: float = 0.48
    damping: float = 0.37  # The share of the multiplier that is kept.
    # Exact samples of a reduction pin the scene down, so that bolder steps are safe. They add this
    # to the last level, the momentum and the damping.
    if_exact: tuple[float, float, float] | None = None
    last_but_one: float = 0.2  # Its share in the result, since denoisers err differently.
    tolerance: float = 0.07  # Of the pull to the data, as a share of the doubt.
    gradient_steps: int = MOST_GRADIENT_STEPS


DEBLURRING = Schedule()
ENLARGING = Schedule(
    first=(1.2, 6.0), momentum=0.6, damping=0.35, if_exact=(0.027, 0.15, 0.25), last_but_one=0
)


def _denoised(denoise: Denoiser, image: Array, levels: Array, step: int, budget: Budget) -> Array:
    """Every other step sees the planes upside down, so that no grid of patches leaves its mark."""
    axes = (-2, -1) if step % 2 else ()
    sigma = math.sqrt(float(levels.min()) * float(levels.max()))
    return np.flip(
        denoise(np.flip(image, axes), sigma, budget, np.flip(levels[0], axes) / sigma), axes
    )


def _unrippled(seen: Observation, scene: Array) -> Array:
    if seen.slopes is None:
        return scene
    pairs = zip(seen.operator.spread, seen.operator.factors, strict=True)
    blur = [max(spread, 0.7) * factor for spread, factor in pairs]
    ripples = bends(scene, blur, seen.operator.workers)
    ripples *= seen.slopes
    return np.asarray(np.subtract(scene, ripples, out=ripples))


def _with_light_kept(seen: Observation, scene: Array) -> Array:
    """Photons that fall short by chance look the more reliable, which dims the result a little."""
    if seen.darkness is None:
        return scene
    expected = seen.operator.forward(scene)
    trusted, radius = seen.trusted(expected), 12 // (scene.ndim - 2)
    residual = (seen.values - expected) * (1 if trusted is None else trusted)
    light = box_mean(np.maximum(expected - seen.darkness, 0), radius, 2) + 1e-12
    gains = 1 + np.clip(box_mean(residual, radius, 2) / light, -0.1, 0.1)
    return np.asarray(scene + (scene - seen.darkness) * (seen.on_scene(gains) - 1))


def split(
    seen: Observation, denoisers: Sequence[Denoiser], schedule: Schedule, budget: Budget
) -> tuple[Array, Array]:
    """Half-quadratic splitting with a falling noise level. Returns the scene, and its floor.

    Momentum and a damped multiplier make a few steps enough.
    """
    operator, contrast, noise = seen.operator, seen.scope, seen.deviation
    floor, estimate = floor_and_start(seen, budget.part(0, _START_SHARE))
    budget = budget.part(_START_SHARE, 1)
    level = schedule.first[0] * contrast + schedule.first[1] * noise
    last = schedule.last[0] * (1 - operator.sharpness) * contrast + schedule.last[1] * noise
    momentum: Array | float = schedule.momentum
    damping: Array | float = schedule.damping
    if schedule.if_exact:
        exact = 1e-6 + contrast**2 / (contrast**2 + (_EXACT_REDUCTION * noise) ** 2)
        last += schedule.if_exact[0] * exact * contrast
        exact = seen.on_scene(exact)
        momentum, damping = (
            momentum + schedule.if_exact[1] * exact,
            damping + schedule.if_exact[2] * exact,
        )
    steps = schedule.steps
    fall = np.exp(np.log(last / level) / (steps - 1))
    scene_level, scene_fall = seen.on_scene(level), seen.on_scene(fall)

    prior = previous = estimate
    multiplier, dual = np.zeros_like(estimate), np.zeros_like(seen.values)
    variance = seen.variance(box_mean(seen.values, 1))
    for number in range(steps):
        share = budget.step(number, steps)
        if number:
            level *= fall
            scene_level *= scene_fall
            multiplier -= estimate
            multiplier *= damping
            prior = estimate - previous
            prior *= momentum
            prior += estimate
            prior -= multiplier
            variance = variance if seen.is_steady else seen.variance(operator.forward(estimate))
        doubts = schedule.doubt * level, schedule.doubt * scene_level
        limits = schedule.tolerance, schedule.gradient_steps
        trusted = seen.trusted_by(estimate)
        multiplier += pull_to_data(
            seen, prior, doubts, variance, trusted, dual, limits, share.part(0, 0.3)
        )
        denoise = denoisers[(steps - 1 - number) % len(denoisers)]
        previous = estimate
        estimate = _denoised(denoise, multiplier, scene_level, number, share.part(0.3, 1))
        estimate = np.maximum(_unrippled(seen, estimate), floor)

    if schedule.last_but_one:
        estimate += schedule.last_but_one * (previous - estimate)
    # Nearly exact data have the last word.
    noisiness = np.square(_EXACT_BLUR * noise / (contrast + noise / 1000))
    doubt = last / np.sqrt(1 + np.square(noisiness)).clip(1, 100)
    doubts, limits = (doubt, seen.on_scene(doubt)), (limits[0] / 5, limits[1])
    trusted = seen.trusted_by(estimate)
    scene = pull_to_data(
        seen, estimate, doubts, variance, trusted, 0 * dual, limits, budget.part(1, 1)
    )
    return _with_light_kept(seen, lifted(_unrippled(seen, scene), floor, operator)), floor
