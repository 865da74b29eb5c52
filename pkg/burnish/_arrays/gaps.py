"""Missing samples: which they are, and a plane made whole for the kernels."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from burnish._arrays.stack import Extent, Stack, survey
from burnish._arrays.stand_ins import constant_filled, median_filled
from burnish._arrays.values import Array, as_real_array, for_kernel
from burnish._kernels import native

# A hole in a flat background must take its value, so only a fill value past doubt is passed over.
FILL_DISTANCE_IN_HOLES = 16.0


def fill_values(plane: Array, distance: float = native.FILL_DISTANCE) -> Array | None:
    """Where a plane, which may hold NaN, has a "no data" value that nobody declared."""
    return native.find_fill_values(for_kernel(plane), distance)


def mask_for(stack: Stack, mask: Any) -> Array:
    """Return a boolean mask of the image's shape, from one that may lack color or stack axes."""
    return spread_mask(as_real_array("mask", mask), stack.array.shape, stack)


def spread_mask(given: Array, shape: tuple[int, ...], axes: Stack) -> Array:
    """The same for an image of `shape` that has the axes of `axes`. It keeps a dask array lazy."""
    flags = given if given.dtype == bool else given != 0
    gray = [axis for axis in range(len(shape)) if axis != axes.channel_axis]
    if given.shape != shape:
        for kept in gray, axes.spatial_axes:
            if given.shape == tuple(shape[axis] for axis in kept):
                flags = flags[tuple(slice(None) if i in kept else None for i in range(len(shape)))]
                break
    try:
        if flags.ndim >= len(axes.spatial_axes):
            return np.broadcast_to(flags, shape)
    except ValueError:
        pass
    raise ValueError(
        f"mask has shape {given.shape}; pass the image's shape, {shape}, "
        "with or without its color axis"
    )


def either(first: Array | None, second: Array | None) -> Array | None:
    """The union of two masks, where None marks nothing."""
    if first is None or second is None:
        return second if first is None else first
    return np.asarray(first | second)


def declared_gaps(values: Array, masked: Array | None, is_finite: bool) -> Array | None:
    """The masked samples of a plane and, unless it is known to have none, the non-finite."""
    gaps = either(masked, None if is_finite else ~np.isfinite(for_kernel(values)))
    return gaps if gaps is not None and gaps.any() else None


@dataclass(frozen=True)
class Filled:
    """A plane with stand-ins in its gaps."""

    values: Array
    gaps: Array | None
    extent: Extent

    @classmethod
    def of(
        cls, values: Array, gaps: Array | None, has_holes: bool, extent: Extent | None, workers: int
    ) -> "Filled":
        """Undeclared fill values join the `gaps`. Holes are gaps that a kernel will be told of."""
        stand_in, distance = (
            (constant_filled, FILL_DISTANCE_IN_HOLES)
            if has_holes
            else (median_filled, native.FILL_DISTANCE)
        )
        whole = values if gaps is None else stand_in(values, gaps)
        if (fills := fill_values(whole, distance)) is not None:
            gaps = fills if gaps is None else gaps | fills
            whole = stand_in(values, gaps)
        if extent is None or gaps is not None:
            extent = survey(whole, workers)
        return cls(whole, gaps, extent)

    @property
    def missing(self) -> Array | None:
        """The gaps, but for channels that are nothing else, which pass for constant ones."""
        if self.gaps is None:
            return None
        empty = [c for c in range(self.gaps.shape[-1]) if self.gaps[..., c].all()]
        if not empty:
            return self.gaps
        missing = self.gaps.copy()
        missing[..., empty] = False
        return missing if missing.any() else None
