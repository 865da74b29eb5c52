"""PNG and APNG. Pillow sees only the pixels, and imagecodecs those of the depths that it cuts."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from PIL.PngImagePlugin import PngImageFile

from burnish._arrays.values import Array
from burnish._files import exif, pillow
from burnish._files.atomic import interruptibly
from burnish._files.picture import Document, Job, Picture, printable
from burnish._files.problems import FileError, Limit, codecs, hushed

Chunk = tuple[bytes, bytes]

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PIXELS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"acTL", b"fcTL", b"fdAT", b"IEND")
_TEXTS = (b"tEXt", b"zTXt", b"iTXt")
# A capital last letter marks a chunk that depends on the pixels. These are known to stay true.
_STILL_TRUE = b"gAMA cHRM sRGB cICP mDCV cLLI tIME sPLT pCAL sCAL sTER bKGD".split()
_XMP, _COMMENT = b"XML:com.adobe.xmp", b"Comment"
_MAX_METADATA = 2**26
_METERS_AN_INCH = 0.0254


def _chunks(data: bytes) -> Iterator[Chunk]:
    start, name = 8, b""
    while name != b"IEND":
        length, name = struct.unpack(">I4s", data[start : start + 8].ljust(8))
        if start + length + 12 > len(data):
            raise FileError("it is truncated")
        body, start = data[start + 8 : start + 8 + length], start + length + 12
        if name in _PIXELS and _packed(name, body)[-4:] != data[start - 4 : start]:
            raise FileError(f"it is damaged: the checksum of its {name.decode()} chunk is wrong")
        yield name, body


def _packed(name: bytes, body: bytes) -> bytes:
    checksum = zlib.crc32(body, zlib.crc32(name))
    return struct.pack(">I4s", len(body), name) + body + struct.pack(">I", checksum)


def _inflated(data: bytes) -> bytes | None:
    try:
        inflater = zlib.decompressobj()
        whole = inflater.decompress(data, _MAX_METADATA)
    except zlib.error:
        return None
    return whole if inflater.eof else None


def _text(name: bytes, rest: bytes) -> bytes | None:
    """As UTF-8, from what follows the keyword."""
    if name == b"iTXt":
        text = rest[2:].split(b"\0", 2)[-1]
        return _inflated(text) if rest[:1] == b"\1" else text
    latin = rest if name == b"tEXt" else _inflated(rest[1:])
    return latin and latin.decode("latin-1").encode()


def _keyed_gray(image: Any, depth: int) -> Array:
    """A gray PNG with one transparent value, which Pillow scales or converts wrongly."""
    key = image.info.pop("transparency")
    gray = pillow.frame_of(image, "L") if depth < 16 else np.array(image, np.uint16)[..., None]
    white = np.iinfo(gray.dtype).max
    key = (key & (2**depth - 1)) * (white // (2**depth - 1))
    return np.concatenate([gray, np.where(gray == key, 0, white).astype(gray.dtype)], axis=2)


def _decode(chunks: list[Chunk], limit: Limit) -> Picture:
    data = _SIGNATURE + b"".join(_packed(*chunk) for chunk in chunks if chunk[0] in _PIXELS)
    image = pillow.opened(PngImageFile, data, limit)
    depth, kind, count = data[24], data[25], image.n_frames
    if depth == 16 and (kind != 0 or count > 1):
        package = codecs("a 16-bit color or animated PNG")
        with hushed("imagecodecs"):
            pixels = interruptibly(package.apng_decode if count > 1 else package.png_decode, data)
        samples = 1 if pixels.ndim == 2 + (count > 1) else pixels.shape[-1]
        frames = pixels.reshape(-1, image.height, image.width, samples)
    elif kind == 0 and count == 1 and "transparency" in image.info:
        frames = _keyed_gray(image, depth)[None]
    elif depth == 16:
        frames = np.array(image, np.uint16)[None, ..., None]
    else:
        pixels = pillow.loaded(image).pixels
        frames = pixels.reshape(-1, *pixels.shape[-3:])
    delays = [struct.unpack_from(">HH", body, 20) for name, body in chunks if name == b"fcTL"]
    if count == 1:
        return pillow.picture_of(frames)
    return pillow.picture_of(
        frames[-len(delays) :],  # Before them may stand a still, for viewers that cannot animate.
        durations=tuple(1000 * a / (b or 100) for a, b in delays),
        plays=struct.unpack(">II", dict(chunks)[b"acTL"])[1],
    )


def _background(body: bytes, chunks: list[Chunk]) -> bytes:
    """The background color as shares of white, which outlast a change of depth."""
    found = dict(chunks)
    depth, kind = found[b"IHDR"][8:10]
    if kind == 3:
        return bytes(np.frombuffer(found[b"PLTE"], "u1")[3 * body[0] :][:3] / 255)
    return bytes(np.frombuffer(body, ">u2", len(body) // 2) / (2**depth - 1))


def read(path: Path, limit: Limit) -> Document:
    chunks = list(_chunks(path.read_bytes()))
    picture = _decode(chunks, limit)
    facts: dict[str, Any] = {}
    kept, own, lost = [], [], []
    for name, body in chunks:
        key, _, rest = body.partition(b"\0")
        if name in _PIXELS or not body:
            kept += [(name, body)] * (name not in _PIXELS)
        elif name == b"iCCP":
            facts["icc_profile"] = _inflated(rest[1:])
            lost += ["a damaged color profile"] * (facts["icc_profile"] is None)
        elif name == b"eXIf":
            facts["exif"] = body
        elif (
            name == b"pHYs" and len(body) == 9 and body[8] == 1 and all(struct.unpack(">IIB", body))
        ):
            facts["dpi"] = tuple(n * _METERS_AN_INCH for n in struct.unpack(">IIx", body))
        elif name in _TEXTS and key == _XMP and "xmp" not in facts and (text := _text(name, rest)):
            facts["xmp"] = text
        elif name in _TEXTS and key == _COMMENT and len(rest) < 2**16 and name == b"tEXt":
            facts["comments"] = (*facts.get("comments", ()), _text(name, rest))
            kept.append((name, body))
        elif name[3:].islower() or name in _STILL_TRUE:
            kept.append((name, _background(body, chunks) if name == b"bKGD" else body))
            own.append(
                f"the text {printable(key)}" if name in _TEXTS else f"the {printable(name)} chunk"
            )
        else:
            lost.append(f"the {printable(name)} chunk")
    names = [name for name, _ in chunks]
    if b"fcTL" in names and names.index(b"IDAT") < names.index(b"fcTL"):
        lost.append("the still that stands for the animation")
    depth, kind = chunks[0][1][8:10]
    notes = ["the palette became RGB"] * (kind == 3) + [f"{depth}-bit samples became 8"] * (
        kind != 3 and depth < 8
    )
    notes += ["the transparent color became alpha"] * (kind != 3 and b"tRNS" in names)
    lost += ["the interlacing"] * bool(chunks[0][1][12])
    picture, unturned = exif.upright(replace(picture, **facts))
    return Document([picture], kept, tuple(own), (*lost, *unturned), tuple(notes))


def _corrected(name: bytes, body: bytes, picture: Picture) -> bytes:
    factor, dtype = picture.change.factor, picture.pixels.dtype
    if name == b"bKGD":
        return np.rint(np.frombuffer(body) * np.iinfo(dtype).max).astype(">u2").tobytes()
    if name == b"sCAL" and factor > 1:
        sizes = [b"%.15g" % (float(size) / factor) for size in body[1:].split(b"\0")]
        return body[:1] + b"\0".join(sizes)
    if name == b"oFFs" and body[8:] == b"\0":  # In pixels.
        return struct.pack(">iix", *(round(n * factor) for n in struct.unpack(">iix", body)))
    return body


def _metadata(picture: Picture, kept: list[Chunk] | None, job: Job) -> Iterator[Chunk]:
    if picture.icc_profile:
        yield b"iCCP", b"ICC Profile\0\0" + zlib.compress(picture.icc_profile)
    if density := pillow.density(picture, 1 / _METERS_AN_INCH, 2**31 - 1, job):
        yield b"pHYs", struct.pack(">IIB", *density, 1)
    if picture.exif:
        yield b"eXIf", picture.exif
    if picture.xmp:
        yield b"iTXt", _XMP + bytes(5) + picture.xmp
    for comment in picture.comments if kept is None else ():
        text = comment.decode(errors="replace").replace("\0", "")
        yield b"iTXt", _COMMENT + bytes(5) + text.encode()
    for name, body in kept or ():
        yield name, _corrected(name, body, picture)


def _encoded(frame: Array) -> list[Chunk]:
    if frame.dtype == np.uint16 and frame.shape[2] > 1:
        data = interruptibly(codecs("a 16-bit color PNG").png_encode, np.ascontiguousarray(frame))
    else:
        data = pillow.encoded(pillow.image_of(frame), "PNG")
    return list(_chunks(bytes(data)))


def _delay(milliseconds: float) -> tuple[int, int]:
    seconds = min(milliseconds / 1000, 65535)
    delay = Fraction(seconds).limit_denominator(int(65535 / max(seconds, 1)))
    return min(delay.numerator, 65535), delay.denominator


def write(draft: Path, document: Document, job: Job) -> None:
    """An animation is put together here, since Pillow would merge frames that are equal."""
    (picture,) = document.pictures
    animated, sequence = picture.count > 1, 0
    with open(draft, "wb") as file:
        frames = zip(picture.frames(), pillow.durations(picture), strict=True)
        for number, (frame, duration) in enumerate(frames):
            header, *chunks = _encoded(frame)
            if number == 0:
                file.write(_SIGNATURE + _packed(*header))
                file.writelines(_packed(*x) for x in _metadata(picture, document.record, job))
                control = struct.pack(">II", picture.count, pillow.plays(picture))
                file.write(_packed(b"acTL", control) * animated)
            control = struct.pack(">III8xHH2x", sequence, *picture.size, *_delay(duration))
            file.write(_packed(b"fcTL", control) * animated)
            sequence += 1
            for body in (body for name, body in chunks if name == b"IDAT"):
                if number == 0:
                    file.write(_packed(b"IDAT", body))
                else:
                    file.write(_packed(b"fdAT", struct.pack(">I", sequence) + body))
                    sequence += 1
        file.write(_packed(b"IEND", b""))
