"""Photon noise as a data term. Arrays of counts are (channels, height, width)."""

from dataclasses import dataclass

import numpy as np

from burnish._arrays.values import Array, for_kernel, store
from burnish._damage.noise import Noise
from burnish._kernels import native

_MOST_COUNTS = 1e12


@dataclass(frozen=True)
class Camera:
    """value = gain * (photons + read * a standard normal) + offset."""

    gain: float
    offset: float
    read: float
    brightness: float  # The photons in the pixel where an average photon lands.

    @classmethod
    def of(cls, noise: Noise, plane: Array) -> "Camera":
        return cls(**native.find_camera(noise, for_kernel(plane)))

    def counts(self, plane: Array) -> Array:
        with np.errstate(over="ignore"):
            counts = np.subtract(np.moveaxis(plane, 2, 0), self.offset, dtype=np.float64, order="C")
            counts /= self.gain
        return np.asarray(np.clip(counts, -_MOST_COUNTS, _MOST_COUNTS, out=counts))

    def store(self, counts: Array, out: Array) -> None:
        with np.errstate(over="ignore"):
            for channel, plane in enumerate(counts):
                store(plane.astype(np.float64) * self.gain + self.offset, out[..., channel])


def negative_log_likelihood(expected: Array, counts: Array, camera: Camera) -> tuple[float, Array]:
    """The value, less that of a perfect fit, and the gradient."""
    return native.photon_misfit(camera, counts, expected)
