"""Restored values on their way into the result: its units and dtype, with the gaps as they were."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from burnish._arrays.enlarging import repeated_along
from burnish._arrays.values import Array
from burnish._files.picture import Picture
from burnish._files.values import cast, gaps_in, sample_of, step_aside


@dataclass(frozen=True)
class Fills:
    """The values that mark a gap, beside NaN and infinity."""

    files: float | None = None
    users: float | None = None

    def __bool__(self) -> bool:
        return self.files is not None or self.users is not None

    def gaps(self, values: Array) -> Array:
        if not self and values.dtype.kind != "f":
            return np.broadcast_to(False, values.shape)
        gaps = gaps_in(values, self.files)
        return gaps if self.users is None else gaps | gaps_in(values, self.users)

    def as_nan(self, values: Array, floats: np.dtype[Any]) -> Array:
        return np.where(self.gaps(values), np.nan, values.astype(floats))


def repeated(values: Any, plan: Picture) -> Any:
    factor = plan.change.factor
    return repeated_along(repeated_along(values, 1 if plan.signal else factor, -3), factor, -2)


def stored(
    new: Array, old: Array | None = None, kept: Array | None = None, *, plan: Picture, fills: Fills
) -> Array:
    """`kept` marks the samples of `old` that stay as they are; by default they are its gaps.

    No other sample comes out as a fill value.
    """
    dtype, gain = plan.pixels.dtype, plan.change.gain
    nodata = sample_of(plan.nodata, dtype)

    def converted(values: Array) -> Array:
        values = values * gain if gain != 1 else values
        if dtype.kind != "f" and values.dtype.kind == "f":
            values = np.nan_to_num(values, nan=nodata or 0, posinf=nodata or 0, neginf=nodata or 0)
        return cast(values, dtype)

    out = converted(new)
    if plan.maximum:
        out = np.minimum(out, dtype.type(plan.maximum))
    if old is None and (nodata is None or new.dtype.kind != "f"):
        return out
    out = out if out.flags.writeable and out is not new else out.copy()
    if old is None:
        wide = ~np.isfinite(new)
    else:
        wide = repeated(fills.gaps(old) if kept is None else kept, plan)
    for fill in nodata, sample_of(fills.users and fills.users * gain, dtype):
        if fill is not None:
            step_aside(out, fill, ~wide)
    if old is not None and wide.any():
        before = converted(old).copy()
        if nodata is not None and (fill := sample_of(fills.files, old.dtype)) is not None:
            before[old == fill] = nodata
        np.copyto(out, repeated(before, plan), where=wide)
    return out
