"""Telling an enlarged picture from a blurred one.

Interpolation leaves some lines smoother than others, with the period of the old grid (Gallagher,
"Detection of Linear and Cubic Interpolation in JPEG Compressed Images"). Such a picture is soft
because its detail was never recorded, and sharpening it only draws halos.
"""

import math

import numpy as np

from burnish._arrays.values import Array

_FREQUENCIES = 4096
_LOWEST = 0.1  # Cycles a pixel.
_BESIDE_JPEG = 0.008  # Blocks repeat too, at multiples of an eighth.
_LEAST_PEAK, _LEAST_PEAKS = 12.0, 18.0  # Over the power nearby: on each axis, and their mean.


def _peak(pixels: Array) -> float:
    """Along the last axis."""
    from scipy import ndimage

    roughness = np.square(np.diff(pixels, 4))
    roughness /= ndimage.uniform_filter1d(roughness, 17) + 0.1 * roughness.mean() + 1e-30
    profiles = roughness.mean(axis=1)
    profiles = (profiles - profiles.mean(axis=1, keepdims=True)) * np.hanning(profiles.shape[1])
    count = max(_FREQUENCIES, profiles.shape[1])
    power = np.square(np.abs(np.fft.rfft(profiles, count))).sum(axis=0) + 1e-30
    frequencies = np.fft.rfftfreq(count)
    is_telling = np.abs(frequencies - np.rint(8 * frequencies) / 8) > _BESIDE_JPEG
    ratios = power / ndimage.median_filter(power, 301, mode="reflect")
    return float(ratios[is_telling & (frequencies > _LOWEST)].max())


def is_interpolated(pixels: Array) -> bool:
    """For gray windows of (count, height, width)."""
    across, down = _peak(pixels), _peak(pixels.swapaxes(1, 2))
    return min(across, down) > _LEAST_PEAK and math.sqrt(across * down) > _LEAST_PEAKS
