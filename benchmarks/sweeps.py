"""Seeded sweeps over scenes, sizes and kinds of damage: does `denoise` harm, and does it flip?

The photographs are scikit-image's, which the noise model was not fitted on.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

import burnish
from protocol import Array, as_jpeg

Random = np.random.Generator

SIDES = 16, 24, 40, 64, 100, 160, 256
_PICTURES = {
    "photograph": ("astronaut", "camera", "chelsea", "coffee", "coins", "moon", "rocket"),
    "texture": ("brick", "grass", "gravel"),
    "print": ("page", "text"),
}
_FAMILIES = "photograph", "photograph", "texture", "print", "shading", "pattern", "stars"


class Case(NamedTuple):
    family: str
    damage: str
    truth: Array
    image: Array


@cache
def _picture(name: str) -> Array:
    from skimage import data

    return getattr(data, name)().astype(float)


def _scene(rng: Random, family: str, side: int) -> Array:
    if family in _PICTURES:
        whole = _picture(str(rng.choice(_PICTURES[family])))
        top, left = (rng.integers(max(length - side, 0) + 1) for length in whole.shape[:2])
        part = whole[top : top + side, left : left + side]
        return part[..., 1] if part.ndim == 3 and rng.random() < 0.5 else part
    rows, columns = np.indices((side, side)) - rng.uniform(0, side, (2, 1, 1))
    if family == "shading":
        return 220 - 180 * np.hypot(rows, columns) / (1.5 * side)
    if family == "pattern":
        period = rng.uniform(5, 20)
        waves = np.cos(2 * np.pi * rows / period) + np.cos(2 * np.pi * columns / period)
        return 130 + 80 * np.tanh(rng.choice([1, 30]) * waves)
    stars = np.zeros((side, side))
    stars[tuple(rng.integers(side, size=(2, side**2 // 300 + 1)))] = 1
    stars = ndimage.gaussian_filter(stars * rng.uniform(0.2, 1, stars.shape), rng.uniform(0.7, 2))
    return 15 + 220 * stars / stars.max()


def _damages(rng: Random, truth: Array) -> dict[str, Callable[[], Array]]:
    sigma = np.exp(rng.uniform(np.log(2), np.log(45)))
    white = rng.normal(0, sigma, truth.shape)
    smooth = ndimage.gaussian_filter(white, rng.uniform(0.6, 1.1), axes=(0, 1))
    gain, quality, step = sigma**2 / 100, int(rng.integers(20, 96)), rng.integers(6, 32)
    return {
        "none": lambda: truth,
        "white": lambda: truth + white,
        "white, 8 bits": lambda: np.rint(truth + white).clip(0, 255),
        "correlated": lambda: truth + smooth * sigma / smooth.std(),
        "uneven": lambda: truth + (white.T * np.linspace(0.4, 1.6, len(truth))).T,
        "photons": lambda: gain * rng.poisson(truth / gain),
        "JPEG": lambda: as_jpeg(truth, quality),
        "white, then JPEG": lambda: as_jpeg(truth + white, quality),
        "few levels": lambda: step * np.rint(truth / step),
    }


def cases(seed: int, count: int, sides: tuple[int, ...] = SIDES) -> Iterator[Case]:
    for number in range(count):
        rng = np.random.default_rng([seed, number])
        family = str(rng.choice(_FAMILIES))
        truth = _scene(rng, family, int(rng.choice(sides)))
        damages = _damages(rng, truth)
        damage = str(rng.choice(list(damages)))
        yield Case(family, damage, truth, damages[damage]())


def _denoised(image: Array) -> tuple[Array, bool]:
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        return np.asarray(burnish.denoise(image, nan_policy="omit", workers=1), float), bool(said)


def _error(image: Array, truth: Array) -> float:
    return float(np.sqrt(np.nanmean(np.square(image - truth))))


def _is_worse(error: float, other: float, decibels: float) -> bool:
    """By that much, and by half a gray level."""
    return error > max(other * 10 ** (decibels / 20), other + 0.5)


class Outcome(NamedTuple):
    is_harmed: bool
    has_warned: bool
    gain: float  # In dB.


def outcome(case: Case, gap_share: float = 0.0) -> Outcome:
    is_gap = np.random.default_rng(0).random(case.image.shape) < gap_share
    image = np.where(is_gap, np.nan, case.image)
    result, has_warned = _denoised(image)
    before, after = _error(image, case.truth), _error(result, case.truth)
    gain = 20 * np.log10((before + 0.5) / (after + 0.5))
    return Outcome(_is_worse(after, before, 0.5), has_warned, float(gain))


# Each change of the input, what undoes it, and the part of the frame that is left.
CHANGES: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array], int]] = {
    "A crop by one pixel": (lambda x: x[1:, 1:], lambda x: x, 1),
    "A mirror": (lambda x: x[::-1], lambda x: x[::-1], 0),
    "Rows for columns": (lambda x: x.swapaxes(0, 1), lambda x: x.swapaxes(0, 1), 0),
    "Another gain": (lambda x: x / 255, lambda x: x * 255, 0),
    "An offset": (lambda x: x + 1000, lambda x: x - 1000, 0),
}


def flips(case: Case) -> list[str]:
    """The changes that move the error of the result by more than 1.5 dB."""
    result, found = _denoised(case.image)[0], []
    for name, (change, undo, first) in CHANGES.items():
        truth = case.truth[first:, first:]
        other = undo(_denoised(change(case.image))[0])
        low, high = sorted([_error(result[first:, first:], truth), _error(other, truth)])
        if _is_worse(high, low, 1.5):
            found.append(name)
    return found
