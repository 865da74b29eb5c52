"""Dask arrays: one recipe from a sample of the whole, applied lazily to overlapping chunks."""

import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from burnish._arrays import Array, ChannelAxis, Stack, as_real_array
from burnish._gaps import spread_mask
from burnish._pipeline import Budget, Progress
from burnish._recipes import Planner, Recipe, follow

_WINDOWS = 16
_PYRAMID_CELL = 128
_SAMPLE_PIXELS = 2**20


def is_chunked(image: Any) -> bool:
    """Without importing dask: whoever holds one of its arrays has done so."""
    return isinstance(image, getattr(sys.modules.get("dask.array"), "Array", ()))


def _mosaic(windows: list[Array], axis: int | None) -> Array:
    stacks = [Stack(window, axis) for window in windows]
    for stack in stacks:
        stack.extents(workers=1)
    planes = [stack.plane(index) for stack in stacks for index in stack.indices()]
    return np.concatenate(planes, axis=int(planes[0].shape[0] == 1))


def _shared_recipe(plan: Planner, sample: Array) -> Recipe | None:
    """None if the sample is blank, and so says nothing about the chunks that are not."""
    return None if (sample == sample[0, 0]).all() else plan(sample, True)


def _follow_in_chunk(
    chunk: Array,
    recipe: Recipe | None,
    *,
    plan: Planner,
    axis: int | None,
    workers: int,
    factor: int,
) -> Array:
    return follow(plan if recipe is None else lambda *_: recipe, chunk, axis, workers, None, factor)


class Chunks:
    """A dask array, checked as `Pipeline` checks any other, with nothing computed."""

    def __init__(
        self, image: Any, channel_axis: ChannelAxis, workers: int | None, progress: Progress
    ) -> None:
        # Dask runs a chunk on each of its own threads, so each gets one core unless told otherwise.
        self.workers = Budget.checked(workers, progress).workers or 1
        if progress is not None:
            raise ValueError(
                "progress is given, but a dask array is restored later; "
                "pass None, and watch with dask's ProgressBar or dashboard"
            )
        if any(math.isnan(n) for n in image.shape):
            raise ValueError(f"image has shape {image.shape}; call its compute_chunk_sizes first")
        axis = Stack(
            np.broadcast_to(np.zeros((), image.dtype), image.shape), channel_axis
        ).channel_axis
        # One pixel with the image's axes, small enough to send to the workers.
        self.axes = Stack(
            np.zeros([n if i == axis else 1 for i, n in enumerate(image.shape)]), axis
        )
        self.image = image if axis is None else image.rechunk({axis: -1}, method="tasks")
        self.spatial = self.axes.spatial_axes

    @property
    def cuts_planes(self) -> bool:
        return any(self.image.numblocks[axis] > 1 for axis in self.spatial)

    def sample(self) -> Any:
        """A delayed plane: the image itself if it is small, or else windows from all over it."""
        import dask

        shape, axis = self.image.shape, self.axes.channel_axis
        leading = [i for i in range(len(shape)) if i != axis and i not in self.spatial]
        planes = math.prod(shape[i] for i in leading)
        is_small = math.prod(shape[i] for i in self.spatial) <= 2 * _SAMPLE_PIXELS
        count = 1 if is_small and planes == 1 else _WINDOWS
        side = round((_SAMPLE_PIXELS / _WINDOWS) ** (1 / len(self.spatial)))
        windows = []
        for number in range(count):
            key = [slice(None)] * len(shape)
            places = np.unravel_index(number * planes // count, [shape[i] for i in leading] or 1)
            for i, place in zip(leading, places, strict=False):
                key[i] = slice(int(place), int(place) + 1)
            # A lattice with a step of 7 in 16 gives each window a row and a column of its own.
            for i, turn in zip(self.spatial if count > 1 else [], (7, 1), strict=False):
                start = int(((number * turn) % count + 0.5) / count * max(shape[i] - side, 0))
                key[i] = slice(start, start + side)
            windows.append(
                self.image[tuple(key)]
                .rechunk(-1, method="tasks")
                .to_delayed(optimize_graph=False)
                .item()
            )
        return dask.delayed(_mosaic)(windows, axis)

    def _map_overlap(
        self,
        work: Callable[..., Array],
        image: Any,
        others: list[Any],
        halo: int,
        factor: int = 1,
        boundary: str = "none",
    ) -> Array:
        """`dask.array.map_overlap`, spelt out so that a chunk may grow by `factor`."""
        from dask import array as da

        halo = halo if len(self.spatial) == 2 else 16 * halo  # Signals have long memories.
        needed = [i for i in self.spatial if image.numblocks[i] > 1 or boundary != "none"]
        depth = {i: min(halo, image.shape[i]) if i in needed else 0 for i in range(image.ndim)}
        growth = [factor if i in self.spatial else 1 for i in range(image.ndim)]

        def grown(array: Any) -> tuple[tuple[int, ...], ...]:
            return tuple(
                tuple(n * k for n in sizes) for sizes, k in zip(array.chunks, growth, strict=True)
            )

        wide, *others = (
            da.overlap.overlap(x, depth, boundary) if is_chunked(x) else x for x in (image, *others)
        )
        meta = np.empty((0,) * image.ndim, image.dtype)
        result = da.map_blocks(work, wide, *others, chunks=grown(wide), meta=meta, token="burnish")
        result = da.overlap.trim_internal(
            result, {i: n * growth[i] for i, n in depth.items()}, boundary
        )
        return result.rechunk(grown(self.image), method="tasks")  # type: ignore[no-any-return]

    def follow(self, plan: Planner, halo: int, factor: int = 1, boundary: str = "none") -> Array:
        import dask

        recipe = dask.delayed(partial(_shared_recipe, plan))(self.sample())
        work = partial(
            _follow_in_chunk,
            plan=plan,
            axis=self.axes.channel_axis,
            workers=self.workers,
            factor=factor,
        )
        return self._map_overlap(work, self.image, [recipe], halo, factor, boundary)

    def map_masked(self, fill: Callable[..., Array], mask: Any, halo: int) -> Array:
        from dask import array as da

        # Holes are filled through a pyramid, whose cells must lie alike in every chunk.
        sizes = {
            i: -(-self.image.chunksize[i] // _PYRAMID_CELL) * _PYRAMID_CELL for i in self.spatial
        }
        aligned = self.image.rechunk(sizes, method="tasks")
        if mask is not None:
            mask = mask if is_chunked(mask) else da.from_array(as_real_array("mask", mask))
            mask = spread_mask(mask, aligned.shape, self.axes)
            mask = mask.rechunk(aligned.chunks, method="tasks")
        work = partial(fill, channel_axis=self.axes.channel_axis, workers=self.workers)
        return self._map_overlap(work, aligned, [mask], halo)
