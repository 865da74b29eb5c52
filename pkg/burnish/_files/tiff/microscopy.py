"""The descriptions of OME, ImageJ, Micro-Manager, Aperio and tifffile, edited as text so that all
else in them stays byte for byte."""

import itertools
import json
import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import replace
from xml.sax.saxutils import escape, unescape

import numpy as np

from burnish._files import optics
from burnish._files.directories import BYTE, LONG, TEXT, Directory, Reader, Writer
from burnish._files.picture import Change, Job, Picture
from burnish._files.problems import FileError
from burnish._files.tiff.layout import DESCRIPTION, X_RESOLUTION, Y_RESOLUTION, Layout

_COUNTS, _BLOCKS, MICRO_MANAGER = 50838, 50839, 51123
NAMES = dict.fromkeys((_COUNTS, _BLOCKS), "ImageJ metadata")
NAMES[MICRO_MANAGER] = "Micro-Manager metadata"
_NUMBER = rb"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_ATTRIBUTES = rb"""(?:[^<>"']|"[^"]*"|'[^']*')*+"""
_OME_TYPES = {"float32": "float", "float64": "double"}
# Micro-Manager's header: the marks of the index, display settings and comments, each with an
# offset, and of the summary, with its length.
_MARKS = (54773648, 483765892, 99384722, 2355492)
_INDEX_ROW = 20


def _is_ome(text: bytes) -> bool:
    return re.search(rb"<(\w+:)?OME\b", text[:4096]) is not None


def _shaped(text: bytes) -> dict[str, object] | None:
    try:
        found = json.loads(text) if text.startswith(b"{") and b'"shape":' in text else None
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) and isinstance(found.get("shape"), list) else None


def _texts(page: Directory) -> list[bytes]:
    return [entry.data.rstrip(b"\0") for entry in page.entries if entry.code == DESCRIPTION]


def is_imagej(page: Directory) -> bool:
    return any(text.startswith(b"ImageJ=") for text in _texts(page))


def is_technical(page: Directory) -> bool:
    """Whether its first description is for programs, and so no caption."""
    return any(
        _is_ome(x) or x.startswith((b"ImageJ=", b"shape=")) or _shaped(x) for x in _texts(page)[:1]
    )


def optics_of(page: Directory, number: int) -> optics.Optics:
    """For the series of this number, from the file's first page."""
    for text in _texts(page):
        if _is_ome(text):
            return optics.of_ome(text, number)
        if text.startswith(b"ImageJ="):
            return optics.of_imagej(
                text, (page.number(Y_RESOLUTION, 0), page.number(X_RESOLUTION, 0))
            )
    return optics.Optics()


def descriptions(page: Directory) -> Iterator[str]:
    for text in _texts(page):
        if _is_ome(text):
            yield "OME metadata"
        elif text.startswith(b"ImageJ="):
            yield NAMES[_COUNTS]
        elif set(_shaped(text) or ()) - {"shape", "axes"}:
            yield "the JSON description"


def _numbers(text: bytes, before: bytes, edit: Callable[[float], float]) -> bytes:
    """Edit each number that follows the pattern `before`."""

    def new(match: re.Match[bytes]) -> bytes:
        value = edit(old := float(match[2]))
        if value == old:
            return match[0]
        whole = match[2].isdigit() and float(value).is_integer()
        return match[1] + (b"%d" % value if whole else repr(float(value)).encode())

    return re.sub(b"(" + before + b")" + _NUMBER, new, text)


def _elements(text: bytes, names: bytes, edit: Callable[[bytes], bytes]) -> bytes:
    """Edit the opening tags of those names."""
    return re.sub(rb"<(?:\w+:)?(?:%s)\s%s>" % (names, _ATTRIBUTES), lambda x: edit(x[0]), text)


def _attribute(names: bytes) -> bytes:
    return rb"""\s(?:%s)\s*=\s*["']""" % names


def ome_corrected(text: bytes, picture: Picture, job: Job) -> bytes:
    change, dtype = picture.change, picture.pixels.dtype
    factor = change.factor

    def pixels(tag: bytes) -> bytes:
        tag = _numbers(tag, _attribute(b"Size[XY]"), change.length)
        tag = _numbers(tag, _attribute(b"PhysicalSize[XY]"), lambda x: x / factor)
        if change.retyped or re.search(_attribute(b"Type") + b"bit", tag):
            name = _OME_TYPES.get(dtype.name, dtype.name).encode()
            tag = re.sub(rb"(%s)\w+" % _attribute(b"Type|PixelType"), rb"\g<1>" + name, tag)
            tag = _numbers(tag, _attribute(b"SignificantBits"), lambda _: 8 * dtype.itemsize)
        return tag

    def shape(tag: bytes) -> bytes:
        tag = _numbers(tag, _attribute(b"[XY][12]?"), change.edge)
        tag = _numbers(tag, _attribute(b"Width|Height|Radius[XY]"), lambda x: x * factor)
        return re.sub(
            rb"(%s)([^\"']*)" % _attribute(b"Points"),
            lambda match: match[1] + _numbers(match[2], b"", change.edge),
            tag,
        )

    text = _elements(text, b"Pixels", pixels)
    if factor > 1:
        text = _elements(text, b"Rectangle|Ellipse|Point|Line|Polyline|Polygon|Label|Mask", shape)
        text = _elements(
            text,
            b"Transform",
            lambda tag: _numbers(tag, _attribute(b"A[01]2"), lambda x: x * factor),
        )
    text, count = re.subn(rb"<((?:\w+:)?HashSHA1)>[^<]*</\1>", b"", text)
    job.lost += ["the hashes of the old planes"] * bool(count)
    return text


def _ome_located(text: bytes, found: Layout, pictures: list[Picture], job: Job) -> bytes:
    """Have the list of planes point into the new file."""
    if found.gathered:
        starts = iter(np.cumsum([0] + [x.count for x in pictures]))
        counts = iter(x.count for x in pictures)
        one = rb"<((?:\w+:)?)TiffData\b%s(?:(?<=/)>|>.*?</(?:\w+:)?TiffData>)\s*" % _ATTRIBUTES
        form = b'<%sTiffData IFD="%d" PlaneCount="%d"/>'
        return re.sub(
            b"(?s)(?:%s)++" % one, lambda x: form % (x[1], next(starts, 0), next(counts, 0)), text
        )
    pattern = rb"""(<(?:\w+:)?UUID\s[^<>]*?FileName\s*=\s*)("[^"]*"|'[^']*')"""
    names = {name for _, name in re.findall(pattern, text)}
    # As references, the name's characters are safe whatever encoding the text declares.
    name = "".join(x if x.isprintable() else "_" for x in job.path.name)
    quoted = b'"%s"' % escape(name, {'"': "&quot;"}).encode("ascii", "xmlcharrefreplace")

    def renamed(match: re.Match[bytes]) -> bytes:
        ours = len(names) == 1 or unescape(match[2][1:-1].decode(errors="replace")) == found.name
        return match[1] + quoted if ours else match[0]

    return re.sub(pattern, renamed, text)


def _imagej(text: bytes, change: Change) -> bytes:
    text = _numbers(text, rb"\n[xy]origin=", change.edge)
    text = _numbers(text, rb"\n(?:min|max)=", lambda x: x * change.gain)
    if b"\ncf=0\n" in text:  # A straight line from stored to calibrated values.
        text = _numbers(text, rb"\nc1=", lambda x: x / change.gain)
    return text


def _imagej_blocks(page: Directory, change: Change, job: Job) -> None:
    """Scale the display ranges. Regions are in the old pixels, in a format of their own."""
    data, ends = page.data(_BLOCKS), np.cumsum([0, *page.numbers(_COUNTS)], dtype=int)
    if (
        data[:4] not in (b"IJIJ", b"JIJI")
        or len(ends) < 2
        or ends[1] % 8 != 4
        or ends[-1] > len(data)
    ):
        return
    order = ">" if data[:4] == b"IJIJ" else "<"
    head, *blocks = (data[a:b] for a, b in itertools.pairwise(ends))
    kept, index = [], head[:4]
    for code, count in struct.iter_unpack(order + "II", head[4:]):
        name, some, blocks = code.to_bytes(4), blocks[:count], blocks[count:]
        if name in (b"roi ", b"over") and change.factor > 1:
            job.lost.append("ImageJ's regions and overlays")
            continue
        if name == b"rang":
            ranges = (np.frombuffer(x, order + "f8", len(x) // 8) for x in some)
            some = [(x * change.gain).astype(order + "f8").tobytes() for x in ranges]
        index += struct.pack(order + "II", code, count)
        kept += some
    page.put(_COUNTS, LONG, map(len, [index, *kept]))
    page.put(_BLOCKS, BYTE, b"".join([index, *kept]))
    if not kept:
        page.remove(_COUNTS, _BLOCKS)


def _json_corrected(text: bytes, picture: Picture) -> bytes:
    """Micro-Manager's, in its header, in each page, and within ImageJ's information."""
    change, dtype = picture.change, picture.pixels.dtype
    text = _numbers(text, rb'"(?:Width|Height)":\s*"?', change.length)
    text = _numbers(text, rb'"PixelSize(?:_um|Um)":\s*"?', lambda x: x / change.factor)
    text = _numbers(text, rb'"(?:Min|Max)":\s*', lambda x: round(x * change.gain))
    text = re.sub(
        rb'("PixelSizeAffine":\s*")([^"]*)',
        lambda match: match[1] + _numbers(match[2], b"", lambda x: x / change.factor),
        text,
    )
    if change.retyped:
        text = _numbers(text, rb'"BitDepth":\s*"?', lambda _: 8 * dtype.itemsize)
        text = re.sub(rb'("PixelType":\s*"GRAY)\d+', rb"\g<1>%d" % (8 * dtype.itemsize), text)
    return text


def shape_of(picture: Picture, separate: bool = False) -> dict[str, object]:
    """tifffile's description of an array."""
    *leading, height, width, samples = picture.pixels.shape
    plane = {"Y": height, "X": width}
    if samples > 1:
        plane = {"S": samples} | plane if separate else plane | {"S": samples}
    return {"shape": [*leading, *plane.values()], "axes": picture.axes + "".join(plane)}


def _reshaped(text: bytes, picture: Picture, page: Directory) -> bytes:
    found = _shaped(text)
    assert found is not None
    old, new = found["shape"], shape_of(picture, page.number(284) == 2)
    assert isinstance(old, list)
    assert isinstance(new["shape"], list)
    if "truncated" not in found and [n for n in old if n != 1] == [
        n for n in new["shape"] if n != 1
    ]:
        return text
    found.pop("truncated", None)
    same_axes = len(old) == len(new["shape"]) or "axes" not in found
    return json.dumps(found | ({"shape": new["shape"]} if same_axes else new)).encode()


def correct(
    page: Directory, found: Layout, pictures: list[Picture], picture: Picture, job: Job
) -> None:
    change = picture.change

    def corrected(text: bytes) -> bytes:
        if _is_ome(text):
            return _ome_located(ome_corrected(text, picture, job), found, pictures, job)
        if text.startswith(b"ImageJ="):
            return _imagej(text, change)
        if text.startswith(b"Aperio"):
            return _numbers(text, rb"\|MPP = ", lambda x: x / change.factor)
        return _reshaped(text, picture, page) if _shaped(text) else text

    for number, entry in enumerate(page.entries):
        if entry.code in (DESCRIPTION, MICRO_MANAGER):
            old = entry.data.rstrip(b"\0")
            new = corrected(old) if entry.code == DESCRIPTION else _json_corrected(old, picture)
            if new != old:
                page.entries[number] = replace(entry, kind=TEXT, data=new + b"\0")
    if _BLOCKS in page and (change.factor > 1 or change.gain != 1):
        _imagej_blocks(page, change, job)


def micro_manager_blocks(reader: Reader) -> list[bytes] | None:
    """The index, display settings and comments, each with its mark and count; and the summary."""
    try:
        words = struct.unpack(reader.order + "8I", reader.bytes_at(8, 32))
        if words[::2] != _MARKS:
            return None
        blocks = []
        for offset, unit in zip(words[1:6:2], (_INDEX_ROW, 1, 1), strict=True):
            whole = 0 < offset <= reader.size - 8
            count = (
                struct.unpack(reader.order + "II", reader.bytes_at(offset, 8))[1] if whole else 0
            )
            whole = whole and offset + 8 + count * unit <= reader.size
            blocks.append(reader.bytes_at(offset, 8 + count * unit) if whole else b"")
        return [*blocks, reader.bytes_at(40, words[7])]
    except FileError:
        return None


def begin_micro_manager(writer: Writer, blocks: list[bytes], picture: Picture) -> None:
    summary = _json_corrected(blocks[-1], picture)
    words = (_MARKS[0], 0, _MARKS[1], 0, _MARKS[2], 0, _MARKS[3], len(summary))
    writer.append(struct.pack(writer.order + "8I", *words) + summary)


def end_micro_manager(
    writer: Writer, blocks: list[bytes], picture: Picture, moved: dict[int, int]
) -> None:
    """`moved` gives the new offset of each page."""
    for number, block in enumerate(blocks[:3]):
        if not block:
            continue
        if number == 0:
            rows = np.frombuffer(block, writer.order + "u4", offset=8).reshape(-1, 5).copy()
            rows[:, 4] = [moved.get(offset, 0) for offset in rows[:, 4].tolist()]
            block = block[:8] + rows.tobytes()
        elif number == 1:
            text = _json_corrected(block[8:], picture)
            block = block[:4] + struct.pack(writer.order + "I", len(text)) + text
        writer.patch(12 + 8 * number, struct.pack(writer.order + "I", writer.append(block)))
