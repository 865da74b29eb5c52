"""Cutting a large plane into tiles, and a volume into slabs of them.

The cuts follow from the plane's shape alone, so an array in memory and a dask array of any
chunks are restored in the same pieces, and give the same result.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from burnish._arrays.enlarging import Factors, enlarged
from burnish._arrays.values import Array, Pair
from burnish._kernels import native

Beyond: TypeAlias = Literal["none", "periodic", "reflect"]
Box: TypeAlias = tuple[slice, ...]
Tile: TypeAlias = tuple[int, ...]

GRAIN = native.TILE_GRAIN
_THINNEST_SLAB = 24


def _cuts(length: int, most: int) -> tuple[int, ...]:
    return native.tile_cuts(length, math.ceil(length / most))


@dataclass(frozen=True)
class Tiling:
    cuts: tuple[tuple[int, ...], ...]  # Of each axis but the channels, from 0 to its length.
    halos: tuple[int, ...]
    beyond: Beyond  # What a halo holds past the plane's edge.

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> "Tiling":
        return cls(tuple((0, n) for n in shape[:-1]), (0,) * (len(shape) - 1), "none")

    @classmethod
    def _with_halos(
        cls, cuts: tuple[tuple[int, ...], ...], halos: tuple[int, ...], beyond: Beyond
    ) -> "Tiling":
        if all(len(c) == 2 for c in cuts):
            return cls(cuts, (0,) * len(cuts), "none")
        needed = (
            min(halo, c[-1] - 1) if len(c) > 2 or beyond != "none" else 0
            for c, halo in zip(cuts, halos, strict=True)
        )
        return cls(cuts, tuple(needed), beyond)

    @classmethod
    def of(cls, shape: tuple[int, ...], side: int, halo: int, beyond: Beyond = "none") -> "Tiling":
        """For a (height, width, channels) plane. Gray tiles hold about `side` squared pixels."""
        down, across, halo = native.count_tiles(shape, side, halo)
        cuts = native.tile_cuts(shape[0], down), native.tile_cuts(shape[1], across)
        return cls._with_halos(cuts, (halo, halo), beyond)

    @classmethod
    def of_volume(
        cls, shape: tuple[int, ...], voxels: int, halos: Pair, beyond: Beyond = "none"
    ) -> "Tiling":
        """For a (depth, height, width, channels) volume, with halos in depth and in the planes.

        Of the cuts whose gray pieces hold at most `voxels`, halos included, these waste the least.
        """
        depth, height, width, channels = shape
        voxels, options = int(voxels * min(2 / channels, 1)), []
        for most in GRAIN * 2 ** np.arange(math.ceil(max(height, width) / GRAIN).bit_length() + 1):
            cuts = _cuts(height, int(most)), _cuts(width, int(most))
            flat = cls._with_halos(cuts, (halos[1],) * 2, beyond)
            if (
                min(min(sizes) - halo for sizes, halo in zip(flat.sizes, flat.halos, strict=True))
                < 0
            ):
                continue
            room = voxels // flat.largest
            thickness = max(room - 2 * halos[0], _THINNEST_SLAB, 2 * halos[0])
            count = 1 if depth <= room else math.ceil(depth / thickness)
            slabs = tuple(number * depth // count for number in range(count + 1))
            options.append(cls._with_halos((slabs, *cuts), (halos[0], halos[1], halos[1]), beyond))
        return min(options, key=lambda tiling: (max(tiling.largest, voxels), tiling.total))

    @classmethod
    def of_series(cls, shape: tuple[int, ...], voxels: int, halo: int, period: int) -> "Tiling":
        """For volumes of `period` planes, end to end. Each piece holds whole ones."""
        depth, height, width, channels = shape
        flat = cls.of_volume(
            (depth // period, height, width, channels), voxels // period, (0, halo)
        )
        cuts = tuple(cut * period for cut in flat.cuts[0])
        return cls((cuts, *flat.cuts[1:]), flat.halos, "none")

    def _reaches(self, axis: int) -> list[int]:
        cuts, halo = self.cuts[axis], self.halos[axis]
        low, high = (0, cuts[-1]) if self.beyond == "none" else (-halo, cuts[-1] + halo)
        return [min(b + halo, high) - max(a - halo, low) for a, b in itertools.pairwise(cuts)]

    @property
    def largest(self) -> int:
        """The pixels in the largest tile, with its halo."""
        return math.prod(max(self._reaches(axis)) for axis in range(len(self.cuts)))

    @property
    def total(self) -> int:
        """The pixels in all of them."""
        return math.prod(sum(self._reaches(axis)) for axis in range(len(self.cuts)))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(cuts[-1] for cuts in self.cuts)

    @property
    def sizes(self) -> list[tuple[int, ...]]:
        return [tuple(np.diff(cuts).tolist()) for cuts in self.cuts]

    def __len__(self) -> int:
        return math.prod(len(cuts) - 1 for cuts in self.cuts)

    def __iter__(self) -> Iterator[Tile]:
        return itertools.product(*(range(len(cuts) - 1) for cuts in self.cuts))

    def _enlarged(self, box: Iterable[slice], factors: Factors) -> Box:
        pairs = zip(box, (1, *factors)[-len(self.cuts) :], strict=True)
        return tuple(slice(enlarged(p.start, f), enlarged(p.stop, f)) for p, f in pairs)

    def box(self, tile: Tile, factors: Factors = (1, 1)) -> Box:
        """A tile's place in the plane, or in its enlargement."""
        parts = (slice(cuts[i], cuts[i + 1]) for cuts, i in zip(self.cuts, tile, strict=True))
        return self._enlarged(parts, factors)

    def reach(self, tile: Tile) -> Box:
        """The same with its halo."""
        return tuple(
            slice(max(part.start - halo, 0), min(part.stop + halo, length))
            if self.beyond == "none"
            else slice(part.start - halo, part.stop + halo)
            for part, halo, length in zip(self.box(tile), self.halos, self.shape, strict=True)
        )

    def inside(self, tile: Tile, factors: Factors) -> Box:
        """A tile's place in the enlargement of its reach."""
        pairs = zip(self.box(tile, factors), self._enlarged(self.reach(tile), factors), strict=True)
        return tuple(slice(part.start - wide.start, part.stop - wide.start) for part, wide in pairs)

    def take(self, plane: Array, tile: Tile) -> Array:
        """A tile and its halo."""
        if self.beyond == "none":
            return plane[self.reach(tile)]
        sources = []
        for wide, length in zip(self.reach(tile), self.shape, strict=True):
            period = length if self.beyond == "periodic" else 2 * length
            places = np.arange(wide.start, wide.stop) % period
            sources.append(np.minimum(places, 2 * length - 1 - places))
        return plane[np.ix_(*sources)]
