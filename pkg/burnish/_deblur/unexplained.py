"""What no blurred scene can explain: noise, the loss of a JPEG, resampling and a wrong PSF alike.

Within a band of frequencies, the power of an image is that of a scene times what the PSF lets
through, plus a constant. The constant shows where the PSF lets through least. Noise measured in the
finest detail says little of it, since JPEG and resampling empty just those frequencies.
"""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache, reduce

import numpy as np

from burnish._arrays.boxes import box_mean
from burnish._arrays.values import Array

_SIDES = {2: 256, 3: 96}  # Of a window, in a plane and in a volume.
_LEAST_SIDE = 24
_SCENE_EXPONENT = 2.5  # A photograph's power falls with this power of the frequency.
_BANDS = np.geomspace(0.05, 0.4, 10)  # Where each begins, in cycles a pixel.
_BAND_WIDTH = 1.55
_GROUPS = 24
_GROUP_ENDS = np.linspace(0, 1, _GROUPS + 1) ** 1.5
_AMPLITUDES = np.geomspace(1e-2, 1e7, 120)
_STOPPED = 0.01  # Only frequencies whose power the PSF cuts to this are evidence.
_LEAST_EVIDENCE = 0.02  # The share of a band that they must be.
_CONFIDENCE = 4.0  # In units of log-likelihood.


def _windows(shape: tuple[int, ...], psf_shape: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    spans = []
    for size, reach in zip(shape, psf_shape, strict=True):
        side = min(max(_SIDES[len(shape)], 4 * reach), size)
        count = min(round(size / side), 5 - len(shape))
        starts = [int((i + 0.5) / count * (size - side)) for i in range(count)]
        spans.append([slice(start, start + side) for start in starts])
    return itertools.product(*spans)


def _taper(box: tuple[slice, ...]) -> Array:
    hanns = [np.hanning(part.stop - part.start + 2)[1:-1].astype(np.float32) for part in box]
    return np.asarray(reduce(np.multiply.outer, hanns))


def attention(shape: tuple[int, ...], psf_shape: tuple[int, ...]) -> Array:
    """How much each sample's variance counts in what `unexplained` finds."""
    shares = np.zeros(shape, np.float32)
    for box in _windows(shape, psf_shape):
        shares[box] += np.square(_taper(box))
    return shares


def _constant_in_band(power: Array, scene: Array, passed: Array) -> float:
    """The least constant that fits ``power = amplitude * scene + constant``."""
    order = np.argsort(scene)
    ends = np.unique((_GROUP_ENDS * len(order)).astype(int))
    counts, power = np.diff(ends), power[order]
    for first, last in itertools.pairwise(ends.tolist()):
        power[first:last].sort()
    # A median is not moved by the few directions in which a picture has stripes.
    powers = (power[ends[:-1] + (counts - 1) // 2] + power[ends[:-1] + counts // 2]) / math.log(4)
    scenes, passes = (np.add.reduceat(x[order], ends[:-1]) / counts for x in (scene, passed))
    if not (powers.all() and scenes.any()):
        return 0.0
    shapes = 1 + _AMPLITUDES[:, None] * (scenes / scenes.mean())
    constants = (counts * powers / shapes).sum(axis=1) / counts.sum()
    costs = ((counts * np.log(shapes)).sum(axis=1) + counts.sum() * np.log(constants)) / 2
    evident = (shapes[costs.argmin()] < 2) & (passes < _STOPPED)
    if counts[evident].sum() < _LEAST_EVIDENCE * counts.sum():
        return 0.0
    return float(constants[costs <= costs.min() + _CONFIDENCE].min())


@lru_cache(2)
def _frequencies(shape: tuple[int, ...]) -> tuple[Array, Array, list[Array]]:
    """The power that the box filter keeps, a scene's power after it, and each band's places."""
    frequencies = np.ix_(*map(np.fft.fftfreq, shape[:-1]), np.fft.rfftfreq(shape[-1]))
    radius = np.sqrt(sum(f**2 for f in frequencies))
    kept = (1 - math.prod(np.sinc(5 * f) / np.sinc(f) for f in frequencies)) ** 2 + 1e-12
    scene = kept * np.maximum(radius, 0.01) ** (2 - len(shape) - _SCENE_EXPONENT)
    bands = [np.flatnonzero((radius >= low) & (radius < _BAND_WIDTH * low)) for low in _BANDS]
    return np.asarray(kept), scene, bands


def unexplained(channel: Array, psf: Array, weights: Array) -> tuple[Array, Array]:
    """The rising frequencies of the bands in which it shows, and its strength there, as the sigma
    of white noise."""
    from scipy import fft

    boxes = list(_windows(channel.shape, psf.shape))
    shape = channel[boxes[0]].shape
    if math.prod(shape) < _LEAST_SIDE**2:
        return np.empty(0), np.empty(0)
    taper = _taper(boxes[0])
    power: Array = np.zeros(1)
    leakage: Array = np.zeros(1)
    for box in boxes:
        # Coarse features would leak into every band, so a box filter takes them out first.
        values, window = channel[box] - channel[box].mean(), taper * weights[box]
        power = power + np.abs(fft.rfftn((values - box_mean(values[None], 2)[0]) * window)) ** 2
        leakage = leakage + np.abs(fft.rfftn(window)) ** 2
    if not (overlap := fft.irfftn(leakage, shape)).flat[0] > 0:
        return np.empty(0), np.empty(0)

    kept, scene, bands = _frequencies(shape)
    passed = np.abs(fft.rfftn(psf, shape)) ** 2
    # The window fills in the PSF's zeros, which must not pass for an error.
    scene = np.abs(fft.rfftn(fft.irfftn(passed * scene, shape) * overlap)) / kept
    power = power / (kept * overlap.flat[0])
    found = np.zeros(len(_BANDS))
    for number, band in enumerate(bands):
        if len(band) >= 4 * _GROUPS:
            found[number] = _constant_in_band(*(x.take(band) for x in (power, scene, passed)))
    if np.count_nonzero(found) == 1:  # Alone, any but the finest may be an accident of a drawing.
        found[:-1] = 0
    # The median of a mean of several windows is nearer its mean than that of one is.
    bias = 1 if len(boxes) == 1 else math.log(2) / (1 - 0.33 / len(boxes))
    return math.sqrt(_BAND_WIDTH) * _BANDS[found > 0], np.sqrt(bias * found[found > 0])
