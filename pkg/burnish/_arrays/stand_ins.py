"""Values to stand in the gaps of a plane or a volume, since the kernels need every sample.

Each function returns a copy. See csrc/gaps/stand_ins.h for the reasons.
"""

import numpy as np

from burnish._arrays.values import Array, for_kernel
from burnish._kernels import native


def mirror_filled(plane: Array, missing: Array) -> Array:
    """Each gap is the mirror image of what lies beside it."""
    values = np.array(for_kernel(plane))
    native.fill_gaps(values, np.broadcast_to(missing, plane.shape), by_median=False)
    return values


def median_filled(plane: Array, missing: Array) -> Array:
    """The same, but a lone gap takes the median of its neighbors."""
    values = np.array(for_kernel(plane))
    native.fill_gaps(values, np.broadcast_to(missing, plane.shape), by_median=True)
    return values


def constant_filled(plane: Array, missing: Array) -> Array:
    """The gaps repeat one known sample, which is enough for a kernel that is told of them."""
    values = np.array(plane)
    for channel in range(plane.shape[-1]):
        part, gaps = values[..., channel], missing[..., channel]
        first = np.unravel_index(gaps.argmin(), gaps.shape)
        np.copyto(part, np.zeros((), part.dtype) if gaps[first] else part[first], where=gaps)
    return values
