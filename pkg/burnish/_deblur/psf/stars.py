"""The mean image of the isolated points in a frame: stars, or beads."""

import math
from typing import NamedTuple

import numpy as np

from burnish._arrays.values import Array

_CELL = 32  # The sky is taken to be smooth over this many pixels.
_BRIGHT = 15.0  # A star's peak, in units of the noise.
_LEAST_SKY = 0.6  # The share of the frame that lies within three sigma of the sky.
_MOST_SHARP = 0.12  # A hot pixel's or a cosmic ray's neighbors have less of its light than this.
_WIDEST = 16  # The greatest full width at half maximum.
_REACH = 2.5  # Of a cut-out, in such widths.
_MOST_TRIED, _LEAST_STARS = 200, 4
_MOST_MISFIT = 0.2  # Of a star's norm, beyond its noise.
_LEAST_ALIKE = 0.4  # Of the bright objects. The others are galaxies, pairs and saturated stars.
_WIDE_RANGE = 8.0


class Stars(NamedTuple):
    psf: Array
    # Small objects of one kind are alike too. But only points stay so over a wide range of light.
    are_points: bool


def _above_sky(window: Array) -> Array:
    from scipy import ndimage

    window = np.where(np.isfinite(window), window, np.nanmedian(window))
    rows, columns = (side // _CELL for side in window.shape)
    cells = window[: rows * _CELL, : columns * _CELL].reshape(rows, _CELL, columns, _CELL)
    medians = np.median(cells[:, ::2, :, ::2], axis=(1, 3))
    zooms = np.divide(window.shape, medians.shape)
    return np.asarray(
        window - ndimage.zoom(medians, zooms, order=1, mode="nearest", grid_mode=True)
    )


def _peaks(light: Array, noise: float) -> list[tuple[int, int]]:
    """The brightest first, without single pixels and flat tops."""
    from scipy import ndimage

    smooth = ndimage.gaussian_filter(light, 1)
    is_peak = (smooth == ndimage.maximum_filter(smooth, 5)) & (light > _BRIGHT * noise)
    rows, columns = np.nonzero(is_peak[2:-2, 2:-2])
    found = []
    for number in np.argsort(-smooth[rows + 2, columns + 2], kind="stable")[:_MOST_TRIED]:
        y, x = rows[number] + 2, columns[number] + 2
        near = light[y - 1 : y + 2, x - 1 : x + 2]
        flanks = min(near[0, 1] + near[2, 1], near[1, 0] + near[1, 2]) / 2
        if flanks > _MOST_SHARP * near.max():
            found.append((int(y), int(x)))
    return found


def _width(light: Array, y: int, x: int) -> float:
    """The diameter of a disc as large as the part above half of the peak."""
    from scipy import ndimage

    top, left = max(y - _WIDEST, 0), max(x - _WIDEST, 0)
    part = light[top : y + _WIDEST + 1, left : x + _WIDEST + 1]
    labels, _ = ndimage.label(part > light[y, x] / 2)
    return 2 * math.sqrt(np.count_nonzero(labels == labels[y - top, x - left]) / math.pi)


def _cut_out(light: Array, y: int, x: int, reach: int) -> Array | None:
    """With the centroid of its core in the middle."""
    from scipy import ndimage

    room = reach + 2
    if min(y, x, len(light) - 1 - y, light.shape[1] - 1 - x) < room:
        return None
    part = light[y - room : y + room + 1, x - room : x + room + 1]
    labels, _ = ndimage.label(part > part[room, room] / 5)
    core = (part - part[room, room] / 5) * (labels == labels[room, room])
    offset = np.subtract(room, ndimage.center_of_mass(core))
    return np.asarray(ndimage.shift(part, offset, mode="nearest")[2:-2, 2:-2])


def _averaged(cuts: Array, noise: float, count: int) -> Stars | None:
    """`count` objects were looked at."""
    middle = cuts.shape[1] // 2
    peaks = cuts[:, middle, middle, None, None]
    usual = np.median(cuts / peaks, axis=0)
    scales = (cuts * usual).sum(axis=(1, 2)) / np.sum(usual**2)
    errors = np.square(cuts - scales[:, None, None] * usual).sum(axis=(1, 2))
    errors = np.maximum(errors - usual.size * noise**2, 0) / (scales**2 * np.sum(usual**2))
    is_alike = (errors < _MOST_MISFIT**2) & (scales > 0)
    if np.count_nonzero(is_alike) < max(_LEAST_STARS, _LEAST_ALIKE * count):
        return None
    shapes, scales = cuts[is_alike] / scales[is_alike, None, None], scales[is_alike]
    # A faint neighbor is left out pixel by pixel, and no one star outweighs the rest.
    limits = 4 * noise / scales[:, None, None] + 0.3 * np.abs(usual)
    weights = np.minimum(scales, np.quantile(scales, 0.75))[:, None, None] ** 2
    weights = weights * (1e-6 + (np.abs(shapes - usual) < limits))
    psf = (weights * shapes).sum(axis=0) / weights.sum(axis=0)
    radii = np.hypot(*(np.indices(psf.shape) - middle))
    psf -= np.median(psf[radii > middle])
    psf *= (radii <= middle) & (psf > 2 * psf[radii > middle].std())
    if not psf.sum() > 0:
        return None
    return Stars(psf / psf.sum(), bool(scales.max() > _WIDE_RANGE * scales.min()))


def find_stars(gray: Array) -> Stars | None:
    """For windows of (count, height, width), with NaN in the gaps."""
    gray = gray[np.isfinite(gray).mean(axis=(1, 2)) > 0.5]
    if not len(gray) or min(gray.shape[1:]) < _CELL:
        return None
    gray = gray / (np.nanmax(np.abs(gray), where=np.isfinite(gray), initial=0) or 1)
    lights = [_above_sky(window) for window in gray]
    some = np.concatenate([light[::3, ::3].ravel() for light in lights])
    noise = max(1.48 * float(np.median(np.abs(some))), 1e-4 * float(some.max()), 1e-12)
    if np.mean(np.abs(some) < 3 * noise) < _LEAST_SKY:
        return None
    top = np.nanmax(gray)
    objects = [
        (light, y, x)
        for light, window in zip(lights, gray, strict=True)
        for y, x in _peaks(light, noise)
        if np.count_nonzero(window[y - 1 : y + 2, x - 1 : x + 2] >= top) < 2
    ]
    if len(objects) < _LEAST_STARS:
        return None
    objects = sorted(objects, key=lambda one: -one[0][one[1], one[2]])[:_MOST_TRIED]
    width = float(np.median([_width(*one) for one in objects]))
    if width > _WIDEST:
        return None
    cuts = [_cut_out(*one, math.ceil(_REACH * width)) for one in objects]
    whole = [cut for cut in cuts if cut is not None]
    return _averaged(np.array(whole), noise, len(whole)) if len(whole) >= _LEAST_STARS else None
