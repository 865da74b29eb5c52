"""MRC, through mrcfile."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from burnish._files.optics import Optics, positive
from burnish._files.packing import packed, unpacked
from burnish._files.picture import Change, Document, Job, Picture
from burnish._files.problems import FileError, Limit, hushed, library

# What follows from the data, and mrcfile sets.
_DERIVED = ("nx", "ny", "nz", "mode", "dmin", "dmax", "dmean", "rms", "nsymbt", "map", "machst")
_IMOD_STAMP, _SIGNED_BYTES = 1146047817, 1


def _mrcfile() -> Any:
    return library("mrcfile", "mrc", "MRC")


def _imod_words(header: Any) -> tuple[int, int]:
    """IMOD's stamp and flags."""
    stamp, flags = np.frombuffer(header.tobytes(), header["nx"].dtype, 2, 152)
    return int(stamp), int(flags)


def read(path: Path, limit: Limit) -> Document:
    mrcfile = _mrcfile()
    with unpacked(path) as file:  # mrcfile reads the extended header, however long, as it opens.
        start = file.read(1024)
    if len(start) < 1024:
        raise FileError("it is truncated")
    little = int.from_bytes(start[12:16], "little") < 256 and start[212] != 0x11
    words = np.frombuffer(start, "<i4" if little else ">i4", 24).tolist()
    if min(words[:3]) < 1 or not 0 <= words[3] < 256:
        raise FileError("its header is damaged")
    limit.count(math.prod(words[:3]))
    limit.check(words[23] // 64)
    with hushed("mrcfile"), mrcfile.open(path, permissive=True) as opened:
        header, extended, data = opened.header, opened.extended_header, opened.data
    if data is None or extended is None:
        raise FileError("it is truncated, or its mode is not known")
    if data.dtype.kind not in "uif":
        raise FileError(f"its samples are {data.dtype}, not real numbers")
    stamp, flags = _imod_words(header)
    if data.dtype == np.int8 and stamp == _IMOD_STAMP and not flags & _SIGNED_BYTES:
        data = data.view(np.uint8)
    axes = {2: "", 3: "I" if header.ispg == 0 else "Z", 4: "IZ"}[data.ndim]
    sizes = (float(header.cella[x]) / max(int(header["m" + x]), 1) for x in "zyx")
    # In angstroms, where 1 is what writers put if they do not know.
    optics = Optics(tuple(None if size == 1 else positive(size, 1e-4) for size in sizes))
    picture = Picture(data.astype(data.dtype.newbyteorder("="))[..., None], axes, optics=optics)
    return Document([picture], (header, extended), ("the MRC header and voxel size",))


def _enlarge(out: Any, change: Change) -> None:
    header, factor = out.header, change.factor
    placed = any(header.origin[name] for name in "xyz")
    for number, start in (int(header.mapc), "nxstart"), (int(header.mapr), "nystart"):
        name = "xyz"[number - 1] if number in (1, 2, 3) else start[1]
        # Readers use the origin in place of the starts once it is set, so an unset one stays so.
        if placed and header["m" + name]:
            header.origin[name] += change.shift * header.cella[name] / header["m" + name]
        if samples := int(header["m" + name]):
            header["m" + name] = change.length(samples)
            header.cella[name] *= change.length(samples) / (samples * factor)
        header[start] = change.length(int(header[start]))
    sections = getattr(out, "indexed_extended_header", None)
    for name in ("Pixel size X", "Pixel size Y") if sections is not None else ():
        out.indexed_extended_header[name] /= factor


def write(draft: Path, document: Document, job: Job) -> None:
    (picture,) = document.pictures
    values = picture.pixels[..., 0]
    values = values.reshape([n for n in values.shape[:-2] if n > 1] + list(values.shape[-2:]))
    old, extended = document.record or (None, np.empty(0))
    signed = values
    if values.dtype == np.uint8:
        if old is not None and old.mode == 0 and not picture.change.retyped:
            signed = values.view(np.int8)  # As IMOD had it.
        else:
            job.notes.append("the bytes are stored in 16 bits, since MRC's are signed")
    if old is not None:
        signed = signed.astype(signed.dtype.newbyteorder(old["nx"].dtype.byteorder), copy=False)
    with hushed("mrcfile"), _mrcfile().new(draft) as out:
        out.set_data(signed)
        if old is not None:
            out.set_extended_header(extended.copy())
            for name in old.dtype.names:
                if name not in _DERIVED:
                    out.header[name] = old[name]
            if picture.change.factor > 1:
                _enlarge(out, picture.change)
            if values.dtype == np.uint8:
                out.header.dmin, out.header.dmax = values.min(), values.max()
                out.header.dmean, out.header.rms = values.mean(), values.std()
    if job.path.suffix.lower() == ".gz":
        plain = draft.read_bytes()
        with packed(draft, job.path) as file:
            file.write(plain)
