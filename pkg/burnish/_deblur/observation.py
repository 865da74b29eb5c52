"""From an image, its noise and an operator, to what a solver may take as data."""

from dataclasses import dataclass, replace

import numpy as np

from burnish._arrays.boxes import box_mean
from burnish._arrays.stand_ins import mirror_filled
from burnish._arrays.units import Units, channels_first, channels_last
from burnish._arrays.values import Array
from burnish._damage.noise import Noise
from burnish._damage.noise_levels import follows_tone, sigmas_of
from burnish._deblur.error_level import least_sigma, with_mismatch
from burnish._deblur.unblurred import find_fill, find_saturation, find_spikes
from burnish._inverse.data_term import DataTerm, StepSize
from burnish._inverse.linear import Convolution, Linear
from burnish._inverse.observation import (
    ROUNDING,
    Observation,
    contrast_under,
    darkness_of,
    noise_variance,
    unknown_samples,
)
from burnish._run.budget import Budget
from burnish._run.run import Task

_FEW_GAPS = 1e-4  # The stand-ins of so small a share leave no mark on the spectrum.
_GLANCE = 2**12  # Pixels.


@dataclass(frozen=True, eq=False)
class Problem:
    observation: Observation
    units: Units
    darkness: float | None  # In the image's own units.
    fill: Array | None  # Where the image is a border or a label, which must stay as it is.


def _if_any(marks: Array) -> Array | None:
    return marks if marks.any() else None


def _typical_sigmas(plane: Array, noise: Noise) -> Array:
    """One for each channel."""
    stride = round((plane[..., 0].size / _GLANCE) ** (1 / (plane.ndim - 1))) + 1
    few = plane[(slice(None, None, stride),) * (plane.ndim - 1)]
    sigmas = sigmas_of(noise, few).reshape(-1, plane.shape[-1])
    return np.asarray(np.quantile(sigmas, 0.5, axis=0, method="lower"))


def _outliers(
    values: Array, sigmas: Array, units: Units, operator: Linear
) -> tuple[Array, Array | None]:
    """The samples that never came through the blur, and those of them that are a fill."""
    psf = operator.psf if isinstance(operator, Convolution) else None
    area = 1 if psf is None else int(np.count_nonzero(psf[0] > psf.max() / 100))
    zero = float(units.level(0, values).mean(axis=0).item())
    fill = _if_any(find_fill(values, sigmas, zero, area))
    outliers = np.zeros(values.shape, bool)
    if psf is not None and not operator.enlarges:
        outliers |= find_spikes(values, sigmas, psf)
    if fill is not None:
        outliers |= box_mean(fill.astype(np.float32), [0] * (values.ndim - 3) + [1, 1]) > 0
    return outliers, fill


def _with_gaps_explained(observation: Observation, gaps: Array, budget: Budget) -> Observation:
    """Stand-ins that are not blurred as their neighbours are would pass for an error of the PSF."""
    operator, contrast = observation.operator, observation.contrast
    data = DataTerm(observation, observation.variance() + np.square(contrast / 100))
    data.active = observation.active(box_mean(observation.values, 1))
    step = StepSize.of(observation, np.square(contrast + observation.local_sigma()))
    scene = np.ascontiguousarray(operator.rough_scene(box_mean(observation.values, 1)))
    data.prox(scene, step, 0.01, budget)
    return replace(observation, values=np.where(gaps, operator.forward(scene), observation.values))


def observe(task: Task, operator: Linear, noise: Noise, *, is_level_given: bool) -> Problem:
    """Unless the level is given, what the blurred scene cannot explain counts as noise too."""
    plane, unused = channels_first(task.plane), unknown_samples(task, operator)
    units = Units.of(plane, _typical_sigmas(task.plane, noise))
    values = units.to_work(plane)
    variance = noise_variance(noise, task, units, 0 if operator.enlarges else least_sigma(noise))

    sigmas = np.sqrt(variance(box_mean(values, 1)))
    fill = saturated = None
    if sigmas.max() > ROUNDING:  # Without noise, flat areas and sharp points are the scene's.
        outliers, fill = _outliers(values, sigmas, units, operator)
        unused |= outliers
        if outliers.any():
            values = channels_first(mirror_filled(channels_last(values), channels_last(unused)))
        saturated = _if_any(find_saturation(values, ~unused))
    del sigmas

    darkness = darkness_of(plane, noise, unused)
    observation = Observation(
        operator,
        values,
        variance,
        follows_tone(noise),
        contrast_under(operator, values),
        unused=_if_any(unused),
        saturated=saturated,
        darkness=None if darkness is None else units.level(darkness, values),
    )
    if isinstance(operator, Convolution) and not operator.enlarges:
        if np.count_nonzero(unused) > _FEW_GAPS * unused.size:
            observation = _with_gaps_explained(observation, unused, Budget(task.budget.workers))
        observation = with_mismatch(observation, operator.psf, if_gross=is_level_given)
    return Problem(observation, units, darkness, fill)
