"""Reading and writing PNG and JPEG files."""

import io
import os
import secrets
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from burnish._arrays import Array, as_real_array

FilePath: TypeAlias = str | os.PathLike[str]

_FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG"}


def imread(path: FilePath) -> Array:
    """Read a PNG or JPEG file, upright, as (height, width) or (height, width, channels)."""
    from PIL import Image, ImageOps

    with open(path, "rb") as file:
        try:
            picture = ImageOps.exif_transpose(Image.open(file, formats=["PNG", "JPEG"]))
        except (OSError, SyntaxError, Image.DecompressionBombError) as error:
            raise ValueError(f"{path} is not a readable PNG or JPEG file: {error}") from None
    if picture.mode in ("1", "CMYK"):
        picture = picture.convert("L" if picture.mode == "1" else "RGB")
    return np.array(as_real_array("path", picture))


def check_writable(path: FilePath, array: Array) -> str:
    """Return the format that `path` names, if it can hold `array`."""
    name = _FORMATS.get(Path(path).suffix.lower())
    if name is None:
        raise ValueError(f"path is {os.fspath(path)!r}; end it in {', '.join(_FORMATS)}")
    channels = array.shape[2] if array.ndim == 3 else 1
    fits = array.dtype == np.uint8 and channels in ((1, 2, 3, 4) if name == "PNG" else (1, 3))
    fits |= name == "PNG" and array.dtype == np.uint16 and channels == 1
    if array.ndim not in (2, 3) or not fits:
        raise ValueError(
            f"{path} cannot hold {array.dtype} of shape {array.shape}; "
            "PNG takes uint8 with 1 to 4 channels or gray uint16, JPEG gray or RGB uint8"
        )
    return name


def imwrite(path: FilePath, array: ArrayLike) -> None:
    """Write a PNG or JPEG file. A write that fails leaves any earlier file intact."""
    from PIL import Image

    pixels = as_real_array("array", array)
    name = check_writable(path, pixels)
    encoded = io.BytesIO()
    picture = Image.fromarray(pixels[..., 0] if pixels.shape[2:] == (1,) else pixels)
    picture.save(encoded, name, **({"quality": 95, "subsampling": 0} if name == "JPEG" else {}))
    partial = Path(path).with_name(f".burnish-{secrets.token_hex(8)}")
    try:
        partial.write_bytes(encoded.getbuffer())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
