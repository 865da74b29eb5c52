"""What happens to a picture after the instrument. Each step changes a pair in place."""

import cv2
import numpy as np

from fitting.simulator.pairs import LAWS, Pair, Trait
from fitting.simulator.tools import (
    Array,
    Random,
    Size,
    blurred,
    chance,
    log_uniform,
    normal,
    pick,
    resized,
    smooth_field,
    through_jpeg,
    turned_coordinates,
)

BYTE_FLOOR = 1.0  # A change of less than a count is hardly seen, and mostly rounded away.


def _power(values: Array) -> float:
    return float(np.mean(np.square(values)))


def resize(rng: Random, pair: Pair, size: Size) -> None:
    shrinks = size[0] < len(pair.truth)
    methods = {cv2.INTER_CUBIC: 4, cv2.INTER_LINEAR: 1, cv2.INTER_LANCZOS4: 3}
    method = pick(rng, methods | ({cv2.INTER_AREA: 8} if shrinks else {cv2.INTER_NEAREST: 0.4}))
    pair.apply(lambda picture: resized(picture, size, method))
    pair.traits |= Trait.SPECTRUM


def sharpen(rng: Random, pair: Pair) -> None:
    amount, radius = rng.uniform(0.3, 1.6), rng.uniform(0.6, 2)
    pair.apply(lambda picture: picture + amount * (picture - blurred(picture, radius)))
    pair.traits |= Trait.SPECTRUM


def bend_tones(rng: Random, pair: Pair) -> None:
    power = log_uniform(rng, 0.5, 1.8)
    pair.apply(lambda picture: 255 * (picture.clip(0) / 255) ** power)
    pair.traits = pair.traits & ~LAWS | Trait.CURVE


def to_bytes(rng: Random, pair: Pair) -> None:
    """Round, and cut off at 0 and 255."""
    rounded = np.rint(pair.noisy)
    cut = (rounded > 255) if pair.traits & LAWS else (rounded > 255) | (rounded < 0)
    if cut.mean() > 0.002 and Trait.TONE_CURVE not in pair.traits:
        pair.traits |= Trait.CLIPPED
        pair.unclipped = rounded - pair.truth
    pair.truth, pair.noisy = pair.truth.clip(0, 255), rounded.clip(0, 255)
    pair.floor = BYTE_FLOOR


def saturate(rng: Random, pair: Pair) -> None:
    """A sensor's wells overflow, maybe in most of one channel."""
    brightest = pair.truth[..., pair.truth.mean(axis=(0, 1)).argmax()]
    full = float(np.quantile(brightest, rng.uniform(0.15, 0.98)))
    if full > 4 * np.sqrt(_power(pair.noisy - pair.truth)):
        pair.traits |= Trait.CLIPPED
        pair.unclipped = pair.noisy - pair.truth
        pair.apply(lambda picture: np.minimum(picture, full))


def to_fine_counts(rng: Random, pair: Pair) -> None:
    step = log_uniform(rng, 0.01, 1)
    pair.noisy = np.rint(pair.noisy / step) * step


def posterize(rng: Random, pair: Pair) -> None:
    step = round(log_uniform(rng, 3, 45))
    before = _power(pair.noisy - pair.truth)
    pair.noisy = np.rint(pair.noisy / step) * step
    if before < step**2 / 8:
        pair.traits = pair.traits & ~LAWS | Trait.SPECTRUM


def compress(rng: Random, pair: Pair) -> None:
    is_camera = Trait.TONE_CURVE in pair.traits
    quality = int(rng.integers(70, 99) if is_camera or chance(rng, 0.5) else rng.integers(5, 75))
    pair.truth = pair.truth.clip(0, 255)
    noise = _power(pair.noisy.clip(0, 255) - pair.truth)
    if is_camera and chance(rng, 0.5):  # The camera's own file, cropped and saved again.
        pair.noisy = through_jpeg(rng, pair.noisy, int(rng.integers(88, 99)))
        top, left = (int(rng.integers(min(side - 15, 8))) for side in pair.truth.shape[:2])
        pair.apply(lambda picture: picture[top:, left:])
        quality = int(rng.integers(65, 92))
    pair.noisy = through_jpeg(rng, pair.noisy, quality)
    pair.floor = BYTE_FLOOR
    pair.traits = pair.traits & ~LAWS | Trait.SPECTRUM
    if not is_camera and noise < 0.3 * _power(through_jpeg(rng, pair.truth, quality) - pair.truth):
        pair.traits = Trait.SPECTRUM | Trait.JPEG


def _region(rng: Random, size: Size) -> Array:
    """A corner, a border or a few patches."""
    if chance(rng, 0.3):
        field = smooth_field(rng, size, max(size) * log_uniform(rng, 0.05, 0.3))
    else:
        along, across = turned_coordinates(rng, size)
        field = along
        if chance(rng, 0.3):
            field = np.minimum(along, across)
        elif chance(rng, 0.5):
            field = np.maximum(np.abs(along - along.mean()), np.abs(across - across.mean()))
    return np.asarray(field > np.quantile(field, rng.uniform(0.35, 0.95)))[..., None]


def blank_out(rng: Random, pair: Pair) -> None:
    """Padding, a label, or a hole that was filled."""
    region = _region(rng, (pair.truth.shape[0], pair.truth.shape[1]))
    fills = 0, 0, 255, round(rng.uniform(-500, 255)), blurred(pair.truth, 4)
    fill = fills[rng.integers(len(fills))]
    pair.apply(lambda picture: np.where(region, fill, picture).astype(np.float32))
    pair.silent = region


def add_outliers(rng: Random, pair: Pair) -> None:
    """They are removed apart from the noise, so they count as scene."""
    is_hit = rng.random(pair.truth.shape) < log_uniform(rng, 1e-4, 0.012)
    heights = log_uniform(rng, 60, 3000 if chance(rng, 0.8) else 1e6) * rng.uniform(
        0.3, 1, is_hit.shape
    )
    if chance(rng, 0.5):
        values = rng.uniform(0, 255, is_hit.shape)
        heights = (values if chance(rng, 0.3) else 255 * (values > 128)) - pair.noisy
    changes = np.rint(is_hit * heights).astype(np.float32)
    pair.apply(lambda picture: picture + changes)
    if is_hit.sum() >= 3:
        pair.traits |= Trait.OUTLIERS


def add_impulses(rng: Random, pair: Pair) -> None:
    shape = pair.noisy.shape if chance(rng, 0.8) else (*pair.noisy.shape[:2], 1)
    is_random = chance(rng, 0.45)
    density = log_uniform(rng, 0.01, 0.6) if chance(rng, 0.6) else rng.uniform(0.1, 0.95)
    salt = rng.random(shape) < pick(rng, {0.5: 6, 0.0: 1, 1.0: 1})
    values = np.rint(rng.uniform(0, 255, shape)) if is_random else 255.0 * salt
    is_hit = rng.random(shape) < min(density, 0.65 if is_random else 1)
    pair.noisy = np.where(is_hit, values, pair.noisy).astype(np.float32)
    pair.traits = Trait.IMPULSES


def add_gaps(rng: Random, pair: Pair) -> None:
    size = pair.truth.shape[0], pair.truth.shape[1]
    shape = pick(rng, {(*size, 1): 5, pair.truth.shape: 4, (size[0], 1, 1): 0.7})
    share = rng.uniform(0.05, 0.7) if chance(rng, 0.75) else log_uniform(rng, 0.003, 0.05)
    gaps = np.broadcast_to(rng.random(shape) < share, pair.truth.shape)
    pair.gaps = gaps | _region(rng, size) if chance(rng, 0.2) else gaps


def as_bands(rng: Random, pair: Pair) -> None:
    """Channels in units of their own, of which one may hold no noise."""
    if chance(rng, 0.4):
        pair.noisy = np.where(np.arange(3) == rng.integers(3), pair.truth, pair.noisy)
    gains = np.exp(normal(rng, (3,)))
    pair.apply(lambda picture: picture * gains)


def gray_as_color(pair: Pair) -> None:
    pair.apply(lambda picture: picture.repeat(3, axis=2))
    pair.unclipped = None if pair.unclipped is None else pair.unclipped.repeat(3, axis=2)
    pair.traits |= Trait.SPECTRUM
