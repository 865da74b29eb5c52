"""The one-call remover of stripes."""

import numbers
from functools import partial
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from burnish._arrays.lazy import axes_of, is_lazy, token
from burnish._arrays.mosaic import is_mosaic
from burnish._arrays.stack import ChannelAxis, NanPolicy, Stack
from burnish._arrays.units import SPAN, Units
from burnish._arrays.values import Array, store, thinned
from burnish._damage.report import Report
from burnish._run.blocks import Blocks
from burnish._run.budget import Budget, Progress, lazy_workers
from burnish._run.job import TILE
from burnish._run.run import Run, Task
from burnish._run.tiles import Tiling
from burnish._stripes.find import find_stripes, striped_axis
from burnish._stripes.scene import saturated, usual_range
from burnish._stripes.stripes import WIDEST
from burnish.methods._filling import filled

_WHOLE_PIXELS = 2**24
_HALO = 64


@overload
def destripe(
    image: ArrayLike,
    *,
    axis: int | Literal["auto"] = ...,
    channel_axis: ChannelAxis = ...,
    nan_policy: NanPolicy = ...,
    workers: int | None = ...,
    progress: Progress = ...,
    return_report: Literal[False] = ...,
) -> Array: ...
@overload
def destripe(
    image: ArrayLike,
    *,
    axis: int | Literal["auto"] = ...,
    channel_axis: ChannelAxis = ...,
    nan_policy: NanPolicy = ...,
    workers: int | None = ...,
    progress: Progress = ...,
    return_report: Literal[True],
) -> tuple[Array, Report]: ...
def destripe(
    image: ArrayLike,
    *,
    axis: int | Literal["auto"] = "auto",
    channel_axis: ChannelAxis = "auto",
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
    progress: Progress = None,
    return_report: bool = False,
) -> Array | tuple[Array, Report]:
    """Remove the stripes that scanners and detectors leave along rows or columns.

    It corrects the offset and the gain of each line, stripes that last for only part of a line,
    and dead lines. Noise stays, so call `denoise` afterwards. Each channel of each plane is
    measured by itself, and one that shows no stripes comes back as it was.

    Parameters
    ----------
    image : array_like
        As for `denoise`, with at least two axes.
    axis : int or "auto"
        The axis along which the stripes run: of a 2-D image, 0 for vertical stripes and 1 for
        horizontal ones. "auto" looks for both.
    channel_axis, nan_policy, workers, progress, return_report
        As for `denoise`.

    Examples
    --------
    >>> import numpy as np, burnish
    >>> clean = np.kron([[40.0, 200.0], [200.0, 40.0]], np.ones((64, 64)))
    >>> striped = clean + np.random.default_rng(0).normal(0, 10, 128)
    >>> bool(np.std(burnish.destripe(striped) - clean) < 2)
    True
    """
    axes = axes_of(image, channel_axis, None, nan_policy)
    directions = _directions(axis, axes)
    height, width, _ = axes.plane_shape
    # The strips of a large plane lie along one direction at a time.
    is_large = directions and height * width > _WHOLE_PIXELS
    groups = [(d,) for d in directions] if is_large else [directions]
    steps = [(group, _strips(height, width, group)) for group in groups]
    result: Any = image
    if is_lazy(image):
        threads = lazy_workers(workers, progress)
        axes.warn_of_ambiguous_axes()
        for group, strips in steps:
            options = group, None, -1, nan_policy, threads, None
            work, name = partial(_destripe, *options), f"burnish-destripe-{token(options)}"
            result = Blocks(result, axes, strips, TILE**2).mapped(work, name)
        return (result, Report()) if return_report else result
    budget = Budget.checked(workers, progress)
    for number, (group, strips) in enumerate(steps):
        report = budget.step(number, len(steps)).report
        result = _destripe(group, strips, channel_axis, nan_policy, workers, report, result)
        channel_axis = axes.channel_axis  # An uncertain guess is said once.
    return (result, _report(axes, result)) if return_report else result


def _report(given: Stack, result: Array) -> Report:
    restored, steps = given.as_planes(np.ma.getdata(result)), []
    for index in given.indices():
        is_same = np.array_equal(restored[index], given.planes[index], equal_nan=True)
        text = "found no stripes" if is_same else "removed its stripes"
        steps.append(Report.Step("destripe", index, text))
    return Report(tuple(steps))


def _destripe(
    directions: tuple[int, ...],
    strips: Tiling | None,
    channel_axis: ChannelAxis,
    nan_policy: NanPolicy,
    workers: int | None,
    progress: Progress,
    image: ArrayLike,
) -> Array:
    run = Run(image, channel_axis, workers, progress, nan_policy=nan_policy)
    return run.each_plane(partial(_clear_plane, directions), averages=False, tiling=strips)[0]


def _strips(height: int, width: int, directions: tuple[int, ...]) -> Tiling:
    """A stripe is measured along its whole length, so a large plane is cut only across."""
    if height * width <= _WHOLE_PIXELS or not directions:
        return Tiling.whole((height, width, 1))
    along, across = (height, width) if directions == (0,) else (width, height)
    count = max(min(-(-along * across // _WHOLE_PIXELS), across // (8 * _HALO)), 1)
    cuts = (0, along), tuple(number * across // count for number in range(count + 1))
    halos, order = (0, _HALO if count > 1 else 0), 1 if directions == (0,) else -1
    return Tiling(cuts[::order], halos[::order], "none")


def _directions(axis: Any, axes: Stack) -> tuple[int, ...]:
    """The axes of a plane along which stripes may run."""
    shape = axes.array.shape
    if isinstance(axis, str) and axis == "auto":
        return () if axes.is_signal else (0, 1)
    if isinstance(axis, bool) or not isinstance(axis, numbers.Integral):
        raise TypeError(f"axis is {axis!r}; pass an integer or 'auto'")
    if not -len(shape) <= int(axis) < len(shape) or int(axis) % len(shape) not in axes.spatial_axes:
        raise ValueError(
            f"axis is {axis}, but the planes of an image of shape {shape} lie along "
            f"{' and '.join(map(str, axes.spatial_axes))}; pass one of those, or 'auto'"
        )
    return () if axes.is_signal else (axes.spatial_axes.index(int(axis) % len(shape)),)


def _clear_columns(observed: Array, budget: Budget) -> Array | None:
    """What stripes added to a channel in working units, whose gaps are NaN."""
    from scipy import ndimage

    if (stripes := find_stripes(observed)) is None:
        return None
    lost, gaps, flat = stripes.lost_in(observed), np.isnan(observed), saturated(observed)
    added = np.where(flat | gaps, 0, stripes.added_to(observed))
    if lost.any():  # A dead column does not show where it crosses a flat area.
        lost &= ~ndimage.minimum_filter1d(flat, WIDEST + 1, axis=1)
    if lost.any() and not (lost | gaps).all():
        scene = np.nan_to_num(observed - added)[..., None]
        scene = filled(scene, (lost | gaps)[..., None], budget)[..., 0]
        np.subtract(observed, scene, out=added, where=lost & ~gaps)
    return added


def _added(observed: Array, directions: tuple[int, ...], budget: Budget) -> Array:
    """What the stripes of all these directions added."""
    total = np.zeros_like(observed)
    # The plainer stripes go first, since they would pass for noise along the others.
    rows_first = len(directions) == 2 and striped_axis(observed[..., None]) == 1
    for number, axis in enumerate(directions[::-1] if rows_first else directions):
        share = budget.step(number, len(directions))
        added = _clear_columns(np.ascontiguousarray((observed - total).swapaxes(0, axis)), share)
        if added is not None:
            total += added.swapaxes(0, axis)
        share.report(1)
    return total


def _units_for(channel: Array) -> Units:
    """Units that no bright object sets, however large."""
    rough = Units.spanning(channel)
    work = rough.to_work(thinned(channel[0, ..., None])[None, ..., 0])[0]
    usual = np.clip(work, *usual_range(work))
    if np.ptp(usual) > SPAN / 2:
        return rough
    low, high = rough.to_caller(np.percentile(usual, [2, 95])).tolist()
    return Units.spanning(channel, (low, high))


def _clear_plane(directions: tuple[int, ...], task: Task) -> None:
    task.out[...] = task.plane
    channels = task.plane.shape[2]
    for channel in range(channels):
        plane, budget = task.plane[None, ..., channel], task.budget.step(channel, channels)
        units = _units_for(plane)
        observed = units.to_work(plane)[0]
        if task.missing is not None:
            observed[task.missing[..., channel]] = np.nan
        total = np.empty_like(observed)
        # Each color of a raw mosaic is a picture of its own.
        step = 2 if is_mosaic(observed) else 1
        for number, (top, left) in enumerate(np.ndindex(step, step)):
            part = np.s_[top::step, left::step]
            total[part] = _added(observed[part], directions, budget.step(number, step**2))
        if total.any():
            # Subtracted at full precision, so that a sample with no stripe keeps its bits.
            with np.errstate(over="ignore"):
                values = plane[0] - np.divide(total, units.scales[0], dtype=np.float64)
            store(values, task.out[..., channel])
