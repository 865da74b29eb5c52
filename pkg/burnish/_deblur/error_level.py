"""The level that covers all that a blurred scene fails to explain, and not only the noise.

Too low a level costs ten times as much as one that is too high. So the noise that was measured is
taken at its word only where the spectrum shows that it is white.
"""

import math
from dataclasses import replace

import numpy as np

from burnish._arrays.values import Array
from burnish._deblur.unexplained import attention, unexplained
from burnish._inverse.data_term import Observation
from burnish._inverse.local_statistics import box_mean

# All were fitted on 120 Berkeley crops under five PSFs, with white, correlated and resampled noise,
# JPEG, and PSFs that were a tenth off.
_TILTS = 1.1, 1.55  # The strongest bands over the finest: still white, and surely not.
_MARGIN = 1.1
# An error that is not white goes on rising towards this frequency, where it does its harm.
_HARMFUL_FREQUENCY = 0.15
_RISE = 0.6
_CONFIRMING_BANDS = 3
_BY_CONTRAST = 0.07  # The error of a picture that was processed, and may hide most of it.
_MOST_HIDDEN = 8.0  # But no more than this times what shows.

_UNEXPLAINED = 1.2  # Chance moves the strongest bands less far above the noise.
_BEYOND_PROCESSING = 3.0, 8.0  # Compression and resampling hide less of the noise than this.
_GROSS = 3.0, 0.12  # Over the noise and over the contrast: what overrules a given sigma.
_BUSIEST = 3.0  # Areas with more than this times the median contrast count as if they had that.


def _weights(seen: Observation) -> Array:
    """Under these, neither a few bright objects nor the gaps speak for the whole of a channel."""
    contrast = seen.contrast + seen.deviation
    typical = np.median(contrast.ravel()[:: contrast.size // 2**14 + 1])
    weights = np.exp(box_mean(np.log(np.minimum(_BUSIEST * typical / contrast, 1)), 4))
    if seen.unused is not None or seen.saturated is not None:
        lost = np.any([x for x in (seen.unused, seen.saturated) if x is not None], axis=(0, 1))
        crowded = box_mean(lost[None].astype(np.float32), 2, 2)
        weights = weights * np.square(np.clip(1 - 3 * crowded, 0, 1))
    return np.asarray(weights)


def _strongest(found: Array) -> float:
    return math.exp(np.log(np.sort(found)[-2:]).mean()) if len(found) else 0.0


def _level(frequencies: Array, found: Array, noise: float, contrast: float) -> tuple[float, float]:
    """The error that the bands show, and that which they may hide."""
    if not len(found):
        return 0.0, min(_BY_CONTRAST * contrast, _MOST_HIDDEN * noise)
    top = _strongest(found)
    colored = float(np.interp(top / min(noise, 1.15 * found[-1]), _TILTS, [0, 1]))
    shown = colored * _MARGIN * np.median(found * (frequencies / _HARMFUL_FREQUENCY) ** _RISE)
    white = (1 - colored) * min(len(found) / _CONFIRMING_BANDS, 1) ** 2
    return shown, (1 - white) * min(_BY_CONTRAST * contrast, _MOST_HIDDEN * max(noise, top))


def with_model_error(seen: Observation, psf: Array, *, if_gross: bool = False) -> Observation:
    """Add the variance that the noise falls short by. It is more where the image is busy, since
    both a codec's loss and a PSF's error are."""
    weights = _weights(seen)
    shares = np.square(weights) * attention(weights.shape[1:], psf.shape[1:])
    if not (total := shares.sum(dtype=np.float64)):
        return seen

    def mean(values: Array) -> float:
        return float((shares * values).sum(dtype=np.float64) / total)

    contrast = max(mean(seen.contrast), 1e-12)
    variances = np.broadcast_to(seen.noise(box_mean(seen.values, 1)), seen.values.shape)
    least = math.sqrt(mean(seen.model_error))
    excesses, misfits = [], []
    for number, (channel, variance) in enumerate(zip(seen.values, variances, strict=True)):
        fine = math.sqrt(mean(variance)) + 1e-12
        noise = math.hypot(fine, least)
        frequencies, found = unexplained(channel, psf[number % len(psf)], weights[0])
        shown, hidden = _level(frequencies, found, fine, contrast)
        is_admitted = not if_gross or shown > np.multiply(_GROSS, (noise, contrast)).max()
        excesses.append(is_admitted * max(shown**2 + hidden**2 - noise**2, 0))
        if _strongest(found) > _UNEXPLAINED * max([noise, *found[-1:]]):
            misfits.append(shown / contrast * np.interp(shown / noise, _BEYOND_PROCESSING, [0, 1]))
    if any(excesses):
        busy = np.minimum(seen.contrast / contrast, 4)
        excess = np.reshape(excesses, (-1, *[1] * (busy.ndim - 1))).astype(np.float32)
        seen = replace(seen, model_error=seen.model_error + excess * (1 + busy) / 2)
    return replace(seen, misfit=float(max(misfits)) if misfits else None)
