"""What a file says of the curve between light and its values."""

import struct

from burnish._files.picture import Picture

_TAG_TABLE = 128  # Where it begins in an ICC profile.
_LEAST_GAMMA = 1.3


def _tag(profile: bytes, names: tuple[bytes, ...]) -> bytes:
    count = int.from_bytes(profile[_TAG_TABLE : _TAG_TABLE + 4])
    table = profile[_TAG_TABLE + 4 : _TAG_TABLE + 4 + 12 * count]
    for name, start, length in struct.iter_unpack(">4sII", table[: len(table) // 12 * 12]):
        if name in names:
            return profile[start : start + length]
    return b""


def _is_bent(curve: bytes) -> bool:
    """For a `curv` or `para` tag: a power, or a table."""
    if curve.startswith(b"para"):
        return int.from_bytes(curve[12:16]) / 2**16 > _LEAST_GAMMA
    count = int.from_bytes(curve[8:12])
    if count < 3:
        return count == 1 and int.from_bytes(curve[12:14]) / 2**8 > _LEAST_GAMMA
    middle = count // 2
    light = int.from_bytes(curve[12 + 2 * middle : 14 + 2 * middle]) / 65535
    return bool(light < (middle / (count - 1)) ** _LEAST_GAMMA)


def has_tone_curve(picture: Picture) -> bool:
    """By its color profile; without one, a camera's JPEG has one."""
    if picture.icc_profile:
        return _is_bent(_tag(picture.icc_profile, (b"gTRC", b"kTRC")))
    return picture.jpeg_blocks is not None and picture.exif is not None
