"""Working on a raw color mosaic one site at a time, so that its colors do not mix."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from burnish._arrays.mosaic import by_sites, store_sites
from burnish._run.run import Task
from burnish._run.sample import Sample

T = TypeVar("T")


def sample_of_sites(sample: Sample) -> Sample:
    height, width = sample.frame
    return Sample(by_sites(sample.windows), sample.corners // 2, (height // 2, width // 2))


def on_sites(restore: Callable[[Task], T], task: Task) -> T:
    """Run `restore` on the four sites as channels, and fill `task.out`."""
    plane, frame = by_sites(task.plane), task.frame
    sites = replace(
        task,
        plane=plane,
        out=np.empty(plane.shape, task.out.dtype),
        missing=None if task.missing is None else by_sites(task.missing),
        corner=(task.corner[0] // 2, task.corner[1] // 2),
        frame=frame and ((frame[0] + 1) // 2, (frame[1] + 1) // 2),
    )
    returned = restore(sites)
    store_sites(sites.out, task.out)
    return returned
