"""Whether two planes of a stack have the same noise."""

from dataclasses import replace

import numpy as np

from burnish._damage.noise import IMPULSE_KINDS, SPARSE, Noise
from burnish._damage.noise_levels import sigmas_of
from burnish._run.sample import Sample

_TOLERANCE = 0.13  # In the log of sigma. An error of this size costs about 0.15 dB.
_BOX = 4


def _dense_kind(noise: Noise) -> str | None:
    is_dense = noise.kind in IMPULSE_KINDS and noise.density >= SPARSE
    return noise.kind if is_dense or noise.kind in ("jpeg", "rician") else None


def _outliers(noise: Noise) -> float:
    return noise.outliers or (0.0 if _dense_kind(noise) else noise.density)


def _finest(noise: Noise) -> float:
    """The strength of the highest frequencies, where no doubt about the spectrum reaches."""
    if not noise.correlation:
        return 1.0
    table = np.array(noise.correlation[0])
    return float(table[len(table) // 2 :, table.shape[1] // 2 :].mean())


def as_known(found: Noise, known: Noise, sample: Sample) -> Noise | None:
    """`known`, if it describes the plane in which `found` was measured about as well."""
    if any(
        part(found) != part(known) for part in (_dense_kind, lambda x: (x.mosaic, x.block_origin))
    ):
        return None
    if not (found.sigma and known.sigma):
        return known if found.sigma == known.sigma and not _outliers(found) else None
    window = sample.windows[len(sample.windows) // 2]
    corner, frame = sample.corners[len(sample.windows) // 2].tolist(), sample.frame
    if found.mosaic:
        height, width = (n // 2 * 2 for n in window.shape[:2])
        window = np.dstack([window[y:height:2, x:width:2] for y in (0, 1) for x in (0, 1)])
        corner, frame = [n // 2 for n in corner], (frame[0] // 2, frame[1] // 2)
    down, across = (max(n // 48, 1) for n in window.shape[:2])
    shifts = [
        (y, x) for y in range(min(_BOX, len(window))) for x in range(min(_BOX, window.shape[1]))
    ]
    height, width = np.subtract(window.shape[:2], shifts[-1])
    boxes = np.array([window[y : y + height : down, x : x + width : across] for y, x in shifts])
    counts = np.count_nonzero(~np.isnan(boxes), axis=0)
    means = np.where(counts, np.nansum(boxes / np.maximum(counts, 1), axis=0), np.nan)
    place = (
        (corner[0] // down, corner[1] // across),
        (frame[0] // down, frame[1] // across),
    )
    ours, theirs = (sigmas_of(noise, means, *place) for noise in (found, known))
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = np.where(ours == theirs, 0, np.log(ours) - np.log(theirs))
    errors = errors[~np.isnan(errors)]
    gap = np.log(_finest(found) / _finest(known))
    if not errors.size or not np.isfinite(errors).all() or abs(errors.mean()) > 5 * _TOLERANCE:
        return None
    if min(np.quantile(np.abs(errors + x), 0.8) for x in (0, gap)) > _TOLERANCE * (
        1 + bool(found.curves or found.level_map) / 2
    ):
        return None
    return (
        replace(known, outliers=_outliers(found))
        if _outliers(found) and not _outliers(known)
        else known
    )
