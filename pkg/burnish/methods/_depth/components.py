"""Denoising planes that are mixtures of a few pictures: a spectrum, or a still scene.

Volumes over time are mixtures of a few volumes, and are treated alike.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from burnish._arrays.values import Array
from burnish._kernels import native
from burnish._run.budget import Budget
from burnish.methods._depth.cosines import cosines
from burnish.methods._depth.local_components import take_local_components
from burnish.methods._depth.regions import small_regions

# (image, sigma, levels, budget) -> image, on float32 arrays of (channels, *sides).
Denoiser: TypeAlias = Callable[[Array, float, Array | None, Budget], Array]

_MOST_BANDS = 256  # In one analysis, whose time for each sample grows with their number.
_MOST_PIXELS = 1 << 16
_TOGETHER = 12  # Components that share one search for similar patches.
_BIN = 4
_RARE = 5.5  # Standard deviations that noise does not reach.
_WIENER_SHARE = 0.5


class Components(NamedTuple):
    center: Array
    directions: Array  # One to a row, the strongest first.
    visible: int  # How many stand above the noise.


def principal_components(sample: Array, noise: Array | float) -> Components:
    """Of a sample of (bands, pixels), with this `noise` in each pixel."""
    middle = np.median(sample[:, :: sample.shape[1] // 256 + 1], axis=1).astype(np.float64)
    bands = sample - middle[:, None]
    sizes = np.einsum("ij,ij->j", bands, bands)
    # A fill value holds no noise, and a very bright object would round away all else.
    varies = np.r_[True, sizes[1:] != sizes[:-1]]
    kept = varies & (sizes <= 1e8 * np.median(sizes[varies]))
    bands = np.compress(kept, bands, axis=1)
    weights = 1 / np.broadcast_to(noise, kept.shape)[kept].astype(np.float64)
    offset = np.einsum("ij,j->i", bands, weights**2) / np.sum(weights**2)
    bands -= offset[:, None]
    bands *= weights
    count, pixels = bands.shape
    covariance = np.empty((count, count))
    for i, band in enumerate(bands):  # A matrix product's bits would depend on BLAS's threads.
        covariance[i, i:] = covariance[i:, i] = np.einsum("ij,j->i", bands[i:], band) / pixels
    variances, directions = native.eigen(covariance)
    # Marchenko and Pastur's bound on noise, which may be a little stronger than was said.
    edge = (1 + math.sqrt(count / pixels) + 2 / math.sqrt(pixels)) ** 2
    faint = variances[variances < 1.25 * edge]
    level = max(float(np.median(faint)), 1.0) if len(faint) > 1 else 1.0
    directions = directions[np.argsort(-variances, kind="stable")].astype(np.float32)
    return Components(middle + offset, directions, int(np.sum(variances > level * edge)))


def by_components(
    noisy: Array, out: Array, sigma: float, levels: Array | None, denoise: Denoiser, budget: Budget
) -> None:
    """For (channels, depth, *sides). `levels` is a map of pixels times one of planes."""
    channels, depth = noisy.shape[:2]
    count = min(math.ceil(channels * depth / _MOST_BANDS), depth)
    for first, end in pairwise(depth * i // count for i in range(count + 1)):
        gains, spread = np.ones((end - first, *[1] * (noisy.ndim - 2)), np.float32), None
        if levels is not None:
            spread = levels[first:end].mean(axis=0)
            gains.flat[:] = [np.mean(plane / spread) for plane in levels[first:end]]
        bands = np.divide(noisy[:, first:end], gains, order="C")
        part = budget.part(first / depth, end / depth)
        _restore(bands.reshape(-1, *bands.shape[2:]), sigma, spread, denoise, part)
        np.multiply(bands, gains, out=out[:, first:end])


def _restore(
    bands: Array, sigma: float, levels: Array | None, denoise: Denoiser, budget: Budget
) -> None:
    """In place, on (bands, *sides)."""
    noise = np.broadcast_to(np.float32(sigma) * (1 if levels is None else levels), bands.shape[1:])
    center, directions, pictures, used = _take_widespread(bands, noise)
    budget.report(0.1)
    cleaned = np.empty_like(pictures)
    for first in range(0, len(pictures), _TOGETHER):
        group = slice(first, first + _TOGETHER)
        part = budget.part(0.1, 0.7).step(first // _TOGETHER, math.ceil(len(pictures) / _TOGETHER))
        cleaned[group] = _as_colors(pictures[group], sigma, levels, denoise, part)
    _refine_locally(pictures, cleaned, noise, budget.part(0.7, 0.7))

    def denoise_map(picture: Array) -> Array:
        return np.asarray(denoise(picture[None], 1.0, None, Budget(1))[0])

    bands /= noise
    local, freedom = None, len(bands) - len(pictures)
    if freedom:
        local = take_local_components(bands, denoise_map, budget.part(0.7, 0.9))
    bands *= _odd_pixels(np.einsum("b...,b...->...", bands, bands), freedom)
    if local is not None:
        bands += local
    bands *= noise
    if local is not None:
        shift, turns = _leak(bands * used, pictures, noise)
        center, directions = center - shift, directions - turns
    for number, (band, shares) in enumerate(zip(bands, directions.T, strict=True)):
        band += np.einsum("k,k...->...", shares, cleaned) + center[number]
        budget.part(0.9, 1).report((number + 1) / len(bands))


def _components_of(bands: Array, noise: Array, used: Array) -> tuple[Array, Array, Array]:
    """The center and the directions that the `used` pixels give, and the pictures along those."""
    some = np.flatnonzero(used)
    some = some[:: math.ceil(len(some) / _MOST_PIXELS)]
    found = principal_components(bands.reshape(len(bands), -1)[:, some], noise.ravel()[some])
    center, directions = found.center.astype(np.float32), found.directions[: max(found.visible, 1)]
    rows = bands.reshape(len(bands), -1, noise.shape[-1])
    flat = rows.shape[1:]
    faint = _smooth_directions(rows, noise.reshape(flat), used.reshape(flat), directions)
    directions = np.concatenate([directions, faint])
    pictures = np.zeros((len(directions), *noise.shape), np.float32)
    for band, middle, shares in zip(bands, center, directions.T, strict=True):
        pictures += np.multiply.outer(shares, band - middle)
    return center, directions, pictures


def _take_widespread(bands: Array, noise: Array) -> tuple[Array, Array, Array, Array]:
    """Move the components of the whole frame out of `bands`. Also return the pixels that gave them.

    A strong change in a small region would tilt them all, and every pixel would then follow it.
    """
    center, directions, pictures = _components_of(bands, noise, np.ones(noise.shape, bool))
    if (regions := small_regions(pictures, directions, noise)).any():
        center, directions, pictures = _components_of(bands, noise, ~regions)
    for band, middle, shares in zip(bands, center, directions.T, strict=True):
        band -= middle
        band -= np.einsum("k,k...->...", shares, pictures)
    return center, directions, pictures, ~regions


def _refine_locally(pictures: Array, cleaned: Array, noise: Array, budget: Budget) -> None:
    """Each picture was denoised by itself, but within a small block they vary together."""
    if len(pictures) == 1:
        return
    shape = (-1, *[1] * (3 - noise.ndim), *noise.shape)
    noisy, pilot = (x[: native.WIENER_CHANNELS].reshape(shape) for x in (pictures, cleaned))
    sigmas = np.ascontiguousarray(noise, np.float32).reshape(shape)
    pilot += _WIENER_SHARE * (native.wiener_across(noisy, pilot, sigmas, budget.call()) - pilot)


def _leak(local: Array, pictures: Array, noise: Array) -> tuple[Array, Array]:
    """What local parts added to the center and to the directions, and so to every other pixel.

    Those are least-squares fits to the whole frame, in which the pictures are uncorrelated.
    """
    parts, weights = local.reshape(len(local), -1), 1 / np.square(noise.ravel(), dtype=np.float64)
    where = np.flatnonzero(parts.any(axis=0))
    flat = pictures.reshape(len(pictures), -1)
    weighted = parts[:, where] * weights[where]
    energies = np.einsum("ki,ki,i->k", flat, flat, weights) + 1e-30
    turns = np.einsum("bi,ki->kb", weighted, flat[:, where]) / energies[:, None]
    return (weighted.sum(axis=1) / weights.sum()).astype(np.float32), turns.astype(np.float32)


def _smooth_directions(bands: Array, noise: Array, used: Array, known: Array) -> Array:
    """Those of pictures that are too faint to show in single pixels, but show in their means."""
    rows, columns = (n // _BIN for n in noise.shape)
    if rows * columns < 2 * len(bands) or len(known) == len(bands):
        return known[:0]

    def binned(picture: Array) -> Array:
        boxes = picture[: rows * _BIN, : columns * _BIN].reshape(rows, _BIN, columns * _BIN)
        return np.asarray(boxes.sum(axis=1).reshape(-1, _BIN).sum(axis=1) / _BIN)

    some = np.flatnonzero(binned(used) == _BIN)
    some = some[:: math.ceil(len(some) / _MOST_PIXELS)]
    rest = np.stack([binned(band - band.flat[0])[some] for band in bands]).astype(np.float64)
    rest -= np.einsum("kb,ki->bi", known, np.einsum("kb,bi->ki", known, rest))
    found = principal_components(rest, np.sqrt(binned(noise**2)[some] / _BIN))
    faint = found.directions[: found.visible]
    # The rounding error of a very strong component lies along it, and is no new direction.
    return np.asarray(faint[np.abs(np.einsum("kb,jb->kj", faint, known)).max(axis=1) < 1e-3])


def _as_colors(
    pictures: Array, sigma: float, levels: Array | None, denoise: Denoiser, budget: Budget
) -> Array:
    """Mix the pictures so that the kernels' opponent channels are the pictures themselves."""
    basis = cosines(len(pictures))
    colors = denoise(np.einsum("kc,k...->c...", basis, pictures), sigma, levels, budget)
    return np.asarray(np.einsum("kc,c...->k...", basis, colors))


def _odd_pixels(energy: Array, freedom: int) -> Array:
    """The share to keep of what the components leave out: none, but for a rare spectrum."""
    if not freedom:
        return np.zeros(energy.shape, np.float32)
    spread = 2 / (9 * freedom)  # Wilson and Hilferty's approximation to chi squared.
    limit = freedom * (1 - spread + _RARE * math.sqrt(spread)) ** 3
    return np.where(energy > limit, 1 - freedom / np.maximum(energy, limit), 0).astype(np.float32)
