"""A shake of up to a fifth of the picture's side, found in a reduced copy of all of it.

The usual search lets a trail grow from a point, and a long one then stays a point with a faint
ghost. Here the PSF has all its room from the start, and only the strongest edges have a say.
"""

import math

import numpy as np

from burnish._arrays.values import Array
from burnish._deblur.psf import trail
from burnish._deblur.psf.canvas import Canvas
from burnish._deblur.psf.cartoon import cartoon_edges
from burnish._deblur.psf.fourier import power, response
from burnish._deblur.psf.spectrum import Spectrum
from burnish._deblur.psf.trial import effect
from burnish._deblur.psf.windows import Windows

_OVERVIEW_SIDE = 283  # Pixels, in which rival shakes are compared.
_STEP = math.sqrt(2)
_FIRST_SIDE = 5
_BOLD_PRICES = np.geomspace(3, 0.6, 16).tolist()  # Of an edge, as in `fit_to_edges`.
_COUPLINGS = np.geomspace(2, 200, 7).tolist()
_RIDGE, _SMOOTHNESS = 0.03, 0.3
_FAINT, _LEAST_PIECE = 0.025, 0.05  # Of the PSF's peak, and of its sum.
_REFINING_PRICES = np.geomspace(1, 0.25, 6).tolist()
_MOST_PIXELS = 800**2
_POOLED_PIXELS = 2**18  # Of a large picture, which is known only by some windows.
MOST_SHARE = 1 / 5  # Of the picture's side.

# A gain is as in `Spectrum.gain`, in the overview.
_SOFT = 0.15  # With less gain from the usual search, nothing as wide as this one seeks is there.
_LEAD = 0.03
_MOST_CORE = 0.45  # With more in 3 x 3 pixels, it is a point and the echoes of a pattern.
_LEAST_KEPT = 0.6  # Of the rival's gain at full size, where both account for little but softness.
_LEAST_SIDE = 160
_LEAST_WIDTH = 2.0  # In the overview's pixels. The usual search is better at less.
_MOST_CLUTTER, _MOST_TOO_STEEP = 0.97, 0.02
_CONTRASTS = 1.15, 2.0  # Undoing a long shake restores much contrast, unless it ran along stripes.


def _overview_scale(windows: Windows) -> float:
    return min(_OVERVIEW_SIDE / windows.side, 1 / _STEP)


def _fit_plainly(windows: Windows, psf: Array, prices: list[float]) -> Array:
    """As `fit_to_edges`, but with bolder edges, and a cartoon that is nowhere darker than black.

    A wrong PSF rings below the darkest pixels, so that bound favors the right one. It is the prior
    of Pan et al., "Blind Image Deblurring Using Dark Channel Prior", as a constraint.
    """
    from scipy import ndimage

    canvas, black = Canvas(windows, len(psf)), float(np.quantile(windows.pixels, 0.001))
    for share in prices:
        blur = response(psf, canvas.grid)
        edges = cartoon_edges(canvas, blur, share * canvas.energy, _COUPLINGS, black)
        if not edges.any():
            continue
        edges = canvas.fft.rfft2(edges)
        normal = power(edges).sum(axis=(0, 1))
        normal += normal.mean() * (_RIDGE + _SMOOTHNESS * canvas.roughness)
        target = ((edges.conj() * canvas.steps[:, None]).sum(axis=0) * canvas.observed).sum(axis=0)
        slope = canvas.lags(normal * blur - target, len(psf) // 2)
        psf = trail.descended(psf, slope, canvas.lags(normal, len(psf) - 1))
        labels, _ = ndimage.label(psf > _FAINT * psf.max(), np.ones((3, 3)))
        weights = np.bincount(labels.ravel(), psf.ravel())
        weights[0] = 0
        psf = psf * (weights >= min(_LEAST_PIECE * weights.sum(), weights.max()))[labels]
        psf /= psf.sum()
    return psf


def refit(windows: Windows, psf: Array) -> Array:
    """Improve a square PSF that has about the right shape."""
    return _fit_plainly(windows, psf, _REFINING_PRICES)


def _rough_shake(windows: Windows, most: int) -> Array:
    """A rough PSF at `_overview_scale`, of at most `most` a side before that reduction."""
    last = _overview_scale(windows)
    count = max(int(math.log(most * last / _FIRST_SIDE, _STEP)), 0)
    psf = np.array([[0, 0, 0], [0.5, 0.5, 0], [0, 0, 0]])
    for depth in range(count, -1, -1):
        scale = last / _STEP**depth
        start = trail.zoomed(psf, _STEP if depth < count else 1, math.ceil(most * scale) | 1)
        psf = _fit_plainly(windows.reduced(scale), start, _BOLD_PRICES)
    return psf


def _refined(windows: Windows, psf: Array, most: int) -> Array:
    """From `_overview_scale` to the picture's own."""
    scale = _overview_scale(windows)
    steps = math.ceil(math.log(1 / scale, 1.1 * _STEP))
    zoom = scale ** (-1 / steps)
    for step in range(1, steps + 1):
        scale = 1 if step == steps else scale * zoom
        psf = trail.reframed(psf, zoom, math.ceil(most * scale) | 1)
        part = windows.reduced(scale).best(_MOST_PIXELS, math.isqrt(_MOST_PIXELS))
        psf = refit(part, psf)
    return trail.reframed(psf, 1, most)


class Overview:
    """A reduced copy of the picture, in which long shakes are compared."""

    def __init__(self, windows: Windows) -> None:
        self.whole = windows.best(_POOLED_PIXELS) if len(windows.pixels) > 1 else windows
        self.scale = _overview_scale(self.whole)
        self.windows = self.whole.reduced(self.scale)
        self.spectrum = Spectrum(self.windows)

    def _reduced(self, psf: Array) -> Array:
        return trail.zoomed(psf, self.scale, math.ceil(max(psf.shape) * self.scale + 2) | 1)

    def _leads(self, psf: Array, rival: Array) -> bool:
        """For reduced PSFs."""
        from scipy import ndimage

        if trail.width(psf) < _LEAST_WIDTH or 9 * ndimage.uniform_filter(psf, 3).max() > _MOST_CORE:
            return False
        if (gain := self.spectrum.gain(psf)) < _SOFT:
            return False
        # A spectrum hardly tells a long trail from a blob. The edges that each restores do.
        contrast, clutter, _ = effect(self.windows, psf)
        lead = gain - self.spectrum.gain(rival) + effect(self.windows, rival).clutter - clutter
        return lead > _LEAD and _CONTRASTS[0] < contrast < _CONTRASTS[1] and clutter < _MOST_CLUTTER

    def _holds_at_full_size(self, psf: Array, rival: Array) -> bool:
        part = self.whole.best(_MOST_PIXELS, math.isqrt(_MOST_PIXELS))
        spectrum = Spectrum(part)
        if spectrum.gain(psf) < _LEAST_KEPT * max(spectrum.gain(rival), 0):
            return False
        return effect(part, psf).too_steep <= _MOST_TOO_STEEP

    def prefers(self, psf: Array, rival: Array) -> bool:
        leads = self._leads(self._reduced(psf), self._reduced(rival))
        return leads and self._holds_at_full_size(psf, rival)

    def wide_shake(self, rival: Array, most: int) -> Array | None:
        """A PSF of at most `most` a side, if it clearly explains more than `rival` does."""
        if self.whole.side < _LEAST_SIDE or self.spectrum.gain(self._reduced(rival)) < _SOFT:
            return None
        rough = _rough_shake(self.whole, most)
        if not self._leads(rough, self._reduced(rival)):
            return None
        psf = _refined(self.whole, rough, most)
        return psf if self._holds_at_full_size(psf, rival) else None
