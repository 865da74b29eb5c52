"""Units in which any finite image is safe in float32. C measures, loads and stores."""

import math
from dataclasses import dataclass

import numpy as np

from burnish._arrays.values import Array, for_kernel, store, thinned
from burnish._kernels import native

SPAN = 255.0  # Of an image's bulk, in the units that `Units.spanning` gives.

# Channels whose noise is within this factor are taken to have one unit, and so to show like
# detail, which is worth a decibel on a photograph. Others are scaled to within it.
_SAME_UNITS = 6.0
_MOST_GAIN = 1e6  # Between channels.
_LONGEST = 1e6
_LARGEST = float(np.finfo(float).max)


def channels_first(plane: Array) -> Array:
    return np.moveaxis(plane, -1, 0)


def channels_last(values: Array) -> Array:
    return np.moveaxis(values, 0, -1)


def _bounded(half_length: float, middle: float) -> float:
    """So that neither its reciprocal, nor the middle over it, is too large."""
    return max(half_length, 1e-18 * abs(middle), 1e-305)


@dataclass(frozen=True)
class Units:
    """work = value * scale - shift, with one of each for a channel of (channels, *sides)."""

    scales: Array
    shifts: Array

    @classmethod
    def of(cls, values: Array, sigmas: Array | None = None) -> "Units":
        """The samples come to lie within 1 of zero.

        `sigmas` is the noise of each channel. Without it, all channels get the same units.
        """
        surveys = [native.survey(for_kernel(channel[..., None]), 1) for channel in values]
        half_reaches, middles = np.array([found[2:] for found in surveys if found]).T
        gains = np.ones(len(values))
        if sigmas is None:
            shared = np.sum(middles / len(middles))
            half_reaches += np.abs(middles / 2 - shared / 2)
            middles[...] = shared
        elif sigmas.all():
            gains = np.clip(_SAME_UNITS * (sigmas.min() / sigmas), 1 / _MOST_GAIN, 1)
        half_reach = _bounded((half_reaches * gains).max(), np.abs(middles).max())
        # A power of two adds no rounding.
        scales = np.ldexp(gains, -min(math.frexp(half_reach)[1] + 1, 1022))
        return cls(scales, middles * scales)

    @classmethod
    def spanning(cls, values: Array, ends: tuple[float, float] | None = None) -> "Units":
        """The bulk of the samples, or else the range between `ends`, comes to span `SPAN`."""
        half_range = float(values.max()) / 2 - float(values.min()) / 2
        if ends is None:
            quarters = np.divide(thinned(channels_last(values)), 4, dtype=np.float64)
            low, high = (2 * np.percentile(quarters, [0.2, 99.8])).tolist()
            half_span = max(1.15 * (high - low), half_range / 1000) if high > low else half_range
        else:
            low, high = ends[0] / 2, ends[1] / 2
            half_span = max(high - low, half_range / 1e6)
        scale = SPAN / 2 / _bounded(min(half_span, _LARGEST), low + high)
        return cls(np.full(len(values), scale), np.full(len(values), (low + high) * scale))

    def _spread(self, numbers: Array, like: Array) -> Array:
        return numbers.reshape(-1, *[1] * (like.ndim - 1))

    def to_work(self, values: Array) -> Array:
        return native.load(for_kernel(channels_last(values)), self.scales, self.shifts)

    def level(self, value: float, like: Array) -> Array:
        """One value in each channel's units, as an array that broadcasts against `like`."""
        with np.errstate(over="ignore"):
            levels = np.clip(value * self.scales - self.shifts, -1e12, 1e12)
        return self._spread(levels.astype(np.float32), like)

    def to_caller(self, work: Array) -> Array:
        """The inverse, in float64. What does not fit is the largest that does."""
        with np.errstate(over="ignore"):
            values = (work + self._spread(self.shifts, work)) / self._spread(self.scales, work)
        return np.asarray(np.clip(values, -_LARGEST, _LARGEST))

    def store(self, work: Array, out: Array) -> None:
        """Into an array whose channels come last."""
        if out.dtype in native.SAMPLE_TYPES and out.flags.aligned:
            native.store(work, self.scales, self.shifts, out)
        else:
            store(channels_last(self.to_caller(work)), out)

    def length(self, difference: float) -> float:
        """A difference between values, such as sigma, in the first channel's working units."""
        return min(difference * float(self.scales[0]), _LONGEST)

    def energy_to_caller(self, energy: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.asarray(energy / self.scales.max() / self.scales.max())
