"""What a PSF would do to the picture, tried with a plain inverse filter."""

from typing import NamedTuple

import numpy as np

from burnish._arrays.values import Array
from burnish._deblur.psf.canvas import Canvas
from burnish._deblur.psf.fourier import power, response
from burnish._deblur.psf.windows import Windows


class Effect(NamedTuple):
    """Factors from the blurred picture to the restored one, and what the blur cannot have made."""

    contrast: float
    clutter: float  # The right PSF gathers the gradient into fewer pixels; a wrong one ripples.
    too_steep: float  # A share of the gradient's energy.


def effect(windows: Windows, psf: Array) -> Effect:
    canvas = Canvas(windows, max(psf.shape))
    blur = response(psf, canvas.grid)
    passed = power(blur)
    ridge = max(8 * canvas.noisiness * float(passed.mean()), 0.002)
    inverse = blur.conj() / (passed + ridge * canvas.roughness)
    for _ in range(4):
        canvas.fill(blur * inverse * canvas.observed)
    scene = inverse * canvas.observed

    def clutter(spectrum: Array) -> float:
        squares = (canvas.gradients(spectrum * canvas.lens(0.87)) ** 2).sum(axis=0)[canvas.frame]
        return float(np.sqrt(squares).mean() / np.sqrt(squares.mean() + 1e-20)) + 1e-9

    contrast = canvas.picture(scene)[canvas.frame].std() / windows.pixels.std()
    return Effect(float(contrast), clutter(scene) / clutter(scene * blur), _too_steep(windows, psf))


def _too_steep(windows: Windows, psf: Array) -> float:
    """The steps that are far higher than a blurred edge of the picture's whole range has."""
    span, shares = float(np.ptp(windows.pixels)), []
    for axis in (1, 2):
        squares = np.diff(windows.pixels, axis=axis) ** 2
        highest = 2 * span * psf.sum(axis=2 - axis).max() + 6 * windows.noise
        shares.append(float(squares[squares > highest**2].sum() / (squares.sum() + 1e-20)))
    return max(shares)
