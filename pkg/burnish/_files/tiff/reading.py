"""From a TIFF's pages to pictures, and to the role that each page plays."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from burnish._arrays.values import Array
from burnish._files import exif, formats, xmp
from burnish._files.directories import SUBIMAGES, Directory, Reader
from burnish._files.picture import Document, Picture, turned
from burnish._files.problems import FileError, Limit, codecs, hushed
from burnish._files.tiff import geo, layout, microscopy
from burnish._files.tiff.layout import Layout, Role, Stored

_COLORS = {0: "gray", 1: "gray", 2: "rgb", 3: "gray", 5: "cmyk", 6: "rgb", 32803: "gray"}
_UNITS_AN_INCH = {2: 1.0, 3: 2.54}
_DNG_VERSION = 50706
# These hold offsets into the old file, or a copy of the old pixels.
_BOUND = {34412: "Zeiss LSM metadata", 37724: "Photoshop's layers", 34361: "FluoView metadata"}
_BOUND |= {34362: "FluoView metadata", 65420: "NDPI metadata", 65426: "NDPI metadata"}
_BOUND |= dict.fromkeys(range(33628, 33632), "MetaMorph metadata")
_BOUND |= dict.fromkeys(range(33445, 33453), "MD Gel metadata")
_SHARED = {layout.XMP, layout.IPTC, layout.PROFILE, layout.NODATA, *exif.DESCRIPTIVE}
_SHARED |= {layout.X_RESOLUTION, layout.Y_RESOLUTION, layout.RESOLUTION_UNIT}
_OWN = {layout.COLORMAP: "the lookup table", SUBIMAGES: "the pyramid or previews"}
_OWN |= dict.fromkeys(geo.TAGS, "the georeferencing") | microscopy.NAMES
# Neighbors in a lookup table differ by less; those in a photograph's palette do not.
_RAMP_STEP, _RAMP_LENGTH = 24, 32


@dataclass
class _Series:
    """The pages of one picture. `source` is tifffile's series, where a description defines one."""

    pages: list[Any]
    source: Any = None

    @property
    def first(self) -> Any:
        return self.pages[0] if self.source is None else self.source.keyframe

    @property
    def pixels(self) -> int:
        size = len(self.pages) * self.first.size if self.source is None else self.source.size
        return int(size // self.first.samplesperpixel)


def _is_aside(page: Any) -> bool:
    return bool(page.subfiletype & 5 or page.photometric == layout.MASK)


def _kind(page: Any) -> tuple[Any, ...]:
    resolution = page.tags.valueof(layout.X_RESOLUTION), page.tags.valueof(exif.ORIENTATION)
    table = None if page.colormap is None else page.colormap.tobytes()
    return page.shape, page.dtype, page.photometric, page.extrasamples, resolution, table


def _series(tiff: Any) -> list[_Series]:
    if tiff.series and tiff.series[0].kind not in ("generic", "uniform"):
        found = [x for x in tiff.series if not _is_aside(x.keyframe)] or tiff.series
        found = [
            x for x in found if tiff.is_ome or x.name not in ("Thumbnail", "Label", "Macro")
        ] or found
        return [_Series(list(series.pages), series) for series in found]
    pages = [page.aspage() for page in tiff.pages]
    pages = [page for page in pages if not _is_aside(page)] or pages[:1]
    if len({_kind(page) for page in pages}) == 1:
        return [_Series(pages)]
    return [_Series([page]) for page in pages]


def _check_decodable(series: _Series) -> None:
    if missing := sum(page is None for page in series.pages):
        raise FileError(
            f"{missing} of its {len(series.pages)} planes are missing; if it is one file of a "
            "set, put the others beside it"
        )
    page = series.first
    jpeg = page.compression in (6, 7, 33003, 33005, 34712)
    if page.photometric not in _COLORS or (page.photometric == layout.YCBCR and not jpeg):
        name = getattr(page.photometric, "name", page.photometric)
        raise FileError(f"its color space, {name}, is not supported; convert it to RGB")
    if page.dtype is None or page.dtype.kind not in "buif":
        raise FileError(f"its samples are {page.dtype or 'of an unknown type'}, not real numbers")
    if page.compression not in (1, 8, 32773, 32946):
        codecs(f"its {getattr(page.compression, 'name', 'unknown')} compression")
    if page.predictor > 2 or page.bitspersample not in (1, 8, 16, 32, 64):
        codecs("the way in which its samples are packed")
    for each in series.pages:
        ends = map(sum, zip(each.dataoffsets, each.databytecounts, strict=False))
        if max(ends, default=0) > each.parent.filehandle.size:
            raise FileError("it is truncated")


def _planes(values: Array, page: Any) -> Array:
    """(planes, height, width, samples)"""
    separate, _, height, width, together = page.shaped[-5:]
    depth = page.imagedepth
    stack = np.moveaxis(values.reshape(-1, separate, depth, height, width, together), 1, -2)
    return stack.reshape(-1, height, width, separate * together)


def _pixels(series: _Series) -> tuple[Array, str]:
    if series.source is None:
        each = [_planes(page.asarray(), page) for page in series.pages]
        planes = each[0] if len(each) == 1 else np.concatenate(each)
        return (planes, "I") if len(planes) > 1 else (planes[0], "")
    planes = _planes(series.source.asarray(), series.first)
    shape, axes = series.source.shape, series.source.axes
    before = len(re.split("S?Y", axes)[0]) if "Y" in axes else len(shape) - series.first.ndim
    if before >= 0 and math.prod(shape[:before]) == len(planes):
        return planes.reshape(*shape[:before], *planes.shape[1:]), axes[:before]
    return (planes, "Q") if len(planes) > 1 else (planes[0], "")


def _is_ramp(table: Array, pixels: Array) -> bool:
    steps = np.abs(np.diff(table[1 : int(pixels.max())].astype(int), axis=0))
    return len(steps) >= _RAMP_LENGTH and bool(steps.max() <= _RAMP_STEP)


def _picture(series: _Series, tags: Directory, measured: bool, notes: list[str]) -> Picture:
    """In a file of measurements, tags that govern display leave the values alone."""
    page, (pixels, axes) = series.first, _pixels(series)
    color: Any = _COLORS[page.photometric]
    bits = page.bitspersample if isinstance(page.bitspersample, int) else 8 * pixels.itemsize
    maximum = 2**bits - 1 if bits % 8 and bits < 16 and pixels.dtype.kind in "ub" else None
    pixels = pixels.astype(np.uint8) if pixels.dtype == bool else pixels
    stored = Stored(int(page.photometric) if color == "gray" else None)
    if page.photometric == layout.PALETTE:
        table = (page.colormap.T >> (8 if page.colormap.max() > 255 else 0)).astype(np.uint8)
        if not (measured or bits > 8 or _is_ramp(table, pixels[..., 0])):
            pixels = np.concatenate([table[pixels[..., 0]], pixels[..., 1:]], -1)
            color, maximum, stored = "rgb", None, Stored()
            notes.append("the palette became RGB")
    elif maximum and bits < 8 and 255 % maximum == 0 and not measured:
        pixels, maximum = pixels * np.uint8(255 // maximum), None
        notes.append(f"{bits}-bit samples became 8")
    if page.photometric == layout.MINISWHITE and pixels.dtype.kind != "f" and not measured:
        pixels = pixels.copy()
        pixels[..., 0] ^= np.array(maximum or -1).astype(pixels.dtype)
        stored = replace(stored, inverted=True)
    orientation = 1 if measured else tags.number(exif.ORIENTATION, 1)
    orientation = int(orientation) if orientation in range(1, 9) else 1
    x, y = tags.number(layout.X_RESOLUTION, 0), tags.number(layout.Y_RESOLUTION, 0)
    inch = _UNITS_AN_INCH.get(tags.number(layout.RESOLUTION_UNIT, 2))
    described = series.source is None or series.source.kind == "svs"
    if orientation > 1:
        exif.turn(tags := tags.copy(), orientation)
    packet = tags.data(layout.XMP).rstrip(b"\0")
    return Picture(
        pixels,
        axes,
        color,
        alpha=tuple(page.extrasamples[-1:]) in ((1,), (2,)),
        premultiplied=tuple(page.extrasamples[-1:]) == (1,),
        maximum=maximum,
        nodata=geo.nodata(tags),
        icc_profile=tags.data(layout.PROFILE) or None,
        exif=exif.described(tags, description=described or not microscopy.is_technical(tags)),
        xmp=(xmp.turned(packet, orientation) if orientation > 1 else packet) or None,
        iptc=tags.data(layout.IPTC) or None,
        dpi=(x * inch, y * inch) if inch and 0 < min(x, y) <= max(x, y) < 2**32 else None,
        record=replace(stored, orientation=orientation),
    ).upright(orientation)


def _gathered(chain: list[Directory], pictures: list[Picture]) -> Layout:
    """A directory for each plane, where the file had none or had them elsewhere."""
    found = Layout([], gathered=True)
    (template := chain[0].copy()).remove(SUBIMAGES)
    for number, picture in enumerate(pictures):
        for plane in range(picture.count):
            found.roles[key := len(found.chain)] = Role(number, plane)
            found.chain.append(replace(template.copy(), offset=key))
            template.remove(layout.DESCRIPTION, *microscopy.NAMES)
    return found


def _mask(tiff: Any, directory: Directory) -> Array:
    tiff.filehandle.seek(directory.offset)
    page = tifffile.TiffPage(tiff, 0)
    return np.asarray(_planes(page.asarray(), page)[0, ..., :1] == 0)


def _cast_the_rest(tiff: Any, reader: Reader, found: Layout, pictures: list[Picture]) -> None:
    """A smaller page or a mask belongs to the last full page before it. Others are copied."""
    owner, full = None, Directory()
    for page in layout.pages(found.chain):
        if role := found.roles.get(page.offset):
            if not role.reduced:
                owner, full = role, page
            continue
        flags = page.number(layout.SUBFILE, 0)
        size, whole = (
            [x.number(code, 0) for code in (layout.HEIGHT, layout.WIDTH)] for x in (page, full)
        )
        # Within a pixel of the same proportions, and no larger.
        fits = owner and min(size) > 0 and size[0] <= whole[0] and size[1] <= whole[1]
        fits = fits and abs(size[0] * whole[1] - size[1] * whole[0]) <= sum(whole)
        if (
            owner
            and fits
            and (flags & layout.MASK_FLAG or page.number(layout.PHOTOMETRIC) == layout.MASK)
        ):
            picture = pictures[owner.picture]
            if size == whole:
                shape = (*picture.pixels.shape[:-1], 1)
                hidden = np.zeros(shape, bool) if picture.hidden is None else picture.hidden
                mask = turned(_mask(tiff, page), picture.record.orientation)
                hidden.reshape(-1, *shape[-3:])[owner.plane] = mask
                pictures[owner.picture] = replace(picture, hidden=hidden)
            found.roles[page.offset] = replace(owner, reduced=size != whole, mask=True)
        elif (
            owner
            and fits
            and all(page.numbers(x) == full.numbers(x) for x in (layout.BITS, layout.SAMPLES))
        ):
            found.roles[page.offset] = replace(owner, reduced=True)
        else:
            segments = zip(*map(page.numbers, layout.segment_tags(page)), strict=False)
            found.verbatim[page.offset] = [reader.bytes_at(*segment) for segment in segments]


def _layout(
    tiff: Any, reader: Reader, chain: list[Directory], every: list[_Series], pictures: list[Picture]
) -> Layout:
    found, offsets = Layout(chain), {page.offset for page in layout.pages(chain)}
    bound = any(code in chain[0] for code in _BOUND if code != 37724)
    for number, (series, picture) in enumerate(zip(every, pictures, strict=True)):
        elsewhere = any(x.parent is not tiff or x.offset not in offsets for x in series.pages)
        if bound or elsewhere or len(series.pages) != picture.count:
            return _gathered(chain, pictures)
        for level in () if series.source is None else series.source.levels[1:]:
            for plane, page in enumerate(level.pages if len(level.pages) == picture.count else ()):
                if page is not None:
                    found.roles[page.offset] = Role(number, plane, reduced=True)
        for plane, page in enumerate(series.pages):
            found.roles[page.offset] = Role(number, plane)
    _cast_the_rest(tiff, reader, found, pictures)
    return found


def _own(found: Layout, pictures: list[Picture]) -> Iterator[str]:
    pages = list(layout.pages(found.chain))
    for code in dict.fromkeys(entry.code for page in pages for entry in page.entries):
        if code == layout.COLORMAP and all(x.color == "rgb" for x in pictures):
            continue
        if code not in layout.STRUCTURE and code not in _SHARED:
            yield _OWN.get(code) or f"the tag {tifffile.TIFF.TAGS.get(code, str(code))}"
    yield from microscopy.descriptions(found.chain[0])
    if found.verbatim or any(role.reduced for role in found.roles.values()):
        yield _OWN[SUBIMAGES]
    for page in pages[:1]:
        if page.number(layout.RESOLUTION_UNIT) == 1 and page.number(layout.X_RESOLUTION, 1) != 1:
            yield "the resolution, which has no unit"
    if any(x.record.photometric == layout.MINISWHITE and not x.record.inverted for x in pictures):
        yield _OWN[layout.COLORMAP]
    if any(
        page.number(exif.ORIENTATION, 1) != pictures[0].record.orientation for page in pages[:1]
    ):
        yield "the orientation"
    first = {entry.code: entry.data for entry in reversed(pages[0].entries)}
    if any(
        x.code in exif.DESCRIPTIVE and x.data != first.get(x.code)
        for page in pages[1:]
        for x in page.entries
    ):
        yield "the descriptions of the later pages"


def _document(tiff: Any, reader: Reader, chain: list[Directory], limit: Limit) -> Document:
    every = _series(tiff)
    for series in every:
        limit.count(series.pixels)
        _check_decodable(series)
    limit.check(max(x.first.tilewidth * x.first.tilelength for x in every) // 16)
    directories = {page.offset: page for page in layout.pages(chain)}
    measured = tiff.is_imagej or tiff.is_ome or any(code in chain[0] for code in geo.TAGS)
    notes: list[str] = []
    pictures = [
        _picture(
            x,
            directories.get(x.first.offset if x.first.parent is tiff else 0, chain[0]),
            measured,
            notes,
        )
        for x in every
    ]
    pictures = [
        replace(x, optics=microscopy.optics_of(chain[0], n)) for n, x in enumerate(pictures)
    ]
    found = _layout(tiff, reader, chain, every, pictures)
    lost = [f"the damaged tag {code}" for code in reader.damaged]
    for page in layout.pages(found.chain):
        lost += [name for code, name in _BOUND.items() if code in page]
        page.remove(*_BOUND)
    if found.gathered and len(chain) > 1:
        lost.append("the tags and previews of the later pages")
    head = reader.bytes_at(0, min(reader.size, 64))
    lost += ["the cloud-optimised order of the bytes"] * (b"GDAL_STRUCTURAL_METADATA" in head)
    found.big, found.name = reader.big, tiff.filehandle.name
    found.micro_manager = microscopy.micro_manager_blocks(reader)
    return Document(pictures, found, tuple(_own(found, pictures)), tuple(lost), tuple(notes))


def read(path: Path, limit: Limit) -> Document:
    with open(path, "rb") as file:
        chain = (reader := Reader(file)).chain()
        if _DNG_VERSION in chain[0]:
            return formats.RAW.adapter.read(path, limit)  # type: ignore[no-any-return]
        # Each file of a Micro-Manager set stands on its own, while OME splits one image over many.
        alone = microscopy.MICRO_MANAGER in chain[0]
        with hushed("tifffile") as said, tifffile.TiffFile(path, _multifile=not alone) as tiff:
            document = _document(tiff, reader, chain, limit)
    # tifffile logs a broken chain of pages, and carries on with those that it has.
    errors = [re.sub(r"<[^>]*> ?", "", x.getMessage()) for x in said if x.levelname == "ERROR"]
    if broken := [error for error in errors if re.search("page|ImageJ series", error)]:
        raise FileError(f"it is truncated or damaged ({broken[0]})")
    return document
