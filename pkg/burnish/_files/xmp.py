"""XMP repeats a picture's size, resolution and orientation. The rest is left byte for byte."""

import re
from collections.abc import Callable
from fractions import Fraction

from burnish._files.picture import Picture

_SIZES = (
    (b"tiff:ImageWidth", b"tiff:ImageLength"),
    (b"exif:PixelXDimension", b"exif:PixelYDimension"),
)
_RESOLUTIONS = (
    (b"tiff:XResolution", b"tiff:YResolution"),
    (b"exif:FocalPlaneXResolution", b"exif:FocalPlaneYResolution"),
)
_PANORAMA = rb"GPano:\w+Pixels"


def _pattern(name: bytes) -> re.Pattern[bytes]:
    """A number or a fraction, as an attribute or as an element."""
    return re.compile(rb"(%s(?:\s*=\s*[\"']|>)\s*)(\d{1,12}(?:/[1-9]\d{0,12}|\.\d{1,20})?)" % name)


def _edited(packet: bytes, name: bytes, edit: Callable[[Fraction], object]) -> bytes:
    def new(match: re.Match[bytes]) -> bytes:
        value = edit(Fraction(match[2].decode()))
        whole = b"/" in match[2] and "/" not in str(value)
        return match[1] + str(value).encode() + b"/1" * whole

    return _pattern(name).sub(new, packet)


def turned(packet: bytes, orientation: int) -> bytes:
    packet = _edited(packet, b"tiff:Orientation", lambda _: 1)
    for names in _SIZES + _RESOLUTIONS if orientation >= 5 else ():
        x, y = (_pattern(name).search(packet) for name in names)
        if x and y:
            packet = _pattern(names[0]).sub(rb"\g<1>" + y[2], packet)
            packet = _pattern(names[1]).sub(rb"\g<1>" + x[2], packet)
    return packet


def corrected(packet: bytes, picture: Picture) -> bytes:
    factor = picture.change.factor
    if factor > 1:
        for name in (_PANORAMA, *(name for pair in _SIZES for name in pair)):
            packet = _edited(packet, name, lambda value: picture.change.length(float(value)))
        for name in (name for pair in _RESOLUTIONS for name in pair):
            packet = _edited(packet, name, lambda value: value * Fraction(str(factor)))
    return packet
