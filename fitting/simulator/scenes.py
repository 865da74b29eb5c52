"""Choosing a scene."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy import signal

import burnish
from fitting.simulator import graphics, specimens, textures
from fitting.simulator.photographs import Photographs
from fitting.simulator.tools import (
    Array,
    Random,
    Size,
    as_bytes,
    blurred,
    chance,
    normal,
    pick,
    standardized,
    through_jpeg,
)

# How often each family is drawn where the instrument could look at anything.
ANYTHING = {
    "photograph": 24,
    "sharp": 14,
    "soft": 10,
    "texture": 15,
    "print": 6,
    "screen": 4,
    "chart": 6,
    "gradient": 4,
    "pixel art": 2,
    "halftone": 1.5,
    "mask": 0.5,
    "spots": 5,
    "cells": 4,
    "body": 1.5,
    "layers": 1,
    "room": 2,
}
_DRAWN = "screen", "pixel art", "halftone", "mask"
_ONCE_TAKEN = "photograph", "sharp", "texture", "print", "spots"


def _published(rng: Random, picture: Array) -> Array:
    """With the traces of grain and compression that a picture has which everyone calls clean."""
    grain = standardized(blurred(normal(rng, (*picture.shape[:2], 1)), rng.uniform(0.4, 1)))
    picture = picture + rng.uniform(0, 2) * grain
    if chance(rng, 0.5):
        return through_jpeg(rng, picture, int(rng.integers(85, 99)))
    return as_bytes(picture).astype(np.float32)


def _unsharp(rng: Random, picture: Array) -> Array:
    """Shaken or out of focus."""
    if chance(rng, 0.5):
        psf = burnish.motion_psf(rng.uniform(3, 17), rng.uniform(0, 180))
    else:
        psf = burnish.disc_psf(rng.uniform(1, 5))
    margins = [(side // 2, (side - 1) // 2) for side in psf.shape]
    padded = np.pad(picture, [*margins, (0, 0)], "symmetric")
    return np.asarray(signal.fftconvolve(padded, psf[..., None], "valid"))


def scene(
    rng: Random, photos: Photographs, families: Mapping[str, float], size: Size, channels: int
) -> tuple[str, Array]:
    makers: dict[str, Callable[[Random, Size], Array]] = {
        "photograph": photos.as_taken,
        "sharp": photos.sharp,
        "soft": photos.soft,
        "texture": textures.texture,
        "print": graphics.print_,
        "screen": graphics.screen,
        "chart": graphics.chart,
        "gradient": graphics.gradient,
        "step wedge": graphics.step_wedge,
        "pixel art": graphics.pixel_art,
        "halftone": lambda rng, size: graphics.halftone(rng, photos.soft(rng, size)),
        "mask": graphics.mask,
        "spots": specimens.spots,
        "cells": specimens.cells,
        "body": specimens.body,
        "layers": specimens.layers,
        "room": specimens.room,
    }
    family = pick(rng, families)
    picture = makers[family](rng, size)
    if family not in _DRAWN and chance(rng, 0.1):  # A texture or a drawing beside something else.
        other = makers[pick(rng, {"texture": 3, "soft": 1, "screen": 1})](rng, size)
        cover = blurred(graphics.mask(rng, size), 0.6) / 255
        picture = picture + cover * (other - picture)
    if family in _ONCE_TAKEN and chance(rng, 0.07):
        picture = _unsharp(rng, picture).clip(picture.min(), picture.max())
    elif family in _ONCE_TAKEN and chance(rng, 0.2):
        picture = _published(rng, picture)
    elif family == "screen" and chance(rng, 0.15):  # Printed, and scanned.
        picture = _published(rng, blurred(picture, rng.uniform(0.5, 1)))
    if channels == 1:
        picture = picture[..., 1:2] if chance(rng, 0.5) else picture.mean(axis=2, keepdims=True)
    return family, np.ascontiguousarray(picture, np.float32)
