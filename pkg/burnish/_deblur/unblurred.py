"""Samples that did not come through the blur: hot pixels, saturated ones, and areas of fill.

Arrays are (channels, *sides). Sensors and fills act on planes, and are sought there.
"""

import numpy as np

from burnish._arrays.boxes import box_mean
from burnish._arrays.values import Array

_SPIKE = 5.0  # In units of the noise.
_LEAST_FILL = 25  # Samples.
_HARD_SHARE = 0.6  # Of the rim of a fill.
_HARD_STEP = 6.0  # In units of the noise, from zero or from an end of the range.
_HARD_STEP_ELSEWHERE = 40.0  # JPEG leaves flat blocks with small steps between them.


def _peakedness(psf: Array) -> float:
    """How many times the mean of its eight neighbours the image of a point can be."""
    padded = np.pad(psf, [(0, 0)] * (psf.ndim - 2) + [(1, 1)] * 2)
    around = (9 * box_mean(padded, [0] * (psf.ndim - 3) + [1, 1]) - padded) / 8
    top = padded > padded.max() / 2
    return float((padded[top] / np.maximum(around[top], padded.max() / 1e3)).max())


def find_spikes(values: Array, noise: Array, psf: Array) -> Array:
    """Single samples that stand out more than the image of a point could. `noise` is sigma."""
    found = np.zeros(values.shape, bool)
    if min(values.shape[-2:]) < 5:
        return found
    lead, noise = values.ndim - 2, np.broadcast_to(noise, values.shape)
    excess = 9 / 8 * (values - box_mean(values, [0] * (lead - 1) + [1, 1]))
    if not (candidates := np.abs(excess) > _SPIKE * noise).any():
        return found
    places = np.nonzero(candidates)
    padded = np.pad(values, [(0, 0)] * lead + [(2, 2)] * 2, "reflect")
    signs, own = np.sign(excess[places]), values[places]

    def ring(distance: int) -> Array:
        """How far each candidate lies beyond each of these neighbours."""
        steps = range(-distance, distance + 1)
        offsets = [(y, x) for y in steps for x in steps if distance in (abs(y), abs(x))]
        rows, columns = places[-2] + 2, places[-1] + 2
        return np.array(
            [signs * (own - padded[(*places[:-2], rows + y, columns + x)]) for y, x in offsets]
        )

    near = np.sort(ring(1), axis=0)
    # One neighbour may be hot too. The others show how much light the blur has spread.
    height = near[1:].mean(axis=0)
    spread = np.maximum(ring(2).max(axis=0), near[-1]) - height
    allowed = 1.5 * max(_peakedness(psf) - 1, 1) * spread + _SPIKE * noise[places]
    found[places] = (height > allowed) & (near[1] > _SPIKE * noise[places])
    return found


def find_saturation(values: Array, usable: Array) -> Array:
    """The samples at a channel's highest value, if more lie there than noise would leave."""
    found = np.zeros(values.shape, bool)
    for channel, known, marks in zip(values, usable, found, strict=True):
        top = channel.max() if known.all() else channel.max(where=known, initial=-np.inf)
        if np.count_nonzero(at_top := known & (channel == top)) <= 5:
            continue
        below = channel.max(where=known & (channel < top), initial=-np.inf)
        if np.count_nonzero(at_top) > 3 * np.count_nonzero(channel == below) + 2 > 2:
            marks[...] = at_top
    return found


def find_fill(values: Array, noise: Array, zero: float, psf_area: int) -> Array:
    """Areas of exactly one color that end in a step, beside noisy ones: borders, labels, masks."""
    none = np.zeros(values.shape, bool)
    if min(values.shape[-2:]) < 5:
        return none
    across = (values[..., 1:] == values[..., :-1]).all(axis=0)
    down = (values[..., 1:, :-1] == values[..., :-1, :-1]).all(axis=0)
    squares = across[..., 1:, :] & across[..., :-1, :] & down
    cores = squares[..., 1:, 1:] & squares[..., :-1, :-1] & squares[..., 1:, :-1]
    cores &= squares[..., :-1, 1:]
    if not cores.any():
        return none
    from scipy import ndimage

    depth = values.ndim - 3
    in_plane = np.ones((1,) * depth + (3, 3), bool)
    labels, count = ndimage.label(
        np.pad(cores, [(0, 0)] * depth + [(1, 1)] * 2),
        np.pad(in_plane, [(1, 1)] * depth + [(0, 0)] * 2),
    )
    labels = ndimage.maximum_filter(labels, in_plane.shape)
    gray, level = values.mean(axis=0), np.broadcast_to(noise, values.shape).mean(axis=0)
    colors = np.zeros(count + 1)
    colors[labels] = gray
    is_top = colors == gray.max()
    is_special = is_top | (colors == gray.min()) | (colors == zero)
    least_steps = np.where(is_special, _HARD_STEP, _HARD_STEP_ELSEWHERE)

    rim, hard = np.zeros((2, count + 1))
    for axis in -1, -2:
        for way in 1, -1:
            marks, line, sigma = (np.moveaxis(x, axis, 0)[::way] for x in (labels, gray, level))
            edge = (marks[:-3] > 0) & (marks[1:-2] == 0)
            # The first sample outside may be a mixture, as a rotation leaves it.
            own, second, third = marks[:-3][edge], line[2:-1][edge], line[3:][edge]
            step = np.abs(second - colors[own])
            steep = (step > least_steps[own] * sigma[3:][edge]) & (
                np.abs(third - second) < step / 4
            )
            rim += np.bincount(own, minlength=count + 1)
            hard += np.bincount(own[steep & (marks[3:][edge] == 0)], minlength=count + 1)
    # The streak of a saturated lamp ends in a step too.
    least_areas = np.where(is_top, max(4 * psf_area, _LEAST_FILL), _LEAST_FILL)
    is_fill = (hard > _HARD_SHARE * rim) & (np.bincount(labels.ravel()) >= least_areas)
    if not is_fill.any():
        return none
    # The tips of a shape are too narrow to be flat, but have its color. They may lie in other
    # planes, as those of the wedges that deskewing leaves do.
    filled = is_fill[labels]
    is_alike = np.isin(gray, colors[is_fill]) | filled
    filled = ndimage.binary_propagation(filled, np.ones((3,) * gray.ndim, bool), is_alike)
    return np.asarray(none | filled)
