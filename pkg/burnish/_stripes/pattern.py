"""The fixed pattern of a detector: every column has an offset, and perhaps a gain, of its own.

Columns a few pixels apart should look alike wherever the scene is flat. Each comparison is weighed
by how flat its surroundings turn out to be, so an edge, which no small offset explains, is ignored.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from burnish._arrays.values import Array
from burnish._stripes.bands import Bands, local_mean, median_of_known, ridges
from burnish._stripes.ripple import find_ripple

_LAGS = (1, 2, 4, 8)
_ROUNDS = 6
_PLATEAU, _EDGE = 7, 3
# Standard errors. In 240 views of photographs, the few that pass are changed by under half a level.
_CERTAINTY = 4.5
_LONGEST_PERIOD = 64


def _tamed(values: Array) -> Array:
    """So that a few columns, be they stripes or scene, decide nothing."""
    known = ~np.isnan(values)
    limit = 3 * np.percentile(np.abs(values[known]), 80) if known.any() else 0
    return np.asarray(np.clip(np.where(known, values, 0), -limit, limit), np.float64)


def agreement(upper: Array, lower: Array, lag: int = 1) -> tuple[float, float]:
    """The correlation between the ridges of two sets of bands, and the variance that they share."""
    first, second = (_tamed(median_of_known(ridges(part, lag))) for part in (upper, lower))
    shared, scale = np.mean(first * second), math.sqrt(np.mean(first**2) * np.mean(second**2))
    return float(shared / scale) if scale else 0.0, float(shared / 1.5)


def levels_in_parts(means: Array) -> Array:
    """For each band, the deviation of a pattern that those round it show beyond doubt, or 0."""
    levels, least = np.zeros(len(means)), max(0.7, 1.4 * _CERTAINTY / math.sqrt(means.shape[1]))
    parts = np.array_split(np.arange(len(means)), 8) if len(means) >= 16 else []
    for upper, lower in zip(parts, parts[2:], strict=False):
        correlation, variance = agreement(means[upper], means[lower])
        if correlation > least:
            stretch = levels[upper[0] : lower[-1] + 1]
            np.maximum(stretch, math.sqrt(variance), out=stretch)
    return levels


@dataclass(frozen=True)
class _Prior:
    """Of a column's (offset, gain), and the correlation between neighboring columns."""

    covariance: Array
    smoothness: float
    is_faint: bool = False


def _offset_prior(means: Array) -> _Prior | None:
    count, width = means.shape
    if count < 2 or width < 16:
        return None
    # Each column's known bands are halved, so that a large gap leaves both halves some.
    observed = np.cumsum(~np.isnan(means), axis=0)
    is_upper = observed <= observed[-1] // 2
    halves = np.where(is_upper, means, np.nan), np.where(is_upper, np.nan, means)
    correlation, variance = agreement(*halves)
    # Stripes that are wider than a pixel stand out more from columns further off.
    wide_correlation, wide_variance = agreement(*halves, lag=3)
    least = min(_CERTAINTY / math.sqrt(width), 0.9)
    if correlation < least and wide_correlation < max(2 * least, 0.7):
        return None
    variance = max(variance, wide_variance / 3)
    if max(correlation, wide_correlation) < 0.5:
        return _Prior(np.array([[variance]]), 0, is_faint=True)
    growth = wide_variance / variance
    choices = np.linspace(0, 0.8, 17)
    near, far = (1 - (4 * choices**lag - choices ** (2 * lag)) / 3 for lag in (1, 3))
    best = np.argmin(np.abs(far / near + 0.15 - growth))
    return _Prior(np.array([[variance / near[best]]]), float(choices[best]))


def _weights(bands: Bands, residual: Array, lag: int, extra_variance: float) -> Array:
    """The constants here and in `_solve` were fitted on crops of the Berkeley photographs."""
    squares = np.square(residual)
    unknown = np.isnan(squares)
    squares[unknown] = 0
    scene = 3 * lag**0.7 * (local_mean(squares, 3, 5) + 0.15 * squares)
    weights = 1 / (bands.variances[:, lag:] + bands.variances[:, :-lag] + scene + extra_variance)
    weights[unknown] = 0
    return np.asarray(weights)


def _edges(steps: Array, variance: float) -> Array:
    """A running total of the variance that steps from column to column owe to straight edges.

    An edge, unlike a stripe, leads to a new level. Without this it would be spread into a ramp.
    """
    profile = np.pad(np.concatenate([[0], np.cumsum(steps)]), _PLATEAU - 1, "edge")
    levels = np.median(sliding_window_view(profile, _PLATEAU), axis=1)
    rises = levels[_PLATEAU:] - levels[:-_PLATEAU]
    squares = np.where(rises * steps > 0, np.minimum(rises**2, steps**2), 0)
    return np.concatenate([[0], np.cumsum(_EDGE * squares**2 / (squares + 8 * variance))])


def _solve(
    bands: Bands, basis: list[Array], start: Array, prior: _Prior, extra_variance: float
) -> Array:
    """One reweighted step from `start`: each column's coefficients of `basis`, (terms, width)."""
    from scipy.linalg import solveh_banded

    terms, width = len(basis), bands.means.shape[1]
    matrix = np.zeros((terms * (_LAGS[-1] + 1), width, terms))  # Lower diagonals.
    vector = np.zeros((width, terms))

    def add(lag: int, a: int, b: int, link: Array) -> None:
        if a >= b:
            matrix[a - b, :-lag, b] += link
            matrix[a - b, lag:, b] += link
        matrix[terms * lag + a - b, :-lag, b] -= link

    for lag in _LAGS:
        steps = bands.means[:, lag:] - bands.means[:, :-lag]
        # Both columns are taken at one level, or else lower gains would explain the scene away.
        shared = [(term[:, lag:] + term[:, :-lag]) / 2 for term in basis]
        changes = (start[:, lag:] - start[:, :-lag]).astype(np.float32)
        residual = steps - sum(term * change for term, change in zip(shared, changes, strict=True))
        weights = _weights(bands, residual, lag, extra_variance)
        steps, total = np.nan_to_num(steps), weights.sum(0, dtype=np.float64)
        # What all the bands have in common may be the scene too, however many they are.
        common = (weights * np.nan_to_num(residual)).sum(0) / (total + 1e-30)
        if lag == 1:
            edges = _edges(common, float(prior.covariance[0, 0]))
        scene = (
            0.35 * lag * (local_mean(common**2, 9) + 0.2 * common**2) + edges[lag:] - edges[:-lag]
        )
        reliability = 1 / (lag + total * scene)
        for a, first in enumerate(shared):
            weighted = weights * first
            pull = reliability * (weighted * steps).sum(0, dtype=np.float64)
            vector[:-lag, a] -= pull
            vector[lag:, a] += pull
            for b, second in enumerate(shared):
                add(lag, a, b, reliability * (weighted * second).sum(0, dtype=np.float64))
    rho = prior.smoothness
    for (a, b), precision in np.ndenumerate(np.linalg.inv(prior.covariance)):
        add(1, a, b, np.array(precision * rho / (1 - rho**2)))
        if a >= b:
            matrix[a - b, :, b] += precision * (1 - rho) / (1 + rho)
    matrix[0] *= 1 + 1e-6  # The sums were formed from float32 products.
    solution = solveh_banded(matrix.reshape(len(matrix), -1), vector.ravel(), lower=True)
    return np.asarray(solution.reshape(width, terms).T)


def _gains_differ(bands: Bands, error: Array, levels: Array) -> bool:
    """Whether what offsets leave follows the brightness alike in two halves of the bands."""
    residual = ridges(bands.means - error)
    known = ~np.isnan(residual)
    residual[~known] = 0
    weights = known / (bands.variances[:, 1:-1] + local_mean(np.square(residual), 1, 9))
    # Alternate runs of bands, so that both halves see bright and dark.
    half = np.arange(len(residual)) * 8 // len(residual) % 2 == 0
    scores = []
    for rows in half, ~half:
        weight, level = weights[rows], levels[rows, 1:-1]
        level = level - (weight * level).sum(0) / (weight.sum(0) + 1e-30)
        spread = np.sqrt((weight * level**2).sum(0)) + 1e-30
        scores.append(_tamed((weight * level * residual[rows]).sum(0) / spread))
    products = scores[0] * scores[1]
    return bool(products.sum() > 0.8 * _CERTAINTY * math.sqrt(np.square(products).sum()))


def _repeating(values: Array) -> Array:
    """A scanner with a few sensors repeats its pattern, which tells it from slow shading."""
    fine = ridges(values)
    for period in range(2, min(_LONGEST_PERIOD, len(values) // 4) + 1):
        if np.mean(np.square(fine[period:] - fine[:-period])) < 0.06 * np.mean(np.square(fine)):
            phases = np.arange(len(values)) % period
            cycle = (np.bincount(phases, values) / np.bincount(phases))[phases]
            return np.asarray(cycle - cycle.mean())
    return values


def _without_shading(offsets: Array) -> Array:
    """Faint stripes have no more slow variation than fine; the excess is the scene's."""
    fine = np.mean(np.square(ridges(offsets))) / 1.5
    for side in 27, 9, 3:
        slow = local_mean(offsets, side)
        offsets = offsets - slow * max(1 - fine / side / (np.mean(np.square(slow)) + 1e-30), 0)
    return offsets


def _levels(scene: Array) -> Array:
    """The brightness under each band, mostly from its neighbors, whose errors are not its own."""
    known = ~np.isnan(scene)
    share = local_mean(known.astype(np.float32), 1, 3)
    return np.asarray(local_mean(np.where(known, scene, 0), 1, 3) / np.maximum(share, 0.1))


def _fit(bands: Bands, prior: _Prior) -> tuple[Array, Array]:
    variance = float(prior.covariance[0, 0])
    ones, offsets = np.ones_like(bands.means), np.zeros(bands.means.shape[1])
    for number in range(_ROUNDS):
        offsets = _solve(bands, [ones], offsets[None], prior, variance * 0.25**number)[0]
    error = ones * offsets.astype(np.float32)
    if prior.is_faint:
        return _repeating(_without_shading(offsets)), np.ones(len(offsets))
    levels = _levels(bands.means - error)
    if len(levels) < 8 or not _gains_differ(bands, error, levels):
        return _repeating(offsets), np.ones(len(offsets))

    known = levels[~np.isnan(bands.means)]
    middle, spread = float(known.mean()), float(known.std()) + 1e-3
    found = np.stack([offsets, 0 * offsets])
    covariance = np.diag([variance, min(variance / 2, (0.3 * spread) ** 2)])
    for number in range(_ROUNDS):
        tones = (_levels(bands.means - error) - middle) / spread
        prior = _Prior(covariance, prior.smoothness)
        found = _solve(bands, [ones, tones], found, prior, variance * 0.25 ** (number + 1))
        error[:] = found[0] + found[1] * tones
        # Pure gains show as offsets that follow them, which the next step can count on.
        fine = np.array([_tamed(row) for row in ridges(found)])
        covariance = (fine[:, None] * fine).mean(2) * variance / (np.mean(fine[0] ** 2) + 1e-30)
        covariance *= float(prior.covariance[0, 0]) / variance
        covariance += np.diag(0.03 * covariance.diagonal() + 1e-6 * variance)
    offsets, slopes = _repeating(found[0]), np.clip(_repeating(found[1]) / spread, -0.75, 3)
    return offsets - slopes * middle, 1 + slopes


def find_pattern(channel: Array) -> tuple[Array, Array] | None:
    """Each column's offset and gain, as in ``seen = gain * scene + offset``."""
    bands = Bands.of(channel)
    prior = _offset_prior(bands.means)
    is_white = prior is not None and not prior.is_faint and prior.smoothness < 0.3
    if not is_white and (ripple := find_ripple(bands.means)) is not None:
        bands = replace(bands, means=bands.means - ripple.astype(np.float32))
        prior = _offset_prior(bands.means)
        offsets, gains = _fit(bands, prior) if prior else (0, np.ones(len(ripple)))
        return offsets + ripple, gains
    return _fit(bands, prior) if prior else None
