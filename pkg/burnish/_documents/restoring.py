"""Restoring one picture: in memory, as a dask graph, or a stretch of frames at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from burnish._arrays.enlarging import enlarged_sizes
from burnish._arrays.series import DepthAxes
from burnish._arrays.values import Array
from burnish._damage.report import Report
from burnish._documents.action import Action, Call, Log
from burnish._documents.depth import bands_are_planes, depth_after_bands
from burnish._documents.storing import Fills, repeated, stored
from burnish._documents.stretches import stretches
from burnish._documents.transparency import with_alpha
from burnish._files.picture import Picture, Stream
from burnish._run.budget import Budget

_NO_GAPS = "it cannot hold NaN, so pass `mask` or `nodata` to say which pixels are missing"


def _whole(array: Array) -> Array:
    return array


def _column(part: Callable[[Array], Array], column: int, array: Array) -> Array:
    return part(array)[0, :, column]


@dataclass
class Work:
    """One picture on its way to its plan."""

    picture: Picture
    plan: Picture
    action: Action
    depth: DepthAxes
    nodata: float | None  # The user's.
    budget: Budget
    log: Log = field(default_factory=Log)

    @property
    def _fills(self) -> Fills:
        return Fills(self.picture.nodata, self.nodata)

    @property
    def _working_dtype(self) -> np.dtype[Any]:
        """Where values are converted, nothing is rounded until the end."""
        dtype: np.dtype[Any] = self.picture.pixels.dtype
        same = dtype == self.plan.pixels.dtype and self.plan.change.gain == 1
        return dtype if same else np.result_type(dtype, np.float32)

    def _call(self, budget: Budget | None, part: Callable[[Array], Array] = _whole) -> Call:
        progress = budget.report if budget and budget.progress else None
        return Call(self.picture, -1, self.depth, progress, part, self.log)

    def _restore(self, values: Any, call: Call) -> Any:
        """Lay the axes out as the library takes them."""
        restore, last = self.action.restore, values.ndim - 1
        if self.picture.signal:  # The columns of a table have nothing to do with each other.
            plain = replace(call, channel_axis=None, depth_axis=None)
            columns = [
                restore(values[0, :, n], replace(plain, part=partial(_column, call.part, n)))
                for n in range(values.shape[-1])
            ]
            return np.stack(columns, axis=-1)[None]
        if bands_are_planes(self.picture, self.depth):
            front, back = (last, *range(last)), (*range(1, last + 1), 0)
            moved = replace(
                call,
                channel_axis=None,
                depth_axis=depth_after_bands(self.picture, self.depth),
                part=lambda array: call.part(array).transpose(front),
            )
            return restore(values.transpose(front), moved).transpose(back)
        return restore(values, call)

    def _without(self, unknown: Array, values: Array, call: Call) -> Array:
        masked = np.ma.MaskedArray(values, unknown) if unknown.any() else values
        return np.asarray(np.ma.getdata(self._restore(masked, call)))

    def _to_fill(self, gaps: Array, clear: Array, call: Call) -> Array:
        """What the mask marks; or else the gaps; or else whatever is transparent."""
        picture = self.picture
        if self.action.mask is not None:
            return call.spread(self.action.mask, "the mask")
        has_marks = self._fills or picture.alpha or picture.hidden is not None
        if picture.pixels.dtype.kind != "f" and not has_marks:
            raise ValueError(_NO_GAPS)
        return gaps if gaps.any() else np.broadcast_to(clear, gaps.shape)

    def _filled(
        self, values: Array, unknown: Array, wanted: Array, call: Call
    ) -> tuple[Array, Array]:
        """Also return which samples could be filled: none in a plane of which nothing is known."""
        unknown = unknown | wanted
        empty = unknown.all(axis=(-3, -2), keepdims=True) & (self.depth is None)
        if unknown.all():
            raise ValueError("no pixel is left to fill the others from")
        values = np.where(empty, values.dtype.type(0), values)
        return self._without(unknown & ~empty, values, call), wanted & ~empty

    def _filled_alpha(self, opacity: Array, spots: Array, call: Call) -> Array:
        """A hole is as opaque as what surrounds it, so that what was filled can be seen."""
        if not (spots & (opacity == 0)).any():
            return opacity
        quiet = replace(call, progress=None, depth_axis=None)
        around = self.action.restore(np.ma.MaskedArray(opacity, spots), quiet)
        return np.asarray(np.maximum(opacity, np.ma.getdata(around)))

    def _in_memory(
        self, pixels: Array, hidden: Array | None, call: Call
    ) -> tuple[Array, Array | None]:
        """Return the new pixels, and which of them a mask page hides."""
        plan, fills, alpha = self.plan, self._fills, self.picture.alpha
        old, opacity = (pixels[..., :-1], pixels[..., -1:]) if alpha else (pixels, None)
        clear = np.zeros((), bool) if opacity is None else opacity == 0
        gaps = fills.gaps(old) if hidden is None else fills.gaps(old) | hidden
        kept = gaps | clear if alpha else gaps
        values = old.astype(self._working_dtype, copy=False)
        if self.action.fills:
            wanted = self._to_fill(gaps, clear, call) | ~np.isfinite(old)
            new, filled = self._filled(values, kept, wanted, call)
            kept, spots = (kept | wanted) & ~filled, np.asarray(filled.any(-1, keepdims=True))
            if opacity is not None:
                opacity = self._filled_alpha(opacity, spots, call)
                spots &= opacity > 0
            hidden = None if hidden is None else hidden & ~spots
            self.log.filled += int(np.count_nonzero(spots))
        else:
            new = self._without(kept, values, call)
        new = stored(new, old if fills or kept.any() else None, kept, plan=plan, fills=fills)
        if opacity is not None:
            new = with_alpha(new, opacity, plan)
        return new, None if hidden is None else repeated(hidden, plan)

    def _repeated_lazily(self) -> Any:
        return repeated(self.picture.pixels, self.plan).rechunk(self._chunks)

    def _stored_lazily(self, *arrays: Any) -> Any:
        """As `stored`, for arrays that all have the result's size."""
        from dask import array as da

        # Its facts go to each task, but not the arrays of the whole file.
        pixels, change = np.empty(0, self.plan.pixels.dtype), replace(self.plan.change, factor=1)
        plan = replace(self.plan, pixels=pixels, record=None, change=change)
        meta = np.empty((0,) * arrays[0].ndim, pixels.dtype)
        return da.map_blocks(partial(stored, plan=plan, fills=self._fills), *arrays, meta=meta)

    @property
    def _chunks(self) -> tuple[tuple[int, ...], ...]:
        old, new, factor = self.picture.pixels, self.plan.pixels, self.plan.change.factor
        return tuple(
            sizes if after == before else enlarged_sizes(sizes, factor)
            for sizes, before, after in zip(old.chunks, old.shape, new.shape, strict=True)
        )

    def _lazily(self) -> Any:
        from dask import array as da

        old, fills, action = self.picture.pixels, self._fills, self.action
        dtype, call = self._working_dtype, self._call(None)
        if fills or action.fills:
            dtype = np.result_type(dtype, np.float32)
        values = old.map_blocks(fills.as_nan, dtype, dtype=dtype) if fills else old.astype(dtype)
        if action.mask is not None:
            marks = da.from_array(call.spread(action.mask, "the mask"), old.chunks, name=False)
            values = da.where(marks, np.nan, values)
        elif action.fills and not fills and old.dtype.kind != "f":
            raise ValueError(_NO_GAPS)
        if action.fills:
            self.log.steps.append(Report.Step("inpaint", (), "filled its gaps"))
        new = self._restore(values, call).rechunk(self._chunks)
        with_gaps = [self._repeated_lazily()] if fills and not action.fills else []
        return self._stored_lazily(new, *with_gaps)

    def _in_stretches(self) -> Iterator[Array]:
        total = self.picture.count
        for stretch in stretches(self.picture, overlapping=self.depth is not None):
            own = stretch.own
            self.log.in_stretches |= own.stop < total
            budget = self.budget.part(min(own.start / total, 1), min(own.stop / total, 1))
            result, _ = self._in_memory(stretch.frames, None, self._call(budget, stretch.cut))
            yield from stretch.trimmed(result)

    def from_mosaic(self, mosaic: Picture) -> Picture:
        """Restore a sensor's samples, while their noise is still simple, and only then develop."""
        developed = replace(self, picture=mosaic, plan=mosaic).result().developed()
        return replace(self.plan, pixels=stored(developed.pixels, plan=self.plan, fills=Fills()))

    def result(self) -> Picture:
        picture, plan = self.picture, self.plan
        hidden = None
        if picture.companion and picture.chunked:
            pixels = self._repeated_lazily()
        elif picture.companion:
            pixels = repeated(picture.pixels, plan)
        elif picture.chunked:
            pixels = self._lazily()
        elif picture.lazy:
            pixels = Stream(plan.pixels.shape, plan.pixels.dtype, self._in_stretches)
        else:
            call = self._call(self.budget)
            pixels, hidden = self._in_memory(picture.pixels, picture.hidden, call)
        return replace(plan, pixels=pixels, hidden=hidden)
