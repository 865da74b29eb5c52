"""Interference, such as mains hum, that shades the columns by a sine wave."""

import numpy as np

from burnish._arrays.values import Array
from burnish._stripes.bands import median_of_known

_FEWEST_CYCLES = 6
# The power of a wave against that of the frequencies round it, and the share of that power by which
# the thirds of the picture may differ. In photographs, only waves too faint to see pass both.
_PROMINENCE, _DISCORD = 20, 0.1


def find_ripple(means: Array) -> Array | None:
    """The offset of each column, from the means of the bands."""
    count, width = means.shape
    if count < 6 or width < 64:
        return None
    thirds = np.array_split(np.diff(means, axis=1), 3)
    slopes = np.nan_to_num([median_of_known(part) for part in thirds]).astype(np.float64)
    limit = 3 * np.percentile(np.abs(slopes), 80)
    slopes = np.clip(slopes - np.median(slopes), -limit, limit)
    window, length = np.hanning(width + 1)[1:-1] ** 0.5, 32 * width
    spectra = np.fft.rfft(slopes * window, length) * (2 / window.sum())
    mean = spectra.mean(0)
    power, discord = np.abs(mean) ** 2, np.mean(np.abs(spectra - mean) ** 2, 0)
    peak = 32 * _FEWEST_CYCLES + int(np.argmax((power - discord)[32 * _FEWEST_CYCLES :]))
    around = np.median(power[max(peak - 32 * 12, 0) : peak + 32 * 12])
    if power[peak] <= _PROMINENCE * around or discord[peak] > _DISCORD * power[peak]:
        return None
    turn = 2j * np.pi * peak / length
    return np.asarray((mean[peak] / np.expm1(turn) * np.exp(turn * np.arange(width))).real)
