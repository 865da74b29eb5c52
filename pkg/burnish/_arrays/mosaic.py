"""A raw color mosaic as a picture of half the size, whose channels are its four sites."""

import numpy as np

from burnish._arrays.values import Array

_SITES = (0, 0), (0, 1), (1, 0), (1, 1)


def by_sites(mosaic: Array) -> Array:
    """From (..., height, width, 1). An odd side gets one more line, of the right colors."""
    *leading, height, width, _ = mosaic.shape
    margins = [(0, 0)] * len(leading) + [(0, height % 2), (0, width % 2), (0, 0)]
    even = np.pad(mosaic, margins, "reflect")
    return np.concatenate([even[..., y::2, x::2, :] for y, x in _SITES], axis=-1)


def store_sites(sites: Array, mosaic: Array) -> None:
    """The reverse of `by_sites`."""
    for channel, (y, x) in enumerate(_SITES):
        own = mosaic[..., y::2, x::2, 0]
        own[...] = sites[..., : own.shape[-2], : own.shape[-1], channel]


def is_mosaic(channel: Array) -> bool:
    """Whether a color filter makes a checkerboard, which neither rows nor columns can do."""
    height, width = (n // 2 * 2 for n in channel.shape)
    if min(height, width) < 32:
        return False
    step = 2 * -(-height // 256)
    upper, lower = (channel[start:height:step, :width].astype(np.float64) for start in (0, 1))
    twists = upper[:, ::2] - upper[:, 1::2] - lower[:, ::2] + lower[:, 1::2]
    # The filter's sign follows the scene's color, so it is counted in many small parts.
    signs = np.sign(np.nan_to_num(twists[: len(twists) // 8 * 8, : width // 16 * 8]))
    parts = signs.reshape(len(signs) // 8, 8, -1, 8).mean(axis=(1, 3))
    return bool(np.mean(np.abs(parts) > 0.5) > 0.15)
