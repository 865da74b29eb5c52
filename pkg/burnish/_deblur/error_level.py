"""How far deblurring trusts its data. Every revision of the noise's level is here.

1. `noise_for_deblurring` turns a description that was made for a denoiser into one of errors.
2. `least_sigma` adds what a JPEG's tables say was lost.
3. `with_mismatch` adds all else that a blurred scene fails to explain.
4. `strengthened` applies the caller's `strength` to the sum.

Too low a level costs ten times as much as one that is too high. So the noise that was measured is
taken at its word only where the spectrum shows that it is white.
"""

import math
from dataclasses import replace

import numpy as np

from burnish._arrays.boxes import box_mean
from burnish._arrays.values import Array
from burnish._damage.noise import IMPULSE_KINDS, Noise
from burnish._deblur.unexplained import attention, unexplained
from burnish._inverse.observation import Mismatch, Observation
from burnish._measure.estimate import measure_noise
from burnish._measure.white import white_sigma
from burnish._run.run import Task
from burnish._run.sample import Sample
from burnish._run.sites import sample_of_sites

# Blurred texture passes for correlated noise, so no more than this times the finest noise is
# accepted. What the PSF cannot explain shows the rest. Fitted on blurred Berkeley crops.
_MOST_CORRELATED = 3.0
_LEVEL_MARGIN = 1.03  # About the error of a measured level. One that is too low costs far more.
_ERROR_BY_STEP = 0.55  # JPEG's, over its coarsest cosines' step. Fitted at qualities 75 to 95.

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


def _scaled(noise: Noise, factor: float) -> Noise:
    return replace(
        noise,
        sigma=factor * noise.sigma,
        channel_sigmas=noise.channel_sigmas and tuple(factor * s for s in noise.channel_sigmas),
        spectrum=noise.spectrum and tuple(tuple(factor * s for s in row) for row in noise.spectrum),
        curves=noise.curves and tuple(tuple((x, factor * s) for x, s in c) for c in noise.curves),
    )


def noise_for_deblurring(sample: Sample, sigma: float | None, asked: str | Noise) -> Noise:
    """`sigma` and `asked` are the caller's arguments."""
    return as_error(measure_noise(sample, sigma, asked, warns=False), sample, sigma, asked)


def as_error(noise: Noise, sample: Sample, sigma: float | None, asked: str | Noise) -> Noise:
    """The same, from what `measure_noise` has found."""
    if sigma is not None:
        return noise
    if noise.mosaic and sample.windows.shape[-1] == 1:
        sample = sample_of_sites(sample)
    is_guess, is_measured = asked == "auto", not isinstance(asked, Noise)
    # JPEG's sigma is a strength for hiding blocks, and rounding counts as no noise at all.
    is_silent = noise.kind == "gaussian" and not (noise.sigma or noise.curves)
    if noise.kind == "jpeg" or (is_guess and is_silent):
        return replace(noise, sigma=white_sigma(sample.mosaic))
    if noise.kind == "poisson" and is_measured:
        # The darkest areas were taken as unlit, but a sharp scene has darker ones.
        dark = noise.offset - noise.read_noise * (noise.read_noise / noise.gain)
        noise = replace(noise, offset=dark, read_noise=0) if math.isfinite(dark) else noise
    if is_guess and (noise.kind == "correlated" or noise.correlation):
        most = _MOST_CORRELATED * white_sigma(sample.mosaic)
        if noise.sigma > most and (noise.curves or noise.kind == "correlated"):
            return _scaled(noise, most / noise.sigma)
    return _scaled(noise, _LEVEL_MARGIN) if is_measured and noise.kind == "gaussian" else noise


def noise_beneath_impulses(noise: Noise, cleared: Task) -> Noise:
    """Noise that is too faint to remove is strong enough to be amplified."""
    if noise.kind not in IMPULSE_KINDS or noise.sigma:
        return noise
    return measure_noise(Sample.of(cleared.plane, cleared.missing), None, "gaussian", warns=False)


def least_sigma(noise: Noise) -> float:
    if not noise.quantization:
        return 0.0
    return float(_ERROR_BY_STEP * np.reshape(noise.quantization[0], (8, 8))[:3, :3].mean())


def _weights(observation: Observation) -> Array:
    """Under these, neither a few bright objects nor the gaps speak for the whole of a channel."""
    contrast = observation.contrast + observation.local_sigma()
    typical = np.median(contrast.ravel()[:: contrast.size // 2**14 + 1])
    weights = np.exp(box_mean(np.log(np.minimum(_BUSIEST * typical / contrast, 1)), 4))
    if observation.unused is not None or observation.saturated is not None:
        lost = np.any(
            [x for x in (observation.unused, observation.saturated) if x is not None], axis=(0, 1)
        )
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


def with_mismatch(observation: Observation, psf: Array, *, if_gross: bool = False) -> Observation:
    """Add the variance that the noise falls short by; with `if_gross`, only if that is a lot."""
    weights = _weights(observation)
    shares = np.square(weights) * attention(weights.shape[1:], psf.shape[1:])
    if not (total := shares.sum(dtype=np.float64)):
        return observation

    def mean(values: Array) -> float:
        return float((shares * values).sum(dtype=np.float64) / total)

    contrast = max(mean(observation.contrast), 1e-12)
    variances = np.broadcast_to(
        observation.noise(box_mean(observation.values, 1)), observation.values.shape
    )
    least = math.sqrt(mean(observation.model_error()))
    excesses, misfits = [], []
    for number, (channel, variance) in enumerate(zip(observation.values, variances, strict=True)):
        fine = math.sqrt(mean(variance)) + 1e-12
        noise = math.hypot(fine, least)
        frequencies, found = unexplained(channel, psf[number % len(psf)], weights[0])
        shown, hidden = _level(frequencies, found, fine, contrast)
        is_admitted = not if_gross or shown > np.multiply(_GROSS, (noise, contrast)).max()
        excesses.append(is_admitted * max(shown**2 + hidden**2 - noise**2, 0))
        if _strongest(found) > _UNEXPLAINED * max([noise, *found[-1:]]):
            misfits.append(shown / contrast * np.interp(shown / noise, _BEYOND_PROCESSING, [0, 1]))
    if any(excesses):
        excess = np.reshape(excesses, (-1, *[1] * (weights.ndim - 1))).astype(np.float32)
        observation = replace(observation, mismatch=Mismatch(excess, contrast))
    return replace(observation, misfit=float(max(misfits)) if misfits else None)


def strengthened(observation: Observation, strength: float) -> Observation:
    """With every error `strength` times as large."""
    if strength == 1:
        return observation
    noise, mismatch, factor = observation.noise, observation.mismatch, np.float32(strength**2)
    if mismatch is not None:
        mismatch = replace(mismatch, variances=factor * mismatch.variances)
    return replace(observation, noise=lambda values: factor * noise(values), mismatch=mismatch)
