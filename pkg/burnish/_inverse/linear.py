"""Linear maps from a scene to what was observed, for planes or volumes of one size.

Arrays here are (channels, height, width) or (channels, depth, height, width), and keep their
floating dtype.
"""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, reduce
from typing import Literal, TypeAlias

import numpy as np

from burnish._arrays.filters import LineMap, mapped, packed
from burnish._arrays.values import Array, Pair
from burnish._inverse.fourier import Fourier, Sizes, corner, fast_length, fastest_fourier

Boundary: TypeAlias = Literal["unknown", "reflect", "wrap"]

# One Fourier filter stands for the ridges within about this factor of its own.
_RIDGE_SPACING = 30.0
_MOST_FILTERS = 4
_MOST_TAPS = 100  # Along all axes together. Past this a Fourier filter is faster.


class Linear(ABC):
    """A map H. The scene is `factors` times the observed size, plus `margins` that show only
    through the blur."""

    factors: Sizes = (1, 1)
    margins: tuple[Pair, ...] = ((0, 0), (0, 0))
    spread: tuple[float, ...] = (0.0, 0.0)  # A point's standard deviation, in observed pixels.
    sharpness = 0.0  # The share of white noise's power that a blur lets through.
    centered = True  # False if a sample lies on the first pixel of its block.
    periodic = False
    workers = 1

    @abstractmethod
    def forward(self, scene: Array) -> Array: ...

    @abstractmethod
    def adjoint(self, observed: Array, after: Array | None = None) -> Array:
        """`after` multiplies the result."""

    def preconditioner(self, ridge: Array, scale: Array) -> Callable[[Array], Array]:
        """Roughly ``S (H H' + diag(ridge))^-1 S`` for a diagonal `scale`, and exactly symmetric."""
        gains = np.square(scale) / (ridge + np.float32(1 / math.prod(self.factors) / 2))
        return lambda observed: observed * gains

    @property
    def enlarges(self) -> bool:
        return max(self.factors) > 1

    @property
    def coverage(self) -> float:
        """Measurements over unknowns."""
        return 1 / math.prod(self.factors)

    @property
    def passband(self) -> float:
        """The share of the image's frequencies that keep a hundredth of their amplitude."""
        return 1.0

    def residual(self, scene: Array, observed: Array) -> Array:
        return np.asarray(self.forward(scene) - observed)

    def rough_scene(self, observed: Array) -> Array:
        """A scene by interpolation alone."""
        if self.enlarges:
            down, across = (
                cubic_matrix(n, n * f, 0 if self.centered else (1 - 1 / f) / 2)
                for n, f in zip(observed.shape[1:], self.factors, strict=True)
            )
            observed = mapped(observed, (down, across), workers=self.workers)
        return self.extend(observed)

    def repeated(self, observed: Array) -> Array:
        """The picture in which each pixel is the nearest sample."""
        for axis, factor in enumerate(self.factors, 1):
            if factor > 1:
                size = observed.shape[axis]
                places = np.arange(size * factor) + (0 if self.centered else factor // 2)
                observed = observed.take(np.minimum(places // factor, size - 1), axis)
        return observed

    def extend(self, picture: Array) -> Array:
        return np.pad(picture, ((0, 0), *self.margins), "edge")

    def crop(self, scene: Array) -> Array:
        ends = zip(self.margins, scene.shape[1:], strict=True)
        return scene[(slice(None), *(slice(before, n - after) for (before, after), n in ends))]


class Separable(Linear):
    """A map along each axis of a plane."""

    def __init__(self, maps: Iterable[LineMap], factors: Sizes = (1, 1), workers: int = 1) -> None:
        self.maps, self.factors, self.workers = list(maps), factors, workers

    def forward(self, scene: Array) -> Array:
        return mapped(scene, self.maps, workers=self.workers)

    def adjoint(self, observed: Array, after: Array | None = None) -> Array:
        return mapped(observed, [x.transposed for x in self.maps], "sum", after, self.workers)


def cubic_matrix(
    size: int, new_size: int, shift: float = 0.0, ratio: float | None = None
) -> LineMap:
    """Bicubic resampling as Pillow does it: between pixel centers, antialiased when it shrinks,
    with the weights that fall outside dropped. `shift` moves the samples, in old pixels.
    `ratio` is a new pixel's length in old ones; by default the two lines are equally long."""
    ratio = ratio or size / new_size
    width = max(ratio, 1)
    centers = (np.arange(new_size)[:, None] + 0.5) * ratio - 0.5 + shift
    centers = np.clip(centers, -0.5, size - 0.5)
    taps = np.floor(centers - 2 * width).astype(int) + 1 + np.arange(math.ceil(4 * width))
    t = np.abs(taps - centers) / width
    weights = np.where(t < 1, (1.5 * t - 2.5) * t * t + 1, ((-0.5 * t + 2.5) * t - 4) * t + 2)
    weights *= (t < 2) & (taps >= 0) & (taps < size)
    weights /= weights.sum(axis=1, keepdims=True)
    return LineMap.of_table(size, np.clip(taps, 0, size - 1), weights)


def bicubic_reduction(shape: Sizes, factors: Sizes, workers: int = 1) -> Separable:
    down, across = (cubic_matrix(n * f, n) for n, f in zip(shape, factors, strict=True))
    return Separable((down, across), factors, workers)


class Masking(Linear):
    def __init__(self, known: Array) -> None:
        self.known = known

    def forward(self, scene: Array) -> Array:
        return np.where(self.known, scene, 0)

    def adjoint(self, observed: Array, after: Array | None = None) -> Array:
        return self.forward(observed if after is None else observed * after)

    @property
    def coverage(self) -> float:
        return max(float(self.known.mean()), 1e-3)

    def residual(self, scene: Array, observed: Array) -> Array:
        return self.forward(scene - observed)


def blur_margins(psf: Array) -> tuple[Pair, ...]:
    """How far a blur reaches on each side, in the convention of `scipy.ndimage.convolve`."""
    return tuple(((n - 1) // 2, n // 2) for n in psf.shape[1:])


def _spread(psf: Array, axis: int) -> float:
    """From the quartiles, which faint wings do not move."""
    profile = np.abs(psf).sum(tuple(i for i in range(psf.ndim) if i != axis))
    shares = np.append(0, np.cumsum(profile)) / profile.sum()
    first, last = np.interp([0.16, 0.84], shares, np.arange(len(shares)))
    return math.sqrt(max((last - first) ** 2 / 4 - 0.34**2, 0))


def _fold(padded: Array, margins: tuple[Pair, ...]) -> Array:
    """The adjoint of symmetric padding."""
    sizes = [n - sum(margin) for n, margin in zip(padded.shape[1:], margins, strict=True)]
    paddings = (
        LineMap(size, np.pad(np.arange(size), margin, "symmetric"), 1, np.ones(1))
        for size, margin in zip(sizes, margins, strict=True)
    )
    return mapped(padded, [padding.transposed for padding in paddings])


def _factored(psf: Array) -> list[Array] | None:
    """A line for each axis, if the one PSF of all channels is their product, as a Gaussian is."""
    if len(psf) > 1 or sum(psf.shape[1:]) > _MOST_TAPS:
        return None
    axes = range(psf.ndim)
    lines = [psf.sum(tuple(i for i in axes if i != axis)) for axis in axes[1:]]
    error = np.abs(reduce(np.multiply.outer, lines) - psf[0]).sum()
    return lines if error < 1e-6 else None


class Convolution(Linear):
    """Blur by `psf`, which is (channels or 1, *sides), then keep every `factors`-th pixel.

    Every boundary is a circular convolution on a grid with room for the margins.
    """

    centered = False

    def __init__(
        self, psf: Array, boundary: Boundary, shape: Sizes, factors: Sizes, workers: int = 1
    ) -> None:
        self.psf, self.shape, self.factors, self.workers = psf, shape, factors, workers
        self.sharpness = 0.0 if self.enlarges else min(float(np.sum(psf**2)) / len(psf), 1)
        self.spread = tuple(_spread(psf, axis) / f for axis, f in enumerate(factors, 1))
        self.periodic, self.mirrored = boundary == "wrap", boundary == "reflect"
        none = ((0, 0),) * len(shape)
        self.reach = none if self.periodic else blur_margins(psf)
        self.margins = self.reach if boundary == "unknown" else none
        self.enlarged = tuple(n * f for n, f in zip(shape, factors, strict=True))
        self.padded = tuple(n + sum(m) for n, m in zip(self.enlarged, self.reach, strict=True))
        self.grid, self.coarse_grid = self.padded, shape
        if not self.periodic:
            self.grid = tuple(map(fast_length, self.padded))
            self.coarse_grid = tuple(
                fast_length(-(-n // f)) for n, f in zip(self.padded, factors, strict=True)
            )
        self._filters: dict[bool, tuple[Fourier, Array]] = {}

    @cached_property
    def _maps(self) -> list[LineMap] | None:
        if self.shape[-2] == 1 or (lines := _factored(self.psf)) is None:
            return None
        maps = []
        for line, size, step in zip(lines, self.enlarged, self.factors, strict=True):
            before, after = (len(line) - 1) // 2, len(line) // 2
            places = np.arange(-before, size + after)
            if self.periodic:
                places %= size
            elif self.mirrored:
                places = np.pad(np.arange(size), (before, after), "symmetric")
            else:
                places, size = places + before, len(places)
            maps.append(LineMap(size, places, step, line[::-1]))
        return maps

    def _filter(self, *, single: bool) -> tuple[Fourier, Array]:
        if single not in self._filters:
            fourier = fastest_fourier(self.grid, self.workers) if single else Fourier(self.grid)
            # The shift puts the first observed pixel at the grid's origin.
            firsts = [k // 2 + m[0] for k, m in zip(self.psf.shape[1:], self.reach, strict=True)]
            kernel = _wrapped(self.psf / fourier.size, firsts, self.grid)
            response = fourier.spectrum(kernel.astype(np.float32) if single else kernel)
            self._filters[single] = fourier, response
        return self._filters[single]

    def forward(self, scene: Array) -> Array:
        if self._maps and scene.dtype == np.float32:
            return mapped(scene, self._maps, workers=self.workers)
        if self.mirrored:
            scene = np.pad(scene, ((0, 0), *self.reach), "symmetric")
        fourier, response = self._filter(single=scene.dtype == np.float32)
        blurred = fourier.filtered(scene, response, self.enlarged)
        return np.ascontiguousarray(corner(blurred, self.shape, self.factors))

    def adjoint(self, observed: Array, after: Array | None = None) -> Array:
        if self._maps and observed.dtype == np.float32:
            return mapped(observed, [x.transposed for x in self._maps], "sum", after, self.workers)
        spread = observed
        if self.enlarges:
            spread = np.zeros((len(observed), *self.enlarged), observed.dtype)
            corner(spread, self.shape, self.factors)[...] = observed
        fourier, response = self._filter(single=observed.dtype == np.float32)
        if not self.mirrored:
            return fourier.filtered(spread, response, self.padded, None, after, conjugate=True)
        scene = _fold(fourier.filtered(spread, response, self.padded, conjugate=True), self.reach)
        return scene if after is None else scene * after

    @cached_property
    def _power(self) -> tuple[Fourier, Array]:
        """The spectrum of H H', were the observed image periodic.

        Each phase of the PSF acts on a scene of its own, so their powers add.
        """
        fourier = fastest_fourier(self.coarse_grid, self.workers)
        phases = (
            self.psf[tuple(map(slice, (0, *firsts), self.psf.shape, (1, *self.factors)))]
            for firsts in np.ndindex(self.factors)
        )
        kernels = (_wrapped(x, (0,) * len(self.shape), self.coarse_grid) for x in phases if x.size)
        powers = (fourier.power(fourier.spectrum(x.astype(np.float32))) for x in kernels)
        return fourier, reduce(np.add, powers)

    @property
    def passband(self) -> float:
        return float(np.mean(self._power[1] > 1e-4))

    def preconditioner(self, ridge: Array, scale: Array) -> Callable[[Array], Array]:
        """B B', where B blends a few filters ``(H H' + r)^-1/2``, each for ridges near r."""
        (fourier, power), shape = self._power, self.shape
        # A ridge far below the weakest frequency, or far above the strongest, changes no shape.
        least, most = min(float(power.min()), 1), float(ridge.max())
        low, high = np.log(np.clip([ridge.min(), most], max(least, 1e-30), 1)).tolist()
        count = min(max(math.ceil((high - low) / math.log(_RIDGE_SPACING)), 1), _MOST_FILTERS)
        gap = max(high - low, 1e-3) / count
        scale = packed(scale / np.sqrt(np.maximum(ridge, 1)) if most > 1 else scale, shape)
        ridges = [math.exp(low + (k + 0.5) * gap) for k in range(count)]
        if count == 1:
            gains = 1 / fourier.size / (power + ridges[0])
            return lambda observed: fourier.filtered(observed, gains, shape, scale, scale)

        places = np.log(np.clip(ridge / ridges[0], 1, ridges[-1] / ridges[0])) / gap
        shares = [scale * np.maximum(1 - np.abs(places - k), 0) for k in range(count)]

        def gains_for(k: int) -> Array:
            return np.asarray(1 / np.sqrt((power + ridges[k]) * fourier.size))

        def apply(observed: Array) -> Array:
            spectra = (fourier.spectrum(observed, share) for share in shares)
            spectrum = _sum(map(operator.imul, spectra, map(gains_for, range(count))))
            return _sum(
                fourier.picture(spectrum, gains_for(k), shape, shares[k], overwrite=k == count - 1)
                for k in range(count)
            )

        return apply


def _sum(terms: Iterator[Array]) -> Array:
    """In the memory of the first, and with one more term alive at a time."""
    total = next(terms)
    for term in terms:
        total += term
        del term
    return total


def _wrapped(psf: Array, firsts: Sequence[int], grid: Sizes) -> Array:
    """On a periodic grid, whose origin is the sample at `firsts`."""
    places = (
        (np.arange(k) - first) % n for k, first, n in zip(psf.shape[1:], firsts, grid, strict=True)
    )
    kernel = np.zeros((len(psf), *grid))
    np.add.at(kernel, np.ix_(np.arange(len(psf)), *places), psf)
    return kernel


def dot(a: Array, b: Array) -> float:
    """Summed by rows and then in float64, and with none of BLAS's threads."""
    return float(np.einsum("...i,...i", a, b).sum(dtype=np.float64))
