"""Denoising planes that are mixtures of a few pictures: a spectrum, or a still scene."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from burnish._arrays.values import Array
from burnish._kernels import native
from burnish._run.budget import Budget
from burnish.methods._depth.cosines import cosines

# (image, levels, budget) -> image, on float32 arrays of (channels, height, width).
PlaneDenoiser: TypeAlias = Callable[[Array, Array | None, Budget], Array]

_MOST_BANDS = 256  # In one analysis, whose time for each sample grows with their number.
_MOST_PIXELS = 1 << 16
_TOGETHER = 12  # Components that share one search for similar patches.
_BIN = 4
_RARE = 5.5  # Standard deviations that noise does not reach.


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
    noisy: Array,
    out: Array,
    sigma: float,
    levels: Array | None,
    denoise: PlaneDenoiser,
    budget: Budget,
) -> None:
    """For (channels, depth, height, width). `levels` is a map of pixels times one of planes."""
    channels, depth = noisy.shape[:2]
    count = min(math.ceil(channels * depth / _MOST_BANDS), depth)
    for first, end in pairwise(depth * i // count for i in range(count + 1)):
        gains, spread = np.ones((end - first, 1, 1), np.float32), None
        if levels is not None:
            spread = levels[first:end].mean(axis=0)
            gains[:, 0, 0] = [np.mean(plane / spread) for plane in levels[first:end]]
        bands = np.divide(noisy[:, first:end], gains, order="C")
        part = budget.part(first / depth, end / depth)
        _restore(bands.reshape(-1, *bands.shape[2:]), sigma, spread, denoise, part)
        np.multiply(bands, gains, out=out[:, first:end])


def _restore(
    bands: Array, sigma: float, levels: Array | None, denoise: PlaneDenoiser, budget: Budget
) -> None:
    """In place, on (bands, height, width)."""
    noise = np.broadcast_to(np.float32(sigma) * (1 if levels is None else levels), bands.shape[1:])
    step = math.ceil(noise.size / _MOST_PIXELS)
    found = principal_components(bands.reshape(len(bands), -1)[:, ::step], noise.ravel()[::step])
    center, directions = found.center.astype(np.float32), found.directions[: max(found.visible, 1)]
    budget.report(0.1)

    bands -= center[:, None, None]
    directions = np.concatenate([directions, _smooth_directions(bands, noise, directions)])
    pictures = np.einsum("kb,bij->kij", directions, bands)
    cleaned = np.empty_like(pictures)
    for first in range(0, len(pictures), _TOGETHER):
        group = slice(first, first + _TOGETHER)
        part = budget.part(0.1, 0.8).step(first // _TOGETHER, math.ceil(len(pictures) / _TOGETHER))
        cleaned[group] = _as_colors(pictures[group], levels, denoise, part)

    excess = np.zeros(noise.shape)
    for band, shares in zip(bands, directions.T, strict=True):
        band -= np.einsum("k,kij->ij", shares, pictures)
        excess += np.square(band / noise, dtype=np.float64)
    odd = _odd_pixels(excess, len(bands) - len(pictures))
    for number, (band, shares) in enumerate(zip(bands, directions.T, strict=True)):
        part = budget.part(0.8, 1).step(number, len(bands))
        events = _events(band / noise)
        if events is None:
            band *= odd
        else:
            band[...] = np.where(events, denoise(band[None], levels, part)[0], odd * band)
        band += np.einsum("k,kij->ij", shares, cleaned) + center[number]
        part.report(1)


def _smooth_directions(bands: Array, noise: Array, known: Array) -> Array:
    """Those of pictures that are too faint to show in single pixels, but show in their means."""
    rows, columns = (n // _BIN for n in noise.shape)
    if rows * columns < 2 * len(bands) or len(known) == len(bands):
        return known[:0]

    def binned(picture: Array) -> Array:
        boxes = picture[: rows * _BIN, : columns * _BIN].reshape(rows, _BIN, columns * _BIN)
        return np.asarray(boxes.sum(axis=1).reshape(-1, _BIN).sum(axis=1) / _BIN)

    step = math.ceil(rows * columns / _MOST_PIXELS)
    rest = np.stack([binned(band)[::step] for band in bands]).astype(np.float64)
    rest -= np.einsum("kb,ki->bi", known, np.einsum("kb,bi->ki", known, rest))
    found = principal_components(rest, np.sqrt(binned(noise**2)[::step] / _BIN))
    faint = found.directions[: found.visible]
    # The rounding error of a very strong component lies along it, and is no new direction.
    return np.asarray(faint[np.abs(np.einsum("kb,jb->kj", faint, known)).max(axis=1) < 1e-3])


def _as_colors(
    pictures: Array, levels: Array | None, denoise: PlaneDenoiser, budget: Budget
) -> Array:
    """Mix the pictures so that the kernels' opponent channels are the pictures themselves."""
    basis = cosines(len(pictures))
    colors = denoise(np.einsum("kc,kij->cij", basis, pictures), levels, budget)
    return np.asarray(np.einsum("kc,cij->kij", basis, colors))


def _odd_pixels(energy: Array, freedom: int) -> Array:
    """The share to keep of what the components leave out: none, but for a rare spectrum."""
    if not freedom:
        return np.zeros(energy.shape, np.float32)
    spread = 2 / (9 * freedom)  # Wilson and Hilferty's approximation to chi squared.
    limit = freedom * (1 - spread + _RARE * math.sqrt(spread)) ** 3
    return np.where(energy > limit, 1 - freedom / np.maximum(energy, limit), 0).astype(np.float32)


def _events(rest: Array) -> Array | None:
    """Where a plane's remainder, in units of the noise, shows something of its own; or None."""
    found, sums = None, rest
    for side in 2, 4, 8, 16:
        if min(rest.shape) < side:
            break
        sums = sums[side // 2 :] + sums[: -side // 2]
        sums = sums[:, side // 2 :] + sums[:, : -side // 2]
        if max(sums.max(), -sums.min()) > _RARE * side:
            from scipy.ndimage import maximum_filter

            middles = np.pad(np.abs(sums) > _RARE * side, (side // 2, side // 2 - 1))
            boxes = maximum_filter(middles, side + 3)
            found = boxes if found is None else found | boxes
    return found
