"""Running a kernel on each group of related planes."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from burnish._arrays.values import Array
from burnish._run.budget import Budget
from burnish._run.run import Task
from burnish.methods._depth.relation import Relation, Shot, find_shots
from burnish.methods._result import M, Trace, combined


def kernel_calls(shots: list[Shot], budget: Budget) -> Iterator[tuple[slice, Relation, Budget]]:
    """The planes to restore together, with their share of the progress bar."""
    depth = shots[-1].planes.stop
    for planes, relation in shots:
        step = 1 if relation.kind == "unrelated" else planes.stop - planes.start
        for first in range(planes.start, planes.stop, step):
            end = first + step
            yield slice(first, end), relation, budget.part(first / depth, end / depth)


def cut(array: Array | None, planes: slice) -> Array | None:
    return None if array is None else array[planes]


def by_shots(
    task: Task,
    sigma: float,
    restore: Callable[[Task, slice, Relation], Trace[M]],
    *,
    components: bool = False,
    motion: bool = False,
) -> Trace[M]:
    """`restore` gets some planes of a volume, their place and their relation; or a whole image."""
    if task.plane.ndim == 3:
        return restore(task, slice(None), Relation())
    volume = np.moveaxis(task.plane, -1, 0)
    shots = find_shots(volume, sigma, task.levels, components=components, motion=motion)
    traces = []
    for planes, relation, budget in kernel_calls(shots, task.budget):
        part = replace(
            task,
            plane=task.plane[planes],
            out=task.out[planes],
            levels=cut(task.levels, planes),
            budget=budget,
        )
        traces.append(restore(part, planes, relation))
    return combined(traces)
