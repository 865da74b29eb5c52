"""Single columns whose sensor is at fault: it has a response of its own, or none."""

import numpy as np

from burnish._arrays.values import Array
from burnish._stripes.bands import Bands, mean_of_known, median_of_known
from burnish._stripes.lines import FEWEST_COLUMNS, beside, excess_of
from burnish._stripes.stripes import WIDEST, Run

# Shares of the bands in which a column stands out. A wrong gain is right at one brightness, so it
# may show in few of them, and must then explain the column as well as a sound one is explained.
_MOSTLY, _PARTLY = 0.75, 0.1
_SHORTEST_STUCK = 32


def _line_through(scene: Array, observed: Array) -> tuple[float, float]:
    """The gain and offset of least absolute error."""
    weights, gain, offset = np.ones(len(observed)), 1.0, 0.0
    for _ in range(12):
        x, y = (float(np.average(values, weights=weights)) for values in (scene, observed))
        spread = float(np.sum(weights * (scene - x) ** 2))
        gain = float(np.sum(weights * (scene - x) * (observed - y))) / spread if spread else 1.0
        offset = y - gain * x
        errors = np.abs(observed - gain * scene - offset)
        weights = 1 / (errors + 0.3 * np.median(errors) + 1e-6)
    return gain, offset


def _response(channel: Array, column: int) -> tuple[float, float] | None:
    """The gain and offset with which a column follows its neighbors, if it does."""
    columns = np.clip([column, column - 3, column + 3], 0, channel.shape[1] - 1)
    expected = np.add(*beside(channel, columns, 1), dtype=np.float64) / 2
    misses = mean_of_known(np.abs(channel[:, columns] - expected), 0)
    allowed = 2 * np.nan_to_num(np.fmin(misses[1], misses[2])) + 0.01
    observed, scene = channel[:, column].astype(np.float64), expected[:, 0]
    free = ~np.isnan(scene) & (observed > np.nanmin(observed)) & (observed < np.nanmax(observed))
    observed, scene = (
        (observed[free], scene[free]) if free.sum() >= len(observed) / 4 else (observed, scene)
    )
    if not (known := ~np.isnan(observed + scene)).any():
        return None
    observed, scene = observed[known], scene[known]
    if observed.var() < 0.06 * scene.var():
        return None
    # Noise in the neighbors flattens a fitted line, so a plain offset is tried first.
    plain = 1.0, float(np.median(observed - scene))
    for (gain, offset), share in (plain, 0.7), (_line_through(scene, observed), 1.0):
        if gain > 0.25 and np.mean(np.abs((observed - offset) / gain - scene)) < share * allowed:
            return gain, offset
    return None


def _explains(channel: Array, column: int, gain: float, offset: float) -> bool:
    """Whether this response, and no offset alone, makes a column agree with its neighbors."""
    columns = np.clip([column, column - 3, column + 3], 0, channel.shape[1] - 1)
    expected = np.add(*beside(channel, columns, 1), dtype=np.float64) / 2
    observed = channel[:, column]
    free = (observed > np.nanmin(observed)) & (observed < np.nanmax(observed))
    errors = (channel[:, columns] - expected)[free]
    after = ((observed - offset) / gain - expected[:, 0])[free]
    if len(after) < len(observed) / 4:
        return False
    errors[:, 0] -= median_of_known(errors)[0]
    shifted, *sound, fitted = mean_of_known(np.abs(np.column_stack([errors, after])), 0)
    return bool(fitted < 0.4 * shifted and fitted < 1.5 * np.fmin(*sound))


def _dead(channel: Array, columns: Array) -> Array:
    """Which columns are stuck at one value, or flicker, while their neighbors do neither."""
    variances = mean_of_known(np.square(channel - mean_of_known(channel, 0)), 0)
    changes = np.abs(np.diff(channel, axis=0))
    jitters, mean_jitters = median_of_known(changes), mean_of_known(changes, 0)
    steps = median_of_known(np.abs(np.diff(channel, axis=1)))
    low, high = beside(np.stack([variances, jitters, mean_jitters]), columns, 1)
    stuck = variances[columns] < 0.03 * low[0]
    stuck &= np.fmax(steps[columns - 1], steps[columns]) > 0.4 * np.sqrt(low[0])
    flickers = (jitters[columns] > 3 * high[1] + 1) & (mean_jitters[columns] > 2 * high[2])
    return np.asarray(stuck | flickers)


def find_rogues(channel: Array) -> dict[int, tuple[float, float] | None]:
    """Columns that are wrong throughout: their gain and offset, or None if none fits."""
    bands = Bands.of(channel)
    count, width = bands.means.shape
    if count < 8 or width < FEWEST_COLUMNS:
        return {}
    columns = np.arange(2, width - 2)
    excess, variance = excess_of(bands, bands.means, columns, wary=1)
    judged = np.count_nonzero(~np.isnan(excess), axis=0)
    shares = np.count_nonzero(np.square(excess) > 9 * variance, axis=0) / np.maximum(judged, 1)
    shares[_dead(channel, columns)] = 1
    rogues: dict[int, tuple[float, float] | None] = {}
    # Where many columns stand out in part, a pattern or partial stripes are the likelier cause.
    least = _PARTLY if np.mean(shares >= _PARTLY) < 0.1 else _MOSTLY
    for i in np.flatnonzero((shares >= least) & (judged >= count / 2)):
        column = int(columns[i])
        line = _response(channel, column)
        if shares[i] >= _MOSTLY or (line is not None and _explains(channel, column, *line)):
            rogues[column] = line
    return rogues


def _is_cut_out(part: Array, first: int, last: int) -> bool:
    """Whether the picture varies beside these constant columns, and does not lean towards them.

    A burnt-out pole or a black wire is constant too, but blurs into its neighbors.
    """
    value, width = part[0, first], part.shape[1]
    for near, far in (first - 1, first - 2), (last + 1, last + 2):
        if not 0 <= far < width:
            continue
        flanks = part[:, [near, far]]
        distances = median_of_known(np.abs(flanks - value))
        jitter = mean_of_known(np.abs(np.diff(flanks[:, 0])), 0)
        lean = median_of_known(np.diff(np.abs(flanks - value)))[0]
        if not (0 < jitter < distances[0] and lean < 0.1 * distances[1] + 0.5 * jitter):
            return False
    return True


def find_stuck(channel: Array) -> tuple[Run, ...]:
    """Stretches that hold one value, from the top or the bottom on, in up to a few columns.

    The outermost columns are left, since a frame looks the same.
    """
    height, width = channel.shape
    if width < FEWEST_COLUMNS:
        return ()
    found: list[Run] = []
    for is_from_top, rows in (True, channel), (False, channel[::-1]):
        same = rows == rows[0]
        lengths = np.where(same.all(0), height, same.argmin(0))
        columns = np.flatnonzero(lengths >= max(_SHORTEST_STUCK, height // 8))
        for group in np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1):
            if not 0 < len(group) <= WIDEST or group[0] == 0 or group[-1] == width - 1:
                continue
            if _is_cut_out(rows[: lengths[group].min()], group[0], group[-1]):
                for column, length in zip(group.tolist(), lengths[group].tolist(), strict=True):
                    start = 0 if is_from_top else height - length
                    found.append(Run(column, start, start + length))
    return tuple(dict.fromkeys(found))
