"""An image file's pixels, with everything else that the file said about them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from io import BytesIO
from pathlib import Path
from typing import Any, Literal

import numpy as np

from burnish._arrays.enlarging import enlarged
from burnish._arrays.values import Array
from burnish._files.optics import Optics

# The steps through rows and columns for each EXIF orientation. From 5 on, they first change places.
_FLIPS = dict(enumerate([(1, 1), (1, -1), (-1, -1), (-1, 1)] * 2, 1))


@dataclass(frozen=True)
class Change:
    """What has been done to a picture since it was read."""

    factor: float = 1
    centered: bool = True  # Else an old pixel lies on the first of its new ones.
    gain: float = 1.0  # The values were multiplied by this.
    retyped: bool = False  # The user chose the dtype.

    def length(self, old: float) -> int:
        """In whole pixels."""
        return enlarged(old, self.factor)

    def center(self, index: Any) -> Any:
        """A position's new coordinate, where the first pixel's center is 0."""
        return self.factor * index + self.centered * (self.factor - 1) / 2

    def edge(self, index: Any) -> Any:
        """The same, where the first pixel's outer edge is 0."""
        return self.center(index - 0.5) + 0.5

    @property
    def shift(self) -> float:
        """Where the first new pixel's center lies, in old pixels from the first old one's."""
        return float(-self.center(0) / self.factor)


@dataclass(frozen=True)
class Stream:
    """Frames that are decoded in order, each time that they are asked for."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    frames: Callable[[], Iterator[Array]]


@dataclass(frozen=True, eq=False)
class JpegBlocks:
    tables: tuple[Array, ...]  # The 8 x 8 steps of quantisation, luminance first.
    origin: tuple[int, int] = (0, 0)  # The row and column at which a block begins.

    def turned(self, orientation: int, height: int, width: int) -> "JpegBlocks":
        """The sides are those of the upright picture. Blocks that end short move to its start."""
        rows, columns = _FLIPS[orientation]
        tables = tuple(table.T if orientation >= 5 else table for table in self.tables)
        return JpegBlocks(tables, (height % 8 * (rows < 0), width % 8 * (columns < 0)))


@dataclass(frozen=True, eq=False)
class Picture:
    # (..., height, width, samples), upright and with black lowest: an array, a dask array or a
    # Stream.
    pixels: Any
    axes: str = ""  # A letter for each leading axis, as tifffile names them.
    color: Literal["gray", "rgb", "cmyk"] = "gray"  # Gray may have several samples.
    alpha: bool = False  # The last sample is opacity.
    premultiplied: bool = False
    was_turned: bool = False  # To make it upright.
    signal: bool = False  # A single row, whose samples are unrelated columns of a table.
    depth: str = ""  # The axes whose planes belong together unless the user says otherwise.
    companion: bool = False  # Labels, flags or errors: they follow the picture, unrestored.
    maximum: int | None = None  # White, if the file says it is below the dtype's limit.
    nodata: float | None = None
    hidden: Array | None = None  # (..., height, width, 1), true where a mask page hides a pixel.
    icc_profile: bytes | None = None
    exif: bytes | None = None  # From its TIFF header on.
    xmp: bytes | None = None
    iptc: bytes | None = None
    comments: tuple[bytes, ...] = ()
    dpi: tuple[float, float] | None = None
    durations: tuple[float, ...] = ()  # Of the frames, in milliseconds.
    plays: int | None = None  # 0 is for ever.
    jpeg_blocks: JpegBlocks | None = None
    optics: Optics = field(default_factory=Optics)
    develop: Callable[[Array], "Picture"] | None = None  # Makes a picture of a sensor's mosaic.
    record: Any = None  # For the writer of the format that it came from.
    change: Change = Change()

    @classmethod
    def of(cls, array: Array, *, alpha: bool = True) -> "Picture":
        """Guess the axes of a plain array, by the rule of ``channel_axis="auto"``."""
        pixels = array[None] if array.ndim == 1 else array
        if pixels.ndim == 2 or pixels.shape[-1] > 4:
            pixels = pixels[..., None]
        samples = pixels.shape[-1]
        alpha = alpha and samples in (2, 4)
        color: Any = "rgb" if samples - alpha == 3 else "gray"
        return cls(pixels, "Q" * (pixels.ndim - 3), color, alpha, signal=array.ndim == 1)

    @property
    def array(self) -> Array:
        """Without the axes that only this class adds."""
        array: Array = self.pixels[..., 0] if self.pixels.shape[-1] == 1 else self.pixels
        return array[0] if self.signal else array

    @property
    def colors(self) -> Array:
        return self.pixels[..., :-1] if self.alpha else self.pixels  # type: ignore[no-any-return]

    @property
    def count(self) -> int:
        """Of planes."""
        return math.prod(self.pixels.shape[:-3])

    @property
    def size(self) -> tuple[int, int]:
        """Width and height."""
        return self.pixels.shape[-2], self.pixels.shape[-3]

    @property
    def lazy(self) -> bool:
        return not isinstance(self.pixels, np.ndarray)

    @property
    def chunked(self) -> bool:
        """Whether the pixels are a dask array."""
        return self.lazy and not isinstance(self.pixels, Stream)

    def frames(self) -> Iterator[Array]:
        if isinstance(self.pixels, Stream):
            return self.pixels.frames()
        return (np.asarray(self.pixels[index]) for index in np.ndindex(self.pixels.shape[:-3]))

    def loaded(self) -> "Picture":
        if isinstance(self.pixels, Stream):
            return replace(self, pixels=np.stack(list(self.frames())))
        return replace(self, pixels=np.asarray(self.pixels))

    def developed(self) -> "Picture":
        return self.develop(self.pixels) if self.develop else self

    def upright(self, orientation: Any) -> "Picture":
        """Apply an EXIF orientation."""
        if orientation not in range(2, 9):
            return self
        across, pixels = orientation >= 5, turned(self.pixels, orientation)
        blocks = self.jpeg_blocks
        return replace(
            self,
            pixels=pixels,
            was_turned=True,
            hidden=None if self.hidden is None else turned(self.hidden, orientation),
            dpi=self.dpi[::-1] if self.dpi and across else self.dpi,
            jpeg_blocks=blocks and blocks.turned(orientation, *pixels.shape[-3:-1]),
        )

    def without_inks(self) -> "Picture":
        """CMYK as RGB, through the color profile if there is one."""
        if self.color != "cmyk":
            return self
        inks = self.pixels[..., :4]
        full = 1 if inks.dtype.kind == "f" else np.iinfo(inks.dtype).max
        rgb = (full - inks[..., :3]) * (1 - inks[..., 3:] / np.float32(full))
        rgb = (rgb if inks.dtype.kind == "f" else np.rint(rgb)).astype(inks.dtype)
        if self.icc_profile and inks.dtype == np.uint8:
            rgb = _through_profile(inks, self.icc_profile, rgb)
        pixels = np.concatenate([rgb, self.pixels[..., -1:]], -1) if self.alpha else rgb
        return replace(self, pixels=pixels, color="rgb", icc_profile=None)


@dataclass(frozen=True)
class Document:
    """A file: its pictures, which differ in size or kind, and what surrounds them."""

    pictures: list[Picture]
    record: Any = None  # For the writer of the same format.
    own: tuple[str, ...] = ()  # Names of what the records hold, which any other format loses.
    lost: tuple[str, ...] = ()  # Names of what no format will get.
    notes: tuple[str, ...] = ()  # How it was read, where that is not plain.
    format: str = ""


@dataclass
class Job:
    """One file being written, and what its writer has to say."""

    path: Path
    progress: Callable[[float], object] | None = None
    lost: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def remarks(self) -> list[str]:
        lost = ", ".join(dict.fromkeys(self.lost))
        return list(dict.fromkeys(self.notes)) + [f"dropped {lost}"] * bool(lost)


def turned(pixels: Array, orientation: int) -> Array:
    if orientation >= 5:
        pixels = pixels.swapaxes(-3, -2)
    rows, columns = _FLIPS[orientation]
    return np.ascontiguousarray(pixels[..., ::rows, ::columns, :])


def printable(name: bytes | str) -> str:
    """A name from a file, fit for a terminal."""
    text = name.decode("latin-1") if isinstance(name, bytes) else name
    return "".join(x if x.isprintable() else "?" for x in text[:60])


def _through_profile(inks: Array, profile: bytes, fallback: Array) -> Array:
    from PIL import Image, ImageCms

    sheet = Image.frombytes("CMYK", (inks.shape[-2], inks[..., 0, 0].size), inks.tobytes())
    try:
        shown = ImageCms.profileToProfile(
            sheet, BytesIO(profile), ImageCms.createProfile("sRGB"), outputMode="RGB"
        )
    except ImageCms.PyCMSError:
        return fallback
    return np.array(shown).reshape(fallback.shape)
