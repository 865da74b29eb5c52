"""A dask array cut as memory cuts it, and the tasks that sample its planes."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from burnish._arrays.lazy import axes_of, empty_block, is_lazy, token
from burnish._arrays.stack import Index, NanPolicy, Stack
from burnish._arrays.values import Array
from burnish._run.job import TILE
from burnish._run.run import Run
from burnish._run.sample import Sample, Window, best_of, candidates, is_own_sample
from burnish._run.tiles import Tile, Tiling

_MERGED_AT_ONCE = 16
_LARGEST_HELD = 2**27  # Bytes.


class Blocks:
    """A dask array as (..., height, width, channels) blocks: a tile each, or some whole planes.

    Those of volumes have the depth before the height.
    """

    def __init__(self, image: Any, axes: Stack, tiling: Tiling, most_pixels: int) -> None:
        self.image, self.axes, self.tiling, self.leading = image, axes, tiling, axes.leading
        planes: Any = axes.as_planes(image)
        room = most_pixels // math.prod(tiling.shape) if len(tiling) == 1 else 1
        counts: list[int] = []
        for sizes in reversed(planes.chunks[: len(self.leading)]):
            counts.insert(0, max(min(max(sizes), room), 1))
            room //= counts[0]
        self.counts = tuple(counts)
        self.array = self.alike(image)

    @classmethod
    def of_planes(cls, image: Any, axes: Stack) -> "Blocks":
        """For sampling, which sees a volume as a stack of planes."""
        planes = axes.as_planes(image)
        flat = axes_of(planes, -1, None, axes.nan_policy)
        return cls(planes, flat, Tiling.of(flat.plane_shape, TILE, 0), 1)

    @property
    def halos(self) -> dict[int, int]:
        return dict(enumerate((0,) * len(self.leading) + self.tiling.halos + (0,)))

    def alike(self, array: Any) -> Any:
        """Any array of the image's shape, in the same blocks."""
        from dask import array as da

        chunks = (*self.counts, *self.tiling.sizes, -1)
        planes: Any = self.axes.as_planes(array)
        if is_lazy(array):
            return planes.rechunk(chunks, method="tasks")
        return da.from_array(planes, chunks)

    def overlapped(self, blocks: Any) -> Any:
        from dask import array as da

        if len(self.tiling) == 1:
            return blocks
        return da.overlap.overlap(blocks, self.halos, self.tiling.beyond)

    def after(self, survey: Any, seed: str) -> Any:
        """The blocks, for work that waits on a survey of them. A large plane is read twice rather
        than held meanwhile."""
        from dask.graph_manipulation import bind

        if len(self.tiling) > 1 and self.image.nbytes > _LARGEST_HELD * len(self.axes):
            return bind(self.array, survey, seed=seed)
        return self.array

    def mapped(self, work: Callable[..., Array], name: str, wide: list[Any] | None = None) -> Array:
        """Call `work` on each block with its halo, or on each block of the arrays in `wide`."""
        from dask import array as da

        wide = wide or [self.overlapped(self.array)]
        done = da.map_blocks(
            work,
            *wide,
            meta=empty_block(self.image, self.array.ndim),
            name=f"{name}-{token([source.name for source in wide])}",
        )
        result: Any = self.axes.from_planes(da.overlap.trim_internal(done, self.halos, "none"))
        return result.rechunk(self.image.chunks, method="tasks")  # type: ignore[no-any-return]

    def add_sample(self, layer: dict[Any, Any], name: str, index: Index, side: int) -> Any:
        """Add the tasks that sample one plane, and return the key of the last."""
        place = tuple(i // count for i, count in zip(index, self.counts, strict=True))
        within = tuple(i % count for i, count in zip(index, self.counts, strict=True))
        key, policy = (f"sample-{name}", *index, 0), self.axes.nan_policy
        if len(self.tiling) == 1:
            work = partial(_sample_plane, within, side, policy)
            layer[key] = (work, (self.array.name, *place, 0, 0, 0))
            return key
        if is_own_sample(self.tiling.shape):
            tiles = [(self.array.name, *place, *tile, 0) for tile in self.tiling]
            layer[key] = (partial(_sample_tiles, self.tiling, side, policy), tiles)
            return key
        keys: list[Any] = []
        for tile in self.tiling:
            keys.append((f"survey-{name}", *index, *tile))
            survey = partial(_survey_tile, self.tiling, tile, side, policy)
            layer[keys[-1]] = (survey, (self.array.name, *place, *tile, 0))
        for number in itertools.count():
            group, keys = keys[:_MERGED_AT_ONCE], keys[_MERGED_AT_ONCE:]
            keys.append((f"merge-{name}", *index, number))
            layer[keys[-1]] = (partial(best_of, side=side), group)
            if len(keys) == 1:
                break
        height, width = self.tiling.shape
        layer[key] = (partial(Sample.of_windows, frame=(height, width)), keys[0])
        return key

    def samples(self, indices: list[Index], side: int) -> list[Sample]:
        """Compute the samples of these planes."""
        import dask
        from dask.delayed import Delayed
        from dask.highlevelgraph import HighLevelGraph

        layer: dict[Any, Any] = {}
        name = token(self.array.name, indices, side, self.axes.nan_policy)
        keys = [self.add_sample(layer, name, index, side) for index in indices]
        layer[name] = (list, keys)
        graph = HighLevelGraph.from_collections(name, layer, [self.array])
        return list(dask.compute(Delayed(name, graph))[0])


def _known(plane: Array, policy: NanPolicy) -> tuple[Array, Array | None]:
    return Run(plane, -1, 1, None, nan_policy=policy).known(())


def _sample_plane(index: Index, side: int, policy: NanPolicy, block: Array) -> Sample:
    return Sample.of(*_known(block[index], policy), side)


def _sample_tiles(tiling: Tiling, side: int, policy: NanPolicy, blocks: list[Array]) -> Sample:
    plane = np.ma.zeros((*tiling.shape, blocks[0].shape[-1]), blocks[0].dtype)
    for tile, block in zip(tiling, blocks, strict=True):
        plane[tiling.box(tile)] = block.reshape(block.shape[-3:])
    return _sample_plane((), side, policy, plane)


def _survey_tile(
    tiling: Tiling, tile: Tile, side: int, policy: NanPolicy, block: Array
) -> list[Window]:
    (rows, columns), (height, width) = tiling.box(tile), tiling.shape
    known = _known(block.reshape(block.shape[-3:]), policy)
    return candidates(*known, (rows.start, columns.start), (height, width), side)
