"""Random numbers and filters. A picture is float32 (height, width, channels), about 0 to 255."""

from collections.abc import Mapping
from typing import Any, TypeVar

import cv2
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Random = np.random.Generator
Size = tuple[int, int]
Choice = TypeVar("Choice")


def log_uniform(rng: Random, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def chance(rng: Random, share: float) -> bool:
    return bool(rng.random() < share)


def pick(rng: Random, weights: Mapping[Choice, float]) -> Choice:
    shares = np.array(list(weights.values()), float)
    return list(weights)[rng.choice(len(shares), p=shares / shares.sum())]


def normal(rng: Random, shape: tuple[int, ...]) -> Array:
    return rng.standard_normal(shape, np.float32)


def coordinates(size: Size) -> tuple[Array, Array]:
    rows, columns = np.indices(size, np.float32)
    return rows, columns


def turned_coordinates(rng: Random, size: Size) -> tuple[Array, Array]:
    """Along and across a random direction, which is often that of the rows."""
    rows, columns = coordinates(size)
    angle = 0 if chance(rng, 0.4) else rng.uniform(0, np.pi)
    cosine, sine = float(np.cos(angle)), float(np.sin(angle))
    return cosine * columns + sine * rows, cosine * rows - sine * columns


def blurred(image: Array, across: float, down: float | None = None) -> Array:
    down = across if down is None else down
    result: Array = cv2.GaussianBlur(
        np.asarray(image, np.float32),
        (0, 0),
        sigmaX=max(across, 0.05),
        sigmaY=max(down, 0.05),
        borderType=cv2.BORDER_REFLECT,
    )
    return result.reshape(image.shape)


def resized(image: Array, size: Size, method: int = cv2.INTER_AREA) -> Array:
    result: Array = cv2.resize(np.asarray(image, np.float32), size[::-1], interpolation=method)
    return result.reshape(*size, *image.shape[2:])


def standardized(values: Array) -> Array:
    result: Array = (values - values.mean()) / (values.std() + 1e-9)
    return result


def smooth_field(rng: Random, size: Size, width: float) -> Array:
    """A Gaussian field of about unit variance, whose features are `width` pixels wide."""
    step = max(width / 1.5, 1)
    small = int(size[0] / step) + 4, int(size[1] / step) + 4
    field = standardized(blurred(normal(rng, small), width / step))
    if step > 1:
        field = resized(field, (int(small[0] * step), int(small[1] * step)), cv2.INTER_CUBIC)
    return field[: size[0], : size[1]]


def slow_field(rng: Random, size: Size) -> Array:
    """A slope, a bowl or a few waves over the frame, from 0 to 1."""
    rows, columns = coordinates(size)
    rows, columns = rows / size[0], columns / size[1]
    kind = rng.integers(3)
    if kind == 0:
        field = rng.normal() * rows + rng.normal() * columns
    elif kind == 1:
        radius = (rows - rng.normal(0.5, 0.15)) ** 2 + (columns - rng.normal(0.5, 0.15)) ** 2
        field = float(rng.choice([-1, 1])) * np.exp(-log_uniform(rng, 0.3, 8) * radius)
    else:
        phases = rng.normal(0, 3.5, (3, 3)).tolist()
        field = np.sum([np.cos(a * rows + b * columns + c) for a, b, c in phases], axis=0)
    return np.asarray((field - field.min()) / (np.ptp(field) + 1e-9), np.float32)


def frequencies(size: Size) -> tuple[Array, Array]:
    """Down and across, in cycles a pixel, as `filtered` takes its gains."""
    return np.fft.fftfreq(size[0])[:, None], np.fft.rfftfreq(size[1])[None, :]


def filtered(plane: Array, gains: Array) -> Array:
    return np.fft.irfft2(np.fft.rfft2(plane) * gains, plane.shape).astype(np.float32)


def random_color(rng: Random, vividness: float = 1.0) -> Array:
    gray = rng.uniform(0, 255)
    color = gray + vividness * rng.random() * (rng.uniform(0, 255, 3) - gray)
    return color.astype(np.float32)


def as_bytes(image: Array) -> Array:
    result: Array = np.rint(image).clip(0, 255).astype(np.uint8)
    return result


def through_jpeg(rng: Random, image: Array, quality: int) -> Array:
    sampling = pick(rng, {0x221111: 6, 0x211111: 2, 0x111111: 2})
    options = [cv2.IMWRITE_JPEG_QUALITY, quality, cv2.IMWRITE_JPEG_SAMPLING_FACTOR, sampling]
    _, file = cv2.imencode(".jpg", as_bytes(image)[..., ::-1], options)
    pixels = np.asarray(cv2.imdecode(file, cv2.IMREAD_UNCHANGED), np.float32)
    return pixels.reshape(image.shape)[..., ::-1]
