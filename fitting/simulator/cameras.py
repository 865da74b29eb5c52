"""A sensor behind a camera's whole pipeline."""

from collections.abc import Callable

import cv2
import numpy as np

from fitting.simulator.pairs import Pair, Trait
from fitting.simulator.tools import (
    Array,
    Random,
    blurred,
    chance,
    log_uniform,
    normal,
    pick,
    slow_field,
)

_GAMMA = 2.2
_LUMA = np.array([[0.299], [0.587], [0.114]], np.float32)


def _sites(shape: tuple[int, ...]) -> Array:
    """For each pixel, whether it has a red, a green or a blue filter."""
    rows, columns = np.indices(shape[:2]) % 2
    return np.asarray((rows + columns)[..., None] == np.arange(3), np.float32)


def _spread(values: Array, sites: Array) -> Array:
    taps = np.array([1, 2, 1], np.float32)
    total, count = (cv2.sepFilter2D(x, -1, taps, taps) for x in (values * sites, sites))
    return np.asarray(np.where(sites, values, total / count))


def _bilinear(raw: Array) -> Array:
    return _spread(raw[..., None], _sites(raw.shape))


def _by_differences(raw: Array) -> Array:
    sites = _sites(raw.shape)
    green = _spread(raw, sites[..., 1].copy())[..., None]
    return np.asarray(green + _spread(raw[..., None] - green, sites))


def _by_gradients(raw: Array) -> Array:
    """Bilinear, corrected by the bend of the site's own color (Malvar, He and Cutler)."""
    sites = _sites(raw.shape)
    taps = np.array([[-1, 0, 2, 0, -1]], np.float32) / 4
    across, down = (cv2.filter2D(raw, -1, each) for each in (taps, taps.T))
    diagonal = raw - cv2.filter2D(raw, -1, np.outer([1, 0, 1], [1, 0, 1]) / 4)
    is_red_row = np.arange(len(raw))[:, None] % 2 == 0
    along, other = np.where(is_red_row, across, down), np.where(is_red_row, down, across)
    at_green = [(diagonal + x - y / 2) / 2 for x, y in ((along, other), (other, along))]
    bend = (across + down)[..., None] / 2 * np.array([0.75, 0.5, 0.75], np.float32)
    correction = np.where(sites[..., 1:2], np.dstack([at_green[0], raw, at_green[1]]), bend)
    return np.asarray(_bilinear(raw) + (1 - sites) * correction)


def _along_edges(raw: Array) -> Array:
    """Green from the smoother direction, corrected by the site's own bend (Hamilton and Adams)."""
    sites = _sites(raw.shape)
    filters = np.array([[-0.25, 0.5, 0.5, 0.5, -0.25], [0, -1, 0, 1, 0], [-1, 0, 2, 0, -1]])
    guesses, activity = [], []
    for shape in (1, 5), (5, 1):
        guess, slope, bend = (cv2.filter2D(raw, -1, taps.reshape(shape)) for taps in filters)
        guesses.append(guess)
        activity.append(np.abs(slope) + np.abs(bend))
    green = np.where(sites[..., 1], raw, np.where(activity[0] < activity[1], *guesses))[..., None]
    return np.asarray(green + _spread(raw[..., None] - green, sites))


def _tone_curve(rng: Random) -> Callable[[Array], Array]:
    contrast = rng.uniform(0, 0.7) * chance(rng, 0.5)
    has_toe = chance(rng, 0.5)

    def curve(light: Array) -> Array:
        light = light.clip(0, 1)
        if has_toe:  # As sRGB has.
            tones = np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
        else:
            tones = light ** (1 / _GAMMA)
        return np.asarray(255 * (tones + contrast * tones * (1 - tones) * (2 * tones - 1)))

    return curve


def _noise_reduction(rng: Random, sigma: float) -> Callable[[Array], Array]:
    """What is left after it is blotchy, and is stronger at edges."""
    color_width, color_kept = log_uniform(rng, 0.8, 7), rng.uniform(0, 0.55) ** 3
    width, kept = log_uniform(rng, 0.6, 1.6), rng.uniform(0.15, 1) ** 2
    coarse_kept = rng.uniform(0.35, 1) if chance(rng, 0.6) else 1
    threshold = sigma * log_uniform(rng, 1, 6)
    sharpening, radius = rng.uniform(0, 1.2) * chance(rng, 0.6), rng.uniform(0.7, 2)

    def reduce(picture: Array) -> Array:
        luma = picture @ _LUMA
        color = picture - luma
        color = color_kept * color + (1 - color_kept) * blurred(color, color_width)
        detail = luma - blurred(luma, width)
        coarse = luma - detail - blurred(luma, 3 * width)
        luma = luma - (1 - kept) * detail / (1 + (detail / threshold) ** 2)
        luma = luma - (1 - coarse_kept) * coarse / (1 + (3 * width * coarse / threshold) ** 2)
        return np.asarray(luma + sharpening * (luma - blurred(luma, radius)) + color)

    return reduce


def camera(rng: Random, scene: Array, sigma: float, reduces_noise: bool) -> Pair:
    """`sigma` is about that of the developed picture, before any noise reduction."""
    size = scene.shape[0], scene.shape[1]
    light = (np.broadcast_to(scene, (*size, 3)).clip(0, 255) / 255) ** _GAMMA
    if chance(rng, 0.2):  # Colored light, or a vivid scene.
        light = light * np.exp(-2 * rng.random(3, np.float32))
    if chance(rng, 0.5):
        light = light * log_uniform(rng, 0.04, 1)
    balance = np.array([rng.uniform(1.1, 2.4), 1, rng.uniform(1.1, 2.6)], np.float32)
    mixing = rng.uniform(0.3, 1, (3, 3)) * [[0, 1, 0.25], [0.4, 0, 0.6], [0.15, 1, 0]]
    mixing *= rng.uniform(0, 0.9)
    matrix = (np.diag(1 + mixing.sum(axis=1)) - mixing).astype(np.float32).T
    raw = (light @ np.linalg.inv(matrix) / balance * _sites(size)).sum(axis=2).clip(0)

    usual = float(light.mean()) + 0.002
    variance = (sigma * _GAMMA / 255 * usual ** (1 - 1 / _GAMMA) / 1.6) ** 2
    read_share = rng.uniform(0, 0.85) ** 2
    spread = np.sqrt(variance * (read_share + (1 - read_share) * raw / usual))
    traits = Trait.SPECTRUM | Trait.CURVE | Trait.TONE_CURVE
    if chance(rng, 0.12):  # The lens's shading is made up for by gain.
        spread *= 0.7 + rng.uniform(0.4, 1) * slow_field(rng, size)
        traits |= Trait.MAP
    noisy = raw + spread * normal(rng, size)
    if chance(rng, 0.1):
        noisy += 0.2 * (variance * read_share) ** 0.5 * normal(rng, (size[0], 1))
    pair = Pair(raw, noisy.clip(0) if chance(rng, 0.6) else noisy, traits)

    demosaic = pick(rng, {_bilinear: 2, _by_differences: 2, _by_gradients: 4, _along_edges: 4})
    gains = _sites(size) @ balance
    curve = _tone_curve(rng)
    pair.apply(lambda sensed: curve(demosaic(np.minimum(sensed * gains, 1)) @ matrix))
    if reduces_noise:
        pair.apply(_noise_reduction(rng, sigma))
    pair.apply(lambda picture: (picture @ _LUMA if scene.shape[2] == 1 else picture).clip(0, 255))
    return pair


def developed_raw(rng: Random, scene: Array) -> Pair:
    return camera(rng, scene, log_uniform(rng, 3, 55), reduces_noise=False)


def finished_photograph(rng: Random, scene: Array) -> Pair:
    return camera(rng, scene, log_uniform(rng, 4.5, 30), reduces_noise=True)
