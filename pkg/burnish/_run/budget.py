"""Threads and progress."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

from burnish._arrays import checks
from burnish._kernels import native

Progress: TypeAlias = Callable[[float], object] | None
T = TypeVar("T")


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
        return cls(0 if workers is None else checks.integer("workers", workers), progress)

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
        if (threads := min(self.workers or native.usable_cores(), len(items))) == 1:
            return list(map(work, items))
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(threads) as pool:
            return list(pool.map(work, items))

    def call(self, energy_steps: int = 0) -> native.Call:
        return native.Call(
            self.workers, None if self.progress is None else self.report, energy_steps
        )


def lazy_workers(workers: int | None, progress: Progress) -> int:
    """Dask runs a task on each of its own threads, so each gets one core unless told otherwise."""
    count = Budget.checked(workers, progress).workers or 1
    if progress is not None:
        raise ValueError(
            "progress is given, but a dask array is restored later; "
            "pass None, and watch with dask's ProgressBar or dashboard"
        )
    return count
