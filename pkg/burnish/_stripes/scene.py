"""What belongs to the scene or to the sensor's design, and would pass for stripes or hide them."""

import numpy as np

from burnish._arrays.values import Array, thinned
from burnish._stripes.stripes import WIDEST

_FENCE = 3.0  # Times the range of the middle nine tenths. No photograph has values further out.


def _known(channel: Array) -> Array:
    values = thinned(channel[..., None]).ravel()
    return np.asarray(values[~np.isnan(values)])


def usual_range(channel: Array) -> tuple[float, float]:
    """The values beyond which lie only bright objects and faults."""
    if not (values := _known(channel)).size:
        return -np.inf, np.inf
    low, high = np.percentile(values, [5, 95]).tolist()
    reach = _FENCE * (high - low) or np.inf
    return low - reach, high + reach


def _padding(channel: Array) -> float:
    """The value of the flat areas in a picture that has no others, or NaN."""
    blocks = channel[: len(channel) // 4 * 4, : channel.shape[1] // 8 * 8]
    blocks = blocks.reshape(len(channel) // 4, 4, channel.shape[1] // 8, 8)
    flat = blocks[:, 0, :, 0][(blocks == blocks[:, :1, :, :1]).all(axis=(1, 3))]
    if len(flat) < 4:
        return np.nan
    value = float(np.median(flat))
    return value if np.mean(flat == value) > 0.9 else np.nan


def saturated(channel: Array) -> Array:
    """Flat areas, such as burnt-out sky or padding, show no stripes."""
    flat = np.zeros(channel.shape, bool)
    if not np.isnan(channel).all():
        ends = np.isin(channel, [np.nanmin(channel), np.nanmax(channel), _padding(channel)])
        threes = ends[:, :-2] & (channel[:, :-2] == channel[:, 1:-1])
        threes &= channel[:, :-2] == channel[:, 2:]
        for part in np.s_[:-2], np.s_[1:-1], np.s_[2:]:
            flat[:, part] |= threes
        for _ in range(2):  # The tip of a corner.
            flat[1:] |= flat[:-1] & (channel[1:] == channel[:-1])
            flat[:-1] |= flat[1:] & (channel[1:] == channel[:-1])
    return flat


def ink(channel: Array) -> Array | None:
    """In a picture of two tones, such as a table or a barcode: what is drawn on the paper.

    A thin line that runs from edge to edge is left out, since that is what a stripe does.
    """
    from scipy import ndimage

    if not (values := _known(channel)).size:
        return None
    low, paper, high = np.percentile(values, [0.5, 50, 99.5]).tolist()
    contrast = max(low - paper, high - paper, key=abs)
    if not contrast:
        return None
    tones = (values - paper) / contrast
    drawn = tones[np.abs(tones) > 0.15]
    if np.count_nonzero(drawn > 0.8) < 0.6 * len(drawn):
        return None
    marked = np.abs(channel - paper) > 0.15 * abs(contrast)
    through = marked.sum(0) >= 0.95 * (~np.isnan(channel)).sum(0)
    return np.asarray(marked & (~through | ndimage.binary_opening(through, np.ones(WIDEST + 1))))
