"""TIFF, through tifffile: any depth, pages, and the axes of ImageJ and OME."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from burnish._files import tiff_exif
from burnish._files.picture import (
    ORIENTATION,
    Picture,
    UnreadableError,
    check_size,
    codecs,
    upright_xmp,
)

_XMP, _ICC_PROFILE = 700, 34675
_UNITS_AN_INCH = {2: 1.0, 3: 2.54}
_IMAGEJ_LAYOUT = ("ImageJ", "images", "channels", "slices", "frames", "hyperstack")
_COLORS = {
    PHOTOMETRIC.MINISWHITE: "gray",
    PHOTOMETRIC.MINISBLACK: "gray",
    PHOTOMETRIC.PALETTE: "gray",
    PHOTOMETRIC.RGB: "rgb",
    PHOTOMETRIC.YCBCR: "rgb",
    PHOTOMETRIC.SEPARATED: "cmyk",
}


@contextmanager
def _errors_raised() -> Iterator[None]:
    """tifffile logs a broken chain of pages and carries on with those it has."""
    errors: list[str] = []
    thread, logger = threading.get_ident(), logging.getLogger("tifffile")

    def intercept(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.ERROR:
            errors.append(re.sub(r"<[^>]*> ?", "", record.getMessage()))
        return record.thread != thread

    logger.addFilter(intercept)
    try:
        yield
    finally:
        logger.removeFilter(intercept)
    if broken := [error for error in errors if re.search("page|ImageJ series", error)]:
        raise UnreadableError(f"it is truncated or damaged ({broken[0]})")


def _check_decodable(series: Any, size: int) -> None:
    page = series.keyframe
    jpeg = page.compression in (6, 7)
    if page.photometric not in _COLORS or (page.photometric == PHOTOMETRIC.YCBCR and not jpeg):
        name = getattr(page.photometric, "name", page.photometric)
        raise UnreadableError(f"its color space, {name}, is not supported; convert it to RGB")
    if series.dtype.kind not in "buif":
        raise UnreadableError(f"its samples are {series.dtype}, not real numbers")
    if page.compression not in (1, 8, 32773, 32946):
        codecs(f"its {getattr(page.compression, 'name', 'unknown')} compression")
    for each in [series] if series is page else filter(None, series.pages):
        if any(a + b > size for a, b in zip(each.dataoffsets, each.databytecounts, strict=False)):
            raise UnreadableError("it is truncated")


def _extras(tiff: Any, page: Any) -> dict[str, Any]:
    extras: dict[str, Any] = {
        "compressed": page.compression != 1,
        "extrasamples": tuple(page.extrasamples),
    }
    if tiff.is_imagej:
        extras["imagej"] = {
            k: v for k, v in tiff.imagej_metadata.items() if k not in _IMAGEJ_LAYOUT
        }
    elif tiff.is_ome:
        pixels = re.search(r"<(?:\w+:)?Pixels\b[^>]*>", tiff.ome_metadata)
        sizes = re.findall(
            r'((?:PhysicalSize|TimeIncrement)\w*)="([^"]*)"', pixels[0] if pixels else ""
        )
        extras["ome"] = dict(sizes)
    if xmp := page.tags.valueof(_XMP):
        extras["xmp"] = upright_xmp(xmp if isinstance(xmp, bytes) else str(xmp).encode())
    return extras


def _picture(tiff: Any, series: Any, exif: bytes | None) -> Picture:
    page, pixels, axes = series.keyframe, series.asarray(), series.axes
    if "Y" not in axes:
        pixels, axes = pixels.reshape(-1, *page.shape), "Q" + page.axes
    pixels = np.moveaxis(pixels, axes.index("S"), -1) if "S" in axes else pixels[..., None]
    axes = axes.replace("S", "")
    if not axes.endswith("YX"):  # tifffile stores an array's last axis of one like this.
        pixels, axes = (
            pixels.reshape(-1, page.imagelength, page.imagewidth, page.samplesperpixel),
            "QYX",
        )
    color: Any = _COLORS[page.photometric]
    extras, alpha = _extras(tiff, page), page.extrasamples[-1:] in ((1,), (2,))
    bits = page.bitspersample if isinstance(page.bitspersample, int) else 8 * pixels.itemsize

    if page.photometric == PHOTOMETRIC.PALETTE and tiff.is_imagej:
        extras["colormap"] = page.colormap  # The values are intensities, and this only shows them.
    elif page.photometric == PHOTOMETRIC.PALETTE:
        table = (page.colormap.T >> (8 if page.colormap.max() > 255 else 0)).astype(np.uint8)
        pixels, color = (
            np.concatenate(
                [table[pixels[..., 0].astype(np.intp)], pixels[..., 1:].astype(np.uint8)], -1
            ),
            "rgb",
        )
    elif bits < 8:
        pixels = pixels.astype(np.uint8) * np.uint8(255 // (2**bits - 1))
    if page.photometric == PHOTOMETRIC.MINISWHITE and pixels.dtype.kind == "f":
        extras["photometric"] = "miniswhite"  # Floats have no white to count down from.
    elif page.photometric == PHOTOMETRIC.MINISWHITE:
        pixels = pixels.copy()
        pixels[..., 0] ^= np.array(2 ** max(bits, 8) - 1).astype(pixels.dtype)

    dpi = None
    if "XResolution" in page.tags and min(density := page.resolution) > 0:
        extras["resolution_unit"] = unit = int(page.resolutionunit)
        dpi = density[0] * _UNITS_AN_INCH.get(unit, 1), density[1] * _UNITS_AN_INCH.get(unit, 1)
    profile = page.tags.valueof(_ICC_PROFILE)
    picture = Picture(pixels, axes[:-2], color, alpha, None, profile, exif, dpi, extras)
    return picture.upright(page.tags.valueof(ORIENTATION))


def read(file: IO[bytes], limit: int) -> list[Picture]:
    with _errors_raised(), tifffile.TiffFile(file) as tiff:
        found: list[Any] = [
            series for series in tiff.series if not series.keyframe.is_reduced
        ] or tiff.series
        if len(found) > 1 and found[0].kind == "generic":  # Sorted by shape, out of their order.
            found = [page for page in tiff.pages if not page.aspage().is_reduced]
        check_size(sum(series.size // series.keyframe.samplesperpixel for series in found), limit)
        for series in found:
            _check_decodable(series, tiff.filehandle.size)
        exif = tiff_exif.extract(
            file, description=not (tiff.is_imagej or tiff.is_ome or tiff.is_shaped)
        )
        return [_picture(tiff, series, exif) for series in found]


def _page_options(picture: Picture) -> dict[str, Any]:
    extras, samples = picture.extras, picture.pixels.shape[-1]
    photometric = {"gray": "minisblack", "rgb": "rgb", "cmyk": "separated"}[picture.color]
    options: dict[str, Any] = {"photometric": extras.get("photometric", photometric)}
    if samples > 1:
        spare = samples - {"gray": 1, "rgb": 3, "cmyk": 4}[picture.color]
        kinds = extras.get("extrasamples", ())
        options["extrasamples"] = (
            kinds if len(kinds) == spare else [0] * (spare - picture.alpha) + [2] * picture.alpha
        )
        options["planarconfig"] = "contig"
    if picture.dpi:
        options["resolutionunit"] = unit = extras.get("resolution_unit", 2)
        options["resolution"] = tuple(
            density / _UNITS_AN_INCH.get(unit, 1) for density in picture.dpi
        )
    if extras.get("compressed"):
        options["compression"] = "zlib"
    if "colormap" in extras and picture.pixels.dtype == np.uint8:
        options |= {"colormap": extras["colormap"], "photometric": None}
    return options


def _fits_imagej(picture: Picture) -> bool:
    dtype, samples = picture.pixels.dtype, picture.pixels.shape[-1]
    return "imagej" in picture.extras and (
        dtype.char in "BHhf" if samples == 1 else dtype == np.uint8
    )


def write(file: IO[bytes], pictures: list[Picture]) -> None:
    big = sum(picture.pixels.nbytes for picture in pictures) > 2**32 - 2**26
    imagej = len(pictures) == 1 and _fits_imagej(pictures[0])
    ome = all("ome" in picture.extras for picture in pictures)
    texts, directories = tiff_exif.split(pictures[0].exif)
    if big:
        directories = {}
    with tifffile.TiffWriter(
        file, bigtiff=big and not imagej, byteorder="<", imagej=imagej, ome=ome
    ) as tiff:
        for number, picture in enumerate(pictures):
            axes = picture.axes + "YX" + "S" * (picture.pixels.shape[-1] > 1)
            options = _page_options(picture)
            options["metadata"] = {"axes": axes} | (
                picture.extras["imagej"] if imagej else picture.extras["ome"] if ome else {}
            )
            if imagej:
                options["metadata"]["axes"] = re.sub("[IQ]", "Z", axes)
                options.pop("extrasamples", None)
            tags: list[Any] = []
            for tag, value in (
                (_ICC_PROFILE, picture.icc_profile),
                (_XMP, picture.extras.get("xmp")),
            ):
                tags += (
                    [(tag, 7 if tag == _ICC_PROFILE else 1, len(value), value, False)]
                    if value
                    else []
                )
            if number == 0:
                named = {tag: text.encode() for tag, text in texts.items()}
                options["software"] = named.pop(tiff_exif.SOFTWARE, "burnish")
                if (description := named.pop(tiff_exif.DESCRIPTION, None)) and not (imagej or ome):
                    options["description"] = description
                tags += [(tag, "s", 0, text, True) for tag, text in named.items()]
                tags += [tiff_exif.placeholder(directory) for directory in directories]
            tiff.write(picture.array, extratags=tags, **options)
    for directory, entries in directories.items():
        file.seek(0)
        with _errors_raised(), tifffile.TiffFile(file) as written:
            offset = written.pages.first.tags[tiff_exif.placeholder(directory)[0]].offset
        tiff_exif.append(file, offset, directory, entries)
