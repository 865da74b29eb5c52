"""What is known of a shake beforehand: its weights are positive, few, and hang together."""

import math

import numpy as np

from burnish._arrays.values import Array

_FAINT = 0.03  # Of the peak, and of the sum for a piece that stands apart.
_STEPS = 12
_RELAXATION = 1.6


def haze(psf: Array) -> Array:
    """The slope of a concave penalty: 1 far from the trail, and nearly 0 on it.

    Judging each weight with its neighbors keeps a thin trail from breaking into beads.
    """
    from scipy import ndimage

    smooth = ndimage.gaussian_filter(psf, 0.7)
    return np.asarray(1 / (1 + smooth / (_FAINT * smooth.max())))


def descended(psf: Array, slope: Array, curvature: Array) -> Array:
    """Minimise a quadratic over non-negative weights, by alternating directions, and normalise.

    `curvature` is the first row of its Toeplitz Hessian. A circulant one stands in for that, which
    changes the step and not the point at which steps end.
    """
    from scipy import fft

    side = len(psf)
    grid = (fft.next_fast_len(side * 3 // 2 + 1, True),) * 2
    lags = np.arange(1 - side, side)
    taper, folded = 1 - np.abs(lags) / side, np.zeros(grid, np.float32)
    np.add.at(folded, np.ix_(lags, lags), curvature * np.outer(taper, taper))
    normal = fft.rfft2(folded).real
    if not normal.max() > 0:
        return psf
    normal = np.maximum(normal, 1e-6 * normal.max())
    coupling = np.exp(np.log(normal).mean())
    inverse = coupling / (normal + coupling)

    start, pull, inside = np.zeros((3, *grid), np.float32)
    start[:side, :side], pull[:side, :side], inside[:side, :side] = psf, slope / coupling, 1
    best, dual = start, -np.maximum(pull, 0) * (start == 0)
    for _ in range(_STEPS):
        free = start + fft.irfft2(inverse * fft.rfft2(best - dual - start - pull), grid)
        free = best + _RELAXATION * (free - best) + dual
        best = np.maximum(free, 0) * inside
        dual = free - best
    found = best[:side, :side].astype(np.float64)
    return found / found.sum() if found.sum() > 0 else psf


def pruned(psf: Array) -> Array:
    """Drop the specks that stand apart. A faint trail stays, since it hangs together."""
    from scipy import ndimage

    labels, _ = ndimage.label(psf > psf.max() / 50, np.ones((3, 3)))
    weights = np.bincount(labels.ravel(), psf.ravel())
    weights[0] = 0
    kept = ndimage.binary_dilation((weights >= min(_FAINT, weights.max()))[labels])
    psf = np.maximum(psf, 0) * kept
    return np.asarray(psf / psf.sum())


def reframed(psf: Array, zoom: float, most: int) -> Array:
    """Enlarge a PSF about its centroid, into a square with room to grow, of at most `most`."""
    from scipy import ndimage

    center = np.array(ndimage.center_of_mass(psf))
    reach = zoom * np.abs(np.argwhere(psf > _FAINT * psf.max()) - center).max()
    reach = min(math.ceil(1.15 * reach) + 3, most // 2)
    places = np.indices((2 * reach + 1,) * 2).T / zoom + center - reach / zoom
    psf = np.maximum(ndimage.map_coordinates(psf, places.T, mode="grid-constant"), 0)
    psf[psf < 1e-4 * psf.max()] = 0
    psf[reach, reach] += 1e-12
    return np.asarray(psf / psf.sum())


def zoomed(psf: Array, zoom: float, side: int) -> Array:
    """Enlarge or reduce a PSF about its centroid, into a square of this odd side."""
    from scipy import ndimage

    center = np.array(ndimage.center_of_mass(psf))
    if zoom < 1:
        margin = math.ceil(2 / zoom)
        psf, center = ndimage.gaussian_filter(np.pad(psf, margin), 0.35 / zoom), center + margin
    places = (np.indices((side, side)).T - side // 2) / zoom + center
    psf = ndimage.map_coordinates(psf, places.T, order=1, mode="grid-constant")
    psf[side // 2, side // 2] += 1e-12
    return np.asarray(psf / psf.sum())


def covariance(psf: Array) -> Array:
    places = np.indices(psf.shape).reshape(2, -1)
    places = places - np.sum(places * psf.ravel(), axis=1, keepdims=True)
    return np.asarray(np.einsum("in,jn,n->ij", places, places, psf.ravel()))


def width(psf: Array) -> float:
    """As the sigma of a round Gaussian."""
    return math.sqrt(np.trace(covariance(psf)) / 2)


def likeness(one: Array, other: Array) -> float:
    """The correlation of two PSFs, where they overlap best."""
    grid = tuple(np.add(one.shape, other.shape))
    product = np.fft.rfft2(one, grid) * np.fft.rfft2(other, grid).conj()
    return float(np.fft.irfft2(product, grid).max() / math.sqrt(np.sum(one**2) * np.sum(other**2)))
