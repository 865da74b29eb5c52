"""The FITS keywords that a change of size or of values makes untrue."""

import re
from typing import Any

import numpy as np

from burnish._files.picture import Change, Job, Picture
from burnish._files.values import gaps_in

# The power of the factor by which each grows.
_POWERS = {
    r"PIXSCAL[E12]?|SECPIX[12]?|PIXSIZE[12]?|[XY]PIXSZ|[XY]PIXELSZ": -1,
    r"PLTSCAL[12]|PXSCAL[12]|SCALE": -1,
    r"PIXAR_(SR|A2)": -2,
    r"[XY]PIXELS|IMAGE[WH]|[AB]_DMAX|OBJCT[XY]|LTM[12]_[12]": 1,
}
SHIFTS = ("WCSDVARR", "D2IMARR")  # The HDUs that tabulate distortion, by pixel and in pixels.
_LEVELS = ("SATURATE", "CBLACK", "CWHITE", "PEDESTAL")
_SECTIONS = ("DATASEC", "TRIMSEC", "BIASSEC")
_SPECTRAL = ("FREQ", "WAVE", "AWAV", "VRAD", "VELO", "VOPT", "ZOPT", "ENER", "WAVN", "FELO")


def axis(header: Any, number: int) -> str:
    kind = str(header.get(f"CTYPE{number}", ""))[:4].upper()
    return "E" if kind in _SPECTRAL else "T" if kind in ("TIME", "UTC", "MJD") else "Q"


def _number(header: Any, key: str) -> Any:
    try:
        value = header.get(key)
    except Exception:  # A card that astropy cannot parse.
        return None
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None


def _scale(header: Any, key: str, factor: float) -> None:
    if (value := _number(header, key)) is not None and factor != 1:
        header[key] = value * factor


def _system(header: Any, letter: str, axes: tuple[int, ...], change: Change) -> None:
    """One world coordinate system. Pixels count from 1, at their centers."""
    factor, keys = change.factor, list(header)
    has_cd = any(re.fullmatch(rf"CD\d+_\d+{letter}", key) for key in keys)
    for n in axes:
        if not has_cd and not any(
            f"{stem}{n}{letter}" in header for stem in ("CRPIX", "CRVAL", "CDELT", "CTYPE")
        ):
            continue
        header[f"CRPIX{n}{letter}"] = (
            change.center((_number(header, f"CRPIX{n}{letter}") or 0) - 1) + 1
        )
        if not has_cd:
            header.setdefault(f"CDELT{n}{letter}", 1.0)
        _scale(header, f"CDELT{n}{letter}", 1 / factor)
    for key in keys:
        if match := re.fullmatch(rf"(CD|PC)0*(\d+?)(?:_|00)(\d+){letter}", key):
            # CDELT has scaled the rows of PC, where it is the columns that shrink.
            row = match[1] == "PC" and int(match[2]) in axes
            _scale(header, key, float(factor) ** (row - (int(match[3]) in axes)))


def _enlarge(header: Any, axes: tuple[int, ...], change: Change, job: Job) -> None:
    factor, keys = change.factor, list(dict.fromkeys(header))
    systems = (re.fullmatch(r"(?:CRPIX|CRVAL|CDELT|CTYPE|CD\d_)\d([A-Z]?)", key) for key in keys)
    for letter in {match[1] for match in systems if match}:
        _system(header, letter, axes, change)
    for key in keys:
        for pattern, power in _POWERS.items():
            if re.fullmatch(pattern, key):
                _scale(header, key, factor**power)
        if match := re.fullmatch(r"[AB]P?_(\d+)_(\d+)", key):  # The polynomials of SIP.
            _scale(header, key, float(factor) ** (1 - int(match[1]) - int(match[2])))
    for n in axes:
        if (corner := _number(header, f"CNPIX{n}")) is not None:  # A plate solution's.
            moved = corner * factor - change.edge(0)
            header[f"CNPIX{n}"] = int(moved) if moved == int(moved) else moved
        if f"LTV{n}" in header or f"LTM{n}_{n}" in header:  # IRAF's physical pixels.
            header[f"LTV{n}"] = change.center((_number(header, f"LTV{n}") or 0) - 1) + 1
            header.setdefault(f"LTM{n}_{n}", float(factor))
    for key in _SECTIONS:
        if key in header:
            header[key] = re.sub(
                r"(\d+):(\d+)",
                lambda x: f"{change.length(int(x[1]) - 1) + 1}:{change.length(int(x[2]))}",
                str(header[key]),
            )
    if "BAYERPAT" in header:
        del header["BAYERPAT"]
        job.lost.append("BAYERPAT")
    if re.search(r"pix|^(adu|dn|counts?|electrons?|e-?)\b", str(header.get("BUNIT", "")).lower()):
        job.notes.append(
            f"values are still per old pixel, so sums are {factor ** len(axes):g} times as large"
        )


def correct(header: Any, picture: Picture, job: Job) -> None:
    change = picture.change
    if change.factor > 1:
        _enlarge(header, (1,) if picture.signal else (1, 2), change, job)
    for key in _LEVELS:
        _scale(header, key, change.gain)
    if "DATAMIN" in header or "DATAMAX" in header:
        valid = picture.pixels[~gaps_in(picture.pixels, picture.nodata)]
        for key, end in ("DATAMIN", np.min), ("DATAMAX", np.max):
            # They bound the values, and need not be reached.
            _scale(header, key, change.gain)
            old = _number(header, key) if valid.size else None
            if old is not None and (new := end([old, end(valid).item()]).item()) != old:
                header[key] = new
                job.notes.append(f"{key} is now {new:g}")


def correct_other(hdu: Any, picture: Picture, job: Job) -> bool:
    """An HDU that holds no picture may still speak of one. Return whether it has changed."""
    change = picture.change
    if change.factor == 1:
        return False
    if hdu.name in SHIFTS:
        hdu.data = hdu.data * change.factor
        for n in range(1, hdu.data.ndim + 1):
            hdu.header[f"CRVAL{n}"] = change.center(hdu.header.get(f"CRVAL{n}", 0) - 1) + 1
            hdu.header[f"CDELT{n}"] = hdu.header.get(f"CDELT{n}", 1) * change.factor
    elif not hdu.size:
        _enlarge(hdu.header, (1,) if picture.signal else (1, 2), change, job)
    else:
        job.notes.append("the other HDUs are unchanged, so any positions in them are in old pixels")
        return False
    return True
