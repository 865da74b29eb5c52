"""Windows on a periodic grid, where a blur is a product of spectra."""

import numpy as np

from burnish._arrays.values import Array
from burnish._deblur.psf.fourier import differences, polar, power
from burnish._deblur.psf.windows import Windows


class Canvas:
    """Leaves room for a blur of `side` between the opposite edges of each window.

    What lies there or in a gap is unknown, and `observed` holds the latest guess at it.
    """

    def __init__(self, windows: Windows, side: int) -> None:
        from scipy import fft, ndimage

        self.fft, self.windows = fft, windows
        pixels = windows.pixels
        self.grid = tuple(fft.next_fast_len(n + side + 2, True) for n in pixels.shape[1:])
        self.frame = np.s_[:, : pixels.shape[1], : pixels.shape[2]]
        periodic = pixels
        for axis, length in enumerate(self.grid, 1):
            ramp = np.linspace(0, 1, length - pixels.shape[axis] + 2, dtype=np.float32)[1:-1]
            first, last = periodic.take([0], axis), periodic.take([-1], axis)
            ramp_back = last + (first - last) * (ramp[:, None] if axis == 1 else ramp)
            periodic = np.concatenate([periodic, ramp_back], axis)
        periodic = ndimage.uniform_filter(periodic, (1, side // 3 | 1, side // 3 | 1), mode="wrap")
        periodic[self.frame] = pixels
        self.observed: Array = fft.rfft2(periodic)
        self.steps = differences(self.grid)
        self.roughness = np.maximum(power(self.steps).sum(axis=0), 1e-6)
        self.radius, self.angle = polar(self.grid)
        self.energy = windows.energy
        self.noisiness = min(windows.noise**2 / self.energy, 0.25)

    def picture(self, spectrum: Array) -> Array:
        return np.asarray(self.fft.irfft2(spectrum, self.grid))

    def fill(self, blurred: Array) -> None:
        """Take the unknown pixels from the spectrum of a blurred scene."""
        image = self.picture(blurred)
        np.copyto(image[self.frame], self.windows.pixels, where=self.windows.known)
        self.observed = self.fft.rfft2(image)

    def gradients(self, scene: Array, floor: float | None = None) -> Array:
        """From a scene's spectrum to its steps down and across."""
        picture = self.picture(scene)
        if floor is not None:
            np.maximum(picture, floor, out=picture)
        return np.stack([np.roll(picture, -1, axis) - picture for axis in (1, 2)])

    def gathered(self, gradients: Array) -> Array:
        """The adjoint of `gradients`."""
        down, across = gradients
        return np.asarray(
            self.fft.rfft2(np.roll(down, 1, 1) - down + np.roll(across, 1, 2) - across)
        )

    def lens(self, sigma: float) -> Array:
        """The response of a Gaussian blur."""
        return np.asarray(np.exp(np.float32(-2 * (np.pi * sigma) ** 2) * self.radius**2))

    def lags(self, spectrum: Array, reach: int) -> Array:
        lags = np.arange(-reach, reach + 1)
        return np.asarray(self.picture(spectrum)[np.ix_(lags, lags)])
