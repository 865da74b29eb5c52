"""The one-call filler of holes."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from burnish._arrays import checks
from burnish._arrays.gaps import mask_for, spread_mask
from burnish._arrays.lazy import axes_of, is_lazy, token
from burnish._arrays.mosaic import is_mosaic
from burnish._arrays.stack import ChannelAxis, NanPolicy, Stack
from burnish._arrays.values import Array, as_real_array, store
from burnish._damage.report import Report
from burnish._holes.texture import add_texture
from burnish._holes.wide_holes import CELL, empty_near_cuts, reduced, with_depths
from burnish._run.blocks import Blocks
from burnish._run.budget import Progress, lazy_workers
from burnish._run.job import QUALITIES, SLAB, TILE, Quality
from burnish._run.run import Run, Task
from burnish._run.sites import on_sites
from burnish._run.tiles import Tiling
from burnish.methods import impulse

_HALO = 128  # Spans a hole that is a hundred pixels wide.
_VOLUME_HALOS = 12, 48


@overload
def inpaint(
    image: ArrayLike,
    mask: ArrayLike | None = ...,
    *,
    quality: Quality = ...,
    channel_axis: ChannelAxis = ...,
    depth_axis: int | None = ...,
    nan_policy: NanPolicy = ...,
    workers: int | None = ...,
    progress: Progress = ...,
    return_report: Literal[False] = ...,
) -> Array: ...
@overload
def inpaint(
    image: ArrayLike,
    mask: ArrayLike | None = ...,
    *,
    quality: Quality = ...,
    channel_axis: ChannelAxis = ...,
    depth_axis: int | None = ...,
    nan_policy: NanPolicy = ...,
    workers: int | None = ...,
    progress: Progress = ...,
    return_report: Literal[True],
) -> tuple[Array, Report]: ...
def inpaint(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    quality: Quality = "balanced",
    channel_axis: ChannelAxis = "auto",
    depth_axis: int | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
    progress: Progress = None,
    return_report: bool = False,
) -> Array | tuple[Array, Report]:
    """Fill dead pixels, scratches and holes from their surroundings.

    The other pixels come back bit for bit.

    Parameters
    ----------
    image : array_like
        The masked values of a `numpy.ma.MaskedArray` count as missing, and are no longer masked
        in the result.
    mask : array_like, optional
        True, or non-zero, where a pixel is missing. One plane can serve every channel and every
        image of a stack. By default the NaN and infinite samples are the missing ones.
    quality : {"balanced", "fast", "best"}
        "balanced" and "fast" are the same: edges are continued into a hole, and texture is not.
        "best" continues texture too, and fills a wide hole with pieces of the rest of the image.
        Those look right, but are invented, so do not measure them.
    nan_policy : {"raise", "omit"}
        For non-finite samples that a given `mask` leaves out. "omit" lets them stay, and fills
        nothing from them.
    channel_axis, depth_axis, workers, progress, return_report
        As for `denoise`.

    Examples
    --------
    >>> import numpy as np, burnish
    >>> ramp = np.add.outer(np.arange(32.0), np.arange(32.0))
    >>> ramp[10:14, 20:24] = np.nan
    >>> round(burnish.inpaint(ramp)[12, 22])
    34
    """
    checks.choice("quality", quality, QUALITIES)
    if is_lazy(image):
        axes = axes_of(image, channel_axis, depth_axis, nan_policy)
        result = _inpaint_lazily(image, mask, quality, axes, lazy_workers(workers, progress))
        return (result, Report()) if return_report else result
    stack = Stack(image, channel_axis, "image", depth_axis)
    run = Run(
        image if isinstance(image, np.ma.MaskedArray) else stack.array,
        channel_axis,
        workers,
        progress,
        depth_axis=depth_axis,
        nan_policy=nan_policy,
        holes=_holes(stack, mask),
    )
    # The smooth fill of one plane needs so little memory that it is never cut.
    tiling = _tiling(stack) if stack.is_volume else None
    result, _ = run.each_plane(partial(_fill, quality, None), averages=False, tiling=tiling)
    return (result, _report(run)) if return_report else result


def _report(run: Run) -> Report:
    steps = []
    for index in run.stack.indices():
        count = 0 if run.holes is None else np.count_nonzero(run.holes[index].any(axis=-1))
        steps.append(Report.Step("inpaint", index, f"filled {count} pixels"))
    return Report(tuple(steps))


def _holes(stack: Stack, mask: ArrayLike | None) -> Array:
    holes = ~np.isfinite(stack.array) if mask is None else mask_for(stack, mask)
    return holes if stack.masked is None else holes | stack.masked


def _is_raw(task: Task) -> bool:
    if task.missing is None or task.plane.shape[2:] != (1,):
        return False
    return is_mosaic(np.where(task.missing, np.nan, task.plane)[..., 0])


def _fill(quality: Quality, smoothed: Array | None, task: Task) -> None:
    """`smoothed` marks the samples of a block that were missing, and have their smooth fill."""
    if smoothed is None and _is_raw(task):
        on_sites(partial(_fill, quality, None), task)
    elif task.missing is None:
        task.out[...] = task.plane
    elif quality != "best":
        impulse.restore_plane(impulse.TwoPhase(), task, mask=impulse.gaps_of(task))
    else:
        smooth = replace(task, out=np.empty(task.out.shape), budget=task.budget.part(0, 0.05))
        impulse.restore_plane(impulse.TwoPhase(), smooth, mask=impulse.gaps_of(task))
        missing = task.missing if smoothed is None else task.missing | smoothed[task.index]
        add_texture(smooth.out, missing, task.budget.part(0.05, 1))
        store(smooth.out, task.out)


def _tiling(axes: Stack) -> Tiling:
    if axes.is_volume:
        return Tiling.of_volume(axes.plane_shape, SLAB, _VOLUME_HALOS)
    return Tiling.of(axes.plane_shape, TILE, _HALO)


@dataclass(frozen=True)
class _BlockFiller:
    quality: Quality
    depth_axis: int | None
    nan_policy: NanPolicy
    workers: int
    has_mask: bool

    def __call__(self, block: Array, *others: Array) -> Array:
        """`others` are the mask, if there is one, and the reduced copies, if there are tiles."""
        stack = Stack(block, -1, "image", self.depth_axis)
        holes, deep = _holes(stack, others[0] if self.has_mask else None), None
        if copies := others[self.has_mask :]:
            block, deep = with_depths(block, holes, *copies)
            holes = holes & ~deep
        options: Any = {"depth_axis": self.depth_axis, "nan_policy": self.nan_policy}
        run = Run(block, -1, self.workers, None, holes=holes, **options)
        return run.each_plane(partial(_fill, self.quality, deep), averages=False)[0]


def _inpaint_lazily(image: Any, mask: Any, quality: Quality, axes: Stack, workers: int) -> Array:
    from dask import array as da

    axes.warn_of_ambiguous_axes()
    masks = []
    if mask is not None:
        mask = mask if is_lazy(mask) else da.from_array(as_real_array("mask", mask))
        masks.append(spread_mask(mask, image.shape, axes))
    depth_axis = -4 if axes.is_volume else None
    filler = _BlockFiller(quality, depth_axis, axes.nan_policy, workers, bool(masks))
    blocks, name = Blocks(image, axes, _tiling(axes), TILE**2), f"burnish-inpaint-{token(filler)}"
    source, copies = blocks.array, []
    if len(blocks.tiling) > 1 and not axes.is_volume:
        means = reduced(blocks, masks)
        filled = _inpaint_lazily(means, None, "balanced", axes_of(means, -1), workers)
        halos = {axis: halo // CELL for axis, halo in blocks.halos.items()}
        parts = means, empty_near_cuts(means), filled
        copies = [da.overlap.overlap(part, halos, "none") for part in parts]
        source = blocks.after(filled, name + means.name)
    wide = [blocks.overlapped(array) for array in (source, *map(blocks.alike, masks))]
    return blocks.mapped(filler, name, wide + copies)
