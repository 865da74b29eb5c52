"""Units in which a data term is safe in float32. No result depends on them."""

import math
from dataclasses import dataclass

import numpy as np

from burnish._arrays.values import Array, store

# Channels whose noise is within this factor are taken to have one unit, and so to show like
# detail, which is worth a decibel on a photograph. Others are scaled to within it.
_SAME_UNITS = 6.0
_MOST_GAIN = 1e6  # Between channels.
_LONGEST = 1e4


@dataclass(frozen=True)
class Units:
    """work = (value / 2**exponent - middle) * gain, for arrays of (channels, *sides).

    The samples then lie within 1 of zero.
    """

    exponent: int
    middles: Array  # (channels, 1, ...), as are the gains.
    gains: Array
    lowest: float = -math.inf  # Rounding must not take a result below this.

    @classmethod
    def of(cls, values: Array, noise: Array | None = None) -> "Units":
        """`noise` is sigma, in the shape of `values`. Without it, all channels are scaled alike."""
        axes, shape = tuple(range(1, values.ndim)), (-1, *[1] * (values.ndim - 1))
        ends = np.array([values.min(axes), values.max(axes)], np.float64)
        exponent = math.frexp(np.abs(ends).max())[1]
        stride = round((values[0].size / 2**12) ** (1 / len(axes))) + 1
        few = (slice(None), *[slice(None, None, stride)] * len(axes))
        middles = np.median(np.ldexp(values[few], -exponent, dtype=np.float64), axes)
        gains = np.ones(len(values))
        if noise is None:
            middles[...] = middles.mean()
        elif (levels := np.quantile(noise[few], 0.5, axes, method="lower")).all():
            gains = np.clip(_SAME_UNITS * (levels.min() / levels), 1 / _MOST_GAIN, 1)
        reach = (np.abs(np.ldexp(ends, -exponent) - middles) * gains).max()
        return cls(exponent, middles.reshape(shape), gains.reshape(shape) / max(reach, 1e-18))

    def to_work(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            work = np.ldexp(values, -self.exponent, dtype=np.float64, order="C")
            work -= self.middles
            work *= self.gains
        return np.clip(work, -1e12, 1e12, out=work).astype(np.float32)

    def to_caller(self, work: Array) -> Array:
        """The inverse, in float64. What does not fit is the largest that does."""
        values, most = work / self.gains + self.middles, np.finfo(np.float64).max
        with np.errstate(over="ignore"):
            return np.asarray(np.clip(np.ldexp(values, self.exponent), -most, most))

    def lengths(self, differences: Array) -> Array:
        """Differences between values, such as sigma, in working units."""
        with np.errstate(over="ignore"):
            work = np.ldexp(differences, -self.exponent, dtype=np.float64) * self.gains
        return np.asarray(np.minimum(work, _LONGEST), np.float32)

    def store(self, work: Array, out: Array) -> None:
        """Into an array whose channels come last."""
        store(np.maximum(self.to_caller(work), self.lowest), np.moveaxis(out, -1, 0))

    def energy_to_caller(self, energy: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.asarray(np.ldexp(energy / self.gains.max() ** 2, 2 * self.exponent))
