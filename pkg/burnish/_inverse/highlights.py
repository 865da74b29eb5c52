"""Things far brighter than their surroundings: stars, lamps, cells on a dark ground.

The ringing of a linear inverse is a few hundredths of such an object, which is more than all else
around it. But light only adds to the ground that it falls on. So that ground is a floor for the
scene, and the light above it is gathered by multiplicative steps, which cannot go below it.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from burnish._arrays.boxes import box_mean
from burnish._arrays.values import Array
from burnish._inverse.linear import Convolution, Linear, blur_margins
from burnish._inverse.local_statistics import Cells
from burnish._inverse.observation import Observation
from burnish._run.budget import Budget

_GROUND_PERCENTILE = 35
_FLOOR_DEPTH = 3.0  # Below the lowest value nearby, in units of the ground's roughness.
# Heights, in the same units, above which the ground is a floor, and above which the light is
# gathered first. Fitted on simulated stars, cells and lamps, so as to leave photographs alone.
_BRIGHT = 12.0
_GLARING = 30.0
_STEPS = 40
_LEAST_COVERAGE = 0.05  # The light of pixels that the frame hardly sees moves more slowly.
_CORE, _RIM = 32, 8  # Of a window, in pixels. Its rim is wider by the PSF's reach.


def _gathered(
    operator: Linear, light: Array, tiny: Array, used: Array, lowest: Array, budget: Budget
) -> Array:
    """Richardson and Lucy's steps, with momentum in the logarithm of the scene.

    `lowest` is the least that a sample can fall short by: -1, or 0 if it is saturated.
    """
    pace = 1 / np.maximum(operator.adjoint(used), _LEAST_COVERAGE)
    ahead = scene = operator.extend(box_mean(light, 1))
    least = operator.extend(tiny) / 1000
    for step in range(_STEPS):
        expected = operator.forward(ahead).clip(0, np.inf) + tiny
        excess = np.maximum((light / expected - 1).clip(-1, 100), lowest) * used
        gain = operator.adjoint(excess, pace).clip(-0.9, 9) + 1
        previous, scene = scene, np.maximum(ahead * gain, least)
        ahead = scene * np.exp(np.log((scene / previous).clip(1 / 3, 3)) * (step / (step + 3)))
        budget.report(step / _STEPS)
    return scene


def _in_windows(
    operator: Convolution, wanted: Array, gather: Callable[..., Array], arrays: list[Array]
) -> Array | None:
    """Gather only around the `wanted` pixels of a plane's scene, if that saves time."""
    reach, shape = blur_margins(operator.psf), operator.shape
    rims = [_RIM + max(margin) for margin in reach]
    sides = tuple(min(_CORE + 2 * rim, n) for rim, n in zip(rims, shape, strict=True))
    # The scene beyond the frame goes with the cores at its edges.
    cuts = [
        [0, *range(before + _CORE, before + n, _CORE), before + n + after]
        for (before, after), n in zip(operator.margins, shape, strict=True)
    ]
    marks = np.logical_or.reduceat(np.logical_or.reduceat(wanted, cuts[0][:-1], 1), cuts[1][:-1], 2)
    channels, *places = np.nonzero(marks)
    if 2 * len(channels) * math.prod(sides) > arrays[0].size:
        return None
    tops, lefts = (
        np.clip(place * _CORE - rim, 0, n - side)
        for place, rim, n, side in zip(places, rims, shape, sides, strict=True)
    )
    psf = operator.psf if len(operator.psf) == 1 else operator.psf[channels]
    views = (
        sliding_window_view(np.broadcast_to(x, arrays[0].shape), sides, (1, 2)) for x in arrays
    )
    small = Convolution(psf, "unknown", sides, (1, 1), operator.workers)
    found = gather(small, *(view[channels, tops, lefts] for view in views))
    scene = np.zeros(wanted.shape, np.float32)
    shifts = [own[0] - margin[0] for own, margin in zip(reach, operator.margins, strict=True)]
    for window, channel, row, column, top, left in zip(
        found, channels, *places, tops, lefts, strict=True
    ):
        core = scene[channel, slice(*cuts[0][row : row + 2]), slice(*cuts[1][column : column + 2])]
        y, x = cuts[0][row] + shifts[0] - top, cuts[1][column] + shifts[1] - left
        core[...] = window[y : y + core.shape[0], x : x + core.shape[1]]
    return scene


def _light_above(observation: Observation, floor: Array, wanted: Array, budget: Budget) -> Array:
    """The scene less its floor, at least where it is `wanted`."""
    operator, tiny = observation.operator, observation.local_sigma() / 100
    light = np.maximum(observation.values - operator.forward(floor), 0) + tiny
    used = (
        np.ones_like(light)
        if observation.unused is None
        else (~observation.unused).astype(np.float32)
    )
    lowest = np.full_like(light, -1)
    if observation.saturated is not None:
        lowest += observation.saturated
    arrays, gather, scene = [light, tiny, used, lowest], partial(_gathered, budget=budget), None
    if isinstance(operator, Convolution) and light.ndim == 3:
        scene = _in_windows(operator, wanted, gather, arrays)
    return gather(operator, *arrays) if scene is None else scene


def lifted(scene: Array, floor: Array, operator: Linear) -> Array:
    """Raise the scene to its floor, with light that is taken from what stands above it nearby."""
    lack = np.maximum(floor - scene, 0)
    if not lack.any():
        return scene
    radii = [
        round(2 * spread + 1) * f
        for spread, f in zip(operator.spread, operator.factors, strict=True)
    ]
    light = np.where(np.isfinite(floor), np.maximum(scene - floor, 0), 0)
    shares = lack / (box_mean(light, radii, 2) + box_mean(lack, radii, 2) / 100 + 1e-30)
    return np.asarray(scene + lack - light * np.minimum(box_mean(shares, radii, 2), 0.5))


def floor_and_start(observation: Observation, budget: Budget) -> tuple[Array, Array]:
    """The lowest that each pixel of the scene can be, which may be -inf, and a first scene."""
    operator, shape = observation.operator, observation.values.shape
    start = operator.rough_scene(observation.values)
    darkness = np.float32(-np.inf) if observation.darkness is None else observation.darkness
    if operator.enlarges or not any(operator.spread):
        return np.asarray(darkness), start

    cells = Cells(shape, tuple(max(round(1.5 * spread + 1), 2) for spread in operator.spread))
    smooth = box_mean(observation.values, 1)
    lowest, low = cells.lowest(smooth), cells.percentile(smooth, _GROUND_PERCENTILE)
    height = cells.highest(observation.values) - low
    noise = np.sqrt(observation.noise(smooth))
    noise = noise if noise[0].size == 1 else cells.lowest(np.broadcast_to(noise, shape))
    roughness = low - lowest + noise + height / 1e5
    bright, glaring = height > _BRIGHT * roughness, height > _GLARING * roughness
    if observation.saturated is not None:
        glaring |= (cells.highest(observation.saturated.astype(np.float32)) > 0) & (
            height > 3 * roughness
        )
    if not (bright | glaring).any():
        return np.asarray(darkness), start

    def on_scene(values: Array) -> Array:
        return operator.extend(cells.on_samples(values))

    floor = np.maximum(on_scene(lowest - _FLOOR_DEPTH * roughness), darkness)
    if glaring.any():
        shares = on_scene(glaring)
        start += shares * (floor + _light_above(observation, floor, shares > 0, budget) - start)
    return np.where(on_scene(bright) > 0.5, floor, darkness), start
