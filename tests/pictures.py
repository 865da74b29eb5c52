"""Test images, noise and scores."""

import numpy as np
from scipy.ndimage import gaussian_filter
from skimage import data

import seeds


def photograph(height=96, width=128):
    return data.camera()[100 : 100 + height, 180 : 180 + width].astype(float)


def color_photograph(height=64, width=80):
    return data.astronaut()[60 : 60 + height, 170 : 170 + width].astype(float)


def checkerboard(size=512, squares=10):
    """Hsieh, Shao and Yang give no count of squares; ten a side gives their figure for TV."""
    cells = np.arange(size) * squares // size
    return 255.0 * (np.add.outer(cells, cells) % 2)


def shepp_logan(size=512):
    """The modified Shepp-Logan phantom, from its table of ellipses."""
    ellipses = [  # intensity, semi-axes, center, angle
        (1.0, 0.69, 0.92, 0, 0, 0),
        (-0.8, 0.6624, 0.874, 0, -0.0184, 0),
        (-0.2, 0.11, 0.31, 0.22, 0, -18),
        (-0.2, 0.16, 0.41, -0.22, 0, 18),
        (0.1, 0.21, 0.25, 0, 0.35, 0),
        (0.1, 0.046, 0.046, 0, 0.1, 0),
        (0.1, 0.046, 0.046, 0, -0.1, 0),
        (0.1, 0.046, 0.023, -0.08, -0.605, 0),
        (0.1, 0.023, 0.023, 0, -0.606, 0),
        (0.1, 0.023, 0.046, 0.06, -0.605, 0),
    ]
    x, y = np.meshgrid(np.linspace(-1, 1, size), np.linspace(1, -1, size))
    image = np.zeros((size, size))
    for intensity, a, b, x0, y0, angle in ellipses:
        z = (x - x0 + 1j * (y - y0)) * np.exp(-1j * np.radians(angle))
        image += intensity * ((z.real / a) ** 2 + (z.imag / b) ** 2 <= 1)
    return 255 * image


def add_noise(clean, sigma, seed=0):
    return clean + seeds.random(seed).normal(0, sigma, np.shape(clean))


def salt_and_pepper(clean, level):
    chance = seeds.random(0).random(clean.shape)
    return np.select([chance < level / 2, chance < level], [0, 255], clean)


def add_impulses(clean, level):
    rng = seeds.random(0)
    return np.where(rng.random(clean.shape) < level, rng.integers(0, 256, clean.shape), clean)


def psnr(clean, restored):
    return 10 * np.log10(255**2 / max(np.mean((clean - np.clip(restored, 0, 255)) ** 2), 1e-12))


def snr(clean, restored):
    return 10 * np.log10(clean.var() / np.mean((clean - restored) ** 2))


def pan(depth, height, width, speed=(1, 3)):
    """A camera that moves over a photograph by whole pixels."""
    wide = data.camera()[90:, 150:].astype(float)
    return np.stack([wide[t * speed[0] :, t * speed[1] :][:height, :width] for t in range(depth)])


def tissue(depth, height, width, seed=0):
    """Random shapes with soft edges, alike along all three axes."""
    field = gaussian_filter(seeds.random(seed).normal(size=(depth, height, width)), 2.5)
    return 120 + 70 * np.tanh(2 * field / field.std())


def spectral_cube(bands, height, width):
    """Three materials, each with a few absorption lines."""
    rng, place = seeds.random(0), np.linspace(0, 1, bands)[:, None, None]
    lines = np.exp(-(((place - rng.random((3, 6))) / 0.04) ** 2)).sum(axis=2)
    return np.einsum("bm,ijm->bij", 0.33 * np.exp(-lines), color_photograph(height, width))
