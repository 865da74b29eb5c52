"""Pictures that people and programs draw: print, charts, screens, pixel art and halftones."""

import string
from collections.abc import Callable

import cv2
import numpy as np
from PIL import Image

from fitting.simulator.tools import (
    Array,
    Random,
    Size,
    as_bytes,
    blurred,
    chance,
    coordinates,
    log_uniform,
    pick,
    random_color,
    resized,
    slow_field,
    smooth_field,
    turned_coordinates,
)

_LETTERS = list(string.ascii_lowercase * 3 + string.ascii_uppercase + string.digits + " .," * 8)


def _inked(rng: Random, cover: Array) -> Array:
    """Ink where `cover` is 1, and paper where it is 0."""
    paper, ink = (
        255 - 0.3 * random_color(rng) * rng.random(),
        0.4 * random_color(rng) * rng.random(),
    )
    if chance(rng, 0.3):
        paper, ink = np.full(3, 255), np.zeros(3)
    if chance(rng, 0.2):
        paper, ink = ink, paper
    return np.asarray(paper + cover[..., None] * (ink - paper), np.float32)


def _write(rng: Random, canvas: Array, place: Size, height: float, color: list[float]) -> None:
    words = "".join(rng.choice(_LETTERS, int(2 * canvas.shape[1] / height * rng.uniform(0.4, 1.2))))
    font, line = int(rng.integers(8)), cv2.LINE_AA if height % 1 < 0.6 else cv2.LINE_8
    cv2.putText(canvas, words, place, font, height / 28, color, 1 + int(height / 22), line)


def print_(rng: Random, size: Size) -> Array:
    zoom = int(rng.integers(1, 3))
    canvas = np.zeros((size[0] * zoom, size[1] * zoom), np.uint8)
    height = log_uniform(rng, 7, 30) * zoom
    for row in np.arange(rng.uniform(0.3, 1), len(canvas) / height + 1, rng.uniform(0.9, 1.8)):
        _write(rng, canvas, (-int(rng.integers(9)), int(row * height)), height, [255])
        if height % 0.1 < 0.02:
            canvas[int(row * height) : int(row * height) + zoom] = 255
    page = _inked(rng, resized(canvas, size) / 255)
    if chance(rng, 0.5):  # A photograph of the page.
        page = blurred(page, rng.uniform(0.3, 1.1))
        page *= 1 - rng.uniform(0, 0.6) * slow_field(rng, size)[..., None]
    return page


def screen(rng: Random, size: Size) -> Array:
    """Panels, plots and maps."""
    canvas = np.full((*size, 3), _inked(rng, np.zeros((1, 1))), np.uint8)
    line = cv2.LINE_AA if chance(rng, 0.5) else cv2.LINE_8
    vividness = rng.random()
    for _ in range(int(rng.integers(3, 8 + max(size) // 5))):
        color = random_color(rng, vividness).tolist()
        first, second = (rng.random((2, 2)) * size[::-1]).astype(int).tolist()
        kind = rng.integers(5)
        if kind < 2:
            cv2.rectangle(canvas, first, second, color, -1 if kind else 1)
        elif kind == 2:
            steps = rng.normal(rng.normal(0, 4, 2), log_uniform(rng, 1, 10), (30, 2))
            points = (first + steps.cumsum(axis=0)).astype(np.int32)
            cv2.polylines(canvas, [points], False, color, int(rng.integers(1, 4)), line)
        elif kind == 3:
            cv2.circle(canvas, first, int(log_uniform(rng, 2, 40)), color, -1, line)
        else:
            _write(rng, canvas, (first[0], first[1]), log_uniform(rng, 7, 18), color)
    if chance(rng, 0.4):  # Text with hard edges.
        page = print_(rng, size)[..., 0]
        is_ink = np.abs(page - np.median(page)) > rng.uniform(0.3, 0.7) * np.ptp(page)
        canvas[is_ink] = _inked(rng, np.ones((1, 1))) if chance(rng, 0.5) else 0
    if chance(rng, 0.3):
        canvas[:: int(rng.integers(4, 40))] = random_color(rng)
        canvas[:, :: int(rng.integers(4, 40))] = random_color(rng)
    return canvas.astype(np.float32)


def chart(rng: Random, size: Size) -> Array:
    """Test patterns: checks, bars, rings and spokes."""
    along, across = turned_coordinates(rng, size)
    rows, columns = coordinates(size)
    rows, columns = rows - size[0] * rng.normal(0.5, 0.1), columns - size[1] * rng.normal(0.5, 0.1)
    pace = np.pi / log_uniform(rng, 1.5, 24)
    chirp = log_uniform(rng, 0.3, 3) / max(size)
    waves: list[Callable[[], Array]] = [
        lambda: np.sin(pace * along + 0.1) * np.sin(pace * across + 0.1),
        lambda: np.sin(pace * along + 0.1),
        lambda: np.sin(0.2 * along + chirp / 2 * along**2),
        lambda: np.cos(chirp * (rows**2 + columns**2)),
        lambda: np.sin(int(rng.integers(4, 40)) * np.arctan2(rows, columns)),
    ]
    wave = waves[rng.integers(len(waves))]()
    pattern = np.tanh(pick(rng, {0.5: 1, 4: 1, 1e4: 2}) * wave)
    if chance(rng, 0.25):
        pattern = pattern * (slow_field(rng, size) > rng.uniform(0.2, 0.6))
    return _inked(rng, (pattern / (np.abs(pattern).max() + 1e-9) + 1) / 2)


def step_wedge(rng: Random, size: Size) -> Array:
    """Even steps from dark to bright, as a calibration target has them."""
    along, _ = turned_coordinates(rng, size)
    steps = int(rng.integers(3, 14))
    shares = np.floor((along - along.min()) / (np.ptp(along) + 1) * steps) / (steps - 1)
    return np.dstack([rng.uniform(60, 255) * shares ** pick(rng, {1: 2, 2: 1})] * 3)


def gradient(rng: Random, size: Size) -> Array:
    ends = random_color(rng), random_color(rng)
    ramp: Array = ends[0] + slow_field(rng, size)[..., None] * (ends[1] - ends[0])
    if chance(rng, 0.3):
        ramp = np.where(mask(rng, size) > 128, ramp, random_color(rng))
    return ramp


def mask(rng: Random, size: Size) -> Array:
    """An alpha channel, or a map of regions."""
    field = smooth_field(rng, size, max(size) * log_uniform(rng, 0.04, 0.4))
    edge = pick(rng, {1e5: 2, log_uniform(rng, 1, 30): 1})
    return np.dstack([255 * np.clip(0.5 + edge * (field - float(np.median(field))), 0, 1)] * 3)


def _tile(rng: Random, side: int, colors: int) -> Array:
    """Numbers in a palette: plain, dithered, speckled, patterned, or a sprite on a ground of 0."""
    first, second = rng.integers(colors, size=2)
    field = smooth_field(rng, (side, side), log_uniform(rng, 0.3, 2))
    rows, columns = np.indices((side, side))
    kind = rng.integers(6)
    if kind == 0:
        return np.zeros((side, side), int)
    if kind == 1:
        return np.asarray(np.where((rows + columns) % rng.choice([2, 4]), first, second))
    if kind == 2:
        return np.asarray(
            np.where(rng.random(rows.shape) < log_uniform(rng, 0.01, 0.3), second, first)
        )
    pattern: Array = np.rint(first + rng.uniform(0.3, 2) * field).astype(int) % colors
    if kind == 3:
        return pattern
    is_sprite = np.hypot(rows - side / 2, columns - side / 2) + field < side * rng.uniform(0.2, 0.5)
    return np.asarray(is_sprite * pattern)


def pixel_art(rng: Random, size: Size) -> Array:
    zoom = pick(rng, {1: 5, 2: 2, 3: 1, 4: 1, 8: 0.5})
    palette = np.stack([random_color(rng, 1.5) for _ in range(int(rng.integers(3, 17)))])
    palette[:2] = [[0], [255]] if chance(rng, 0.5) else palette[:2]
    side = int(rng.choice([8, 16]))
    tiles = np.stack([_tile(rng, side, len(palette)) for _ in range(16)])
    across = size[0] // zoom // side + 1, size[1] // zoom // side + 1
    layout = rng.uniform(1, 8) * smooth_field(rng, across, 1)
    numbers = tiles[layout.astype(int) % 16].swapaxes(1, 2).reshape(side * across[0], -1)
    art: Array = palette.clip(0, 255).round()[numbers]
    return art.repeat(zoom, axis=0).repeat(zoom, axis=1)[: size[0], : size[1]]


def halftone(rng: Random, photo: Array) -> Array:
    """A photograph in dots: by a screen, by error diffusion, or as a scanner sees either."""
    size = photo.shape[0], photo.shape[1]
    gray = photo.mean(axis=2) / 255
    if chance(rng, 0.25):
        dots = np.asarray(Image.fromarray(as_bytes(255 * gray)).convert("1"), np.float32)
    else:
        along, across = turned_coordinates(rng, size)
        pace = 2 * np.pi / log_uniform(rng, 2.5, 10)
        screen_ = 0.5 + (np.cos(pace * along) + np.cos(pace * across)) / 4
        rough = rng.uniform(0, 0.15) * smooth_field(rng, size, rng.uniform(0.4, 1))
        dots = (gray > screen_ + rough).astype(np.float32)
    if chance(rng, 0.3):
        dots = dots * (print_(rng, size)[..., 0] > 128)
    return _inked(rng, 1 - (blurred(dots, rng.uniform(0.4, 1)) if chance(rng, 0.3) else dots))
