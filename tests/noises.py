"""Scenes and noise as instruments give them."""

from io import BytesIO

import numpy as np
from PIL import Image
from scipy import ndimage

import seeds


def as_bytes(image):
    return np.clip(np.rint(image), 0, 255).astype(np.uint8)


def through_jpeg(image, quality):
    Image.fromarray(as_bytes(image)).save(file := BytesIO(), "JPEG", quality=quality)
    return np.asarray(Image.open(file))


def specimen(side=256, dense=False, seed=0):
    """Soft filaments and spots, on a dark ground or all over the frame."""
    rng = seeds.random(seed)

    def field(width):
        values = ndimage.gaussian_filter(rng.normal(size=(side, side)), width)
        return values / values.std()

    shapes = ndimage.gaussian_filter(np.exp(-8 * field(5) ** 2) + 0.3 * field(2) ** 2, 1.2)
    cells = np.exp(0.5 * field(30)) / 2 if dense else 1 / (1 + np.exp(3 - 6 * field(22)))
    return 4 + 110 * cells * shapes


def detector(scene, gain, read_noise=0.0, smear=0.0, seed=0):
    """Photons and read noise, which the electronics may smear over (rows, columns)."""
    rng = seeds.random(seed)
    noise = gain * rng.poisson(scene / gain) - scene + rng.normal(0, read_noise, scene.shape)
    return scene + ndimage.gaussian_filter(noise, smear)


def speckled(scene, looks, amplitude):
    factor = seeds.random(0).gamma(looks, 1 / looks, scene.shape)
    return scene * (np.sqrt(factor) if amplitude else factor)


def mosaic_of(color):
    raw = color[..., 1].copy()
    raw[::2, ::2], raw[1::2, 1::2] = color[::2, ::2, 0], color[1::2, 1::2, 2]
    return raw


def developed(raw):
    """A plain camera: demosaicing by color differences, of light from 0 to 1, and a tone curve."""
    rows, columns = np.indices(raw.shape) % 2
    sites = [rows + columns == count for count in range(3)]
    weights = np.outer([1, 2, 1], [1, 2, 1])

    def spread(values, known):
        total, count = (ndimage.correlate(x * known, weights, mode="mirror") for x in (values, 1.0))
        return total / count

    green = spread(raw, sites[1])
    light = [green + spread(raw - green, sites[0]), green, green + spread(raw - green, sites[2])]
    return 255 * np.clip(np.dstack(light), 0, 1) ** (1 / 2.2)
