"""An image as a solver sees it: its samples, and all that is known about their errors.

Arrays are float32, (channels, *sides), in working units.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from burnish._arrays.boxes import box_mean, lowest_within
from burnish._arrays.units import Units, channels_first
from burnish._arrays.values import Array
from burnish._damage.noise import Noise
from burnish._damage.noise_levels import follows_tone, working_sigmas
from burnish._inverse.linear import Convolution, Linear, Masking
from burnish._inverse.local_statistics import highest_nearby, largest_bends, local_contrast
from burnish._run.run import Task

NoiseVariance: TypeAlias = Callable[[Array], Array]  # On samples of these true values.

ROUNDING = 3e-7  # Of float32, in working units.
_BEST_ACCURACY = 320.0  # Contrast over error. No PSF is known better than that.
_LARGEST_SIGMA = 1e4

# How far the edges nearby reach, in pixels, and the most that they count for, in units of the
# contrast and of the noise on the spot. Fitted on blurred crops of the Berkeley photographs.
_EDGE_CELL = 8
_EDGES_BY_CONTRAST = 4.0
_EDGES_BY_NOISE = 30.0

_STEEP = 1.5  # A slope, in units of the noise for each sample.


@dataclass(frozen=True)
class Mismatch:
    """What neither the blurred scene nor the noise explains. It is more where the image is busy,
    since both a codec's loss and a PSF's error are."""

    variances: Array  # For each channel, where the contrast is the usual one.
    usual_contrast: float


@dataclass(frozen=True)
class Observation:
    """Samples of `operator.forward(scene)`."""

    operator: Linear
    values: Array  # With stand-ins where `unused`.
    noise: NoiseVariance
    follows_tone: bool  # Whether that depends on the true values.
    contrast: Array  # As `local_contrast` gives it.
    unused: Array | None = None
    saturated: Array | None = None  # These say only that the truth is no lower.
    darkness: Array | None = None  # For each channel, the value below which no scene goes.
    mismatch: Mismatch | None = None
    misfit: float | None = None  # What the noise cannot explain, over the contrast, if anything.

    def model_error(self) -> Array:
        """The variance of what the operator gets wrong. It is positive."""
        variance = np.square(self.contrast / _BEST_ACCURACY)
        variance += np.float32(ROUNDING**2)
        if self.mismatch is None:
            return variance
        busyness = np.minimum(self.contrast / self.mismatch.usual_contrast, 4)
        return np.asarray(variance + self.mismatch.variances * (1 + busyness) / 2)

    def variance(self, expected: Array | None = None) -> Array:
        """Of the noise and the model's error. By default local means stand for the true values."""
        if expected is None:
            expected = box_mean(self.values, 1) if self.follows_tone else self.values
        return np.asarray(self.noise(expected) + self.model_error(), np.float32)

    def local_sigma(self) -> Array:
        """The typical error around each sample, as (1, *sides)."""
        variance = self.variance()
        variance = box_mean(
            variance.mean(axis=0, keepdims=True) if len(variance) > 1 else variance, 2
        )
        return np.sqrt(variance, out=variance)

    def scene_contrast(self, local_sigma: Array) -> Array:
        """The contrast that the scene may have around each sample, as (1, *sides).

        A blur hides fine texture, so the edges nearby are a better guide than the contrast on the
        spot. But they may be those of a far brighter object, and so have a limited say.
        """
        steps = [_EDGE_CELL // (self.values.ndim - 2)] * (self.values.ndim - 1)
        limit = _EDGES_BY_CONTRAST * self.contrast + _EDGES_BY_NOISE * local_sigma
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
        shares = self.operator.repeated(box_mean(shares, 1))
        return self.operator.extend(shares.astype(np.float16))  # It is held throughout the solve.

    @cached_property
    def _saturation_levels(self) -> Array:
        """For each saturated sample, the least expected value that agrees with it."""
        return np.asarray((self.values - self.local_sigma() / 4)[self.saturated])

    def active(self, expected: Array) -> Array | None:
        """True for the samples that constrain a scene whose image is `expected`; None for all."""
        if self.saturated is None:
            return None if self.unused is None else ~self.unused
        active = np.ones(self.values.shape, bool)
        active[self.saturated] = expected[self.saturated] <= self._saturation_levels
        return active if self.unused is None else active & ~self.unused

    def active_for(self, scene: Array) -> Array | None:
        return self.active(self.values if self.saturated is None else self.operator.forward(scene))

    def on_scene(self, positive: Array) -> Array:
        """A smooth map of the samples, moved to the scene's grid."""
        if not self.operator.enlarges:
            return self.operator.extend(positive)
        return np.exp(self.operator.rough_scene(np.log(positive)))


def noise_variance(
    noise: Noise, task: Task, units: Units, least_sigma: float = 0.0
) -> NoiseVariance:
    """`least_sigma` is in the image's own units."""
    shape = (-1, *[1] * (task.plane.ndim - 1))
    least = np.minimum(least_sigma * units.scales, _LARGEST_SIGMA).astype(np.float32).reshape(shape)
    corner, frame = task.corner, task.frame

    def variance(expected: Array) -> Array:
        sigmas = working_sigmas(noise, expected, units, corner, frame)
        return np.square(np.clip(sigmas, least, _LARGEST_SIGMA, out=sigmas), out=sigmas)

    if follows_tone(noise):
        return variance
    constant = variance(np.broadcast_to(np.float32(0), channels_first(task.plane).shape))
    return lambda expected: constant


def unknown_samples(task: Task, operator: Linear) -> Array:
    shape = channels_first(task.plane).shape
    unknown = np.zeros(shape, bool) if task.missing is None else channels_first(task.missing).copy()
    return unknown | ~operator.known if isinstance(operator, Masking) else unknown


def contrast_under(operator: Linear, values: Array) -> Array:
    reach = 2 if operator.enlarges or values.ndim == 4 else 4
    spreads = operator.spread if isinstance(operator, Convolution) else (0,) * (values.ndim - 1)
    return local_contrast(values, [round(reach + min(s, 8) / 4) for s in spreads], spreads)


def darkness_of(values: Array, noise: Noise, unused: Array) -> float | None:
    """The value of no light, if these are amounts of light: counts, or the voxels of a volume."""
    values, has_depth = values[~unused] if unused.any() else values, values.ndim == 4
    is_positive = values.min(initial=0) >= 0
    if noise.kind == "poisson":
        return max(noise.offset, 0) if is_positive else noise.offset
    is_light = has_depth or values.dtype.kind != "f" or (values == np.rint(values)).all()
    return 0.0 if is_positive and is_light else None


def observe_literally(task: Task, operator: Linear, noise: Noise) -> tuple[Observation, Units]:
    """Every sample that is not missing is data, and all channels have one unit."""
    plane, unused = channels_first(task.plane), unknown_samples(task, operator)
    units = Units.of(plane)
    values = units.to_work(plane)
    darkness = darkness_of(plane, noise, unused) if noise.kind == "poisson" else None
    observation = Observation(
        operator,
        values,
        noise_variance(noise, task, units),
        follows_tone(noise),
        contrast_under(operator, values),
        unused=unused if unused.any() else None,
        darkness=None if darkness is None else units.level(darkness, values),
    )
    return observation, units
