"""Single columns that are offset from their neighbors over a run of rows.

A thin line in the scene is blurred into its neighbors and changes in contrast as it goes. A stripe
does neither, and that is all that tells them apart.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from burnish._arrays.values import Array
from burnish._stripes.bands import Bands, local_mean, mean_of_known, median_of_known
from burnish._stripes.pattern import levels_in_parts
from burnish._stripes.stripes import WIDEST, Run

# Log-likelihood ratios of a run: alone, and once so many have passed that stripes are certain.
_CONVINCING, _LIKELY = 40.0, 9.0
_SHORTEST_RUN = 24
_RUNS_IN_A_COLUMN = 3
_SWEEPS = 5
FEWEST_COLUMNS = 20

Found = tuple[int, Array, float]  # A column, the bands that its run covers, and the offset.


def beside(values: Array, columns: Array, distance: int) -> tuple[Array, Array]:
    """The middle two of four neighbors, of which one may thus be a stripe as well."""
    last = values.shape[1] - 1
    a, b, c, d = (
        values[:, np.where((columns + k >= 0) & (columns + k <= last), columns + k, columns - k)]
        for k in (-distance - 1, -distance, distance, distance + 1)
    )
    inner = np.fmax(np.fmin(a, b), np.fmin(c, d)), np.fmin(np.fmax(a, b), np.fmax(c, d))
    return np.fmin(*inner), np.fmax(*inner)


def excess_of(bands: Bands, means: Array, columns: Array, wary: float) -> tuple[Array, Array]:
    """How far the columns stand out, and the variance of that if they are sound."""
    low, high = beside(means, columns, 1)
    noise = 1.4 * beside(bands.variances, columns, 3)[1]
    spread = local_mean(np.nan_to_num(np.square(high - low)), 3)
    return means[:, columns] - (low + high) / 2, noise + wary * spread


def _best_runs(excess: Array, variance: Array, shortest: int) -> tuple[Array, Array, Array]:
    """For each column, the score of the run that one offset explains best, its bands and offset."""
    count, width = excess.shape
    everywhere, band = np.arange(width), np.arange(count)[:, None]
    before = np.log1p(np.square(excess) / variance)
    best, inside, offsets = np.zeros(width), np.zeros((count, width), bool), np.zeros(width)
    window = max(shortest, count // 8)
    windows = [excess[start : start + window] for start in range(0, count, max(window // 2, 1))]
    for number in range(len(windows) + 1):
        # The last try is the median of the best run so far.
        rows = windows[number] if number < len(windows) else np.where(inside, excess, np.nan)
        offset = median_of_known(rows)
        gains = np.nan_to_num(before - np.log1p(np.square(excess - offset) / variance))
        sums = np.concatenate([np.zeros((1, width), gains.dtype), np.cumsum(gains, 0)])
        rises = sums[shortest:] - np.minimum.accumulate(sums[:-shortest], 0)
        stop = rises.argmax(0)
        start = np.where(band <= stop, sums[:-1], np.inf).argmin(0)
        score = rises[stop, everywhere]
        better = score > best * (1 if number < len(windows) else 0.9)
        best[better], offsets[better] = score[better], offset[better]
        inside[:, better] = ((band >= start) & (band < stop + shortest))[:, better]
    return best, inside, offsets


def _in_pixels(channel: Array, rows: int, column: int, inside: Array, offset: float) -> Run:
    """Move each end of a run to the row at which the column steps."""
    if inside.all():
        return Run(column, 0, len(channel), offset)
    first, last = np.flatnonzero(inside)[[0, -1]].tolist()
    low, high = beside(channel, np.array([column]), 1)
    excess = np.nan_to_num(channel[:, column] - (low + high)[:, 0] / 2, nan=offset / 2)
    sums = np.concatenate([[0], np.cumsum(np.abs(excess) - np.abs(excess - offset))])
    ends = []
    for band, sign in (first, 1), (last + 1, -1):
        begin = max((band - 2) * rows, 0)
        ends.append(begin + int(np.argmin(sign * sums[begin : (band + 3) * rows])))
    start = 0 if ends[0] < rows else ends[0]
    stop = len(channel) if len(channel) - ends[1] < rows else ends[1]
    return Run(column, start, stop, offset)


def _leaves_no_trace(means: Array, group: list[Found]) -> bool:
    """Whether these adjacent columns, once corrected, look like those on either side."""
    first, last = group[0][0], group[-1][0]
    rows = np.logical_and.reduce([inside for _, inside, _ in group])
    columns = np.clip(np.arange(first - 4, last + 5), 0, means.shape[1] - 1)
    part = means[rows][:, columns]
    part[:, 4:-4] -= [offset for *_, offset in group]
    if not len(part):
        return False
    steps = np.diff(part, axis=1)
    sizes = np.nan_to_num(mean_of_known(np.abs(steps), 0))
    least = min(abs(offset) for *_, offset in group)
    trends = np.abs(np.nan_to_num(median_of_known(steps)))
    usual = max(sizes[:2].mean(), sizes[-2:].mean())
    chance = usual / np.sqrt(len(part))
    return bool(
        min(trends[2], trends[-3]) < 0.06 * least + chance
        and trends[2:-2].max() < 0.25 * least + chance
        and sizes[2:-2].max() < 1.4 * usual + 0.01 * least
    )


def _wide(bands: Bands) -> list[Found]:
    """Stripes of several columns: a sharp step along the whole length, and the same step back."""
    steps = np.diff(bands.means, axis=1)
    sizes = np.nan_to_num(median_of_known(steps))
    alike = np.count_nonzero(np.abs(steps - sizes) < np.abs(sizes) / 2, axis=0)
    is_sharp = alike >= 0.7 * np.maximum(np.count_nonzero(~np.isnan(steps), axis=0), len(steps) / 2)
    is_sharp[1:-1] &= np.maximum(np.abs(sizes[:-2]), np.abs(sizes[2:])) < 0.15 * np.abs(sizes[1:-1])
    found: list[Found] = []
    for up, down in pairwise((1 + np.flatnonzero(is_sharp[1:-1])).tolist()):
        offset = float(sizes[up] - sizes[down]) / 2
        if down - up > WIDEST or abs(sizes[up] + sizes[down]) > 0.25 * abs(offset):
            continue
        # The scene must show through, or it may be a bar that was drawn.
        beneath = bands.means[:, up + 1]
        if down - up <= WIDEST / 2 or np.nanvar(beneath) > 9 * np.median(bands.variances[:, up]):
            everywhere = np.ones(len(steps), bool)
            found += [(column, everywhere, offset) for column in range(up + 1, down + 1)]
    return found


def _convincing(bands: Bands, shortest: int) -> list[Found]:
    means, found = bands.means, []
    # The outermost columns are often a frame, with nothing beyond to compare them to.
    columns = np.arange(2, means.shape[1] - 2)
    scores, inside, offsets = _best_runs(*excess_of(bands, means, columns, wary=2), shortest)
    chosen = np.flatnonzero(scores > _CONVINCING)
    for adjacent in np.split(chosen, np.flatnonzero(np.diff(chosen) > 1) + 1):
        group = [(int(columns[i]), inside[:, i], float(offsets[i])) for i in adjacent]
        if group and _leaves_no_trace(means, group):
            found += group
    return found


def _likely(bands: Bands, shortest: int, least: float, ceilings: Array) -> list[Found]:
    """Each column in turn is fitted to its neighbors as they have been corrected so far.

    A run must score `least`, and an offset above its bands' `ceilings` is the scene's.
    """
    means, width = bands.means.copy(), bands.means.shape[1]
    found: list[Found] = []
    for _ in range(_SWEEPS):
        found = []
        for phase in range(3):
            columns = np.arange(phase, width, 3)
            means[:, columns] = bands.means[:, columns]
            excess, variance = excess_of(bands, means, columns, wary=0.3)
            for _ in range(_RUNS_IN_A_COLUMN):
                scores, inside, offsets = _best_runs(excess, variance, shortest)
                ceiling = (inside * ceilings[:, None]).sum(0) / np.maximum(inside.sum(0), 1)
                passed = (scores > least) & (np.abs(offsets) < ceiling)
                columns, excess, variance = columns[passed], excess[:, passed], variance[:, passed]
                inside, offsets = inside[:, passed], offsets[passed]
                found += zip(columns.tolist(), inside.T, offsets.tolist(), strict=True)
                excess -= inside * offsets
                means[:, columns] -= inside * offsets
    return found


def find_runs(channel: Array) -> tuple[Run, ...]:
    bands = Bands.of(channel)
    count, width = bands.means.shape
    shortest = max(-(-_SHORTEST_RUN // bands.rows), 4)
    if count < shortest or width < FEWEST_COLUMNS:
        return ()
    wide, means = _wide(bands), bands.means.copy()
    for column, _, offset in wide:
        means[:, column] -= offset
    bands = replace(bands, means=means)
    found = _convincing(bands, shortest)
    ceilings, least = 3.5 * levels_in_parts(bands.means), _LIKELY
    if not ceilings.any():  # The fewer stripes there are, the more each must prove.
        least += (_CONVINCING - _LIKELY) * max(1 - len(found) / (0.05 * width), 0)
    if ceilings.any() or len(found) >= max(3, width / 200):
        is_dense = ceilings.any()
        for _, inside, offset in found:
            where = inside if is_dense else np.ones(count, bool)
            ceilings[where] = np.maximum(ceilings[where], 1.3 * abs(offset))
        found = _likely(bands, shortest, least, ceilings)
    return tuple(_in_pixels(channel, bands.rows, *run) for run in wide + found)
