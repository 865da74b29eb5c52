"""NIfTI, through nibabel. Its axes come reversed, (time, k, j, i), as they lie in the file."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import recfunctions

from burnish._files.packing import check_whole, packed, unpacked
from burnish._files.picture import Change, Document, Job, Picture
from burnish._files.problems import FileError, Limit, hushed, library
from burnish._files.values import physical, unscaled

_LABELS = (1002, 1003)  # Intents.


def _nibabel() -> Any:
    return library("nibabel", "nifti", "NIfTI")


def read(path: Path, limit: Limit) -> Document:
    nibabel = _nibabel()
    with hushed("nibabel.global"), unpacked(path) as file:
        kind = nibabel.Nifti2Image if file.read(8)[4:] == b"n+2\0" else nibabel.Nifti1Image
        file.seek(0)
        image = kind.from_file_map({"image": nibabel.FileHolder(fileobj=file)}, mmap=False)
        limit.count(math.prod(image.shape))
        dtype, proxy = image.get_data_dtype(), image.dataobj
        if dtype.kind not in "uif" and not dtype.names:
            raise FileError(f"its samples are {dtype}, not real numbers")
        if check_whole(file) < proxy.offset + math.prod(image.shape) * dtype.itemsize:
            raise FileError("it is truncated")
        values = np.atleast_2d(np.asarray(proxy.get_unscaled()).T)
    pixels = recfunctions.structured_to_unstructured(values) if dtype.names else values[..., None]
    pixels = pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
    scaling = (1.0, 0.0) if dtype.names else (float(proxy.slope), float(proxy.inter))
    picture = Picture(
        pixels if scaling == (1, 0) else physical(pixels, *scaling),
        "QQQTZ"[5 - (values.ndim - 2) :],
        "rgb" if dtype.names else "gray",
        alpha=pixels.shape[-1] == 4,
        signal=len(image.shape) == 1,
        depth="ZT"[: values.ndim - 2],
        companion=int(image.header["intent_code"]) in _LABELS,
    )
    return Document([picture], (kind, image.header, scaling), ("the NIfTI header and affine",))


def _enlarge(header: Any, change: Change, axes: int) -> None:
    """From new voxels to old ones, and on through both of the header's transforms."""
    step = np.eye(4)
    step[range(axes), range(axes)], step[:axes, 3] = 1 / change.factor, change.shift
    if header["qform_code"]:
        offsets = (header.get_qform() @ step)[:3, 3]
        header["qoffset_x"], header["qoffset_y"], header["qoffset_z"] = offsets
    header["srow_x"], header["srow_y"], header["srow_z"] = (header.get_sform() @ step)[:3]
    header["pixdim"][1 : 1 + axes] /= change.factor


def write(draft: Path, document: Document, job: Job) -> None:
    nibabel, (picture,) = _nibabel(), document.pictures
    values, change = picture.array, picture.change
    if values.dtype.kind == "b" or values.dtype.name == "float16":
        values = values.astype(np.uint8 if values.dtype.kind == "b" else np.float32)
    if picture.color == "rgb" and values.dtype == np.uint8:
        fields = np.dtype([(name, "u1") for name in "RGBA"[: values.shape[-1]]])
        values = np.ascontiguousarray(values).view(fields)[..., 0]
    elif picture.pixels.shape[-1] > 1:
        values = np.moveaxis(values, -1, 0)
    fresh = nibabel.Nifti1Image if max(values.shape) < 2**15 else nibabel.Nifti2Image
    kind, header, scaling = document.record or (fresh, fresh.header_class(), (1, 0))
    if fresh is nibabel.Nifti2Image and kind is not fresh:
        kind, header = fresh, fresh.header_class.from_header(header, check=False)
        header["sizeof_hdr"] = header.sizeof_hdr
        job.notes.append("it is now NIfTI-2, which holds longer axes")
    header = header.copy()
    if change.retyped or scaling == (1, 0):
        scaling = 1, 0
        if header.get_data_dtype().newbyteorder("=") != values.dtype:
            header.set_data_dtype(values.dtype)
    else:
        stored = header.get_data_dtype().newbyteorder("=")
        values = unscaled(values, scaling[0], scaling[1], stored)
    if change.factor > 1:
        _enlarge(header, change, 1 if picture.signal else 2)
    for key in "cal_min", "cal_max":
        header[key] *= change.gain
    with hushed("nibabel.global"), packed(draft, job.path) as file:
        sizes = header["pixdim"].copy()
        image = kind(values.T, None, header)
        image.header["pixdim"] = sizes
        image.header.set_slope_inter(*scaling)
        image.to_file_map({"image": nibabel.FileHolder(fileobj=file)})
