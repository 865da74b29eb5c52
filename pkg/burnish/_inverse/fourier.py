"""Filters on a periodic grid, for arrays of (channels, *sides) that lie in its corner.

The layout of a spectrum is its transform's own affair, and no transform is normalised.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from burnish._arrays.filters import packed, threads_for
from burnish._arrays.values import Array
from burnish._kernels import native

Sizes = tuple[int, ...]

_NARROWEST = 8  # The kernel works on so many lines at once.


def corner(array: Array, sizes: Sizes, steps: Sizes | None = None) -> Array:
    pairs = zip(sizes, steps or (1,) * len(sizes), strict=True)
    return array[(slice(None), *(slice(0, n * step, step) for n, step in pairs))]


@lru_cache(256)
def fast_length(least: int) -> int:
    """The first length from there on that has no prime factor above 5."""
    digits = least.bit_length()
    odd = [3**a * 5**b for a in range(digits) for b in range(digits // 2 + 1)]
    return int(min(n << (-(-least // n) - 1).bit_length() for n in odd))


@dataclass(frozen=True)
class Fourier:
    """SciPy's transform, for any grid and any precision."""

    grid: Sizes

    @property
    def size(self) -> float:
        """Not an int, since NumPy 1 would let a large one turn float32 into float64."""
        return float(math.prod(self.grid))

    def spectrum(self, values: Array, before: Array | None = None) -> Array:
        from scipy import fft

        return np.asarray(fft.rfftn(values if before is None else values * before, self.grid))

    def power(self, spectrum: Array) -> Array:
        """As gains, which a spectrum can be multiplied by."""
        return np.asarray(np.square(spectrum.real) + np.square(spectrum.imag))

    def picture(
        self,
        spectrum: Array,
        gains: Array,
        sides: Sizes,
        after: Array | None = None,
        *,
        overwrite: bool = False,
    ) -> Array:
        """`overwrite` allows it to use up the spectrum."""
        from scipy import fft

        whole = fft.irfftn(spectrum * gains, self.grid, norm="forward", overwrite_x=True)
        return corner(whole, sides).copy() if after is None else corner(whole, sides) * after

    def filtered(
        self,
        values: Array,
        gains: Array,
        sides: Sizes,
        before: Array | None = None,
        after: Array | None = None,
        *,
        conjugate: bool = False,
    ) -> Array:
        """`gains` are real, or a spectrum. `before` and `after` multiply the samples."""
        gains = gains.conj() if conjugate else gains
        return self.picture(self.spectrum(values, before), gains, sides, after)


@dataclass(frozen=True)
class _Vectorised(Fourier):
    """The library's own, for float32."""

    workers: int

    def _down(self, values: Array, before: Array | None) -> Array:
        *depth, height, width = self.grid
        before = None if before is None else packed(before, values.shape[1:])
        shape = (*values.shape[:-2], *native.spectrum_shape(height, width))
        spectra = np.empty(shape, np.float32)
        workers = threads_for(spectra, self.workers)
        values = np.ascontiguousarray(values)
        native.transform_columns(values, before, spectra, height, False, workers)
        if depth:
            native.transform_along(spectra, 3, True, None, False, False, workers)
            spectra = np.pad(spectra, [(0, 0), (0, depth[0] - shape[1]), *[(0, 0)] * 4])
        return spectra

    def _last(self, spectra: Array, forward: bool, gains: Array | None, conjugate: bool) -> None:
        """The axis that is transformed last, which is the first to go back if there are gains."""
        axis, workers = 4 - len(self.grid), threads_for(spectra, self.workers)
        native.transform_along(spectra, axis, forward, gains, conjugate, gains is not None, workers)

    def _up(self, spectra: Array, sides: Sizes, after: Array | None) -> Array:
        workers = threads_for(spectra, self.workers)
        if len(sides) == 3:
            spectra = np.ascontiguousarray(spectra[:, : sides[0]])
            native.transform_along(spectra, 3, False, None, False, True, workers)
        out = np.empty((len(spectra), *sides), np.float32)
        after = None if after is None else packed(after, sides)
        native.transform_columns(out, after, spectra, self.grid[-2], True, workers)
        return out

    def spectrum(self, values: Array, before: Array | None = None) -> Array:
        self._last(spectra := self._down(values, before), True, None, False)
        return spectra

    def power(self, spectrum: Array) -> Array:
        return np.asarray(np.square(spectrum[..., :1, :]) + np.square(spectrum[..., 1:, :]))

    def picture(
        self,
        spectrum: Array,
        gains: Array,
        sides: Sizes,
        after: Array | None = None,
        *,
        overwrite: bool = False,
    ) -> Array:
        self._last(spectra := spectrum if overwrite else spectrum.copy(), False, gains, False)
        return self._up(spectra, sides, after)

    def filtered(
        self,
        values: Array,
        gains: Array,
        sides: Sizes,
        before: Array | None = None,
        after: Array | None = None,
        *,
        conjugate: bool = False,
    ) -> Array:
        self._last(spectra := self._down(values, before), True, gains, conjugate)
        return self._up(spectra, sides, after)


def fastest_fourier(grid: Sizes, workers: int = 1) -> Fourier:
    """For float32."""
    if min(grid[-2:]) >= _NARROWEST and all(fast_length(n) == n for n in grid):
        return _Vectorised(grid, workers)
    return Fourier(grid)
