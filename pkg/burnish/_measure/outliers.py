"""Hot and dead pixels: single samples that the noise around them cannot explain."""

from burnish._arrays.values import Array, Pair
from burnish._damage.noise import Noise
from burnish._kernels import native


def find_outliers(
    plane: Array, noise: Noise, corner: Pair = (0, 0), frame: Pair | None = None
) -> Array:
    """True for each outlier of a plane or a volume with this noise."""
    return native.find_outliers(plane, noise, corner, frame)
