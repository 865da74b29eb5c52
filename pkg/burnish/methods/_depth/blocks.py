"""The same few blocks of every plane, and the bits that it takes to describe them."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from burnish._arrays.values import Array, Pair
from burnish.methods._depth.cosines import cosines

Search: TypeAlias = Literal["none", "motion", "decoy"]

_SIDE = 16  # These two are as in the kernel's search for motion.
_REACH = 16
_COARSE = 8  # The cosines kept along a side. Finer ones say more of the noise than of the scene.
_MOST_BLOCKS = 48
_CANDIDATES = 1024
_FOLLOWED = 16
_BUSY = 0.6  # Bits a coefficient, as in a photograph's texture at sigma 20 of 255.
_DAZZLING = 5.0  # The same round a lamp or a fill value, which say nothing of the scene.
_FARTHEST = 1e12  # In units of the noise. Its square is safe in float32.

# Of log(1 + z**2 / 4) for a standard normal z.
_NOISE_BITS = 0.1935
NOISE_SPREAD = 0.23


def bits(coefficients: Array) -> Array:
    """Beyond those of noise, for coefficients in units of it. Exact zeros hold no noise."""
    cost = np.log(1 + np.square(coefficients / 2)) - np.float32(_NOISE_BITS)
    return np.where(coefficients == 0, np.float32(0), cost)


class Comparison(NamedTuple):
    """Bits a coefficient, for each pair of planes."""

    apart: Array  # Of each plane by itself.
    difference: Array
    saved: Array  # By taking their sum and their difference instead.


@dataclass(frozen=True, eq=False)
class Blocks:
    volume: Array
    sigma: float
    corners: Array  # (blocks, 2)
    shape: Pair
    noise: Array  # (depth, blocks), over sigma.
    middles: Array  # The typical brightness of each plane, which no block is charged for.
    spectra: Array  # (depth, blocks, cosines), in units of the noise.
    votes: Array  # A factor on each block's bits, so that none outvotes the rest.

    @classmethod
    def of(cls, volume: Array, sigma: float, levels: Array | None) -> "Blocks":
        """From (channels, depth, height, width). The busier blocks are preferred."""
        depth, height, width = volume.shape[1:]
        shape = min(height, _SIDE), min(width, _SIDE)
        across = width // shape[1]
        cells = _evenly(np.arange(height // shape[0] * across), _CANDIDATES)
        corners = np.stack(np.divmod(cells, across), axis=1) * shape

        def measured(planes: Array, corners: Array) -> tuple[Array, Array, Array]:
            noise = np.ones((len(planes), len(corners)))
            if levels is not None:
                rows, columns = (corners + np.array(shape) // 2).T
                noise *= levels[planes[:, None], rows, columns]
            blocks = _cut(volume, sigma, planes[:, None], corners, shape)
            middles = np.median(blocks.mean(axis=(2, 3)), axis=1)
            return noise, middles, _spectra(blocks, noise, middles)

        if len(corners) > _MOST_BLOCKS:
            busy = (
                bits(measured(_evenly(np.arange(depth), 3), corners)[2][..., 1:])
                .mean(axis=2)
                .max(axis=0)
            )
            # A small specimen on an empty field must not be missed.
            count = np.clip(np.sum(busy > NOISE_SPREAD / 2), _MOST_BLOCKS, len(busy))
            corners = _evenly(
                corners[np.sort(np.argsort(-busy, kind="stable")[:count])], _MOST_BLOCKS
            )
        noise, middles, spectra = measured(np.arange(depth), corners)
        busy = bits(_evenly(spectra, 8)).mean(axis=(0, 2))
        kept = busy <= max(_DAZZLING, 2 * np.percentile(busy, 75))
        votes = _BUSY / np.maximum(busy[kept], _BUSY)
        return cls(
            volume, sigma, corners[kept], shape, noise[:, kept], middles, spectra[:, kept], votes
        )

    def cost(self, coefficients: Array, chosen: Array | slice = slice(None)) -> Array:
        """The mean bits in each row of (rows, blocks, cosines), for the `chosen` blocks."""
        return np.asarray((bits(coefficients).mean(axis=2) * self.votes[chosen]).mean(axis=1))

    def compare(self, planes: Array, lag: int, search: Search = "none") -> Comparison:
        """Each of `planes` with the one `lag` later, in place or wherever a block fits best.

        A "decoy" search is in the later plane turned upside down, and shows what chance can fit.
        """
        chosen = np.arange(len(self.corners))
        if search != "none":
            busy = bits(self.spectra[planes]).mean(axis=(0, 2))
            chosen = _evenly(np.argsort(-busy, kind="stable")[: 3 * _FOLLOWED], _FOLLOWED)
        own, other = self.noise[planes][:, chosen], self.noise[planes + lag][:, chosen]
        later = self.spectra[planes + lag][:, chosen]
        if search != "none":
            found = [self._followed(plane, lag, self.corners[chosen], search) for plane in planes]
            later = _spectra(np.stack(found), other, self.middles[planes + lag])
        # The rotation that cancels what the two share, however unequal their noise.
        a, b = (
            (side / np.hypot(own, other)).astype(np.float32)[..., None] for side in (own, other)
        )
        earlier = self.spectra[planes][:, chosen]
        parts = earlier, later, b * earlier + a * later, a * earlier - b * later
        one, two, total, difference = (self.cost(part, chosen) for part in parts)
        return Comparison((one + two) / 2, difference, (one + two - total - difference) / 2)

    def _followed(self, plane: int, lag: int, corners: Array, search: Search) -> Array:
        frame = np.array(self.volume.shape[2:])
        size = np.minimum(np.add(self.shape, 2 * _REACH), frame)
        origins = np.clip(corners - _REACH, 0, frame - size)
        wide = int(size[0]), int(size[1])
        windows = _cut(self.volume, self.sigma, plane + lag, origins, wide)
        windows = windows[:, ::-1, ::-1] if search == "decoy" else windows
        blocks = _cut(self.volume, self.sigma, plane, corners, self.shape)
        rows, columns = size - self.shape + 1

        near, sought = windows - blocks[:, :1, :1], blocks - blocks[:, :1, :1]
        product = np.fft.rfft2(near) * np.fft.rfft2(sought, wide).conj()
        squares = np.pad(near**2, ((0, 0), (1, 0), (1, 0))).cumsum(axis=1)
        squares = (squares[:, -rows:] - squares[:, :rows]).cumsum(axis=2)
        misfits = squares[..., -columns:] - squares[..., :columns]
        misfits -= 2 * np.fft.irfft2(product, wide)[:, :rows, :columns]
        best = np.divmod(misfits.reshape(len(corners), -1).argmin(axis=1), columns)
        return np.asarray(
            sliding_window_view(windows, self.shape, (1, 2))[np.arange(len(corners)), *best]
        )


def _evenly(items: Array, most: int) -> Array:
    count = min(len(items), most)
    return np.asarray(items[((np.arange(count) + 0.5) * len(items) / count).astype(int)])


def _cut(volume: Array, sigma: float, planes: Array | int, corners: Array, shape: Pair) -> Array:
    """The luminance, in units of its noise, which is that of one channel."""
    blocks = sliding_window_view(volume, shape, (2, 3))[:, planes, corners[:, 0], corners[:, 1]]
    with np.errstate(over="ignore"):
        scaled = np.divide(blocks, sigma, dtype=np.float64)
    np.clip(scaled, -1e100, 1e100, out=scaled)
    return np.asarray(scaled[0] if len(volume) == 1 else scaled.sum(axis=0) / len(volume) ** 0.5)


def _spectra(blocks: Array, noise: Array, middles: Array) -> Array:
    """The coarse cosines of (planes, blocks, height, width)."""
    corners = blocks[..., :1, :1]
    scaled = (blocks - corners) / noise[..., None, None]
    scaled = np.clip(scaled, -_FARTHEST, _FARTHEST, out=scaled).astype(np.float32)
    down, across = (cosines(n)[:_COARSE] for n in blocks.shape[-2:])
    spectra = np.asarray(down @ scaled @ across.T).reshape(*noise.shape, -1)
    lifts = np.clip((corners[..., 0, 0] - middles[:, None]) / noise, -_FARTHEST, _FARTHEST)
    spectra[..., 0] += lifts * math.sqrt(blocks[0, 0].size)
    return spectra
