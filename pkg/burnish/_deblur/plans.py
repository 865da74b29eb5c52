"""What each quality stands for in deblurring and upscaling."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from burnish._arrays.values import Array
from burnish._inverse.denoiser import Denoiser
from burnish._inverse.linear import Convolution, Linear
from burnish._inverse.splitting import DEBLURRING, ENLARGING, Schedule
from burnish._run.budget import Budget
from burnish._run.job import Quality
from burnish._run.run import Task
from burnish.methods import non_local
from burnish.methods._depth.volumes import denoise_volume
from burnish.methods._priors import BY_PATCHES, local_prior, patch_priors
from burnish.methods.ordering import PatchOrdering

# These and the schedules were fitted on blurred and reduced crops of the Berkeley photographs.
_GUIDE_STRENGTH, _GUIDE_SHARE = 1.2, 0.12
_NARROW_PASSBAND = 0.33  # Below this, so much is lost that ordering again still gains.
_ORDERING = PatchOrdering(patch_size=5, max_iterations=50)
_QUICK_DEBLURRING = Schedule(
    steps=5,
    first=(1.0, 12.0),
    last=(0.068, 1.05),
    step_ratio=1.3,
    momentum=0.55,
    damping=0.44,
    last_but_one=0.05,
    tolerance=0.4,
)


class Plan(NamedTuple):
    """Splitting, in which the denoisers take turns, and then perhaps patch ordering."""

    schedule: Schedule
    denoisers: Sequence[Denoiser]
    ordering: PatchOrdering | None = None


def _denoise_volume(
    quality: Quality, volume: Array, sigma: float, budget: Budget, levels: Array | None = None
) -> Array:
    return denoise_volume(
        volume, sigma, budget, quality=quality, levels=levels, detail=BY_PATCHES.detail
    )


def _guided(
    method: non_local.NonLocal,
    image: Array,
    sigma: float,
    budget: Budget,
    levels: Array | None = None,
) -> Array:
    """One non-local pass, whose guide is a local estimate.

    That guide has the steep edges which the patches of an enlargement would agree to leave soft.
    """
    guide = local_prior(image, _GUIDE_STRENGTH * sigma, budget.part(0, 0.2), levels)
    result = np.empty(image.shape, np.float32)
    source, target, first = (np.moveaxis(x, 0, -1) for x in (image, result, guide))
    task = Task((), source, target, budget.part(0.2, 1), levels=levels)
    non_local.restore_plane(method, task, sigma, first)
    result += _GUIDE_SHARE * (guide - result)
    return result


def _guided_enlarging(factor: int) -> Plan:
    lost = (min(factor, 4) / 3) ** 0.66  # How much of the contrast the reduction took.
    schedule = Schedule(
        steps=8,
        first=(0.6 * lost, 4.2),
        last=(0.068 * lost, 0.55),
        step_ratio=1.65,
        momentum=0.65,
        damping=0.55,
        if_exact=(0.046 * lost, 0.265, 0.43),
        last_but_one=0,
        tolerance=0.15,
    )
    near = replace(BY_PATCHES, search_radius=12)
    small = replace(near, patch_size=5, group_size=12, step=4)
    large = replace(near, patch_size=7, group_size=20, step=6)
    return Plan(schedule, [partial(_guided, small), partial(_guided, large)])


def plan_for(quality: Quality, operator: Linear) -> Plan:
    if len(operator.factors) == 3:
        denoise = partial(_denoise_volume, "fast" if quality == "fast" else "balanced")
        return Plan(replace(DEBLURRING, steps=10 if quality == "best" else 6), [denoise])
    if operator.enlarges:
        if quality == "fast":
            return Plan(ENLARGING, [local_prior])
        if quality == "balanced":
            plan = _guided_enlarging(max(operator.factors))
            # A PSF takes away more than an antialiased reduction does, and ordering wins it back.
            is_blurred = isinstance(operator, Convolution)
            return (
                plan._replace(ordering=replace(_ORDERING, max_iterations=25))
                if is_blurred
                else plan
            )
        return Plan(
            replace(ENLARGING, steps=9), patch_priors(operator), replace(_ORDERING, rounds=4)
        )
    if quality == "fast":
        return Plan(_QUICK_DEBLURRING, [local_prior])
    if quality == "balanced":
        return Plan(DEBLURRING, patch_priors(operator))
    ordering = replace(_ORDERING, rounds=3 if operator.passband < _NARROW_PASSBAND else 2)
    return Plan(replace(DEBLURRING, steps=10), patch_priors(operator), ordering)
