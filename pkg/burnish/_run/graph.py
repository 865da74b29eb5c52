"""Running a job under dask, with the samples and the tiles that it has in memory."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Generic

import numpy as np

from burnish._arrays.enlarging import enlarged_sizes
from burnish._arrays.lazy import empty_block, token
from burnish._arrays.stack import Index, Stack
from burnish._arrays.values import Array
from burnish._run.blocks import Blocks
from burnish._run.in_memory import (
    describe,
    measure_references,
    reference_planes,
    restore_planes,
    undo_tile,
)
from burnish._run.job import D, Job
from burnish._run.run import Run, Task
from burnish._run.sample import Sample, pooled_planes
from burnish._run.tiles import Tile


class _Work(Generic[D]):
    """The tasks that call a job."""

    def __init__(self, job: Job[D], blocks: Blocks, names: list[str], workers: int) -> None:
        self.job, self.names, self.workers = job, names, workers
        self.tiling, self.is_signal = blocks.tiling, blocks.axes.is_signal
        self.depth_axis = -4 if blocks.axes.is_volume else None
        self.nan_policy = blocks.axes.nan_policy

    def measure_references(self, indices: list[Index], samples: list[Sample]) -> dict[Index, D]:
        by_index = dict(zip(indices, samples, strict=True))
        return measure_references(self.job, indices, by_index.__getitem__)

    def describe(self, index: Index, sample: Sample, references: dict[Index, D]) -> D:
        return describe(self.job, index, lambda: sample, references)

    def _opened(self, blocks: list[Array]) -> tuple[Run, dict[str, Stack]]:
        image, *others = (block[0] if self.is_signal else block for block in blocks)
        run = Run(
            image, -1, self.workers, None, depth_axis=self.depth_axis, nan_policy=self.nan_policy
        )
        pairs = zip(self.names, others, strict=True)
        return run, {name: run.stack.companion(name, other, self.workers) for name, other in pairs}

    def restore_planes(
        self, first: Index, blocks: list[Array], references: dict[Index, D] | None
    ) -> Array:
        run, companions = self._opened(blocks)
        result, _ = restore_planes(self.job, run, companions, references, first)
        return run.stack.as_planes(result)

    def restore_tile(self, tile: Tile, blocks: list[Array], description: D | None) -> Array:
        run, companions = self._opened(blocks)
        factor = self.job.factor
        *_, rows, columns = self.tiling.reach(tile)

        def restore(task: Task) -> None:
            undo_tile(self.job, task.placed(self.tiling, tile), description)

        # One tile cannot tell whether its plane spans few counts.
        result, _ = run.each_plane(
            restore,
            averages=False,
            factor=factor,
            corner=(rows.start, columns.start),
            overshoots=self.job.overshoots,
            companions=companions,
        )
        inside: Any = self.tiling.inside(tile, run.stack.factors(factor))
        return run.stack.as_planes(result)[..., *inside, :].copy()


def _descriptions(work: _Work[D], blocks: Blocks, name: str) -> tuple[Any, Callable[[Index], Any]]:
    """The measuring, as one delayed value, and the key that a block's task needs of it."""
    from dask.delayed import Delayed
    from dask.highlevelgraph import HighLevelGraph

    layer: dict[Any, Any] = {}
    side, indices = work.job.window, reference_planes(blocks.leading)
    references, label = f"references-{name}", f"measure-{name}"
    axes = blocks.axes
    source = Blocks.of_planes(blocks.image, axes) if axes.is_volume else blocks

    def add_sample(index: Index) -> Any:
        if not axes.is_volume:
            return source.add_sample(layer, name, index, side)
        depths = pooled_planes(axes.plane_shape)
        planes = [source.add_sample(layer, name, (*index, depth), side) for depth in depths]
        layer[key := (f"pooled-{name}", *index, 0)] = (Sample.pooled, planes)
        return key

    samples = [add_sample(index) for index in indices]
    layer[references] = (partial(work.measure_references, indices), samples)
    is_cut = len(blocks.tiling) > 1

    def key_for(index: Index) -> Any:
        return (f"describe-{name}", *index, 0) if is_cut else references

    everything = list(np.ndindex(blocks.leading)) if is_cut else []
    for index in everything:
        layer[key_for(index)] = (partial(work.describe, index), add_sample(index), references)
    layer[label] = (len, [references, *map(key_for, everything)])
    return Delayed(label, HighLevelGraph.from_collections(label, layer, [source.array])), key_for


def restore_lazily(
    job: Job[D],
    image: Any,
    axes: Stack,
    workers: int,
    companions: Mapping[str, Any],
) -> Any:
    from dask import array as da
    from dask.highlevelgraph import HighLevelGraph

    axes.enlarged_shape(job.factor)
    tiling = job.tiling(axes.plane_shape)
    blocks = Blocks(image, axes, tiling, job.tile**2 // axes.planes.shape[-1])
    sources = [blocks.array, *map(blocks.alike, companions.values())]
    options = job, workers, axes.is_volume, axes.nan_policy
    name = token([source.name for source in sources], list(companions), *options)
    work = _Work(job, blocks, list(companions), workers)

    measuring, key_for = [], None
    if not job.is_local:
        measured, key_for = _descriptions(work, blocks, name)
        measuring, sources[0] = [measured], blocks.after(measured, name)
    sources = [blocks.overlapped(source) for source in sources]

    layer, label = {}, f"burnish-{name}"
    for place in np.ndindex(blocks.array.numblocks):
        first = tuple(i * count for i, count in zip(place, blocks.counts, strict=False))
        step = (
            partial(work.restore_planes, first)
            if len(tiling) == 1
            else partial(work.restore_tile, place[len(axes.leading) : -1])
        )
        keys = [(source.name, *place) for source in sources]
        layer[(label, *place)] = (step, keys, key_for(first) if key_for else None)

    def enlarged(chunks: Any, factors: Any) -> list[tuple[int, ...]]:
        return [enlarged_sizes(sizes, f) for sizes, f in zip(chunks, factors, strict=True)]

    growth = (1,) * (blocks.array.ndim - 3) + axes.factors(job.factor) + (1,)
    result = da.Array(
        HighLevelGraph.from_collections(label, layer, sources + measuring),
        label,
        enlarged(blocks.array.chunks, growth),
        meta=empty_block(image, len(growth)),
    )
    factors = [job.factor if i in axes.spatial_axes else 1 for i in range(image.ndim)]
    restored: Any = axes.from_planes(result)
    return restored.rechunk(tuple(enlarged(image.chunks, factors)), method="tasks")
