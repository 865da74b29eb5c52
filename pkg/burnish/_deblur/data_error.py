"""Noise as a data term needs it, from a description that was made for a denoiser."""

import math
from dataclasses import replace

from burnish._damage.noise import Noise
from burnish._measure.white import white_sigma
from burnish._run.sample import Sample

# Blurred texture passes for correlated noise, so no more than this times the finest noise is
# believed. What the PSF cannot explain shows the rest. Fitted on blurred Berkeley crops.
_MOST_CORRELATED = 3.0
_MARGIN = 1.03  # About the error of a measured level. One that is too low costs far more.


def _scaled(noise: Noise, factor: float) -> Noise:
    return replace(
        noise,
        sigma=factor * noise.sigma,
        channel_sigmas=noise.channel_sigmas and tuple(factor * s for s in noise.channel_sigmas),
        spectrum=noise.spectrum and tuple(tuple(factor * s for s in row) for row in noise.spectrum),
        curves=noise.curves and tuple(tuple((x, factor * s) for x, s in c) for c in noise.curves),
    )


def as_data_error(noise: Noise, sample: Sample, asked: str | Noise) -> Noise:
    """`asked` is the caller's argument."""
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
    return _scaled(noise, _MARGIN) if is_measured and noise.kind == "gaussian" else noise
