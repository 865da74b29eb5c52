"""What an option names beside the image: a mask or a map of the noise."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from burnish._arrays.values import Array, as_real_array
from burnish._files.picture import Picture
from burnish._files.problems import MAX_PIXELS, Limit, NamedError, blamed_on
from burnish._files.reading import read_document

_LOSSY = ("JPEG", "AVIF", "HEIC", "video")
_MOST_LABELS = 16  # With no more levels than this, a mask has no soft edges and no ringing.
_SUSPECT_SHARE = 0.8


def read_picture(path: Path, limit: int | None, role: str) -> tuple[Picture, str]:
    document = read_document(path, Limit(limit or MAX_PIXELS))
    picture, *others = [x for x in document.pictures if not x.companion] or document.pictures
    if others:
        raise NamedError(f"{path}: it has several pictures; the {role} must be a single one")
    with blamed_on(path):
        return picture.developed().loaded().without_inks(), document.format


def drawn(picture: Picture) -> Array:
    """The colors. A shape on a clear ground counts, whatever its own."""
    colors = picture.colors.astype(np.float32 if picture.pixels.itemsize < 4 else np.float64)
    if picture.alpha and np.ptp(opacity := picture.pixels[..., -1:]) > 0:
        visible = colors[opacity[..., 0] > 0]
        colors = colors * opacity if np.ptp(visible, 0).any() else opacity.astype(np.float32)
    return np.asarray(colors)


def as_planes(name: str, value: Any) -> Array:
    """An array as `imread` lays a picture out, as (..., height, width, samples)."""
    array = as_real_array(name, value)
    if array.ndim < 2:
        return array.reshape(1, -1, 1)
    return array if array.ndim > 2 and array.shape[-1] <= 4 else array[..., None]


def _marks(levels: Array, lossy: bool) -> Array:
    """Every pixel that was drawn on, down to the faint rim of a stroke, but no ringing."""
    from scipy import ndimage

    top = levels.max()
    if lossy:
        return np.asarray(levels > top / 2)
    if len(np.unique(levels)) <= _MOST_LABELS:
        return np.asarray(levels > 0)
    stray = (levels > 0) & ~ndimage.maximum_filter(
        levels >= top / 4, (1,) * (levels.ndim - 2) + (5, 5)
    )
    flat = (levels == np.roll(levels, 1, -1)) & (levels == np.roll(levels, 1, -2))
    are_labels = 3 * np.count_nonzero(stray & flat) > np.count_nonzero(stray)
    return np.asarray((levels > 0) & (are_labels | ~stray))


def read_mask(path: Path, limit: int | None) -> Array:
    """(..., height, width, 1)"""
    if not path.exists():
        raise ValueError(f"`mask` is {path}, which is no file")
    picture, kind = read_picture(path, limit, "mask")
    opacity = picture.pixels[..., -1]
    if picture.alpha and 0 < 2 * np.count_nonzero(opacity) < opacity.size:
        levels = opacity.astype(np.float32)  # Strokes, of any colors, on a clear layer.
    else:
        levels = np.abs(np.nan_to_num(drawn(picture))).max(axis=-1)
        levels *= bool(not picture.alpha or opacity.any())
    if np.ptp(levels) > 0:
        levels -= levels.min()
    marked = _marks(levels, kind in _LOSSY)
    if not marked.any():
        warnings.warn(
            f"the mask {path} marks nothing; paint the missing pixels white", stacklevel=1
        )
    elif marked.mean() > _SUSPECT_SHARE:
        warnings.warn(
            f"the mask {path} marks {marked.mean():.0%} of the pixels; if it is black where they "
            "are missing, invert it",
            stacklevel=1,
        )
    return marked[..., None]


def read_sigma_map(path: Path, limit: int | None) -> Array:
    """(..., height, width, samples)"""
    if not path.exists():
        raise ValueError(f"`sigma` is {path}, which is neither a number nor a file")
    levels = read_picture(path, limit, "map of sigma")[0].colors
    if not (np.isfinite(levels).all() and levels.min() >= 0):
        raise NamedError(f"{path}: a map of sigma must be finite, and nowhere negative")
    return levels
