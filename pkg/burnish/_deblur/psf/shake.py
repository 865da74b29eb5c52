"""A blur of any shape, from coarse to fine and from several starts."""

import math

import numpy as np

from burnish._arrays.values import Array
from burnish._damage.psf import gaussian_psf
from burnish._deblur.psf import trail
from burnish._deblur.psf.cartoon import fit_to_edges
from burnish._deblur.psf.evidence import fit_to_evidence
from burnish._deblur.psf.spectrum import GOOD_LENS, Spectrum
from burnish._deblur.psf.windows import Windows

_STEP = math.sqrt(2)  # From one scale to the next.
_LEAST_SCALED_SIDE = 28
_SCALED_PIXELS = 3 * 2**15
_REDUCED_LENS = 0.3  # The softness of edges in a reduced picture.
_STARTS = 4, 2  # Scales, besides the coarsest. Each start expects a blur of a few pixels.
_DEEPEST_EVIDENCE = 3  # Coarser scales have too few pixels for statistics.
_ALIKE = 0.95


def find_shake(windows: Windows, finest: Windows, most: int) -> Array:
    """A square PSF of at most `most` a side. `finest` is the part of `windows` to end on."""
    return polished(finest, _rough_shake(windows, most), most)


def polished(finest: Windows, psf: Array, most: int) -> Array:
    """The last steps, at full size, for a square PSF that has the right shape."""
    psf = fit_to_edges(finest, psf, GOOD_LENS, 6)
    psf = fit_to_evidence(finest, trail.reframed(psf, 1, most), 12)
    return trail.reframed(psf, 1, most)


def _rough_shake(windows: Windows, most: int) -> Array:
    """The blur at the last scale but one, enlarged into a square of at most `most`."""
    deepest = max(int(math.log(min(most / 6, windows.side / _LEAST_SCALED_SIDE), _STEP)), 1)
    found: list[Array] = []
    for depth in range(deepest, 0, -1):
        scale = _STEP**-depth
        scaled = windows.reduced(scale).best(_SCALED_PIXELS)
        limit = min(math.ceil(most * scale) | 1, most)
        starts, found = [trail.reframed(psf, _STEP, limit) for psf in found], []
        if depth == 1 and len(starts) > 1:
            starts = [min(starts, key=Spectrum(scaled).misfit)]
        if depth == 1 and starts:
            starts.append(_flattened(starts[0]))
        if depth == deepest or depth in _STARTS:
            starts.append(gaussian_psf(0.6, 9))
        for start in starts:
            psf = fit_to_edges(scaled, start, _REDUCED_LENS, 8)
            if all(trail.likeness(psf, other) < _ALIKE for other in found):
                found.append(psf)
        if depth <= _DEEPEST_EVIDENCE:
            found = [fit_to_evidence(scaled, psf, 7) for psf in found]
    best = min(found, key=Spectrum(scaled).misfit) if len(found) > 1 else found[0]
    return trail.reframed(best, _STEP, most)


def _flattened(psf: Array) -> Array:
    """A fit tends to get stuck at one bright point with a faint ghost of the trail."""
    lowered = np.minimum(psf, np.quantile(psf[psf > psf.max() / 30], 0.7))
    return np.asarray(lowered / lowered.sum())
