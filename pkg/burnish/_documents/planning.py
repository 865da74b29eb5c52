"""What a picture will become, worked out before any restoring."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from burnish._arrays.enlarging import enlarged
from burnish._arrays.values import Array
from burnish._documents.action import Action
from burnish._documents.options import Options
from burnish._files.formats import Format
from burnish._files.picture import Change, Picture, Stream
from burnish._files.values import gaps_in, sample_of

_SURVEYED = 2**20
_DEPTHS = ("uint8", "uint16")


def _some_values(picture: Picture) -> Array:
    """From all over a picture, or from the middle of one that is not in memory."""
    pixels = picture.pixels
    if isinstance(pixels, Stream):
        pixels = next(pixels.frames())
    elif picture.lazy:
        reach = [1] * len(picture.axes) + [512, 512, pixels.shape[-1]]
        pixels = np.asarray(
            pixels[
                tuple(
                    slice(max(n // 2 - r, 0), n // 2 + r)
                    for n, r in zip(pixels.shape, reach, strict=True)
                )
            ]
        )
    colors = pixels[..., : pixels.shape[-1] - picture.alpha]
    return np.asarray(colors.flat[:: colors.size // _SURVEYED + 1])


def _gain(picture: Picture, dtype: np.dtype[Any], fill: float | None) -> float:
    """What values are multiplied by on their way to another dtype."""
    source = picture.pixels.dtype
    if dtype.kind == "f":
        return 1.0
    limits = np.iinfo(dtype.name)
    if source.name in _DEPTHS and dtype.name in _DEPTHS:
        return float(limits.max / (picture.maximum or np.iinfo(source).max))
    values = _some_values(picture)
    values = values[~(gaps_in(values, picture.nodata) | gaps_in(values, fill))]
    low, high = np.percentile(values.astype(np.float64), [5, 95]) if values.size else (0, 0)
    if source.kind in "fb" and -0.5 < low <= high < 1.5:
        return float(limits.max)  # The convention that 1 is white.
    margin = 0.25 * (limits.max - limits.min)
    if low < limits.min - margin or high > limits.max + margin:
        raise ValueError(
            f"most of its values run from {low:g} to {high:g}, which `dtype` {dtype} cannot hold"
        )
    return 1.0


def _nodata(picture: Picture, dtype: np.dtype[Any], gain: float, fills: bool) -> float | None:
    """The same value if the new dtype has it. Integers also need one in place of NaN."""
    old = picture.nodata
    if dtype.kind == "f":
        return old if old is None or sample_of(old, dtype) is not None else math.nan
    if old is None:
        floats = picture.pixels.dtype.kind == "f" and not fills
        if (
            not floats
            or np.isfinite(_some_values(picture) if picture.lazy else picture.colors).all()
        ):
            return None
    elif math.isfinite(old * gain) and sample_of(round(old * gain), dtype) is not None:
        return round(old * gain)
    return int(np.iinfo(dtype).max if old is not None and old > 0 else np.iinfo(dtype).min)


def planned(picture: Picture, action: Action, options: Options, kind: Format) -> Picture:
    """The result's shape, dtype and facts. There is no memory behind its pixels, unless they are
    the old ones, whose alpha some formats need to see."""
    source, factor = picture.pixels.dtype, action.factor
    wanted = None if picture.companion else options.dtype
    dtype = source if wanted in (None, source.name) else np.dtype(wanted)
    gain, maximum, nodata = 1.0, picture.maximum, picture.nodata
    if dtype != source:
        gain, maximum = _gain(picture, dtype, options.nodata), None
        nodata = _nodata(picture, dtype, gain, action.fills)
    elif maximum and kind.dtypes and "maximum" not in kind.carries and kind.name != "MRC":
        gain, maximum = np.iinfo(source).max / maximum, None  # There, white is the dtype's limit.
    *leading, height, width, samples = picture.pixels.shape
    shape = (
        *leading,
        height if picture.signal else enlarged(height, factor),
        enlarged(width, factor),
        samples,
    )
    same = (shape, dtype) == (picture.pixels.shape, source)
    return replace(
        picture,
        pixels=picture.pixels if same else np.broadcast_to(np.zeros((), dtype), shape),
        maximum=maximum,
        nodata=nodata,
        change=Change(
            factor,
            action.centered,
            gain,
            dtype != source or (bool(wanted) and not picture.lazy and source.kind == "f"),
        ),
    )
