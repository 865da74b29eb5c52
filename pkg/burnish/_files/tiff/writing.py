"""Writing a TIFF as its source's directories, or as fresh ones, each with its new plane."""

import json
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from burnish._arrays.values import Array
from burnish._files import exif, photoshop, xmp
from burnish._files.directories import (
    BYTE,
    DOUBLE,
    OPAQUE,
    RATIONAL,
    SHORT,
    SUBIMAGES,
    TEXT,
    Directory,
    Entry,
    Writer,
)
from burnish._files.picture import Document, Job, Picture
from burnish._files.tiff import encoding, geo, layout, microscopy
from burnish._files.tiff.layout import Layout, Role, Stored
from burnish._files.values import shrunk

_CLASSIC_BYTES = 2**32 - 2**27
_PHOTOMETRICS = {"gray": layout.MINISBLACK, "rgb": layout.RGB, "cmyk": layout.SEPARATED}
_RANGES, _TYPED_RANGES = (280, 281), (340, 341)
_MICRO_MANAGER_TAGS = 13  # Its readers look for the pixels just after a table of so many.


def _first_page(picture: Picture, job: Job) -> Directory:
    page = Directory()
    if picture.exif:
        first, *thumbnail = exif.parsed(picture.exif)[1]
        page.entries = [x for x in first.copy("<").entries if x.code not in layout.STRUCTURE]
        page.remove(layout.X_RESOLUTION, layout.Y_RESOLUTION, layout.RESOLUTION_UNIT, SUBIMAGES)
        job.lost += ["the EXIF thumbnail"] * bool(thumbnail)
    for code, kind, value in (
        (layout.PROFILE, OPAQUE, picture.icc_profile),
        (layout.XMP, BYTE, picture.xmp),
        (layout.IPTC, OPAQUE, picture.iptc),
    ):
        if value:
            page.put(code, kind, value)
    if layout.SOFTWARE not in page:
        page.put(layout.SOFTWARE, TEXT, b"burnish")
    return page


def _add_shape(page: Directory, picture: Picture) -> None:
    text = json.dumps(microscopy.shape_of(picture)).encode()
    page.entries.append(Entry(layout.DESCRIPTION, TEXT, text + b"\0"))


def _fresh(pictures: list[Picture], job: Job) -> Layout:
    found = Layout([])
    for number, picture in enumerate(pictures):
        for plane in range(picture.count):
            page = Directory() if plane else _first_page(picture, job)
            if not plane:
                _add_shape(page, picture)
            dpi = picture.dpi if picture.dpi and max(picture.dpi) < 2**31 else None
            job.lost += ["the resolution, which is out of TIFF's range"] * (dpi != picture.dpi)
            page.put(layout.RESOLUTION_UNIT, SHORT, [2 if dpi else 1])
            page.put(layout.X_RESOLUTION, RATIONAL, (dpi or (1, 1))[:1])
            page.put(layout.Y_RESOLUTION, RATIONAL, (dpi or (1, 1))[1:])
            if picture.nodata is not None:
                page.put(layout.NODATA, TEXT, b"%.17g" % picture.nodata)
            found.roles[key := len(found.chain)] = Role(number, plane)
            found.chain.append(replace(page, offset=key))
    return found


def _correct(page: Directory, role: Role, found: Layout, pictures: list[Picture], job: Job) -> None:
    """Bring what a page of the source says up to date, its size included."""
    picture = pictures[role.picture]
    change, orientation = picture.change, picture.record.orientation
    if orientation > 1:
        exif.turn(page, orientation)
    size = picture.size
    if role.reduced:
        size = change.length(page.number(layout.WIDTH)), change.length(page.number(layout.HEIGHT))
    unset = page.number(layout.RESOLUTION_UNIT) == 1 and page.number(layout.X_RESOLUTION) == 1
    unset = unset and b"\nunit=" not in found.chain[0].data(layout.DESCRIPTION)
    whole = page.number(layout.ROWS, 0) >= page.number(layout.HEIGHT, 0)
    exif.correct(page, size, change)
    if whole and (change.factor > 1 or orientation > 4):
        page.remove(layout.ROWS)
    for code in (layout.X_RESOLUTION, layout.Y_RESOLUTION) if unset else ():
        page.scale(code, 1 / change.factor)
    if role.mask:
        return
    geo.correct(page, picture, job, reduced=role.reduced)
    microscopy.correct(page, found, pictures, picture, job)
    if (packet := page.find(layout.XMP)) and packet.kind in (BYTE, OPAQUE, TEXT):
        new = xmp.turned(packet.data, orientation) if orientation > 1 else packet.data
        page.entries[page.entries.index(packet)] = replace(packet, data=xmp.corrected(new, picture))
    if resources := page.find(layout.PHOTOSHOP):
        page.put(layout.PHOTOSHOP, BYTE, photoshop.corrected(resources.data, change.factor))
    if change.retyped:
        dtype = picture.pixels.dtype
        for code in _RANGES + _TYPED_RANGES:
            if values := [value * change.gain for value in page.numbers(code)]:
                if code in _TYPED_RANGES:
                    page.put(code, DOUBLE, values)
                else:
                    top = 255 if dtype.itemsize == 1 else 65535
                    page.put(code, SHORT, np.clip(np.rint(values), 0, top))


def _photometric(page: Directory, picture: Picture, bits: int, job: Job) -> int:
    stored: Stored = picture.record or Stored()
    dtype = picture.pixels.dtype
    if stored.photometric == layout.PALETTE:
        table = np.reshape(page.numbers(layout.COLORMAP), (3, -1))
        if dtype.kind == "u" and bits <= 16:
            if table.shape[1] != 2**bits:
                index = np.rint(np.arange(2**bits) / picture.change.gain).astype(int)
                page.put(layout.COLORMAP, SHORT, table.take(index, 1, mode="clip").ravel())
            return layout.PALETTE
        job.lost.append("the lookup table")
    elif stored.photometric is not None and not (stored.inverted and dtype.kind == "f"):
        return stored.photometric
    page.remove(layout.COLORMAP)
    return _PHOTOMETRICS[picture.color]


def _describe(page: Directory, role: Role, picture: Picture, job: Job) -> None:
    width, height = (
        map(page.number, (layout.WIDTH, layout.HEIGHT)) if role.reduced else picture.size
    )
    dtype, samples = picture.pixels.dtype, picture.pixels.shape[-1]
    if role.mask:
        encoding.describe(
            page, (height, width, 1), np.dtype(np.uint8), page.number(layout.BITS, 1), job
        )
        return
    bits = 8 * dtype.itemsize
    if picture.maximum == 2 ** page.number(layout.BITS, 1) - 1 and picture.record:
        bits = page.number(layout.BITS, 1)
    elif picture.maximum:
        job.lost.append("the value of white")
    page.put(layout.PHOTOMETRIC, SHORT, [_photometric(page, picture, bits, job)])
    spare = samples - {"gray": 1, "rgb": 3, "cmyk": 4}[picture.color]
    if spare != len(page.numbers(layout.EXTRA_SAMPLES)):
        page.remove(layout.EXTRA_SAMPLES)
        last = [2 - picture.premultiplied] * picture.alpha
        if spare:
            page.put(layout.EXTRA_SAMPLES, SHORT, [0] * (spare - picture.alpha) + last)
    if samples > 1 and layout.PLANAR not in page and not picture.record:
        page.put(layout.PLANAR, SHORT, [1])
    encoding.describe(page, (height, width, samples), dtype, bits, job)


def _plane(page: Directory, role: Role, picture: Picture) -> Array:
    index = np.unravel_index(role.plane, picture.pixels.shape[:-3]) if picture.axes else ()
    shape = page.number(layout.HEIGHT), page.number(layout.WIDTH)
    hidden = None if picture.hidden is None else picture.hidden[index]
    if role.mask:
        shown = np.ones((*shape, 1), bool) if hidden is None else ~shrunk(hidden, shape)
        return np.asarray(shown * np.uint8(2 ** min(page.number(layout.BITS), 8) - 1))
    plane: Array = picture.pixels[index]
    if role.reduced:
        plane = shrunk(plane, shape, picture.nodata)
    if page.number(layout.PHOTOMETRIC) == layout.MINISWHITE and picture.record.inverted:
        plane = plane.copy()
        plane[..., 0] ^= np.array(picture.maximum or -1).astype(plane.dtype)
    return plane


@dataclass(frozen=True)
class _Output:
    writer: Writer
    found: Layout
    pictures: list[Picture]

    def add(self, page: Directory) -> None:
        self.writer.add(page, layout.STRIPS + layout.TILES)

    def fill(self, page: Directory, listed: bool = True) -> None:
        """Append a page's pixels, with no gap before them, and enter where they went."""
        file, role = self.writer.file, self.found.roles.get(page.offset)
        segments: Any = self.found.verbatim.get(page.offset, [])
        if role is not None:
            segments = encoding.segments(page, _plane(page, role, self.pictures[role.picture]))
        rows = [(file.seek(0, 2), file.write(segment)) for segment in segments]
        for code, column in zip(layout.segment_tags(page), zip(*rows, strict=True), strict=False):
            if listed:
                data = np.array(column, self.writer.pointer).tobytes()
                self.writer.patch(self.writer.places[id(page), code], data)


def write(draft: Path, document: Document, job: Job) -> None:
    pictures, source = document.pictures, document.record
    found: Layout = source or _fresh(pictures, job)
    chain = [directory.copy() for directory in found.chain]
    pages = list(layout.pages(chain))
    for page in pages:
        if role := found.roles.get(page.offset):
            if source:
                _correct(page, role, found, pictures, job)
            if found.gathered and not role.plane and not microscopy.is_technical(found.chain[0]):
                _add_shape(page, pictures[role.picture])
            _describe(page, role, pictures[role.picture], job)
    size = sum(
        math.prod(
            page.number(code, 1)
            for code in (layout.WIDTH, layout.HEIGHT, layout.SAMPLES, layout.BITS)
        )
        // 8
        for page in pages
    )
    plain = all(page.number(layout.COMPRESSION, 1) == 1 for page in pages)
    large = size * (1 if plain else 1.5) > _CLASSIC_BYTES
    # Past 4 GB, ImageJ wants one directory with all the planes after it.
    headless = large and plain and microscopy.is_imagej(chain[0]) and not found.micro_manager
    big = found.big or (large and not headless)
    for page in pages:
        copied = found.verbatim.get(page.offset)
        encoding.reserve(page, big, None if copied is None else len(copied))
    blocks = found.micro_manager
    if blocks and (
        big or found.gathered or any(len(x.entries) != _MICRO_MANAGER_TAGS for x in chain[1:])
    ):
        job.lost.append("Micro-Manager's summary and index")
        blocks = None
    with open(draft, "wb") as file:
        out = _Output(Writer(file, chain[0].order, big), found, pictures)
        if blocks:
            microscopy.begin_micro_manager(out.writer, blocks, pictures[0])
            for page in chain:
                out.add(page)
                out.fill(page)
            moved = {page.offset: out.writer.offsets[id(page)] for page in chain}
            microscopy.end_micro_manager(out.writer, blocks, pictures[0], moved)
            return
        for page in chain[:1] if headless else chain:
            out.add(page)
        file.write(bytes(-file.seek(0, 2) % 16))
        # ImageJ reads the full planes as one block, so the smaller ones go before them.
        for page in sorted(
            pages, key=lambda x: not getattr(found.roles.get(x.offset), "reduced", True)
        ):
            out.fill(page, not headless or page is chain[0])
