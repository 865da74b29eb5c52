"""Running a job on an array in memory: a whole image, or a block of a dask array."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache, partial

import numpy as np

from burnish._arrays.stack import Index, Stack
from burnish._arrays.values import Array
from burnish._run.job import D, Job, Outcome
from burnish._run.run import Run, Task
from burnish._run.sample import Sample, pooled_planes

_REFERENCES = 0.5, 0.1, 0.9, 0.3, 0.7  # Places in a stack. The first is the likeliest to be used.


def reference_planes(leading: tuple[int, ...]) -> list[Index]:
    """The planes of a stack that are measured first, and whose descriptions the rest may share."""
    numbers = dict.fromkeys(int(place * math.prod(leading)) for place in _REFERENCES)
    return [tuple(map(int, np.unravel_index(n, leading))) if leading else () for n in numbers]


def _distinct(references: Mapping[Index, D]) -> list[D]:
    return list({id(description): description for description in references.values()}.values())


def measure_references(
    job: Job[D], indices: list[Index], sample: Callable[[Index], Sample]
) -> dict[Index, D]:
    references: dict[Index, D] = {}
    for index in indices:
        references[index] = job.measure(sample(index), _distinct(references))
    return references


def describe(
    job: Job[D],
    index: Index,
    sample: Callable[[], Sample],
    references: Mapping[Index, D],
) -> D:
    if index in references:
        return references[index]
    return job.measure(sample(), _distinct(references))


def undo_tile(job: Job[D], task: Task, description: D | None) -> Outcome[D]:
    """A job that is local has no description yet."""
    if description is None:
        description = job.measure(Sample.of(task.plane, task.missing, job.window), ())
    return Outcome(task.index, description, job.undo(task, description))


def sample_at(run: Run, index: Index, side: int) -> Sample:
    """A volume's planes are looked at one by one, so that none but those chosen is converted."""
    shape = run.stack.planes[index].shape
    if len(shape) == 4:
        return Sample.pooled([sample_at(run, (*index, i), side) for i in pooled_planes(shape)])
    return Sample.of(*run.known(index), side)


def restore_planes(
    job: Job[D],
    run: Run,
    companions: Mapping[str, Stack],
    references: Mapping[Index, D] | None = None,
    first: Index = (),
) -> tuple[Array, list[Outcome[D]]]:
    """Return the result and each plane's outcome.

    A block of a larger stack comes with that stack's `references`, and its `first` plane's index.
    """
    sample = partial(sample_at, run, side=job.window)
    if references is None and not job.is_local:
        references = measure_references(job, reference_planes(run.stack.leading), sample)

    @lru_cache(1)  # A plane's tiles come one after another.
    def description(index: Index) -> D | None:
        if references is None:
            return None
        place = tuple(np.add(first, index).tolist()) if first else index
        return describe(job, place, partial(sample, index), references)

    return run.each_plane(
        lambda task: undo_tile(job, task, description(task.index)),
        averages=lambda outcome: outcome.done.is_averaged,
        overshoots=job.overshoots,
        factor=job.factor,
        tiling=job.tiling(run.stack.plane_shape),
        companions=companions,
    )
