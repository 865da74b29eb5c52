"""Surfaces that fill the frame, and so are easily taken for noise."""

import cv2
import numpy as np

from fitting.simulator.tools import (
    Array,
    Random,
    Size,
    blurred,
    chance,
    filtered,
    frequencies,
    log_uniform,
    normal,
    pick,
    resized,
    slow_field,
    smooth_field,
    standardized,
    turned_coordinates,
)


def _fractal(rng: Random, size: Size, stretch: float = 1.0) -> Array:
    down, across = frequencies(size)
    angle = rng.uniform(0, np.pi) if chance(rng, 0.6) else 0
    along = np.cos(angle) * down + np.sin(angle) * across
    other = np.cos(angle) * across - np.sin(angle) * down
    radius = np.hypot(stretch * along, other) + log_uniform(rng, 0.003, 0.04)
    return standardized(filtered(normal(rng, size), radius ** -rng.uniform(0.8, 1.8)))


def _lit(rng: Random, heights: Array) -> Array:
    """A relief under a slanting light, with dark hollows."""
    down, across = np.gradient(heights)
    angle = rng.uniform(0, 2 * np.pi)
    slope = standardized(float(np.cos(angle)) * down + float(np.sin(angle)) * across)
    result: Array = np.tanh(rng.uniform(0.3, 1) * slope) + rng.uniform(0.1, 0.8) * heights
    return result


def _grains(rng: Random, size: Size) -> Array:
    """Sand, gravel or crystals: cells of their own brightness, with shadows between them."""
    zoom = 2
    large = size[0] * zoom, size[1] * zoom
    width = log_uniform(rng, 1.5, 14) * zoom
    seeds = rng.random(large, np.float32) > 1 / width**2
    distances, labels = cv2.distanceTransformWithLabels(
        seeds.astype(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    shades = rng.laplace(0, 0.7, labels.max() + 1) if chance(rng, 0.5) else None
    shades = rng.normal(0, 1, labels.max() + 1) if shades is None else shades
    relief = _lit(rng, -standardized(np.minimum(distances / width, 1.5) ** 2))
    grains = rng.uniform(0.3, 1) * shades.astype(np.float32)[labels] + rng.random() * relief
    return standardized(resized(grains, size)) + rng.uniform(0, 0.6) * _fractal(rng, size)


def _heap(rng: Random, size: Size, is_stalks: bool) -> Array:
    """Leaves or stalks that hide one another."""
    side = min(max(size), 128)
    canvas = np.full((2 * side, 2 * side), 40, np.uint8)
    scale = log_uniform(rng, 2, 9)
    count = min(int(5 * side**2 / scale**2), 2500)
    places = rng.integers(0, 2 * side, (count, 2))
    lengths = scale * rng.uniform(0.02, 1, count) ** -0.5
    angles = rng.normal(rng.uniform(0, np.pi), log_uniform(rng, 0.15, 3), count)
    ends = places + 3 * lengths[:, None] * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    shades = rng.uniform(0, 255, count) * np.linspace(0.4, 1, count)
    for place, end, length, shade in zip(
        places.tolist(), ends.astype(int).tolist(), lengths.tolist(), shades.tolist(), strict=True
    ):
        if is_stalks:
            cv2.line(canvas, place, end, (shade,), 1 + int(scale / 3))
        else:
            cv2.circle(canvas, place, int(length), (shade,), -1)
    heap = np.pad(resized(canvas, (side, side)), (0, max(size) - side), "symmetric")
    return standardized(heap[: size[0], : size[1]]) + rng.uniform(0, 0.5) * _fractal(rng, size)


def _leaves(rng: Random, size: Size) -> Array:
    return _heap(rng, size, is_stalks=False)


def _grass(rng: Random, size: Size) -> Array:
    return _heap(rng, size, is_stalks=True)


def _stone(rng: Random, size: Size) -> Array:
    field = _fractal(rng, size)
    if chance(rng, 0.5):
        return _lit(rng, standardized(np.abs(field)) if chance(rng, 0.5) else field)
    result: Array = field * np.exp(0.4 * smooth_field(rng, size, log_uniform(rng, 2, 20)))
    return result


def _wood(rng: Random, size: Size) -> Array:
    return _fractal(rng, size, log_uniform(rng, 2, 20))


def _weave(rng: Random, size: Size) -> Array:
    along, across = turned_coordinates(rng, size)
    pace = 2 * np.pi / log_uniform(rng, 2.3, 12)
    wander = log_uniform(rng, 0.1, 2) * smooth_field(rng, size, log_uniform(rng, 4, 30))
    threads = np.sin(pace * (along + wander))
    if chance(rng, 0.7):
        threads = threads * (
            rng.random() + np.sin(pace * rng.uniform(0.7, 1.3) * (across - wander))
        )
    return standardized(threads) + rng.uniform(0.1, 0.8) * _fractal(rng, size)


def _bricks(rng: Random, size: Size) -> Array:
    along, across = turned_coordinates(rng, size)
    height = log_uniform(rng, 5, 40)
    row = across // height
    along = along / (height * rng.uniform(1, 4)) + row / 2
    shades = normal(rng, (16, 16))[row.astype(int) % 16, np.floor(along).astype(int) % 16]
    mortar = (across / height % 1 < 0.15) | (along % 1 < 0.06)
    wall = np.where(mortar, float(rng.choice([-3, 3])), 0.5 * shades)
    return blurred(wall, 0.6) + rng.uniform(0.1, 0.7) * _fractal(rng, size)


def texture(rng: Random, size: Size) -> Array:
    kinds = {_grains: 5, _leaves: 2, _grass: 2, _stone: 3, _wood: 2, _weave: 2, _bricks: 1}
    pattern = standardized(pick(rng, kinds)(rng, size))
    if chance(rng, 0.6):
        pattern = blurred(pattern, rng.uniform(0.3, 0.9))
    elif chance(rng, 0.3):
        pattern = 2 * pattern - blurred(pattern, 1)
    contrast = log_uniform(rng, 0.05, 0.45)
    hues = np.dstack([pattern, _stone(rng, size), _grains(rng, size)])
    hues = blurred(hues, log_uniform(rng, 0.3, 2))
    tints = log_uniform(rng, 0.03, 0.3) * hues @ normal(rng, (3, 3))
    ground = rng.uniform(60, 200) * np.exp(0.2 * normal(rng, (3,)))
    light = 1 - rng.uniform(0, 0.6) * chance(rng, 0.5) * slow_field(rng, size)[..., None]
    result: Array = ground * light * (1 + contrast * (pattern[..., None] + tints))
    return result.clip(0, 255)
