"""A lens blurs light, and a camera stores a curve of it. This finds the curve, and undoes it.

A blur leaves nothing at some frequencies. A curve that comes after it puts harmonics there, which
can be predicted from the other frequencies: to first order, a power ``g`` adds ``(1 - g)`` times
the harmonics of ``v log v``. A regression on those gives ``g``.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from burnish._arrays import checks
from burnish._arrays.values import Array
from burnish._damage.noise import Noise
from burnish._damage.noise_levels import sigmas_of
from burnish._deblur.error_level import least_sigma
from burnish._deblur.psf.fourier import differences, power, response
from burnish._run.sample import Sample


class _Profiled(str):
    """ "auto", for a file whose color profile says that it has a curve."""


PROFILED: Any = _Profiled("auto")
Gamma: TypeAlias = float | Literal["auto", "profiled", "srgb"]

_USUAL = 2.2
_WHITES = 1, 255, 65535
_OVERSHOOT = 1.25  # Noise and sharpening may take floats this far past white.
_TOE = 0.02  # Of white. Below it the curve is a line, so that it can be inverted.
_SRGB = 2.4, 0.055, 0.04045  # Its power, its offset and the end of its toe.
_KNOTS = 17
_SIDE, _BLOCK, _LEAST_BLOCKS = 384, 16, 9
_MOST_WINDOWS = 6

# Fitted on Berkeley crops that were blurred before and after a curve.
_LEAK = 0.08  # A frequency that the blur passes less of than this counts as empty.
# The standard error of a power's logarithm. Where a blur has no zeros, its empty frequencies are
# all fine ones, and the scene's own lopsided edges pass for a curve.
_ERROR_WITH_ZEROS, _ERROR_WITHOUT = 0.13, 0.45
_LEAST_REBOUND = 0.04  # Of the response, past a zero.
_PRIOR_ODDS = {"auto": -4.0, "profiled": 2.0}  # Logarithms, for a curve against none.
_MOST_POWER = 4.0  # Beyond this, black is not at 0.
_BELOW_BLACK = -0.1  # Of white. Noise goes no lower.
_MARGIN = 1.25  # On the noise, since no camera's curve is just the one that is undone.


def checked_gamma(gamma: Any) -> Gamma:
    if isinstance(gamma, _Profiled):
        return "profiled"
    if isinstance(gamma, str):
        if gamma not in ("auto", "srgb"):
            raise ValueError(f"gamma is {gamma!r}; pass a number from 1 to 4, 'auto' or 'srgb'")
        return "auto" if gamma == "auto" else "srgb"
    return checks.real("gamma", gamma, low=1, high=4)


def is_guess(gamma: Gamma) -> bool:
    return gamma in _PRIOR_ODDS


def depends_on_image(gamma: Gamma) -> bool:
    """Whether tiles that were measured apart could get different curves."""
    return gamma != 1


@dataclass(frozen=True)
class ToneCurve:
    """``light = ((value + offset) / (1 + offset)) ** exponent`` above the toe, where white is 1."""

    white: float
    exponent: float
    offset: float = 0.0
    toe: float = _TOE

    def _bent(self, shares: Array) -> Array:
        return np.asarray(((shares + self.offset) / (1 + self.offset)) ** self.exponent)

    @property
    def _toe_slope(self) -> float:
        return float(self._bent(np.asarray(self.toe)) / self.toe)

    def light(self, values: Array) -> Array:
        shares = np.divide(values, self.white, dtype=np.float64).astype(np.float32)
        bent = self._bent(np.maximum(shares, self.toe))
        return np.where(shares > self.toe, bent, shares * self._toe_slope)

    def encoded(self, light: Array) -> Array:
        knee = self.toe * self._toe_slope
        bent = (1 + self.offset) * np.maximum(light, knee) ** (1 / self.exponent) - self.offset
        shares = np.where(light > knee, bent, light / self._toe_slope)
        return np.asarray(np.multiply(shares, self.white, dtype=np.float64))

    def noise_of_light(self, noise: Noise, plane: Array) -> Noise:
        """Impulses are left out."""
        values = np.linspace(0, _OVERSHOOT, _KNOTS) ** 2 * self.white
        ramp = np.repeat(values[None, :, None], plane.shape[-1], axis=2)
        sigmas = np.broadcast_to(sigmas_of(replace(noise, level_map=None), ramp), ramp.shape)[0]
        sigmas = _MARGIN * np.maximum(sigmas, max(least_sigma(noise), 1e-6 * self.white))
        upper = self.light(np.maximum(values[:, None], self.toe * self.white) + sigmas)
        spreads = upper - self.light(np.maximum(values, self.toe * self.white))[:, None]
        knots = self.light(values).tolist()
        curves = tuple(tuple(zip(knots, column, strict=True)) for column in spreads.T.tolist())
        return Noise("gaussian", float(spreads.mean()), curves=curves, level_map=noise.level_map)


def tone_curve_for(gamma: Gamma, sample: Sample, psf: Array, noise: Noise) -> ToneCurve | None:
    """None if the values are light."""
    if gamma == 1 or psf.size == 1:
        return None
    top = float(np.fmax.reduce(sample.windows, None))
    if not 0 < top < math.inf:
        return None
    if gamma == "srgb":
        return ToneCurve(next((x for x in _WHITES if top <= _OVERSHOOT * x), top), *_SRGB)
    if not isinstance(gamma, str):
        return ToneCurve(top, gamma)
    if noise.mosaic or noise.kind in ("speckle", "rician") or psf.ndim != 2:
        return None
    curve = ToneCurve(top, _USUAL)
    is_curved = _evidence(curve, sample.windows, psf) + _PRIOR_ODDS[gamma] > 0
    return curve if is_curved else None


def _has_zeros(psf: Array) -> bool:
    """Whether the response rises again, on the way out from the origin."""
    side = 8 * max(psf.shape)
    sizes, steps = np.abs(response(psf, (min(side, 512),) * 2)), np.arange(min(side, 512) // 2)
    rays = sizes[0, steps], sizes[steps, 0], sizes[steps, steps], sizes[-steps, steps]
    return any((ray - np.minimum.accumulate(ray)).max() > _LEAST_REBOUND for ray in rays)


def _evidence(curve: ToneCurve, windows: Array, psf: Array) -> float:
    """The logarithm of the odds that the curve explains the image, and its absence does not.

    Whichever of the values and their light needs a power of 1 is what was blurred.
    """
    if max(psf.shape) > _SIDE:
        return 0.0
    height, width = windows.shape[1:3]
    down, across = (max(side - _SIDE - 2 * max(psf.shape), 0) // 2 for side in (height, width))
    green = windows[:: len(windows) // _MOST_WINDOWS + 1, ..., min(1, windows.shape[-1] - 1)]
    values = green[:, down : height - down, across : width - across].astype(np.float64)
    if np.fmin.reduce(values, None) < _BELOW_BLACK * curve.white:
        return -math.inf
    as_stored, error = _estimate(values / curve.white, psf)
    if math.isinf(error):
        return 0.0
    if as_stored > _MOST_POWER + 2 * error:
        return -math.inf
    as_light, _ = _estimate(curve.light(values), psf)
    middle = math.log(max(as_stored, 0.1) * max(as_light, 0.1)) / 2
    variance = (_ERROR_WITH_ZEROS if _has_zeros(psf) else _ERROR_WITHOUT) ** 2 + error**2
    return math.log(curve.exponent) * middle / variance


def _estimate(windows: Array, psf: Array) -> tuple[float, float]:
    """The power that undoes the curve, and its standard error. White is 1."""
    parts = [_block_sums(window, psf) for window in windows]
    products, squares, powers = np.concatenate(parts, axis=1)
    if len(squares) < _LEAST_BLOCKS or not squares.any():
        return 1.0, math.inf
    weights = 1 / (powers + np.median(powers) + 1e-30)
    total = np.sum(weights * squares)
    slope = np.sum(weights * products) / total
    error = np.sqrt(np.sum((weights * (products - slope * squares)) ** 2)) / total
    return float(1 - slope), float(error)


def _block_sums(values: Array, psf: Array) -> Array:
    """For each block: found times predicted harmonics, the predicted squared, the found squared."""
    from scipy import fft, ndimage

    margin = max(psf.shape) // 2 + 4
    rows, columns = ((side - 2 * margin) // _BLOCK for side in values.shape)
    if min(rows, columns) < 1:
        return np.empty((3, 0))
    is_unusable = ~(values < 1)  # Gaps, and what may be clipped.
    mean = values.mean(where=np.isfinite(values)) if not is_unusable.all() else 0
    padded = np.pad(np.nan_to_num(values - mean), margin + 8, "symmetric")
    ends = (np.minimum(np.arange(side), np.arange(side)[::-1]) for side in padded.shape)
    padded *= np.outer(*(np.sin(np.minimum(x / (margin + 8), 1) * np.pi / 2) ** 2 for x in ends))
    padded = (padded + mean).astype(np.float32)
    grid = tuple(fft.next_fast_len(side, True) for side in padded.shape)
    padded = np.pad(
        padded, [(0, n - side) for n, side in zip(grid, padded.shape, strict=True)], "edge"
    )
    ridge = _LEAK**2 * power(differences(grid)).sum(axis=0)
    stopped = ridge / (power(response(psf, grid)) + ridge + 1e-12)

    def filtered(picture: Array, gains: Array) -> Array:
        return np.asarray(fft.irfft2(fft.rfft2(picture) * gains, grid))

    found = filtered(padded, stopped**2)
    smooth = np.maximum(filtered(padded, 1 - stopped), _TOE)
    logs = np.log(smooth)
    predicted = filtered(smooth * logs, stopped**2) - (logs + 1) * filtered(smooth, stopped**2)

    def by_block(picture: Array, start: int) -> Array:
        inner = picture[start : start + rows * _BLOCK, start : start + columns * _BLOCK]
        return np.asarray(
            inner.reshape(rows, _BLOCK, columns, _BLOCK).sum((1, 3), np.float64).ravel()
        )

    is_usable = by_block(ndimage.maximum_filter(is_unusable, margin), margin) == 0
    products = found * predicted, predicted**2, found**2
    return np.array([by_block(product, 2 * margin + 8)[is_usable] for product in products])
