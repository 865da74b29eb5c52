"""From a plane or a volume, its noise and an operator, to the data term that a solver takes."""

from dataclasses import replace

import numpy as np

from burnish._arrays.stand_ins import bridged
from burnish._arrays.units import Units
from burnish._arrays.values import Array
from burnish._damage.noise import Noise
from burnish._damage.noise_levels import curve_of, deviation_of
from burnish._deblur.error_level import with_model_error
from burnish._deblur.unblurred import find_fill, find_saturation, find_spikes
from burnish._inverse.data_term import MOST_GRADIENT_STEPS, Observation, pull_to_data
from burnish._inverse.linear import Convolution, Linear, Masking
from burnish._inverse.local_statistics import box_mean, local_contrast
from burnish._run.budget import Budget
from burnish._run.run import Task

_ROUNDING = 3e-7  # Of float32, in working units.
_BEST_ACCURACY = 320.0  # Contrast over error. No PSF is known better than that.
_FEW_GAPS = 1e-4  # The stand-ins of so small a share leave no mark on the spectrum.
_ERROR_BY_STEP = 0.55  # JPEG's, over its coarsest cosines' step. Fitted at qualities 75 to 95.


def _first(plane: Array) -> Array:
    return np.moveaxis(plane, -1, 0)


def _last(values: Array) -> Array:
    return np.moveaxis(values, 0, -1)


def _any(marks: Array) -> Array | None:
    return marks if marks.any() else None


def _darkness(values: Array, noise: Noise, unused: Array) -> float | None:
    """The value of no light, if these are amounts of light: counts, or the voxels of a volume."""
    values, has_depth = values[~unused] if unused.any() else values, values.ndim == 4
    is_positive = values.min(initial=0) >= 0
    if noise.kind == "poisson":
        return max(noise.offset, 0) if is_positive else noise.offset
    is_light = has_depth or values.dtype.kind != "f" or (values == np.rint(values)).all()
    return 0.0 if is_positive and is_light else None


def _with_gaps_explained(seen: Observation, gaps: Array, budget: Budget) -> Observation:
    """Stand-ins that are not blurred as their neighbours are would pass for an error of the PSF."""
    operator, smooth = seen.operator, box_mean(seen.values, 1)
    doubt = seen.contrast + seen.deviation
    scene = pull_to_data(
        seen,
        operator.rough_scene(smooth),
        (doubt, seen.on_scene(doubt)),
        seen.variance(smooth) + np.square(seen.contrast / 100),
        seen.trusted(smooth),
        np.zeros_like(smooth),
        (0.01, MOST_GRADIENT_STEPS),
        budget,
    )
    return replace(seen, values=np.where(gaps, operator.forward(scene), seen.values))


def observe(
    task: Task,
    operator: Linear,
    noise: Noise,
    *,
    doubts_model: bool = False,
    literally: bool = False,
) -> tuple[Observation, Units, Array | None]:
    """Return the data term, its units, and where the image is a fill that must stay as it is.

    With `doubts_model`, what the blurred scene cannot explain is measured and counts as noise.
    Taken `literally`, every sample that is not missing is data, and all channels have one unit.
    """
    plane, psf = _first(task.plane), operator.psf if isinstance(operator, Convolution) else None
    unused = np.zeros(plane.shape, bool) if task.missing is None else _first(task.missing).copy()
    if isinstance(operator, Masking):
        unused |= ~operator.known
    place = task.corner, task.frame
    levels = _first(deviation_of(noise, task.plane, *place))
    units = Units.of(plane, None if literally else np.broadcast_to(levels, plane.shape))
    values = units.to_work(plane)

    least = 0.0
    if noise.quantization and not operator.enlarges:
        least = _ERROR_BY_STEP * np.reshape(noise.quantization[0], (8, 8))[:3, :3].mean()

    def in_units(sigmas: Array) -> Array:
        return np.square(units.lengths(np.maximum(sigmas, least)))

    curves = (curve_of(noise, channel) for channel in range(len(plane)))
    steady = in_units(levels) if all(c is None or c.is_level for c in curves) else None
    del levels

    def variance(expected: Array) -> Array:
        if steady is not None:
            return steady
        return in_units(_first(deviation_of(noise, _last(units.to_caller(expected)), *place)))

    deviation = np.sqrt(variance(box_mean(values, 1)))
    fill = saturated = None
    # Without noise, flat areas and sharp points are the scene's.
    if not literally and deviation.max() > _ROUNDING:
        area = 1 if psf is None else int(np.count_nonzero(psf[0] > psf.max() / 100))
        zero = float(units.to_work(np.zeros(units.middles.shape)).mean(axis=0).item())
        fill = _any(find_fill(values, deviation, zero, area))
        outliers = np.zeros(plane.shape, bool)
        if psf is not None and not operator.enlarges:
            outliers |= find_spikes(values, deviation, psf)
        if fill is not None:
            outliers |= box_mean(fill.astype(np.float32), [0] * (plane.ndim - 3) + [1, 1]) > 0
        unused |= outliers
        if outliers.any():
            values = _first(bridged(_last(values), _last(unused)))
        saturated = _any(find_saturation(values, ~unused))

    reach = 2 if operator.enlarges or plane.ndim == 4 else 4
    spreads = operator.spread if psf is not None else (0,) * (plane.ndim - 1)
    contrast = local_contrast(values, [round(reach + min(s, 8) / 4) for s in spreads], spreads)
    darkness = None if literally and noise.kind != "poisson" else _darkness(plane, noise, unused)
    units = replace(units, lowest=-np.inf if darkness is None else darkness)
    seen = Observation(
        operator,
        values,
        variance,
        contrast,
        np.square(contrast / _BEST_ACCURACY) + np.float32(_ROUNDING**2),
        _any(unused),
        saturated,
        None if darkness is None else units.to_work(np.full(units.middles.shape, darkness)),
        is_steady=steady is not None,
    )
    if not literally and psf is not None and not operator.enlarges:
        if np.count_nonzero(unused) > _FEW_GAPS * unused.size:
            seen = _with_gaps_explained(seen, unused, Budget(task.budget.workers))
        seen = with_model_error(seen, psf, if_gross=not doubts_model)
    return seen, units, fill
