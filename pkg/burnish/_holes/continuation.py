"""Continuing texture into narrow gaps: a denoiser and the known samples take turns.

Arrays are (channels, height, width) or (channels, depth, height, width), in working units.
"""

from typing import Any

import numpy as np

from burnish._arrays.values import Array
from burnish._inverse.denoiser import Denoiser
from burnish._run.budget import Budget
from burnish.methods._filling import filled

# Fitted on crops of the Berkeley photographs and of Set14, with scratches and scattered gaps.
_STEPS = 14
_FIRST_LEVEL, _LAST_LEVEL = 6.0, 0.3  # Times the error of the smooth fill.
_MOMENTUM = 0.4
_SMOOTH_SHARE = 0.15
_CELL = 16
_PROBED = 192  # The side of the part in which that error is measured.
_SEED = 0x9E3779B9  # Not one that a simulated mask is likely to have come from.


def regions_round(gaps: Array) -> list[tuple[slice, ...]]:
    """Boxes that hold the gaps of a mask, and enough round them to find similar patches."""
    from scipy import ndimage

    cells = gaps.any(axis=tuple(range(gaps.ndim - 2)))
    for axis in 0, 1:
        cells = np.logical_or.reduceat(cells, np.arange(0, cells.shape[axis], _CELL), axis)
    labels, _ = ndimage.label(ndimage.maximum_filter(cells, 5))
    boxes = ndimage.find_objects(labels)
    return [tuple(slice(part.start * _CELL, part.stop * _CELL) for part in box) for box in boxes]


def _smooth_error(start: Array, missing: Array, budget: Budget) -> float:
    """How wrong a smooth fill is, found by hiding a few known samples beside the gaps."""
    from scipy import ndimage

    counts = missing.sum(axis=tuple(range(missing.ndim - 2)), dtype=np.float32)
    middle = np.unravel_index(ndimage.uniform_filter(counts, _PROBED // 2).argmax(), counts.shape)
    box: Any = (..., *(slice(max(i - _PROBED // 2, 0), i + _PROBED // 2) for i in middle))
    start, missing = start[box], missing[box]
    gaps = missing.any(0)
    near = ndimage.maximum_filter(gaps, 9) & ~gaps
    hidden = near & (np.random.default_rng(_SEED).random(gaps.shape) < 0.12)
    if not hidden.any() or (hidden | gaps).all():
        return 0.0
    again = filled(np.moveaxis(start, 0, -1), np.moveaxis(missing | hidden, 0, -1), budget)
    errors = np.abs(np.moveaxis(again, -1, 0) - start)[:, hidden]
    # A hot pixel must not set the level.
    return float(np.sqrt(np.mean(np.square(np.minimum(errors, np.percentile(errors, 99))))))


def continued(start: Array, missing: Array, denoise: Denoiser, budget: Budget) -> Array:
    """Improve `start`, which holds the known samples and a smooth fill."""
    from scipy import ndimage

    error = _smooth_error(start, missing, budget.part(0, 0.02))
    if error < 0.01:
        return start
    # Where few samples are known, each must pull harder to count for as much.
    lost = ndimage.uniform_filter(missing.astype(np.float32), (1,) * (start.ndim - 2) + (15, 15))
    pull, memory = 1 + lost, np.minimum(lost, 0.7)
    estimate = previous = start
    shortfall = np.zeros_like(start)
    levels = np.geomspace(_FIRST_LEVEL, _LAST_LEVEL, _STEPS) * error
    for number, level in enumerate(levels.tolist()):
        guess = estimate + _MOMENTUM * (estimate - previous)
        shortfall = memory * shortfall + np.where(missing, 0, start - guess)
        share = budget.part(0.02, 1).step(number, _STEPS)
        previous, estimate = estimate, denoise(guess + pull * shortfall, level, share)
    return np.where(missing, estimate + _SMOOTH_SHARE * (start - estimate), start)
