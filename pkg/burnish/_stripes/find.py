"""Finding stripes: their direction, and all that they are made of."""

import math
from dataclasses import replace

import numpy as np

from burnish._arrays.values import Array
from burnish._stripes.bands import Bands, median_of_known
from burnish._stripes.lines import find_runs
from burnish._stripes.pattern import agreement, find_pattern
from burnish._stripes.rogues import find_rogues, find_stuck
from burnish._stripes.scene import ink, saturated, usual_range
from burnish._stripes.stripes import Run, Stripes

_GLANCE = 96, 512  # The rows and columns that a quick look takes in.
# No view of 134 photographs reaches half of this correlation.
_PLAIN_TO_SEE = 0.5


def _without(channel: Array, columns: list[int]) -> Array:
    if columns:
        channel = channel.copy()
        channel[:, columns] = np.nan
    return channel


def _corrected(channel: Array, stripes: Stripes) -> Array:
    return np.asarray(channel - np.where(saturated(channel), 0, stripes.added_to(channel)))


def _cost(channel: Array, stripes: Stripes) -> float:
    """How unlike its neighbors each column is left, and a price for each run that it took."""
    bands = Bands.of(_corrected(channel, stripes))
    steps = np.square(np.diff(bands.means, axis=1)) / (4 * bands.variances[:, 1:])
    return float(np.nansum(np.log1p(steps), dtype=np.float64)) + 4 * len(stripes.runs)


def find_stripes(channel: Array) -> Stripes | None:
    """In a (height, width) array in working units, whose gaps are NaN."""
    if (drawn := ink(channel)) is not None:
        channel = np.where(drawn, np.nan, channel)
    if stuck := find_stuck(channel):
        channel = channel.copy()
        for run in stuck:
            channel[run.start : run.stop, run.column] = np.nan
    width, (low, high) = channel.shape[1], usual_range(channel)
    rogues = find_rogues(channel)
    wild = [column for column, line in rogues.items() if line is None or abs(line[0] - 1) > 0.4]
    unusual = saturated(channel) | (channel < low) | (channel > high)
    pattern = find_pattern(_without(np.where(unusual, np.nan, channel), wild))
    none = Stripes(np.zeros(width), np.ones(width))
    found, rest = none, channel
    if pattern:
        found = Stripes(*pattern, measured=(low, high))
        rest = _corrected(channel, found)
        rogues = find_rogues(rest)
    found = replace(found, runs=find_runs(_without(rest, list(rogues))))
    if pattern and len(found.runs) > width / 10:
        # What passed for a pattern may be no more than the mean of partial stripes.
        other = replace(none, runs=find_runs(_without(channel, list(rogues))))
        found = min(found, other, key=lambda stripes: _cost(channel, stripes))
    if not (pattern or rogues or found.runs or stuck):
        return None
    for column, line in rogues.items():
        if line is not None:
            offset, gain = (x[column] for x in pattern or (none.offsets, none.gains))
            found.offsets[column], found.gains[column] = offset + gain * line[1], gain * line[0]
    dead = tuple(Run(c, 0, len(channel)) for c, line in rogues.items() if line is None)
    rogue = tuple(column for column, line in rogues.items() if line is not None)
    return replace(found, dead=dead + stuck, rogue=rogue)


def _may_be_striped(rows: Array) -> bool:
    """Whether two distant bands agree at all on which columns stand above the next."""
    quarter = len(rows) // 4
    bands = np.stack([rows[:quarter], rows[2 * quarter : 3 * quarter]])
    left, right = bands[..., :-1], bands[..., 1:]
    votes = ((right > left).view(np.int8) - (right < left).view(np.int8)).sum(axis=1)
    top, lower = np.diff(votes).astype(float)
    return bool(top @ lower > _PLAIN_TO_SEE / 2 * math.sqrt((top @ top) * (lower @ lower)))


def _stripe_level(channel: Array) -> float:
    """The deviation of stripes that anyone would see, or else 0."""
    height, width = channel.shape
    if min(height, width) < 32:
        return 0.0
    start = max(width - _GLANCE[1], 0) // 2
    rows = channel[:: -(-height // _GLANCE[0]), start : start + _GLANCE[1]]
    if not _may_be_striped(rows):
        return 0.0
    rows = rows.astype(np.float64)
    known = rows[~np.isnan(rows)]
    if not known.size or not (largest := np.abs(known).max()):
        return 0.0
    low, high = np.percentile(known / largest, [1, 99])
    rows = np.clip((rows / largest - low) / max(high - low, 1e-30), -100, 100)
    if (drawn := ink(rows)) is not None:
        rows[drawn] = np.nan
    top, upper, lower, bottom = np.array_split(rows, 4)
    noise = np.nan_to_num(median_of_known(np.abs(np.diff(rows, axis=0)).ravel()[:, None])[0])
    # A color mosaic agrees with itself too, but not at a lag of two.
    for first, second, lag in (top, lower, 1), (upper, bottom, 2), (top, bottom, 1):
        correlation, variance = agreement(first, second, lag)
        if correlation < max(_PLAIN_TO_SEE, 5 / math.sqrt(rows.shape[1])):
            return 0.0
    level = math.sqrt(variance)
    return level if level > max(noise / 5, 0.002) else 0.0


def striped_axis(plane: Array) -> int | None:
    """A quick look at a (height, width, channels) plane: the axis along which stripes run."""
    channel = plane[..., plane.shape[2] // 2]
    levels = [_stripe_level(channel), _stripe_level(channel.T)]
    return int(np.argmax(levels)) if any(levels) else None
