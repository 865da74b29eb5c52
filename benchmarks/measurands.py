"""Simulated experiments, each with the quantity that a scientist would take from it."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal, special

from protocol import Array

Random = np.random.Generator
STAR_WIDTH = 3 / 2.355


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


@dataclass
class Stars:
    """Stars 3 pixels wide on a sky of 200 photons, at each of some signal-to-noise ratios."""

    rng: Random
    ratios: tuple[float, ...] = 5, 10, 200
    rows: int = 17

    def __post_init__(self) -> None:
        cells = np.indices((self.rows, self.rows)).reshape(2, -1).T
        self.places = 18 + 22 * cells + self.rng.uniform(-3, 3, cells.shape)
        self.kinds = np.arange(len(cells)) % len(self.ratios)
        self.fluxes = np.take(self.ratios, self.kinds) * STAR_WIDTH * np.sqrt(800 * np.pi)
        edges = np.arange(22 * self.rows + 15) - 0.5
        down, across = np.diff(special.ndtr((edges - self.places.T[..., None]) / STAR_WIDTH))
        self.truth = 200 + (down.T * self.fluxes) @ across
        self.image = self.rng.poisson(self.truth).astype(np.float32)

    def kept(self, result: Array) -> list[float]:
        """For each ratio, the mean flux in an aperture over the true one."""
        radius = np.hypot(*np.ogrid[-10:11, -10:11])
        cuts = [
            result[y - 10 : y + 11, x - 10 : x + 11] for y, x in np.rint(self.places).astype(int)
        ]
        sums = [
            np.sum(cut[radius <= 4.5] - np.median(cut[abs(radius - 8.5) < 1.5])) for cut in cuts
        ]
        shares = sums / self.fluxes
        return [float(shares[self.kinds == kind].mean()) for kind in range(len(self.ratios))]


def cosmic_rays(rng: Random, shape: tuple[int, int], count: int) -> Array:
    """Tracks of 1 to 8 pixels, each of 250 to 7,500 counts."""
    rays = np.zeros(shape)
    for start in rng.uniform(10, np.subtract(shape, 10), (count, 2)):
        angle, steps = rng.uniform(0, np.pi), np.arange(rng.integers(1, 9))
        rows, columns = (start[:, None] + np.outer([np.sin(angle), np.cos(angle)], steps)).astype(
            int
        )
        rays[rows, columns] = rng.uniform(500, 5000) * rng.uniform(0.5, 1.5, len(steps))
    return rays


@dataclass
class Spots:
    """Points in a widefield stack over 20 photons. Most peak at 22 more, and three at 600."""

    rng: Random

    def __post_init__(self) -> None:
        squares = np.add.outer(*[fft.fftfreq(96, 0.08) ** 2] * 2)
        axial = np.sqrt(np.maximum((1.515 / 0.52) ** 2 - squares, 0))
        phases = 2j * np.pi * axial * np.arange(-8, 9)[:, None, None] * 0.2
        fields = fft.ifft2((squares <= (1.4 / 0.52) ** 2) * np.exp(phases))
        self.psf = np.abs(fft.fftshift(fields, (1, 2)))[:, 36:61, 36:61] ** 2
        self.psf /= self.psf.sum()
        rows, columns = 12 + 18 * np.indices((4, 3)).reshape(2, -1)
        is_dim = np.arange(12) % 4 > 0
        depths = self.rng.integers(8, 12, 12)
        self.dim = depths[is_dim], rows[is_dim], columns[is_dim]
        truth = np.zeros((20, 78, 60))
        truth[depths, rows, columns] = np.where(is_dim, 22, 600) / self.psf.max()
        blurred = signal.fftconvolve(truth, self.psf, "same")
        self.image = self.rng.poisson(blurred + 20).astype(np.float32)

    def peaks(self, result: Array) -> Array:
        """Of the dim ones, each within a voxel of its place."""
        return ndimage.maximum_filter(result, 3)[self.dim] - 20


@dataclass
class Flashes:
    """25 cells that each flash once, from 4 photons to 7, and fade over four frames."""

    rng: Random

    def __post_init__(self) -> None:
        middles = 8 + 12 * np.indices((5, 5)).reshape(2, -1, 1, 1)
        self.cells = np.hypot(*(np.indices((64, 64))[:, None] - middles)) < 3.5
        self.starts = self.rng.integers(5, 105, 25)
        since = np.arange(120)[:, None] - self.starts
        courses = 2 + 3 * (since >= 0) * np.exp(-np.abs(since) / 4)
        self.truth = 2 + np.tensordot(courses, self.cells, 1)
        self.image = self.rng.poisson(self.truth).astype(np.float32)

    def height(self, result: Array) -> float:
        return float((result[self.starts][self.cells].mean() - 4) / 3)


@dataclass
class Response:
    """A still scene, of which 25 pixels brighten by `size` sigmas in every other ten frames."""

    rng: Random
    size: float

    def __post_init__(self) -> None:
        self.is_on = np.arange(120) // 10 % 2 == 1
        self.distance = np.hypot(*(np.indices((64, 64)) - 30))
        scene = 40 + 75 * ndimage.gaussian_filter(self.rng.normal(size=(64, 64)), 2)
        truth = scene + self.size * np.multiply.outer(self.is_on, self.distance < 3)
        self.image = self.rng.normal(truth, 1)

    def _change(self, result: Array) -> Array:
        return result[self.is_on].mean(axis=0) - result[~self.is_on].mean(axis=0)

    def kept(self, result: Array) -> float:
        return float(self._change(result)[self.distance < 3].mean() / self.size)

    def false_share(self, result: Array) -> float:
        """Of the far pixels, those whose t statistic passes 3.3."""
        variance = (result[self.is_on].var(axis=0) + result[~self.is_on].var(axis=0)) / 60
        follows = np.abs(self._change(result)) > 3.3 * np.sqrt(variance + 1e-15)
        return float(follows[self.distance > 8].mean())


@dataclass
class Diffusion:
    """Magnitude volumes of (x, y, z, 34): two with no gradient, and 32 directions."""

    rng: Random

    def __post_init__(self) -> None:
        heights = (np.arange(32) + 0.5) / 32
        ring = np.sqrt(1 - heights**2) * np.exp(76.8j * heights)
        self.gradients = np.stack([ring.real, ring.imag, heights], axis=1)
        fields = [
            ndimage.gaussian_filter(self.rng.normal(size=(40, 40, 12)), w) for w in (3, 3, 3, 1.5)
        ]
        fibers = np.stack(fields[:3], axis=-1)
        cosines = fibers @ self.gradients.T / np.linalg.norm(fibers, axis=-1, keepdims=True)
        tissues = np.array([[1800, 3, 3], [1000, 0.9, 0.75], [800, 1.7, 0.3]])
        kinds = np.digitize(fields[3] / fields[3].std(), [-1.2, 0])
        plain, along, across = np.split(tissues[kinds], 3, axis=-1)
        weighted = plain * np.exp(-across - (along - across) * cosines**2)
        truth = np.concatenate([plain, plain, weighted], axis=-1)
        self.truth = ndimage.gaussian_filter(truth, 0.5, axes=(0, 1, 2))
        self.image = magnitude(self.rng, self.truth, 40)

    def _anisotropy(self, volumes: Array) -> Array:
        design = np.einsum("gi,gj->gij", self.gradients, self.gradients).reshape(32, 9)
        rates = np.log(volumes[..., :2].mean(axis=-1, keepdims=True) / volumes[..., 2:].clip(1))
        tensors = (rates @ np.linalg.pinv(design).T).reshape(*rates.shape[:-1], 3, 3)
        values = np.linalg.eigvalsh(tensors)
        return np.sqrt(4.5 * values.var(axis=-1) / np.square(values).sum(axis=-1))

    def error(self, result: Array) -> float:
        return rms(self._anisotropy(result) - self._anisotropy(self.truth))


def magnitude(rng: Random, truth: Array, sigma: float) -> Array:
    return np.hypot(rng.normal(truth, sigma), rng.normal(0, sigma, truth.shape))


def peaks(width: float) -> Array:
    """Five Gaussians, from 3 to 30 high."""
    distances = np.subtract.outer(np.arange(2000), np.arange(200, 2000, 400))
    return np.exp2(-np.square(2 * distances / width)) @ [3, 5, 10, 20, 30]


def best_savitzky_golay(noisy: Array, truth: Array, where: Array | slice = slice(None)) -> float:
    """The error of the parabolic window that the truth shows to be best."""
    windows = 5, 9, 15, 21, 25, 31, 41, 55, 71, 121, 201
    return min(rms((signal.savgol_filter(noisy, n, 2) - truth)[where]) for n in windows)
