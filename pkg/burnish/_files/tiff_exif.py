"""EXIF in TIFF files, which tifffile reads only as values and does not write."""

import struct
import warnings
from typing import IO, Any

from PIL import Image, TiffImagePlugin

# Description, make, model, software, date, artist and copyright.
DESCRIPTION, SOFTWARE = 270, 305
_TEXT_TAGS = (DESCRIPTION, 271, 272, SOFTWARE, 306, 315, 33432)
_DIRECTORIES = (34665, 34853)  # Exposure and GPS.
_INTEROPERABILITY = 40965


def _parts(exif: Image.Exif) -> tuple[dict[int, str], dict[int, dict[int, Any]]]:
    texts = {tag: exif[tag] for tag in _TEXT_TAGS if isinstance(exif.get(tag), str)}
    directories = {
        tag: {key: value for key, value in exif.get_ifd(tag).items() if key != _INTEROPERABILITY}
        for tag in _DIRECTORIES
    }
    return texts, {tag: entries for tag, entries in directories.items() if entries}


def extract(file: IO[bytes], *, description: bool) -> bytes | None:
    """The first page's descriptive tags, as an EXIF block."""
    file.seek(0)
    found, kept = Image.Exif(), Image.Exif()
    if b"+" in file.read(4):  # BigTIFF
        found.bigtiff = True
    file.seek(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            found.load_from_fp(file)
            for part in _parts(found):
                kept.update(part)
            if not description:
                kept.pop(DESCRIPTION, None)
            return kept.tobytes() if kept else None
        except (OSError, SyntaxError, TypeError, ValueError, struct.error):
            return None  # Damaged metadata is no reason to refuse the pixels.


def split(block: bytes | None) -> tuple[dict[int, str], dict[int, dict[int, Any]]]:
    exif = Image.Exif()
    if block:
        exif.load(block)
    return _parts(exif)


def placeholder(directory: int) -> tuple[int, str, int, int, bool]:
    """An unused tag that sorts where the directory's will, which tifffile refuses to write."""
    return directory - 1, "I", 1, 0, True


def append(file: IO[bytes], entry_offset: int, directory: int, entries: dict[int, Any]) -> None:
    """Add a directory to a little-endian classic TIFF, and turn its placeholder into a pointer."""
    end = file.seek(0, 2)
    end += file.write(b"\0" * (end % 2))
    table = TiffImagePlugin.ImageFileDirectory_v2(prefix=b"II", group=directory)
    table.update(entries)
    file.write(table.tobytes(end))
    file.seek(entry_offset)
    file.write(struct.pack("<HHII", directory, 4, 1, end))
