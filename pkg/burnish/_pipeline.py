"""Running a restoration over every plane of an array: threads, progress and the output."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from sys import _getframe
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from burnish import _checks
from burnish._arrays import Array, ChannelAxis, Extent, Index, Stack, kernel_dtype, store
from burnish._kernels import core

Progress: TypeAlias = Callable[[float], object] | None
T = TypeVar("T")

# Rounding adds an error of 0.29 counts, which swamps a picture with less contrast than this.
_FEWEST_COUNTS = 3.0


@dataclass(frozen=True)
class Budget:
    """The threads that a piece of work may use, and its span of the progress bar."""

    workers: int
    progress: Progress = None
    start: float = 0.0
    stop: float = 1.0

    @classmethod
    def checked(cls, workers: Any, progress: Any) -> "Budget":
        if progress is not None and not callable(progress):
            raise TypeError(f"progress is {progress!r}; pass a function of one number, or None")
        return cls(0 if workers is None else _checks.integer("workers", workers), progress)

    def _at(self, fraction: float) -> float:
        if fraction >= 1:
            return self.stop
        return min(self.start + fraction * (self.stop - self.start), self.stop)

    def part(self, start: float, stop: float) -> "Budget":
        return replace(self, start=self._at(start), stop=self._at(stop))

    def step(self, number: int, count: int) -> "Budget":
        return self.part(number / count, (number + 1) / count)

    def report(self, fraction: float) -> None:
        if self.progress is not None:
            self.progress(self._at(fraction))

    def map(self, work: Callable[[Any], T], items: list[Any]) -> list[T]:
        """For NumPy work, which releases the GIL."""
        if (threads := min(self.workers or core.usable_cores(), len(items))) == 1:
            return list(map(work, items))
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(threads) as pool:
            return list(pool.map(work, items))

    def call(self, energy_steps: int = 0) -> core.Call:
        return core.Call(self.workers, None if self.progress is None else self.report, energy_steps)


@dataclass(frozen=True)
class Task:
    """One plane to restore. Both arrays are (height, width, channels), in a dtype C reads."""

    index: Index
    plane: Array
    out: Array
    budget: Budget

    def plane_of(self, companion: Stack | None) -> Array | None:
        return None if companion is None else companion.plane(self.index)


class Pipeline:
    """Checks the arguments that all entry points share, then runs a function on each plane."""

    def __init__(
        self,
        image: ArrayLike,
        channel_axis: ChannelAxis,
        workers: int | None,
        progress: Progress,
        name: str = "image",
    ) -> None:
        self.budget = Budget.checked(workers, progress)
        self.stack = Stack(image, channel_axis, name)
        self.extents = self.stack.extents(self.budget.workers)

    def companion(self, name: str, value: ArrayLike | None, factor: int = 1) -> Stack | None:
        if value is None:
            return None
        return self.stack.companion(name, value, self.budget.workers, factor)

    def run(
        self,
        restore: Callable[[Task], T],
        *,
        averages: bool | Callable[[T], bool] = True,
        factor: int = 1,
    ) -> tuple[Array, list[T]]:
        """Return the restored array, and what `restore` returned for each plane.

        `averages` says that the result is finer than whole counts, so that rounding can hurt;
        a function decides it from what `restore` returned. `factor` enlarges the result.
        """
        stack = self.stack
        result = np.empty(stack.enlarged_shape(factor), stack.array.dtype)
        planes = stack.as_planes(result)
        dtype = kernel_dtype(result.dtype)
        returned = []
        starved = False
        for number, (index, extent) in enumerate(zip(stack.indices(), self.extents, strict=True)):
            target = planes[index]
            out = target if dtype == result.dtype else np.empty(target.shape, dtype)
            task = Task(index, stack.plane(index), out, self.budget.step(number, len(stack)))
            returned.append(restore(task))
            if not extent.varies:
                target[...] = stack.planes[index][:1, :1]
            elif out is not target:
                store(out, target)
                if target.dtype.itemsize >= 8 and factor == 1:  # Keep what float64 could not carry.
                    np.copyto(target, stack.planes[index], where=out == task.plane)
            finer = averages if isinstance(averages, bool) else averages(returned[-1])
            starved |= finer and result.dtype.kind != "f" and _rounding_dominates(task, extent)
            task.budget.report(1)
        if starved:
            warn(
                f"the image spans only a few counts, so rounding the result to {result.dtype} "
                "throws most of the gain away; pass floats, as in image.astype('float32')"
            )
        return result, returned


def _rounding_dominates(task: Task, extent: Extent) -> bool:
    if not extent.varies or extent.high - extent.low > 16 * _FEWEST_COUNTS:
        return False
    sample = np.s_[:: task.out.shape[0] // 256 + 1, :: task.out.shape[1] // 256 + 1]
    changed = task.out.shape != task.plane.shape or (task.out[sample] != task.plane[sample]).any()
    return bool(changed and task.out[sample].std(dtype=np.float64) < _FEWEST_COUNTS)


def warn(message: str) -> None:
    """Warn at the line that called into the package."""
    package = str(Path(__file__).parent)
    level, frame = 1, _getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
