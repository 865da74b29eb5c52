"""PGM and PPM, read as the numbers that they hold. Pillow would rescale them."""

import re
from typing import IO

import numpy as np

from burnish._files.picture import Picture, UnreadableError, check_size

_FIELD = rb"(?:\s|#[^\r\n]*[\r\n])+(\d{1,12})"
_HEADER = re.compile(rb"\s*P([2356])" + 3 * _FIELD + rb"(?:#[^\r\n]*)?\s")


def read(file: IO[bytes], limit: int) -> list[Picture]:
    data, start, pictures = file.read(), 0, []
    while header := _HEADER.match(data, start):
        kind, width, height, maximum = map(int, header.groups())
        check_size(width * height, limit)
        if not 0 < maximum < 65536:
            raise UnreadableError(f"its maximum value is {maximum}, not from 1 to 65535")
        shape = height, width, 3 if kind % 3 == 0 else 1
        count, dtype = width * height * shape[2], np.dtype(">u2" if maximum > 255 else "u1")
        if kind <= 3:
            words, start = (
                re.sub(rb"#[^\r\n]*", b"", data[header.end() :]).split()[:count],
                len(data),
            )
            values = np.array([int(word) for word in words])
        else:
            start = header.end() + count * dtype.itemsize
            values = np.frombuffer(data, dtype, count if start <= len(data) else 0, header.end())
        if len(values) < count:
            raise UnreadableError("it is truncated")
        if values.min() < 0 or values.max() > maximum:
            raise UnreadableError(f"it holds values outside 0 to its maximum, {maximum}")
        pixels = values.astype(dtype.newbyteorder("=")).reshape(shape)
        pictures.append(Picture(pixels, color="rgb" if shape[2] == 3 else "gray", maximum=maximum))
    if not pictures:
        raise UnreadableError("its header is damaged")
    return pictures


def write(file: IO[bytes], picture: Picture) -> None:
    height, width, samples = picture.pixels.shape[-3:]
    maximum = picture.maximum or np.iinfo(picture.pixels.dtype).max
    for frame in picture.frames:
        file.write(f"P{6 if samples == 3 else 5}\n{width} {height}\n{maximum}\n".encode())
        file.write(np.minimum(frame, maximum).astype(">u2" if maximum > 255 else "u1").tobytes())
