"""How well a blur accounts for an image's power spectrum.

The scene's power falls as a power of frequency, and may depend on direction. The blur multiplies
it, and noise that may be smooth is added. The misfit is Whittle's negative log-likelihood, in nats
for each frequency, at the best values of those unknowns.
"""

import math
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from burnish._arrays.values import Array
from burnish._damage.psf import disc_psf, gaussian_psf, motion_psf
from burnish._deblur.psf.fourier import differences, polar, power, response, sectors
from burnish._deblur.psf.trail import covariance
from burnish._deblur.psf.windows import Windows

GOOD_LENS = 0.55  # The sigma of the Gaussian blur that sharp photographs show.
_BAND = 0.015, 0.42  # Cycles a pixel.
_SLOPES = 1.6, 3.2  # The exponents that sharp photographs show.
_MOST_NOISE_DECAY = 40.0
_DIRECTIONS = 48
_TILE = 48
_LEAK = 0.003  # Of the power nearby: no real blur has true zeros.


class Spectrum:
    def __init__(self, windows: Windows) -> None:
        from scipy import fft

        pixels = windows.pixels
        self.grid = tuple(fft.next_fast_len(n, True) for n in pixels.shape[1:])
        ramps = (np.minimum(np.arange(1, n), np.arange(n - 1, 0, -1)) / n for n in pixels.shape[1:])
        taper = np.outer(*(np.sin(np.minimum(ramp * 5, 1) * np.pi / 2) ** 2 for ramp in ramps))
        slopes = _slopes(pixels)
        observed = sum(power(fft.rfft2(s * taper.astype(np.float32), self.grid)) for s in slopes)
        radius, angle = polar(self.grid)
        self.used = (radius > _BAND[0]) & (radius < _BAND[1])
        roughness = power(differences(self.grid)).sum(axis=0)[self.used]
        self.observed = np.mean(observed, axis=0)[self.used] / roughness / np.sum(taper**2) + 1e-14
        self.radius, self.angle = radius[self.used], angle[self.used]
        self.weights = 1 / (self.radius + 0.05)
        self.weights /= self.weights.sum()
        self.ring = np.unique((self.radius * min(self.grid)).astype(int), return_inverse=True)[1]
        self.ring_weights = np.bincount(self.ring, self.weights)

    def _passed(self, psf: Array) -> Array:
        return np.asarray(power(response(psf, self.grid))[self.used])

    def _by_ring(self, values: Array) -> Array:
        return np.asarray(np.bincount(self.ring, values * self.weights) / self.ring_weights)

    def _leaky(self, psf: Array) -> Array:
        passed = self._passed(psf)
        return np.asarray(passed + _LEAK * self._by_ring(passed)[self.ring])

    def misfit(self, psf: Array) -> float:
        return self._fit(psf)[0]

    @cached_property
    def _unblurred(self) -> float:
        return self.misfit(np.ones((1, 1)))

    def gain(self, psf: Array) -> float:
        """How much better `psf` fits than no blur does."""
        return self._unblurred - self.misfit(psf)

    def _fit(self, psf: Array) -> tuple[float, Array, Array]:
        waves = [wave(n * self.angle) for n in (2, 4) for wave in (np.cos, np.sin)]
        passed, sector = self._leaky(psf), sectors(self.angle, _DIRECTIONS)
        _, scene, noise = _fit(self.observed, passed, self.radius, self.weights, waves)
        # Straight edges put their power in narrow sectors, which no blur should get credit for.
        for _ in range(3):
            expected = scene * passed + noise
            say = self.weights * scene * passed / expected
            observed, due = (
                np.bincount(sector, say * a) + 1e-9 for a in (self.observed / expected, 1)
            )
            scene = scene * (observed / due)[sector]
        return self._misfit(scene * passed + noise), scene, noise

    def _misfit(self, expected: Array) -> float:
        return float(np.sum(self.weights * (np.log(expected) + self.observed / expected)))

    def lens_blurs(self, most: int) -> tuple[float, float]:
        """The sigma of the best Gaussian and the radius of the best disc, from rings alone."""
        observed, radius = self._by_ring(self.observed), self._by_ring(self.radius)

        def misfit(psf: Array) -> float:
            return _fit(observed, self._by_ring(self._passed(psf)), radius, self.ring_weights, [])[
                0
            ]

        found = []
        for make, least, largest, ratio in (
            (gaussian_psf, 0.3, most / 6, 1.3),
            (disc_psf, 0.8, most / 2, 1.09),
        ):
            sizes = least * ratio ** np.arange(max(math.log(largest / least, ratio), 1))
            size = min(sizes, key=lambda size: misfit(make(size)))
            for step in ratio**0.5, ratio**0.25, ratio**0.125:
                size = min((size / step, size, size * step), key=lambda size: misfit(make(size)))
            found.append(float(size))
        return found[0], found[1]

    def straight_movements(self, psf: Array, most: int) -> list[Array]:
        """Steady movements that fit: one from the spacing of the zeros, and one like `psf`."""
        from scipy import fft

        # Evenly spaced zeros make a dip in the cepstrum, at the movement's own length and angle.
        ripples = np.zeros(self.used.shape)
        logs = np.log(self.observed)
        ripples[self.used] = (logs - self._by_ring(logs)[self.ring]) * np.exp(-12 * self.radius**2)
        lags = np.arange(-most, most + 1)
        cepstrum = fft.irfft2(ripples, self.grid)[np.ix_(lags, lags)]
        lengths = np.hypot.outer(lags, lags)
        cepstrum *= np.sqrt(lengths) * (lengths >= 4) * (lengths <= most)
        down, across = np.subtract(np.unravel_index(cepstrum.argmin(), cepstrum.shape), most)
        guesses = [(max(math.hypot(down, across), 1), math.atan2(-down, across), (0.04, 0.015))]

        spreads, axes = np.linalg.eigh(covariance(psf))
        if spreads[1] > max(3 * spreads[0], 0.5):
            length = math.sqrt(12 * (spreads[1] - spreads[0]) + 1)
            guesses.append((length, math.atan2(-axes[0, 1], axes[1, 1]), (0.08, 0.025)))
        return [self._straightened(min(n, most), math.degrees(a), by, most) for n, a, by in guesses]

    def _straightened(
        self, length: float, angle: float, steps: tuple[float, ...], most: int
    ) -> Array:
        _, scene, noise = self._fit(motion_psf(length, angle))

        def misfit(line: tuple[float, float]) -> float:
            return self._misfit(scene * self._leaky(motion_psf(*line)) + noise)

        for step in steps:
            tries = [n * step for n in range(-2, 3)]
            length, _ = min(((min(length * (1 + n), most), angle) for n in tries), key=misfit)
            _, angle = min(((length, angle + 35 * n) for n in tries), key=misfit)
        return motion_psf(length, angle)

    def least_local_gain(self, psf: Array, windows: Windows) -> float:
        """How much better `psf` fits than a good lens does, in the tiles where it fits worst.

        Far below zero, something in the picture is sharp.
        """
        from scipy import fft

        side = min(_TILE, windows.side - 1)
        radius, angle = polar((side, side))
        sector = np.where((radius > 0.03) & (radius < _BAND[1]), sectors(angle, 8), 8)
        used = np.argsort(sector, None, "stable")[: np.count_nonzero(sector < 8)]
        radius, sector = radius.ravel()[used], sector.ravel()[used]
        noise = np.interp(radius, self._by_ring(self.radius), self._by_ring(self._fit(psf)[2]))
        noise *= power(differences((side, side))).sum(axis=0).ravel()[used]

        bell = np.hanning(side + 2)[1:-1]
        bell /= np.sqrt(np.sum(bell**2))
        taper, hop = np.outer(bell, bell).astype(np.float32), side // 2
        tiles = (sliding_window_view(s, taper.shape, (1, 2)) for s in _slopes(windows.pixels))
        observed = np.sum([power(fft.rfft2(t[:, ::hop, ::hop] * taper)) for t in tiles], axis=0)
        observed = observed.reshape(-1, side * (hop + 1))[:, used]
        observed = observed[observed.sum(axis=1) >= 0.3 * observed.sum(axis=1).mean()]

        # A short taper smears the blur's zeros, as it does the tile's.
        grid = (2 * side * math.ceil(max(psf.shape) / side),) * 2
        echoes = (fft.irfft2(power(response(a, grid)), grid) for a in (psf, taper))
        thin = grid[0] // side
        passed = fft.rfft2(math.prod(echoes)).real[::thin, ::thin].ravel()[used].clip(1e-5)
        weights = 1 / (radius + 0.05)
        starts = np.flatnonzero(np.diff(sector, prepend=-1))

        def misfits(shape: Array) -> Array:
            found, due = (np.add.reduceat(a * weights, starts, -1) for a in (observed, shape))
            scene = shape * (found / due)[:, sector]
            for _ in range(6):
                expected = scene + noise
                say = weights * scene / expected
                found, due = (
                    np.add.reduceat(a, starts, 1) for a in (say * observed / expected, say)
                )
                scene *= ((found + 1e-30) / (due + 1e-30))[:, sector]
            expected = scene + noise
            return np.asarray(np.average(np.log(expected) + observed / expected, 1, weights))

        lens = np.exp(-((2 * np.pi * GOOD_LENS * radius) ** 2))
        sharp, blurred = (np.minimum(misfits(p), misfits(p / radius)) for p in (lens, passed))
        return float(np.quantile(sharp - blurred, 0.004))


def _slopes(pixels: Array) -> tuple[Array, Array]:
    """Differences are nearly white, so that little leaks from the strong low frequencies."""
    return np.diff(pixels, axis=1)[:, :, 1:], np.diff(pixels, axis=2)[:, 1:]


def _fit(
    observed: Array, passed: Array, radius: Array, weights: Array, waves: list[Array]
) -> tuple[float, Array, Array]:
    """Fisher scoring. Returns the misfit, and the power of the scene and of the noise."""
    ones = np.ones_like(radius)
    terms = np.array([ones, -(radius**2), ones, -np.log(radius / 0.05), *waves], np.float32)
    observed, passed, weights = (a.astype(np.float32) for a in (observed, passed, weights))
    low, high = np.full((2, len(terms)), [[-60.0], [60.0]])
    low[1], high[1], (low[3], high[3]) = 0, _MOST_NOISE_DECAY, _SLOPES

    def model(values: Array) -> tuple[float, Array, Array]:
        logs = values.astype(np.float32)[:, None] * terms
        noise, scene = (np.exp(np.clip(p.sum(axis=0), -40, 40)) for p in (logs[:2], logs[2:]))
        expected = scene * passed + noise
        return float(np.sum(weights * (np.log(expected) + observed / expected))), scene, noise

    values = np.zeros(len(terms))
    coarse = radius <= np.quantile(radius, 0.1)
    values[0], values[3] = np.log(np.median(observed[radius > 0.3]) / 2), 2.4
    values[2] = np.log(observed[coarse].sum() / (np.exp(2.4 * terms[3]) * passed)[coarse].sum())
    best = model(values)
    for _ in range(15):
        misfit, scene, noise = best
        expected = scene * passed + noise
        share = noise / expected
        slopes = np.concatenate([terms[:2] * share, terms[2:] * (1 - share)])
        pull = np.einsum("in,n->i", slopes, weights * (observed / expected - 1))
        free = ~(((values <= low) & (pull < 0)) | ((values >= high) & (pull > 0)))
        information = np.einsum("in,jn->ij", slopes * weights, slopes) * np.outer(free, free)
        step = np.linalg.solve(information + 1e-7 * np.eye(len(terms)), pull * free)
        step /= max(np.abs(np.delete(step, 1)).max() / 2, 1)
        for length in 1, 0.3, 0.1:
            moved = np.clip(values + length * step, low, high)
            if (trial := model(moved))[0] < misfit:
                values, best = moved, trial
                break
        if misfit - best[0] < 1e-4:
            break
    return best
