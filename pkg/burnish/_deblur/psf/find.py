"""Finding the blur of a picture from the picture alone.

A shake of any shape comes from its edges; a Gaussian, a disc and straight movements come from its
spectrum. The one that accounts best for the spectrum is kept, if the evidence is strong.
"""

import math
from typing import NamedTuple

import numpy as np

from burnish._arrays.values import Array
from burnish._damage.psf import disc_psf, gaussian_psf
from burnish._damage.psf_layout import trimmed
from burnish._deblur.psf.shake import find_shake
from burnish._deblur.psf.spectrum import GOOD_LENS, Spectrum, covariance
from burnish._deblur.psf.trial import effect
from burnish._deblur.psf.windows import Windows
from burnish._run.budget import Budget
from burnish._run.sample import Sample

MAX_SIZE = 101
_PIXELS = 3 * 2**16
_CHECKED_PIXELS = 2**20

# Fitted on the tuning images and scikit-image's photographs, sharp and with simulated blurs.
# A gain is how much better a PSF fits the spectrum than no blur does, in nats for each frequency.
_LEAST_GAIN = 0.03
_LEAST_TOTAL_GAIN = 400  # Over all pixels: chance alone gains much in a small picture.
_LEAST_GAIN_IF_SLIGHT = 0.11  # For a blur under `_SLIGHT` pixels, which a soft scene can mimic.
_GAIN_FOR_CLUTTER = 0.35
_LEAST_LOCAL_GAIN = -0.12
_LONG = 3.5  # Anything sharp contradicts so wide a blur by far more than chance does.
_LEAST_WIDTH, _SLIGHT = 0.8, 1.25
_MOST_PEAK = 0.35  # With more in one pixel, it is a sharp point and some haze.
_SOFTEST_LENS = 0.97  # The sigma up to which a photograph counts as sharp.
_MOST_TOO_STEEP = 0.3
_MOST_TOO_STEEP_IF_CLUTTERED = 0.1  # The two together mark a drawing of stripes.
_MOST_CONTRAST = 1.5
_CLUTTER_OF_STARS = 0.8
_CLUTTER_OF_NOISE = 1.2  # What a lens adds beyond this is the noise of plain areas, amplified.
_RINGS = 0.01  # Only its rings of zeros let a disc gain this much more than a Gaussian.
_LENS_PRIOR = 1.1  # In a formula, which has fewer unknowns than a shake.
_ROUND = 2.0  # A shake whose variances differ by more than this is no mere image of a lens.
_LEAD, _CLEARER = 0.035, 0.99  # A movement must gain that much over a lens, or lower the clutter.


class _Candidate(NamedTuple):
    psf: Array
    gain: float
    prior_weight: float = 1.0


def find_psf(sample: Sample, size: int | None = None, budget: Budget | None = None) -> Array:
    """An odd PSF of at most `size` a side, with its centroid in the middle.

    It is a single 1 if the picture is sharp, if part of it is, or if no blur is certain.
    """
    budget, point = budget or Budget(1), np.ones((1, 1))
    windows = Windows.of(sample)
    if windows is None or (size is not None and size < 3):
        return point
    finest = windows.best(_PIXELS)
    most = min(finest.side // 3 if size is None else min(size, finest.side // 2), MAX_SIZE)
    most -= 1 - most % 2
    if finest.is_plain:
        return point
    spectrum = Spectrum(finest)
    shake = find_shake(windows, finest, most, budget.part(0, 0.8))
    psf = _choice(spectrum, shake, finest, most)
    budget.report(0.95)
    if psf is None:
        return point
    is_long = np.trace(covariance(psf)) / 2 > _LONG**2
    least = max(_LEAST_LOCAL_GAIN, -spectrum.gain(psf) * (1.5 if is_long else 0.5))
    if spectrum.least_local_gain(psf, windows.best(_CHECKED_PIXELS)) < least:
        return point
    psf = trimmed(psf[None], 1e-6)[0]
    return np.asarray(psf / psf.sum())


def _lens(spectrum: Spectrum, most: int) -> _Candidate:
    """A disc, a Gaussian, or a point if the picture is only as soft as photographs are."""
    sigma, radius = spectrum.lens_blurs(most)
    disc = disc_psf(min(radius, most / 2))
    as_disc, as_gaussian = spectrum.gain(disc), spectrum.gain(gaussian_psf(sigma))
    if as_disc > as_gaussian + _RINGS:
        return _Candidate(disc, as_disc + _RINGS)
    if sigma < _SOFTEST_LENS:
        return _Candidate(np.ones((1, 1)), as_gaussian)
    if as_disc > as_gaussian:
        return _Candidate(disc, as_disc)
    sigma = math.sqrt(sigma**2 - GOOD_LENS**2)
    return _Candidate(gaussian_psf(sigma, min(2 * round(4 * sigma) + 1, most)), as_gaussian)


def _choice(spectrum: Spectrum, trail: Array, windows: Windows, most: int) -> Array | None:
    """The best blur that does not make a mess."""
    narrow, wide = np.linalg.eigvalsh(covariance(trail))
    lens = _lens(spectrum, most)._replace(prior_weight=_LENS_PRIOR if wide < _ROUND * narrow else 1)
    shake = _Candidate(trail, spectrum.gain(trail))
    lines = [
        _Candidate(psf, spectrum.gain(psf), _LENS_PRIOR)
        for psf in spectrum.straight_movements(trail, most)
    ]
    least = max(_LEAST_GAIN, _LEAST_TOTAL_GAIN / windows.pixels.size)
    for candidate in sorted([lens, shake, *lines], key=lambda one: -one.gain * one.prior_weight):
        psf, gain, _ = candidate
        width = math.sqrt(np.trace(covariance(psf)) / 2)  # As the sigma of a round Gaussian.
        if gain < least or (width > 0 and (width < _LEAST_WIDTH or psf.max() > _MOST_PEAK)):
            return None
        if width == 0 or (width < _SLIGHT and gain < _LEAST_GAIN_IF_SLIGHT):
            continue
        contrast, clutter, too_steep = effect(windows, psf)
        if too_steep > (_MOST_TOO_STEEP if clutter <= 1 else _MOST_TOO_STEEP_IF_CLUTTERED):
            continue
        # Stripes and grids have gaps in their spectrum, which pass for the zeros of a blur.
        if contrast > _MOST_CONTRAST and clutter > (_CLUTTER_OF_STARS if candidate is shake else 1):
            continue
        rivaled = candidate is not lens and lens.gain > max(gain - _LEAD, _LEAST_GAIN)
        if rivaled and clutter > _CLEARER:
            continue
        if candidate is lens:
            clutter = min(clutter, _CLUTTER_OF_NOISE)
        if gain > least + _GAIN_FOR_CLUTTER * (clutter - 1):
            return psf
    return None
