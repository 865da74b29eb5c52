"""One call's way down and back: check the array, work on each plane, and store the result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from burnish._arrays.enlarging import Factors, enlarged_length, repeated_along
from burnish._arrays.gaps import Filled, declared_gaps, either, mask_for
from burnish._arrays.stack import ChannelAxis, Index, NanPolicy, Stack
from burnish._arrays.stand_ins import constant_filled, mirror_filled
from burnish._arrays.values import Array, Pair, for_kernel, kernel_dtype, store, thinned
from burnish._arrays.warning import warn
from burnish._run.budget import Budget, Progress
from burnish._run.sample import Sample
from burnish._run.saturation import Saturation
from burnish._run.tiles import Tiling

T = TypeVar("T")

# Rounding adds an error of 0.29 counts, which swamps a picture with less contrast than this.
_FEWEST_COUNTS = 3.0


@dataclass(frozen=True)
class Task:
    """A plane to restore, or a tile of one. Arrays are (height, width, channels).

    With a depth axis, a "plane" is a volume, and they are (depth, height, width, channels).
    `plane` and `out` have a dtype that C reads, and `plane` is finite.
    """

    index: Index
    plane: Array
    out: Array
    budget: Budget
    missing: Array | None = None  # True where `plane` holds a stand-in.
    companions: Mapping[str, Array] = field(default_factory=dict)  # Such as a map of sigma.
    corner: Pair = (0, 0)  # The row and column at which a tile begins in its plane.
    frame: Pair | None = None  # The height and width of that plane; None if this is all of it.
    levels: Array | None = None  # (height, width): the local noise, as a multiple of sigma.

    @property
    def measurable(self) -> Array:
        """A plane in which to measure the noise: its gaps are NaN, and it has no depth."""
        if self.missing is None and self.plane.ndim == 3:
            return self.plane
        return Sample.of(self.plane, self.missing).mosaic

    def plane_of(self, companion: Stack | None) -> Array | None:
        return None if companion is None else _finite(companion, self.index, lambda plane: plane)

    def placed(self, tiling: Tiling, tile: Index) -> "Task":
        *_, rows, columns = tiling.reach(tile)
        frame = tiling.shape[-2], tiling.shape[-1]
        return replace(self, corner=(rows.start, columns.start), frame=frame)


def _finite(companion: Stack, index: Index, cut: Callable[[Array], Array]) -> Array:
    values, masked = cut(companion.planes[index]), companion.masked_in(index)
    gaps = declared_gaps(values, None if masked is None else cut(masked), not companion.omits)
    return for_kernel(values if gaps is None else mirror_filled(values, gaps))


class Run:
    """Checks the arguments that all entry points share, then runs a function on each plane.

    Gaps come back as they were. `holes` marks samples that are missing too, but are to be filled.
    """

    def __init__(
        self,
        image: ArrayLike,
        channel_axis: ChannelAxis,
        workers: int | None,
        progress: Progress,
        name: str = "image",
        *,
        depth_axis: int | None = None,
        nan_policy: NanPolicy = "raise",
        holes: ArrayLike | None = None,
    ) -> None:
        self.budget = Budget.checked(workers, progress)
        self.stack = stack = Stack(image, channel_axis, name, depth_axis, nan_policy)
        self.holes = None if holes is None else stack.as_planes(mask_for(stack, holes))
        if self.holes is not None:
            for index in stack.indices():
                _check_holes(self.holes[index])
        extents = stack.extents(self.budget.workers, self.holes)
        self.extents = dict(zip(stack.indices(), extents, strict=True))
        stack.warn_of_ambiguous_axes()

    def companion(self, name: str, value: ArrayLike | None, factor: int = 1) -> Stack | None:
        if value is None:
            return None
        return self.stack.companion(name, value, self.budget.workers, factor)

    def known(self, index: Index) -> tuple[Array, Array | None]:
        """A plane as it was given, and its declared gaps. One more index picks from a volume."""
        values = self.stack.planes[index]
        extent = self.extents[index[: len(self.stack.leading)]]
        return values, declared_gaps(values, self.stack.masked_in(index), extent.is_finite)

    def each_plane(
        self,
        restore: Callable[[Task], T],
        *,
        averages: bool | Callable[[T], bool] = True,
        factor: float = 1,
        corner: Pair = (0, 0),
        overshoots: bool = False,
        tiling: Tiling | None = None,
        companions: Mapping[str, Stack] | None = None,
    ) -> tuple[Array, list[T]]:
        """Return the restored array, and what `restore` returned for each plane's middle tile.

        `averages` says that the result is finer than whole counts, so that rounding can hurt;
        a function decides it from what `restore` returned. `factor` enlarges the result.
        `overshoots` says that it may pass the input's range, and so that of an integer type.
        If the planes are tiles of larger ones, they begin at `corner`.
        """
        stack = self.stack
        result = np.empty(stack.enlarged_shape(factor, corner), stack.array.dtype)
        planes, factors = stack.as_planes(result), stack.factors(factor)
        tiling = tiling or Tiling.whole(stack.plane_shape)
        returned = []
        starved = False
        worst = Saturation(result.dtype, 0)
        for number, index in enumerate(self.extents):
            budget, target, outcomes = self.budget.step(number, len(stack)), planes[index], []
            saturation = Saturation(result.dtype, self.extents[index].low)
            for step, tile in enumerate(tiling):
                share = budget.step(step, len(tiling))
                piece = _Piece(self, index, tiling, tile, factors, corner, target)
                if overshoots:
                    piece.work_in_floats()
                outcomes.append(restore(piece.task(share, companions or {})))
                piece.finish(saturation)
                share.report(1)
            worst = max(worst, saturation, key=lambda tally: tally.share)
            returned.append(outcomes[len(outcomes) // 2])
            finer = averages if isinstance(averages, bool) else any(map(averages, outcomes))
            if finer and result.dtype.kind != "f" and not starved:
                starved = _rounding_dominates(self, index, target)
        worst.warn_if_notable()
        if starved:
            warn(
                f"the image spans only a few counts, so rounding the result to {result.dtype} "
                "throws most of the gain away; pass floats, as in image.astype('float32')"
            )
        filled = None if self.holes is None else stack.from_planes(self.holes)
        return stack.masked_alike(result, factor, filled, corner), returned


class _Piece:
    """A tile on its way through: converted, given stand-ins, restored and stored."""

    def __init__(
        self,
        run: Run,
        index: Index,
        tiling: Tiling,
        tile: Index,
        factors: Factors,
        corner: Pair,
        target: Array,
    ) -> None:
        self.index, self.tiling, self.tile, self.factors = index, tiling, tile, factors
        self.target, self.is_cut = target, len(tiling) > 1
        extent, masked = run.extents[index], run.stack.masked_in(index)
        self.given = self._cut(run.stack.planes[index])
        self.holes = None if run.holes is None else self._cut(run.holes[index])
        if self.holes is not None and self.is_cut:
            _check_holes(self.holes)
        masked = either(None if masked is None else self._cut(masked), self.holes)
        self.filled = Filled.of(
            self.given,
            declared_gaps(self.given, masked, extent.is_finite),
            self.holes is not None,
            extent if extent.is_finite and not self.is_cut else None,
            run.budget.workers,
        )
        self.plane = for_kernel(self.filled.values)
        *depth, height, width, channels = self.plane.shape
        reach = tiling.reach(tile)[-2:]
        self.starts = [first + part.start for first, part in zip(corner, reach, strict=True)]
        sides = map(enlarged_length, (height, width), factors, self.starts)
        shape = (*depth, *sides, channels)
        self.result = np.empty(shape, target.dtype) if self.is_cut else target
        dtype = kernel_dtype(target.dtype)
        self.out = self.result if dtype == target.dtype else np.empty(shape, dtype)

    def work_in_floats(self) -> None:
        if self.out.dtype.kind != "f":
            self.out = np.empty(self.out.shape, np.float32)

    def _cut(self, plane: Array) -> Array:
        return self.tiling.take(plane, self.tile)

    def _enlarged(self, plane: Array) -> Array:
        for factor, axis, start in zip(self.factors, (-3, -2), self.starts, strict=True):
            plane = repeated_along(plane, factor, axis, start)
        return plane

    def task(self, budget: Budget, companions: Mapping[str, Stack]) -> Task:
        planes = {name: _finite(stack, self.index, self._cut) for name, stack in companions.items()}
        task = Task(self.index, self.plane, self.out, budget, self.filled.missing, planes)
        return task.placed(self.tiling, self.tile) if self.is_cut else task

    def finish(self, saturation: Saturation) -> None:
        gaps, result = self.filled.gaps, self.result
        if not self.filled.extent.varies:
            # From the caller's own samples, which float64 may not carry.
            constant = self.given if gaps is None else constant_filled(self.given, gaps)
            result[...] = constant[..., :1, :1, :]
        elif self.out is not result:
            store(self.out, result)
            if result.dtype.kind in "iu":
                saturation.add(self.out[self.tiling.inside(self.tile, self.factors)])
            if result.dtype.itemsize >= 8 and self.factors == (1, 1):
                # Keep what float64 could not carry.
                is_same = self.out == self.plane
                np.copyto(result, self.given, where=is_same if gaps is None else is_same & ~gaps)
        if gaps is not None:
            kept = gaps if self.holes is None else gaps & ~self.holes
            np.copyto(result, self._enlarged(self.given), where=self._enlarged(kept))
        if self.is_cut:
            box = self.tiling.box(self.tile, self.factors)
            self.target[box] = result[self.tiling.inside(self.tile, self.factors)]


def _check_holes(holes: Array) -> None:
    for channel in range(holes.shape[-1]):
        if holes[..., channel].all():
            raise ValueError(
                f"mask leaves none of a plane's {holes[..., channel].size} samples known; "
                "there must be at least one in each channel to fill from"
            )


def _rounding_dominates(run: Run, index: Index, result: Array) -> bool:
    extent = run.extents[index]
    given, masked = run.stack.planes[index], run.stack.masked_in(index)
    if masked is None and (not extent.varies or extent.high - extent.low > 16 * _FEWEST_COUNTS):
        return False
    before, after = thinned(given), thinned(result)
    changed = result.shape != given.shape or (before != after).any()
    if masked is not None:
        after = before[~thinned(masked)]
        changed = changed and after.size and after.min() < after.max()
    return bool(changed and after.std(dtype=np.float64) < _FEWEST_COUNTS)
