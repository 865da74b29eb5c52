"""Finding the blur of a picture from the picture alone.

A shake of any shape comes from its edges; a Gaussian, a disc and straight movements come from its
spectrum. The one that accounts best for the spectrum is kept, if the evidence is strong. Stars,
the trails of lamps and very wide shakes each have a search of their own.
"""

import math
from typing import NamedTuple

import numpy as np

from burnish._arrays.mosaic import is_mosaic
from burnish._arrays.values import Array
from burnish._damage.psf import disc_psf, gaussian_psf
from burnish._damage.psf_layout import trimmed
from burnish._deblur.psf.interpolated import is_interpolated
from burnish._deblur.psf.lamps import lamp_shake
from burnish._deblur.psf.shake import find_shake, polished
from burnish._deblur.psf.spectrum import GOOD_LENS, Spectrum
from burnish._deblur.psf.stars import find_stars
from burnish._deblur.psf.trail import covariance, reframed, width
from burnish._deblur.psf.trial import effect
from burnish._deblur.psf.wide import MOST_SHARE, Overview
from burnish._deblur.psf.windows import Windows, gray_of
from burnish._run.sample import Sample
from burnish._run.sites import sample_of_sites

MAX_SIZE = 201
_MOST_USUAL = 101  # For the search that starts from a point.
_PIXELS = 3 * 2**16
_CHECKED_PIXELS = 2**20

# Fitted on the tuning images and scikit-image's photographs, sharp and with simulated blurs.
# A gain is how much better a PSF fits the spectrum than no blur does, in nats for each frequency.
_LEAST_GAIN = 0.03
_LEAST_TOTAL_GAIN = 700  # Over all pixels: chance alone gains much in a small picture.
_LEAST_GAIN_IF_SLIGHT = 0.11  # For a blur under `_SLIGHT` pixels, which a soft scene can mimic.
_GAIN_FOR_CLUTTER = 0.35
_LEAST_LOCAL_GAIN = -0.12
_LONG = 3.5  # Anything sharp contradicts so wide a blur by far more than chance does.
_LEAST_WIDTH, _SLIGHT = 0.8, 1.25
_AS_INTERPOLATION = 2.2  # No wider blur comes from enlarging a picture.
_WIDER = 1.3
_MOST_PEAK = 0.35  # With more in one pixel, it is a sharp point and some haze.
_SOFTEST_LENS = 0.97  # The sigma up to which a photograph counts as sharp.
_MOST_TOO_STEEP = 0.3
_MOST_TOO_STEEP_IF_CLUTTERED = 0.1  # The two together mark a drawing of stripes.
_STEEP_AT_NIGHT = 0.05
_MOST_CONTRAST = 1.5
_CONTRAST_OF_SPOTS = 1.35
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

    @property
    def merit(self) -> float:
        return self.gain * self.prior_weight


def find_psf(
    sample: Sample, size: int | None = None, *, is_checked: bool = True, takes_spots: bool = False
) -> Array:
    """An odd PSF of at most `size` a side, with its centroid in the middle.

    It is a single 1 if the picture is sharp, if part of it is, or if no blur is certain. Without
    `is_checked` it is the likeliest blur, certain or not. Spots that are alike are the PSF if they
    are surely points, or with `takes_spots`.
    """
    point = np.ones((1, 1))
    if size is not None and size < 3:
        return point
    if sample.windows.shape[3] == 1 and is_mosaic(sample.windows[0, ..., 0]):
        halved = find_psf(
            sample_of_sites(sample),
            size and size // 2,
            is_checked=is_checked,
            takes_spots=takes_spots,
        )
        return halved if halved.size == 1 else reframed(halved, 2, size or MAX_SIZE)
    if (stars := find_stars(gray_of(sample.windows))) is not None:
        if not (stars.are_points or takes_spots or not is_checked):
            return point
        return _tidied(stars.psf if size is None else reframed(stars.psf, 1, size - 1 + size % 2))
    windows = Windows.of(sample)
    psf = None if windows is None else _from_edges(windows, size, is_checked=is_checked)
    return point if psf is None else _tidied(psf)


def _tidied(psf: Array) -> Array:
    psf = trimmed(psf[None], 1e-6)[0]
    return np.asarray(psf / psf.sum())


def _odd_below(side: float) -> int:
    return int(side) - 1 + int(side) % 2


def _from_edges(windows: Windows, size: int | None, *, is_checked: bool) -> Array | None:
    finest = windows.best(_PIXELS)
    if finest.is_plain:
        return None
    most = _odd_below(
        min(finest.side // 3 if size is None else min(size, finest.side // 2), _MOST_USUAL)
    )
    spectrum, shake = Spectrum(finest), find_shake(windows, finest, most)
    widest = windows.side * MOST_SHARE if size is None else min(size, windows.side // 2)
    overview = Overview(windows)
    wide = overview.wide_shake(shake, _odd_below(min(widest, size or MAX_SIZE)))
    if wide is not None and (len(wide) > most or width(wide) > _WIDER * width(shake)):
        return wide
    if wide is not None:  # The usual refinement does better, where it has the room.
        shake = max(shake, polished(finest, wide, most), key=spectrum.gain)
    psf = _choice(spectrum, shake, finest, most)
    rival = np.ones((1, 1)) if psf is None else psf
    if width(shake) > 2 * max(_LONG, width(rival)) and overview.prefers(shake, rival):
        return shake
    if psf is not None and _has_sharp_part(spectrum, psf, windows):
        psf = None
    if (
        psf is not None
        and is_checked
        and width(psf) < _AS_INTERPOLATION
        and is_interpolated(windows.pixels)
    ):
        return None
    if windows.lit is not None and (psf is None or width(psf) < _LONG / 2):
        drawn = lamp_shake(windows.lit, finest, spectrum, shake, most)
        if drawn is not None and not _has_sharp_part(spectrum, drawn, windows):
            psf = drawn
    if psf is None and not is_checked:
        return max(_candidates(spectrum, shake, most), key=lambda one: one.merit).psf
    return psf


def _has_sharp_part(spectrum: Spectrum, psf: Array, windows: Windows) -> bool:
    # What was left out as lamps may have been the sharp part, so less steepness is excused.
    if windows.lit is not None and effect(windows.best(_PIXELS), psf).too_steep > _STEEP_AT_NIGHT:
        return True
    least = max(_LEAST_LOCAL_GAIN, -spectrum.gain(psf) * (1.5 if width(psf) > _LONG else 0.5))
    return spectrum.least_local_gain(psf, windows.best(_CHECKED_PIXELS)) < least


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


def _candidates(spectrum: Spectrum, trail: Array, most: int) -> list[_Candidate]:
    """A lens, the shake, and straight movements."""
    narrow, wide = np.linalg.eigvalsh(covariance(trail))
    lens = _lens(spectrum, most)._replace(prior_weight=_LENS_PRIOR if wide < _ROUND * narrow else 1)
    lines = [
        _Candidate(psf, spectrum.gain(psf), _LENS_PRIOR)
        for psf in spectrum.straight_movements(trail, most)
    ]
    return [lens, _Candidate(trail, spectrum.gain(trail)), *lines]


def _choice(spectrum: Spectrum, trail: Array, windows: Windows, most: int) -> Array | None:
    """The best blur that does not make a mess."""
    lens, shake, *lines = _candidates(spectrum, trail, most)
    least = max(_LEAST_GAIN, _LEAST_TOTAL_GAIN / windows.pixels.size)
    for candidate in sorted([lens, shake, *lines], key=lambda one: -one.merit):
        psf, gain, _ = candidate
        sigma = width(psf)
        if gain < least or (sigma > 0 and (sigma < _LEAST_WIDTH or psf.max() > _MOST_PEAK)):
            return None
        if sigma == 0:  # Nothing explains the picture better than a good lens does.
            return None
        if sigma < _SLIGHT and gain < _LEAST_GAIN_IF_SLIGHT:
            continue
        contrast, clutter, too_steep = effect(windows, psf)
        if too_steep > (_MOST_TOO_STEEP if clutter <= 1 else _MOST_TOO_STEEP_IF_CLUTTERED):
            continue
        # Stripes and grids have gaps in their spectrum, which pass for the zeros of a blur.
        if contrast > _MOST_CONTRAST and clutter > (_CLUTTER_OF_STARS if candidate is shake else 1):
            continue
        # Round spots may be as large as they look. `find_stars` tells whether they are points.
        if candidate is lens and contrast > _CONTRAST_OF_SPOTS and windows.is_spotted:
            return None
        rivaled = candidate is not lens and lens.gain > max(gain - _LEAD, _LEAST_GAIN)
        if rivaled and clutter > _CLEARER:
            continue
        if candidate is lens:
            clutter = min(clutter, _CLUTTER_OF_NOISE)
        if gain > least + _GAIN_FOR_CLUTTER * (clutter - 1):
            return psf
    return None
