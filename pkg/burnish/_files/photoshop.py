"""Photoshop's resources, which JPEG and TIFF embed, and in which a JPEG keeps its IPTC."""

import struct
from collections.abc import Iterator

_IPTC, _RESOLUTION = 0x0404, 0x03ED


def _resources(data: bytes) -> Iterator[tuple[int, int, int]]:
    """The kind, start and length of each."""
    start = 0
    while data[start : start + 4] == b"8BIM" and start + 12 <= len(data):
        body = start + 12 + data[start + 6] // 2 * 2  # After a name of even length.
        length = int.from_bytes(data[body - 4 : body])
        yield int.from_bytes(data[start + 4 : start + 6]), body, length
        start = body + length + length % 2


def iptc_in(data: bytes) -> bytes | None:
    return next((data[at : at + n] for kind, at, n in _resources(data) if kind == _IPTC), None)


def holds_more(data: bytes) -> bool:
    return any(kind != _IPTC for kind, _, _ in _resources(data))


def holding(iptc: bytes) -> bytes:
    return struct.pack(">4sH2xI", b"8BIM", _IPTC, len(iptc)) + iptc + bytes(len(iptc) % 2)


def corrected(data: bytes, factor: float) -> bytes:
    patched = bytearray(data)
    for kind, start, length in _resources(data):
        if kind == _RESOLUTION and length == 16 and start + 16 <= len(data):
            for at in start, start + 8:
                dots = min(round(int.from_bytes(data[at : at + 4]) * factor), 2**32 - 1)
                patched[at : at + 4] = dots.to_bytes(4)
    return bytes(patched)
