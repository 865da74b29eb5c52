"""What microscopes, telescopes, scanners and renderers look at."""

import cv2
import numpy as np

from fitting.simulator.tools import (
    Array,
    Random,
    Size,
    blurred,
    chance,
    coordinates,
    log_uniform,
    random_color,
    slow_field,
    smooth_field,
    turned_coordinates,
)


def _stained(rng: Random, planes: list[Array]) -> Array:
    """Three planes of about 0 to 1, as dyes that overlap, on a ground."""
    overlap = rng.choice([0, rng.random(), 1])
    dyes = np.dstack(planes)
    dyes = (1 - overlap) * dyes + overlap * dyes[..., :1] * rng.uniform(0.4, 1, 3)
    ground = log_uniform(rng, 0.5, 60)
    if chance(rng, 0.3):
        dyes = dyes + 0.1 * slow_field(rng, (dyes.shape[0], dyes.shape[1]))[..., None]
    light = ground + (255 - ground) * log_uniform(rng, 0.3, 1) * dyes
    return np.asarray(light.clip(0, 255), np.float32)


def spots(rng: Random, size: Size) -> Array:
    """Stars or beads."""
    width = log_uniform(rng, 0.45, 2.5)
    count = int(log_uniform(rng, 3e-4, 0.03) * size[0] * size[1]) + 1
    planes = []
    for _ in range(3):
        points = np.zeros(size, np.float32)
        heights = rng.uniform(0.1, 1, count) ** rng.uniform(1, 4)
        points[rng.integers(size[0], size=count), rng.integers(size[1], size=count)] = heights
        planes.append(blurred(points, width) * 2 * np.pi * width**2)
    return _stained(rng, planes)


def _organelles(rng: Random, size: Size) -> Array:
    scale = log_uniform(rng, 1.5, 10)
    field = smooth_field(rng, size, scale)
    kind = rng.integers(3)
    if kind == 0:
        shapes = np.exp(-log_uniform(rng, 4, 60) * field**2)
    elif kind == 1:
        shapes = np.maximum(field - rng.uniform(0, 1.5), 0)
    else:
        shapes = np.exp(rng.uniform(0.1, 0.5) * field) / 3
    shapes = shapes + rng.uniform(0, 0.3) * smooth_field(rng, size, log_uniform(rng, 1, 5)) ** 2
    outline = smooth_field(rng, size, log_uniform(rng, 8, 50))
    if chance(rng, 0.7):
        shapes *= (1 + np.tanh(log_uniform(rng, 1, 10) * (outline - rng.uniform(-0.5, 1)))) / 2
    else:
        shapes *= np.exp(0.4 * outline)
    shapes = blurred(shapes, rng.uniform(0.6, 2.2))
    shapes = shapes + rng.uniform(0, 0.6) * blurred(shapes, 5)  # Light from out of focus.
    result: Array = shapes / (shapes.max() + 0.1)
    return result


def cells(rng: Random, size: Size) -> Array:
    picture = _stained(rng, [_organelles(rng, size) for _ in range(3)])
    return 255 - picture if chance(rng, 0.12) else picture


def body(rng: Random, size: Size) -> Array:
    """A slice through organs and bones, with air around it."""
    rows, columns = coordinates(size)
    reach = max(size) * log_uniform(rng, 0.3, 0.8)
    rows = (rows - size[0] * rng.normal(0.5, 0.08)) / (reach * rng.uniform(0.6, 1))
    columns = (columns - size[1] * rng.normal(0.5, 0.08)) / reach
    radius = np.hypot(rows, columns) + 0.03 * smooth_field(rng, size, reach / 4)
    slice_ = np.full(size, rng.uniform(50, 130), np.float32)
    for _ in range(int(rng.integers(2, 7))):
        organ = smooth_field(rng, size, max(reach * log_uniform(rng, 0.03, 0.3), 1.5))
        shade = rng.choice([rng.uniform(60, 180), 0, 255], p=[0.7, 0.15, 0.15])
        slice_[(organ > rng.uniform(0.3, 1.8)) & (radius < 0.9)] = shade
    slice_ += rng.uniform(0, 6) * smooth_field(rng, size, log_uniform(rng, 2, 12))
    slice_[radius > 1] = 0
    return np.dstack([blurred(slice_, rng.uniform(0.5, 1.3)).clip(0, 255)] * 3)


def layers(rng: Random, size: Size) -> Array:
    """A retina, sediments or a wall in section."""
    depth = turned_coordinates(rng, size)[1] + size[0] * rng.uniform(0, 0.4) * slow_field(rng, size)
    knots = np.linspace(depth.min(), depth.max(), int(rng.integers(6, 40)))
    window = np.exp(-((np.linspace(-1, 1, len(knots)) / rng.uniform(0.2, 1)) ** 2))
    shades = rng.uniform(10, 70) + 180 * window * rng.random(len(knots))
    section = np.interp(depth, knots, shades) * (1 + 0.05 * smooth_field(rng, size, 2))
    return np.dstack([blurred(section, 1)] * 3)


def room(rng: Random, size: Size) -> Array:
    """Plain walls and solids in soft light."""
    picture = np.zeros((*size, 3), np.float32) + random_color(rng) * chance(rng, 0.6)
    for _ in range(int(rng.integers(3, 9))):
        shape = np.zeros(size, np.uint8)
        corners = (rng.uniform(-0.4, 1.4, (4, 2)) * size[::-1]).astype(np.int32)
        if chance(rng, 0.7):
            cv2.fillConvexPoly(shape, cv2.convexHull(corners), (1,))
        else:
            cv2.circle(shape, corners[0].tolist(), int(max(size) * rng.uniform(0.1, 0.4)), (1,), -1)
        light = 1 - rng.uniform(0.1, 0.8) * slow_field(rng, size)
        picture = np.where(shape[..., None], light[..., None] * random_color(rng, 1.5), picture)
    return (blurred(picture, 0.5) if chance(rng, 0.5) else picture).clip(0, 255)
