"""The camera behind photon noise."""

from burnish._arrays.values import Array, for_kernel
from burnish._damage.noise import Noise
from burnish._kernels import native


def photon_noise(plane: Array) -> Noise:
    """The gain, offset and read noise of a plane that is known to hold photon noise."""
    return Noise(**native.measure_photons(for_kernel(plane)))
