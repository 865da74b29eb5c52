"""Rebuild an image from a fifth of its Fourier coefficients, as an MRI scanner does.

The solver knows nothing about images. It alternates between the measurements and a denoiser, and
any of burnish's methods can be that denoiser: each is a function of an image and a sigma.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import burnish

Array = NDArray[Any]


def reconstruct(measured: Array, kept: Array, denoiser: Callable[[Array, float], Array]) -> Array:
    image = np.fft.irfft2(np.zeros(kept.shape))
    for sigma in np.geomspace(30, 1.5, 20):
        spectrum = np.fft.rfft2(image)
        spectrum[kept] = measured
        image = denoiser(np.fft.irfft2(spectrum), sigma)
    return image


def main() -> None:
    scene = burnish.denoise(burnish.imread(Path(__file__).with_name("noisy-cat.png")).mean(axis=2))
    radius = np.hypot.outer(np.fft.fftfreq(len(scene)), np.fft.rfftfreq(scene.shape[1]))
    kept = np.random.default_rng(0).random(radius.shape) < (0.1 / np.maximum(radius, 0.1)) ** 1.5
    measured = np.fft.rfft2(scene)[kept]
    denoisers = {"no denoiser": lambda image, sigma: image, "NonLocal": burnish.NonLocal(detail=1)}
    for name, denoiser in denoisers.items():
        error = np.mean((reconstruct(measured, kept, denoiser) - scene) ** 2)
        print(f"{name}: {10 * np.log10(255**2 / error):.1f} dB")


if __name__ == "__main__":
    main()
