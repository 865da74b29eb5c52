"""A PSF on another grid than its own."""

from collections.abc import Sequence

import numpy as np

from burnish._arrays.values import Array

# Cubic interpolation halfway between samples, as a filter on the finer grid.
_HALF_BAND = np.array([-1, 0, 9, 16, 9, 0, -1]) / 16


def for_sites(psf: Array) -> Array:
    """The same blur on every other row and column, which are the last two axes."""
    from scipy import ndimage

    for axis in psf.ndim - 2, psf.ndim - 1:
        margins = [(0, 0)] * psf.ndim
        margins[axis] = 3, 4
        center = psf.shape[axis] // 2 + 3
        smooth = ndimage.convolve1d(np.pad(psf, margins), _HALF_BAND, axis)
        psf = smooth.take(center + 2 * np.arange(-(center // 2), center // 2 + 1), axis)
    return np.asarray(psf / psf.sum(tuple(range(1, psf.ndim)), keepdims=True))


def resampled(psf: Array, zooms: Sequence[float]) -> Array:
    """`zooms` are the old pixel's sides over the new one's, for the first axes.

    Each new pixel gets the light that falls within it. The center stays at ``shape // 2``.
    """
    from scipy.interpolate import PchipInterpolator

    for axis, zoom in enumerate(zooms):
        if zoom == 1:
            continue
        side = psf.shape[axis]
        edges = np.arange(side + 1) - side // 2 - 0.5
        gathered = np.insert(np.cumsum(psf, axis, np.float64), 0, 0, axis)
        reach = int(np.ceil(-edges[0] * zoom - 0.5))
        new_edges = (np.arange(-reach, reach + 2) - 0.5) / zoom
        curve = PchipInterpolator(edges, gathered, axis)
        psf = np.diff(curve(new_edges.clip(edges[0], edges[-1])), axis=axis)
    return psf
