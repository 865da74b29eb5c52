"""The half-plane of a real transform, on a periodic grid."""

import numpy as np

from burnish._arrays.values import Array


def response(psf: Array, grid: tuple[int, ...]) -> Array:
    """The transform of a PSF whose center is the grid's origin."""
    from scipy import fft

    spread = np.zeros(grid, np.float32)
    spread[np.ix_(*(np.arange(n) - n // 2 for n in psf.shape))] = psf
    return np.asarray(fft.rfft2(spread))


def power(spectrum: Array) -> Array:
    return np.asarray(spectrum.real**2 + spectrum.imag**2)


def differences(grid: tuple[int, ...]) -> Array:
    """The responses of a step down and a step across."""
    down, across = np.fft.fftfreq(grid[0])[:, None], np.fft.rfftfreq(grid[1])
    steps = np.broadcast_arrays(*(np.exp(2j * np.pi * f) - 1 for f in (down, across)))
    return np.array(steps, np.complex64)


def polar(grid: tuple[int, ...]) -> tuple[Array, Array]:
    """Each frequency in cycles a pixel, and its direction."""
    down, across = np.fft.fftfreq(grid[0])[:, None], np.fft.rfftfreq(grid[1])
    down, across = down.astype(np.float32), across.astype(np.float32)
    return np.hypot(down, across), np.arctan2(down, across)


def sectors(angle: Array, count: int) -> Array:
    return np.asarray(np.rint(angle / np.pi * count).astype(int) % count)
