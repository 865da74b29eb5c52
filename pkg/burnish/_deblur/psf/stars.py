"""The mean image of the isolated points in a frame: stars, or beads."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from burnish._arrays.values import Array

_CELL = 32  # The sky is taken to be smooth over this many pixels.
_SMOOTHING = 1.0
_BRIGHT, _HIT = 3.5, 7.0  # In units of the noise: a smoothed star's peak, and a hot pixel.
_LEAST_SKY = 0.6  # The share of the frame that lies within three sigma of the sky.
_LEAST_SKEW = 1.5  # Stars only add light, where a photograph's texture also takes some away.
_MOST_SHARP = 0.12  # A hot pixel's or a cosmic ray's neighbors have less of its light than this.
_WIDEST = 16  # The greatest full width at half maximum.
_REACH = 2.1  # Of a cut-out, in such widths.
_MOST_TRIED, _MOST_AVERAGED, _LEAST_STARS = 1000, 200, 4
_SAME_WIDTH = 1.25
_MOST_MISFIT = 0.2  # Of the norm of a star's core, beyond its noise.
_LEAST_ALIKE = 0.4  # Of the compact objects. The others have a neighbor.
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


def _without_hits(light: Array, noise: float) -> Array:
    """Hot pixels and cosmic rays are thinner than any star."""
    padded = np.pad(light, 1, "reflect")
    down, across = padded[:-2, 1:-1] + padded[2:, 1:-1], padded[1:-1, :-2] + padded[1:-1, 2:]
    flanks = np.minimum(down, across) / 2
    return np.where((light > _HIT * noise) & (flanks < _MOST_SHARP * light), flanks, light)


class _Spot(NamedTuple):
    light: Array
    smooth: Array  # The same, after a Gaussian of `_SMOOTHING`.
    y: int
    x: int

    def _around(self, values: Array, reach: int) -> Array:
        return values[self.y - reach : self.y + reach + 1, self.x - reach : self.x + reach + 1]

    def _room(self) -> int:
        height, width = self.light.shape
        return min(self.y, self.x, height - 1 - self.y, width - 1 - self.x)

    def _core(self, reach: int, share: float) -> Array:
        """How far it rises above this share of its peak."""
        from scipy import ndimage

        part = self._around(self.smooth, reach) - share * self.peak
        labels, _ = ndimage.label(part > 0)
        return np.asarray(part * (labels == labels[reach, reach]))

    @property
    def peak(self) -> float:
        return float(self.smooth[self.y, self.x])

    def width(self) -> float:
        """The diameter of a disc as large as the part above half of the peak."""
        return 2 * math.sqrt(
            np.count_nonzero(self._core(min(_WIDEST, self._room()), 0.5)) / math.pi
        )

    def cut_out(self, reach: int) -> Array | None:
        """With the centroid of its core in the middle."""
        from scipy import ndimage

        if self._room() < reach + 2:
            return None
        offset = np.subtract(reach, ndimage.center_of_mass(self._core(reach, 0.3)))
        part = self._around(self.light, reach + 2)
        return np.asarray(ndimage.shift(part, offset, mode="nearest")[2:-2, 2:-2])


def _spots(light: Array, noise: float) -> list[_Spot]:
    """The brightest first."""
    from scipy import ndimage

    smooth = ndimage.gaussian_filter(light, _SMOOTHING)
    is_peak = (smooth == ndimage.maximum_filter(smooth, 5)) & (smooth > _BRIGHT * noise)
    places = np.argwhere(is_peak[2:-2, 2:-2]) + 2
    order = np.argsort(-smooth[tuple(places.T)], kind="stable")[:_MOST_TRIED]
    return [_Spot(light, smooth, y, x) for y, x in places[order].tolist()]


def _averaged(cuts: Array, noise: float, count: int) -> Stars | None:
    """`count` objects were looked at."""
    middle = cuts.shape[1] // 2
    peaks = np.abs(cuts[:, middle - 1 : middle + 2, middle - 1 : middle + 2]).mean(
        (1, 2), keepdims=True
    )
    usual = np.median(cuts / peaks, axis=0)
    radii = np.hypot(*(np.indices(usual.shape) - middle))
    cores, core = cuts[:, radii <= middle / 2], usual[radii <= middle / 2]
    scales = (cores * core).sum(axis=1) / np.sum(core**2)
    errors = np.square(cores - scales[:, None] * core).sum(axis=1)
    errors = np.maximum(errors - core.size * noise**2, 0) / (scales**2 * np.sum(core**2) + 1e-300)
    is_alike = (errors < _MOST_MISFIT**2) & (scales > 0)
    if np.count_nonzero(is_alike) < max(_LEAST_STARS, _LEAST_ALIKE * count):
        return None
    shapes, scales = cuts[is_alike] / scales[is_alike, None, None], scales[is_alike]
    # A neighbor is left out pixel by pixel, and no one star outweighs the rest.
    limits = 4 * noise / scales[:, None, None] + 0.3 * np.abs(usual)
    weights = np.minimum(scales, np.quantile(scales, 0.75))[:, None, None] ** 2
    weights = weights * (1e-6 + (np.abs(shapes - usual) < limits))
    psf = (weights * shapes).sum(axis=0) / weights.sum(axis=0)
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
    if np.mean(some**3) < _LEAST_SKEW * np.mean(some**2) ** 1.5:
        return None
    lights, top = [_without_hits(light, noise) for light in lights], np.nanmax(gray)
    objects = [
        spot
        for light, window in zip(lights, gray, strict=True)
        for spot in _spots(light, noise)
        if np.count_nonzero(window[spot.y - 1 : spot.y + 2, spot.x - 1 : spot.x + 2] >= top) < 2
    ]
    if len(objects) < _LEAST_STARS:
        return None
    objects = sorted(objects, key=lambda one: -one.peak)[:_MOST_TRIED]
    # Galaxies, pairs and overexposed stars are all wider than a star.
    widths = np.array([one.width() for one in objects])
    if (width := float(np.quantile(widths, 0.3))) > _WIDEST:
        return None
    is_compact = (width / _SAME_WIDTH < widths) & (widths < _SAME_WIDTH * width)
    objects = list(itertools.compress(objects, is_compact))[:_MOST_AVERAGED]
    cuts = [one.cut_out(math.ceil(_REACH * width)) for one in objects]
    whole = [cut for cut in cuts if cut is not None]
    return _averaged(np.array(whole), noise, len(whole)) if len(whole) >= _LEAST_STARS else None
