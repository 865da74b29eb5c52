"""Maps in which each new sample of a line is made of a few old ones: filters and resamplings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from burnish._arrays.values import Array
from burnish._kernels import native

Reduction: TypeAlias = Literal["sum", "lowest", "highest"]

_SAMPLES_FOR_A_THREAD = 2**16


def threads_for(values: Array, workers: int) -> int:
    """A thread takes longer to start than a small pass does."""
    return workers if values.size >= 2 * _SAMPLES_FOR_A_THREAD else 1


@dataclass(frozen=True, eq=False)
class LineMap:
    """New sample i is made of the old ones at ``sources[i * step :][:taps]``."""

    size: int  # Of the old line.
    sources: Array
    step: int
    weights: Array  # (taps,) for all new samples alike, or (count, taps).

    def __post_init__(self) -> None:
        if self.sources.min() < 0 or self.sources.max() >= self.size:
            raise ValueError(f"sources reach beyond a line of {self.size} samples")
        object.__setattr__(self, "sources", np.ascontiguousarray(self.sources, np.int32).ravel())

    @classmethod
    def of_table(cls, size: int, sources: Array, weights: Array) -> "LineMap":
        return cls(size, sources, weights.shape[1], weights)

    @cached_property
    def count(self) -> int:
        return int((len(self.sources) - self.weights.shape[-1]) // self.step + 1)

    @cached_property
    def single(self) -> Array:
        return np.ascontiguousarray(self.weights, np.float32)

    def _table(self) -> tuple[Array, Array]:
        places = self.step * np.arange(self.count)[:, None] + np.arange(self.weights.shape[-1])
        return self.sources[places], np.broadcast_to(self.weights, places.shape)

    @cached_property
    def transposed(self) -> "LineMap":
        sources, weights = self._table()
        new, taps = np.nonzero(weights)
        order = np.argsort(sources[new, taps], kind="stable")
        new, taps = new[order], taps[order]
        old = sources[new, taps]
        firsts = np.searchsorted(old, np.arange(self.size))
        slots = np.arange(len(old)) - firsts[old]
        # Unused slots point nearby, and have no weight.
        table = new[np.minimum(firsts, len(new) - 1), None].repeat(slots.max() + 1, axis=1)
        shares = np.zeros(table.shape)
        table[old, slots], shares[old, slots] = new, weights[new, taps]
        return LineMap.of_table(self.count, table, shares)

    def along(self, values: Array, axis: int, how: Reduction = "sum") -> Array:
        """In NumPy, and so in any dtype."""
        join = {"sum": np.add, "lowest": np.minimum, "highest": np.maximum}[how]
        result, shape = None, (-1, *[1] * (values.ndim - 1 - axis))
        for sources, weights in zip(*(x.T for x in self._table()), strict=True):
            term = values.take(sources, axis)
            if how == "sum":
                term *= weights.astype(values.dtype).reshape(shape)
            result = term if result is None else join(result, term, out=result)
        return np.asarray(result)


def packed(values: Array, sides: Sequence[int]) -> Array:
    """As the kernels take an array of (channels or 1, *sides)."""
    if values.shape[1:] != sides:
        values = np.broadcast_to(values, (len(values), *sides))
    return np.ascontiguousarray(values, np.float32)


def mapped(
    values: Array,
    maps: Sequence[LineMap | None],
    how: Reduction = "sum",
    after: Array | None = None,
    workers: int = 1,
) -> Array:
    """Map each side of (channels, *sides), or leave it for None, and multiply by `after`."""
    if values.dtype != np.float32:
        for axis, lines in enumerate(maps, 1):
            values = values if lines is None else lines.along(values, axis, how)
        return values if after is None else values * after

    pairs = zip(maps, values.shape[1:], strict=True)
    sides = tuple(n if lines is None else lines.count for lines, n in pairs)
    values, (*deep, down, across) = np.ascontiguousarray(values), maps
    out = np.empty((len(values), *sides), np.float32)
    workers = max(threads_for(values, workers), threads_for(out, workers), key=lambda n: n != 1)
    if deep and deep[0] is not None:
        half = np.empty((len(values), sides[0], *values.shape[2:]), np.float32)
        source, target = (x.reshape(*x.shape[:2], -1) for x in (values, half))
        native.map_lines(source, deep[0], None, how, None, target, workers)
        values = half
    after = None if after is None else packed(after, sides)
    if values.shape[-2] == sides[-2] == 1 and across is not None and across.step > 1:
        # The kernel would resample a whole strip of rows for this one.
        values = values if down is None else down.along(values, values.ndim - 2, how)
        factors = None if after is None else after[..., None]
        native.map_lines(values[..., None], across, None, how, factors, out[..., None], workers)
    else:
        native.map_lines(values, down, across, how, after, out, workers)
    return out
