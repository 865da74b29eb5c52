"""What was found in a picture: a sentence, and the numbers to plot."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from burnish import Noise
from burnish._arrays.values import Array
from burnish._damage.noise_levels import sigmas_of

_POINTS = 48
_MOST_SAMPLES = 2**18


@dataclass(frozen=True, eq=False)
class Graph:
    title: str
    span: tuple[float, float]  # Of the horizontal axis, which each line covers in even steps.
    lines: list[Array]


@dataclass(frozen=True, eq=False)
class Finding:
    words: str
    graphs: list[Graph] = field(default_factory=list)
    pictures: dict[str, Array] = field(default_factory=dict)  # By title.


def some_of(samples: Any) -> Array:
    """An even choice of the finite values."""
    values = np.ravel(np.ma.getdata(samples))
    values = values[:: values.size // _MOST_SAMPLES | 1].astype(np.float64)
    values = values[np.isfinite(values)]
    return values if values.size else np.zeros(1)


def _levels(noise: Noise, plane: Array) -> Graph:
    low, high = np.percentile(some_of(plane), [0.1, 99.9])
    shape = 1, _POINTS, len(noise.curves or noise.channel_sigmas or [0])
    ramp = np.broadcast_to(np.linspace(low, high, _POINTS)[:, None], shape)
    sigmas = np.broadcast_to(sigmas_of(replace(noise, level_map=None), ramp), shape)
    return Graph("Sigma by value", (low, high), list(sigmas[0].T))


def _spectrum(noise: Noise) -> Graph:
    lines = [np.ones(2)]
    if noise.correlation:
        power = np.square(noise.correlation[0])
        lines = [np.sqrt(power.mean(axis=axis)) for axis in (0, 1)]
    elif noise.spectrum and noise.sigma:
        lines = [np.array(noise.spectrum[0]) / noise.sigma]
    return Graph("Spectrum", (0, 0.5), lines)


def of_noise(noise: Noise, plane: Array) -> Finding:
    words, levels = f"Found {noise}.", _levels(noise, plane)
    if not np.any(levels.lines):
        return Finding(words)
    pictures = {"Level by place": np.array(noise.level_map)} if noise.level_map else {}
    return Finding(words, [levels, _spectrum(noise)], pictures)


def of_blur(psf: Array, noise: Noise, plane: Array, *, is_given: bool, is_deep: bool) -> Finding:
    """`psf` has the sides of a plane or of a volume, and then perhaps an axis of channels."""
    if psf.size == 1 and not is_given:
        return Finding("Found no blur that it is sure of, and left the picture as it was.")
    if psf.ndim > 2 + is_deep:
        psf = psf.mean(axis=-1)
    pictures = {"PSF": psf}
    if psf.ndim == 3:
        pictures = {"PSF from above": psf.max(axis=0), "From the side": psf.max(axis=1)}
    size = " x ".join(map(str, psf.shape[::-1]))
    words = f"{'Used a PSF' if is_given else 'Found a blur'} of {size} pixels, with {noise}."
    return Finding(words, of_noise(noise, plane).graphs[:1], pictures)
