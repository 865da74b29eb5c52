"""A picture of before, after, and what was removed."""

from dataclasses import replace

import numpy as np

from burnish._arrays.values import Array
from burnish._files.picture import Picture
from burnish._files.values import gaps_in

_GAP = 4
_LARGEST_SIDE = 2048  # Of what is drawn of a picture that is not in memory.


def first_plane(picture: Picture) -> Picture:
    if picture.chunked:
        side = picture.change.length(_LARGEST_SIDE)
        frame = np.asarray(picture.pixels[(0,) * len(picture.axes)][:side, :side])
    else:
        frame = next(picture.frames())
    return replace(picture, pixels=frame, axes="", hidden=None)


def shown(picture: Picture) -> Array:
    colors = first_plane(picture).without_inks().colors
    values = colors.astype(np.float32)
    values[gaps_in(colors, picture.nodata)] = np.nan
    return values if values.shape[2] == 3 else values.mean(axis=2, keepdims=True)


def comparison(before: Picture, after: Picture) -> Picture:
    """The first plane before and after, and their difference on mid gray, side by side."""
    old, new = shown(before), shown(after)
    new /= after.change.gain
    if old.shape != new.shape:
        old = old.repeat(len(new) // len(old), 0).repeat(new.shape[1] // old.shape[1], 1)
    some = new.ravel()[:: new.size // 2**20 + 1]
    some = some[np.isfinite(some)] if np.isfinite(some).any() else np.zeros(1)
    eight_bits = before.pixels.dtype == np.uint8 and some.max() > 32
    low, high = (0, 255) if eight_bits else np.percentile(some, [0.1, 99.9])
    height, width, samples = new.shape
    sheet = np.full((height, 3 * width + 2 * _GAP, samples), 255, np.uint8)

    def paste(number: int, values: Array, black: float, white: float) -> None:
        for top in range(0, height, 256):
            shades = np.nan_to_num((values[top : top + 256] - black) * (255 / (white - black or 1)))
            sheet[top : top + 256, number * (width + _GAP) :][:, :width] = np.rint(
                shades.clip(0, 255)
            )

    paste(0, old, low, high)
    paste(1, new, low, high)
    np.nan_to_num(old, copy=False, nan=low)
    old -= new
    np.nan_to_num(old, copy=False)
    reach = 4 * float(np.std(old.ravel()[:: old.size // 2**20 + 1], dtype=np.float64)) or 1
    paste(2, old, -reach, reach)
    return Picture.of(sheet)
