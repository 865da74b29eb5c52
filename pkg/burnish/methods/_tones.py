"""Undoing the shift of tones that lopsided noise causes."""

import numpy as np

from burnish._arrays import Array

_BLOCK = 16


def _block_means(plane: Array) -> Array:
    rows, columns = (n // _BLOCK for n in plane.shape)
    blocks = plane[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, columns, _BLOCK)
    return np.asarray(blocks.mean(axis=(1, 3), dtype=np.float64)).ravel()


def match_tones(estimate: Array, noisy: Array) -> None:
    """Shift a 2-D estimate in place, so that dark and bright areas each have the noisy one's mean.

    A denoiser discounts the long tail of a few photons, or of clipped noise.
    """
    levels, truth = _block_means(estimate), _block_means(noisy)
    if (count := min(len(levels) // 32, 12)) < 2:
        return
    groups = np.array_split(np.argsort(levels, kind="stable"), count)
    found, wanted = (np.array([x[group].mean() for group in groups]) for x in (levels, truth))
    # A difference within twice its standard error is chance.
    errors = wanted - found
    chance = np.array([(truth - levels)[group].var() / len(group) for group in groups])
    errors *= np.maximum(1 - 4 * chance / (errors**2 + 1e-30), 0)
    for rows in np.array_split(estimate, len(estimate) // 256 + 1):
        rows += np.interp(rows, found, errors)
