"""The one way in for the one-call functions, whatever kind of array they were given."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from burnish._arrays.lazy import axes_of, is_lazy
from burnish._arrays.stack import ChannelAxis, NanPolicy
from burnish._arrays.values import Array
from burnish._run.blocks import Blocks
from burnish._run.budget import Progress, lazy_workers
from burnish._run.graph import restore_lazily
from burnish._run.in_memory import reference_planes, restore_planes, sample_at
from burnish._run.job import D, Job, Outcome
from burnish._run.run import Run
from burnish._run.sample import WINDOW, Sample, pooled_count, pooled_planes


def restore(
    job: Job[D],
    image: ArrayLike,
    channel_axis: ChannelAxis,
    workers: int | None,
    progress: Progress,
    companions: Mapping[str, Any] | None = None,
    *,
    depth_axis: int | None = None,
    nan_policy: NanPolicy = "raise",
) -> tuple[Array, list[Outcome[D]]]:
    """Return the result, and the outcome for each plane, which a dask array lacks as yet.

    `companions` have the image's shape, and reach each task cut as the image is.
    """
    companions = companions or {}
    if is_lazy(image):
        threads = lazy_workers(workers, progress)
        axes = axes_of(image, channel_axis, depth_axis, nan_policy)
        axes.warn_of_ambiguous_axes()
        return restore_lazily(job, image, axes, threads, companions), []
    run = Run(image, channel_axis, workers, progress, depth_axis=depth_axis, nan_policy=nan_policy)
    stacks = {
        name: run.stack.companion(name, array, run.budget.workers)
        for name, array in companions.items()
    }
    return restore_planes(job, run, stacks)


def sample_of(
    image: ArrayLike,
    channel_axis: ChannelAxis,
    side: int = WINDOW,
    *,
    depth_axis: int | None = None,
    nan_policy: NanPolicy = "raise",
) -> Sample:
    """One sample for a whole stack, from the planes that its references come from and some more."""
    run = None
    if not is_lazy(image):
        run = Run(image, channel_axis, None, None, depth_axis=depth_axis, nan_policy=nan_policy)
    axes = run.stack if run else axes_of(image, channel_axis, depth_axis, nan_policy)
    if axes.is_volume:
        volumes = reference_planes(axes.leading)[:3]
        depths = pooled_planes(axes.plane_shape)
        indices = [(*volumes[n % len(volumes)], depth) for n, depth in enumerate(depths)]
    else:
        spread = range(0, len(axes) if axes.leading else 0, len(axes) // 16 + 1)
        more = [tuple(map(int, np.unravel_index(n, axes.leading))) for n in spread]
        indices = list(dict.fromkeys(reference_planes(axes.leading) + more))
        indices = sorted(indices[: pooled_count(axes.plane_shape)])
    if run:
        return Sample.pooled([sample_at(run, index, side) for index in indices])
    axes.warn_of_ambiguous_axes()
    return Sample.pooled(Blocks.of_planes(image, axes).samples(indices, side))
