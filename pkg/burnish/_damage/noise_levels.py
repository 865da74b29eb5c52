"""The level that a `Noise` gives each sample, by its value, its channel and its place."""

import numpy as np

from burnish._arrays.units import Units, channels_last
from burnish._arrays.values import Array, Pair, for_kernel
from burnish._damage.noise import Noise, Table
from burnish._kernels import native


def follows_tone(noise: Noise) -> bool:
    if noise.curves:
        return any(len({sigma for _, sigma in curve}) > 1 for curve in noise.curves)
    return noise.kind in ("poisson", "speckle", "rician")


def _enough_of(plane: Array, noise: Noise) -> Array:
    """As little of it as the sigmas differ over."""
    if follows_tone(noise):
        return plane
    return plane[(slice(1),) * (plane.ndim - (3 if noise.level_map else 1))]


def sigmas_of(
    noise: Noise, plane: Array, corner: Pair = (0, 0), frame: Pair | None = None
) -> Array:
    """For samples whose true values are `plane`, which may be a tile at `corner` in a `frame`.

    The result is float64, and broadcasts to the plane's shape.
    """
    values, channels = for_kernel(_enough_of(plane, noise)), plane.shape[-1]
    sigmas = np.empty(values.shape)
    native.find_sigmas(noise, values, sigmas, corner, frame, np.ones(channels), np.zeros(channels))
    return sigmas


def working_sigmas(
    noise: Noise, work: Array, units: Units, corner: Pair, frame: Pair | None
) -> Array:
    """The same from and to float32 arrays of (channels, *sides) in working units."""
    values = _enough_of(channels_last(work), noise)
    sigmas = np.empty((len(work), *values.shape[:-1]), np.float32)
    native.find_sigmas(
        noise, values, channels_last(sigmas), corner, frame, units.scales, units.shifts
    )
    return sigmas


def level_map_at(noise: Noise, downs: Array, acrosses: Array) -> Table:
    """On a grid of places, given as shares of the way from corner to corner of the frame."""
    rows = native.interpolate_table(noise.level_map or ((1.0,),), downs, acrosses)
    return tuple(map(tuple, rows))
