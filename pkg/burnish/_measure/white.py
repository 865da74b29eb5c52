"""The level of white noise."""

from burnish._arrays.values import Array, for_kernel
from burnish._kernels import native


def white_sigma(plane: Array) -> float:
    """From the fine cosines of the flattest blocks of a plane or a volume. NaN is left out."""
    if plane.ndim == 4:
        plane = plane[:: len(plane) // 16 + 1].reshape(-1, *plane.shape[2:])
    return native.white_sigma(for_kernel(plane))
