"""The trails of small lights, each of which is a picture of the shake."""

import numpy as np

from burnish._arrays.values import Array
from burnish._deblur.psf import trail
from burnish._deblur.psf.cartoon import fit_to_edges
from burnish._deblur.psf.evidence import fit_to_evidence
from burnish._deblur.psf.spectrum import GOOD_LENS, Spectrum
from burnish._deblur.psf.trial import effect
from burnish._deblur.psf.wide import refit
from burnish._deblur.psf.windows import Windows

_WIDTH = 9  # A trail is thinner than this.
_BRIGHT = 6.0  # In the thin detail's own spread.
_SHORTEST = 7
_MOST_TRAILS = 24
_LEVELS = 0.2, 0.4  # Of the brightest thin detail. One of them parts a trail from its neighbors.
_ALIKE, _LEAST_REPEATS = 0.75, 3
# A trail is the blur only if the rest of the picture bears it out: print repeats too.
_BORNE_OUT, _LEAST_GAIN, _MOST_TOO_STEEP = 0.75, 0.02, 0.05
_SAME_SHAPE = 0.6  # Clipping makes a trail thicker than the PSF.


def _trails(detail: Array, least: float, most: int) -> list[Array]:
    from scipy import ndimage

    labels, _ = ndimage.label(detail > least, np.ones((3, 3)))
    found = []
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        if not _SHORTEST <= max(side.stop - side.start for side in box) <= most:
            continue
        wide = tuple(slice(max(side.start - 2, 0), side.stop + 2) for side in box)
        own = ndimage.binary_dilation(labels[wide] == number, iterations=2)
        found.append(np.maximum(detail[wide] - least / 3, 0) * own)
    return sorted(found, key=lambda one: -one.sum())[:_MOST_TRAILS]


def _is_straight(psf: Array) -> bool:
    """The scene's own lines repeat too."""
    narrow, wide = np.linalg.eigvalsh(trail.covariance(psf / psf.sum()))
    return bool(narrow < 2.0 and wide > 6 * narrow)


def _recurring(pictures: Array, most: int) -> list[Array]:
    """For gray windows with their lights left in: the trail that recurs most, if any does."""
    from scipy import ndimage

    detail = pictures - ndimage.grey_opening(pictures, (1, _WIDTH, _WIDTH))
    detail = np.concatenate(list(ndimage.gaussian_filter(detail, (0, 0.5, 0.5))))
    usual, highest = np.quantile(detail[::2, ::2], (0.5, 0.9995))
    found = []
    for level in _LEVELS:
        least = max(level * highest, _BRIGHT / 2 * usual)
        trails = [one for one in _trails(detail - usual, least, most) if not _is_straight(one)]
        if len(trails) < _LEAST_REPEATS:
            continue
        likenesses = np.array([[trail.likeness(a, b) for b in trails] for a in trails])
        support = (np.maximum(likenesses - _ALIKE, 0).sum(axis=1) - (1 - _ALIKE)) * [
            np.sqrt(max(one.shape)) for one in trails
        ]
        support *= np.count_nonzero(likenesses > _ALIKE, axis=1) >= _LEAST_REPEATS
        if support.max() > 0:
            best = trails[int(support.argmax())]
            found.append(trail.reframed(best.astype(np.float64) / best.sum(), 1, most))
    return found


def lamp_shake(
    lit: Array, finest: Windows, spectrum: Spectrum, shake: Array, most: int
) -> Array | None:
    """The blur that the lamps in `lit` draw. If `shake` agrees, the picture has edges enough
    to thin the trail."""
    found = []
    for drawn in _recurring(lit, most):
        psf = refit(finest, drawn)
        if (
            trail.likeness(psf, drawn) < _BORNE_OUT
            or effect(finest, psf).too_steep > _MOST_TOO_STEEP
        ):
            continue
        if trail.likeness(psf, shake) > _SAME_SHAPE:
            psf = fit_to_evidence(finest, fit_to_edges(finest, drawn, GOOD_LENS, 4, (0.5, 0.2)), 6)
        if (gain := spectrum.gain(psf)) > _LEAST_GAIN:
            found.append((gain, psf))
    return max(found, key=lambda one: one[0])[1] if found else None
