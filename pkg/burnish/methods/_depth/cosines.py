"""The cosine transform of small blocks, and across channels."""

from functools import cache

import numpy as np

from burnish._arrays.values import Array


@cache
def cosines(length: int) -> Array:
    """The orthonormal cosine transform. Across RGB it gives luminance and two color differences."""
    basis = np.cos(np.pi * np.outer(np.arange(length), np.arange(length) + 0.5) / length)
    return np.asarray(basis / np.linalg.norm(basis, axis=1, keepdims=True), np.float32)
