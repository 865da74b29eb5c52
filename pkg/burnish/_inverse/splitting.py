"""Deblurring and upscaling by splitting: a denoiser and the data take turns.

Every strength is a map, made of the noise and the contrast around each pixel.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from burnish._arrays.boxes import box_mean
from burnish._arrays.values import Array
from burnish._inverse.data_term import DataTerm, StepSize
from burnish._inverse.denoiser import Denoiser
from burnish._inverse.highlights import floor_and_start, lifted
from burnish._inverse.local_statistics import bends
from burnish._inverse.observation import Observation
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
    step_ratio: float = 1.6  # How far the data may move the estimate, over that level.
    momentum: float = 0.48
    damping: float = 0.37  # The share of the multiplier that is kept.
    # Exact samples of a reduction pin the scene down, so that bolder steps are safe. They add this
    # to the last level, the momentum and the damping.
    if_exact: tuple[float, float, float] | None = None
    last_but_one: float = 0.2  # Its share in the result, since denoisers err differently.
    tolerance: float = 0.07  # Of the data step, as a share of that distance.


DEBLURRING = Schedule()
ENLARGING = Schedule(
    first=(1.2, 6.0), momentum=0.6, damping=0.35, if_exact=(0.027, 0.15, 0.25), last_but_one=0
)


def _denoised(denoise: Denoiser, image: Array, levels: Array, number: int, budget: Budget) -> Array:
    """Every other step sees the planes upside down, so that no grid of patches leaves its mark.

    `levels` holds sigma, and is overwritten.
    """
    axes = (-2, -1) if number % 2 else ()
    sigma = math.sqrt(float(levels.min()) * float(levels.max()))
    levels /= sigma
    return np.flip(denoise(np.flip(image, axes), sigma, budget, np.flip(levels[0], axes)), axes)


def _unrippled(observation: Observation, scene: Array) -> Array:
    if observation.slopes is None:
        return scene
    pairs = zip(observation.operator.spread, observation.operator.factors, strict=True)
    blur = [max(spread, 0.7) * factor for spread, factor in pairs]
    ripples = bends(scene, blur, observation.operator.workers)
    ripples *= observation.slopes
    return np.asarray(np.subtract(scene, ripples, out=ripples))


def _with_light_kept(observation: Observation, scene: Array) -> Array:
    """Photons that fall short by chance look the more reliable, which dims the result a little."""
    if observation.darkness is None:
        return scene
    expected = observation.operator.forward(scene)
    active, radius = observation.active(expected), 12 // (scene.ndim - 2)
    residual = (observation.values - expected) * (1 if active is None else active)
    light = box_mean(np.maximum(expected - observation.darkness, 0), radius, 2) + 1e-12
    gains = 1 + np.clip(box_mean(residual, radius, 2) / light, -0.1, 0.1)
    return np.asarray(scene + (scene - observation.darkness) * (observation.on_scene(gains) - 1))


@dataclass(frozen=True)
class _Continuation:
    """The step size, which falls by one factor at each step, and how the steps are accelerated."""

    step: StepSize
    decay: Array  # Of the step's sigma. Half precision is enough, and saves memory.
    momentum: Array | float
    damping: Array | float

    @classmethod
    def of(cls, observation: Observation, schedule: Schedule) -> "_Continuation":
        noise = observation.local_sigma()
        contrast = observation.scene_contrast(noise)
        first = schedule.first[0] * contrast + schedule.first[1] * noise
        last = schedule.last[0] * (1 - observation.operator.sharpness) * contrast
        last += schedule.last[1] * noise
        momentum: Array | float = schedule.momentum
        damping: Array | float = schedule.damping
        if schedule.if_exact:
            exactness = 1e-6 + contrast**2 / (contrast**2 + (_EXACT_REDUCTION * noise) ** 2)
            last += schedule.if_exact[0] * exactness * contrast
            exactness = observation.on_scene(exactness)
            momentum = momentum + schedule.if_exact[1] * exactness
            damping = damping + schedule.if_exact[2] * exactness
        decay = np.exp(np.log(last / first) / (schedule.steps - 1)).astype(np.float16)
        step = np.square(schedule.step_ratio * first)
        return cls(StepSize.of(observation, step), decay, momentum, damping)


def _alternate(
    data: DataTerm,
    denoisers: Sequence[Denoiser],
    schedule: Schedule,
    budget: Budget,
) -> tuple[Array, Array, Array]:
    """Return the estimate, its floor, and the denoiser's last sigma on the samples' grid."""
    observation, steps = data.observation, schedule.steps
    floor, estimate = floor_and_start(observation, budget.part(0, _START_SHARE))
    plan = _Continuation.of(observation, schedule)
    target = estimate.copy()  # What is denoised. Less the estimate, it is the multiplier.
    prior = previous = estimate
    for number in range(steps):
        share = budget.part(_START_SHARE, 1).step(number, steps)
        data.active = observation.active_for(estimate)
        residual = data.residual(prior)
        prior = previous = estimate  # So that the solver has the memory of both.
        data.add_correction(target, residual, plan.step, schedule.tolerance, share.part(0, 0.3))
        del residual
        denoise = denoisers[(steps - 1 - number) % len(denoisers)]
        levels = np.sqrt(plan.step.on_scene) / schedule.step_ratio
        estimate = _denoised(denoise, target, levels, number, share.part(0.3, 1))
        estimate = np.maximum(_unrippled(observation, estimate), floor, order="C")
        del levels
        if number == steps - 1:
            break
        plan.step.multiply(StepSize.of(observation, np.square(plan.decay, dtype=np.float32)))
        if observation.follows_tone:
            data.variance = observation.variance(observation.operator.forward(estimate))
        # The prior is the extrapolated estimate less the damped multiplier.
        ahead = estimate + plan.momentum * (estimate - previous)
        prior = ahead - plan.damping * (target - estimate)
        target = ahead
    if schedule.last_but_one:
        estimate += schedule.last_but_one * (previous - estimate)
    return estimate, floor, np.sqrt(plan.step.on_samples) / schedule.step_ratio


def _closing_step(observation: Observation, last_sigma: Array) -> StepSize:
    """Nearly exact data have the last word."""
    noise = observation.local_sigma()
    noisiness = np.square(_EXACT_BLUR * noise / (observation.scene_contrast(noise) + noise / 1000))
    return StepSize.of(observation, np.square(last_sigma) / (1 + np.square(noisiness)).clip(1, 1e4))


def split(
    observation: Observation, denoisers: Sequence[Denoiser], schedule: Schedule, budget: Budget
) -> tuple[Array, Array]:
    """Half-quadratic splitting with a falling noise level. Returns the scene, and its floor.

    Momentum and a damped multiplier make a few steps enough.
    """
    data = DataTerm(observation, observation.variance())
    scene, floor, last_sigma = _alternate(data, denoisers, schedule, budget)
    data.restart()
    data.active = observation.active_for(scene)
    data.prox(
        scene, _closing_step(observation, last_sigma), schedule.tolerance / 5, budget.part(1, 1)
    )
    del data, last_sigma
    scene = lifted(_unrippled(observation, scene), floor, observation.operator)
    return _with_light_kept(observation, scene), floor
