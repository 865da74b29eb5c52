"""The chart of the noise that the command draws."""

from dataclasses import replace
from typing import Any

import numpy as np

from burnish import Noise
from burnish._arrays.values import Array
from burnish._damage.noise import rounded
from burnish._damage.noise_levels import level_map_at, sigmas_of
from burnish._documents.comparison import first_plane
from burnish._files.picture import Picture
from burnish._files.values import gaps_in

_SIDE, _MARGIN, _FINENESS = 300, 60, 2  # A chart is drawn larger and reduced, to smooth its lines.
_INKS = ("#c0392b", "#1e8449", "#2459c4", "#7d3c98")


def _spectra(noise: Noise) -> dict[str, Array]:
    """The strength from 0 to 0.5 cycles a pixel, as a multiple of the level."""
    if noise.correlation:
        power = np.square(noise.correlation[0])
        return {"across": np.sqrt(power.mean(axis=0)), "down": np.sqrt(power.mean(axis=1))}
    if noise.spectrum and noise.sigma:
        return {"": np.array(noise.spectrum[0]) / noise.sigma}
    return {"": np.ones(2)}


def _curves(noise: Noise, ramp: Array, channels: int) -> dict[str, Array]:
    plain = replace(noise, level_map=None, mosaic=False)
    count = len(noise.curves or noise.channel_sigmas or [0])
    levels = sigmas_of(plain, np.broadcast_to(ramp[None, :, None], (1, len(ramp), count)))
    levels = np.broadcast_to(levels, (1, len(ramp), count))[0].T[: len(_INKS)]
    names = (
        ["red", "green", "blue"] if count == channels == 3 else [str(n + 1) for n in range(count)]
    )
    return dict(zip(names if count > 1 else [""], levels, strict=False))


def _axes(draw: Any, left: int, title: str, across: tuple[str, str, str], top: str | None) -> None:
    side, margin = _SIDE * _FINENESS, _MARGIN * _FINENESS
    draw.rectangle((left, margin, left + side, margin + side), outline="gray", width=_FINENESS)
    draw.text((left + side // 2, margin - 12), title, "black", anchor="md")
    for share, anchor, text in zip((0, 0.5, 1), ("la", "ma", "ra"), across, strict=True):
        draw.text((left + share * side, margin + side + 8), text, "black", anchor=anchor)
    for y, text in ((margin, top), (margin + side, "0")) if top else ():
        draw.text((left - 8, y), text, "black", anchor="rm")


def _graph(
    draw: Any, left: int, title: str, across: tuple[str, str, str], lines: dict[str, Array]
) -> None:
    side, margin = _SIDE * _FINENESS, _MARGIN * _FINENESS
    top = float(f"{1.25 * max(line.max() for line in lines.values()):.2g}") or 1.0
    _axes(draw, left, title, across, rounded(top))
    for number, (name, line) in enumerate(lines.items()):
        line, ink = np.resize(line, max(len(line), 2)), _INKS[number] if name else "black"
        places = zip(
            np.linspace(left, left + side, len(line)), margin + side * (1 - line / top), strict=True
        )
        draw.line(list(places), ink, 2 * _FINENESS, "curve")
        draw.text((left + side - 12, margin + side - 12 - 32 * number), name, ink, anchor="rd")


def chart(noise: Noise, picture: Picture) -> Picture:
    """The level against the value, the spectrum, and the level over the frame."""
    import textwrap

    from PIL import Image, ImageDraw, ImageFont

    side, margin = _SIDE * _FINENESS, _MARGIN * _FINENESS
    lines = textwrap.wrap(str(noise), 150)
    sheet = Image.new("RGB", (3 * side + 4 * margin, side + 2 * margin + 36 * len(lines)), "white")
    draw = ImageDraw.Draw(sheet)
    draw.font = ImageFont.load_default(13 * _FINENESS)
    colors = first_plane(picture).colors
    values = colors[~gaps_in(colors, picture.nodata)].astype(np.float64)
    low, high = np.percentile(values, [0.1, 99.9]) if values.size else (0, 1)
    curves = _curves(noise, np.linspace(low, high, 64), colors.shape[-1])
    _graph(draw, margin, "Sigma against value", (rounded(low), "value", rounded(high)), curves)
    across = ("0", "cycles a pixel", "0.5")
    _graph(draw, side + 2 * margin, "Spectrum, as a multiple of sigma", across, _spectra(noise))
    grid = np.array(noise.level_map or [[1.0]])
    places = np.linspace(0, 1, side)
    shades = 255 * np.array(level_map_at(noise, places, places)) / max(2.0, grid.max())
    sheet.paste(Image.fromarray(shades.astype(np.uint8)), (2 * side + 3 * margin, margin))
    span = f"{grid.min():.2f} to {grid.max():.2f} times sigma" if noise.level_map else "even"
    _axes(draw, 2 * side + 3 * margin, "Level over the frame", ("", span, ""), None)
    draw.multiline_text((margin, side + 2 * margin - 40), "\n".join(lines), "black")
    return Picture.of(np.array(sheet.reduce(_FINENESS)))
