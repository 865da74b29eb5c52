"""Samples and their dtypes: what counts as an image, what C reads, and storing a result."""

import math
import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from burnish._arrays.warning import warn
from burnish._kernels import native

Array: TypeAlias = NDArray[Any]
Pair: TypeAlias = tuple[int, int]

_LARGE = 2**26  # Bytes.


def is_on_disk(value: Any) -> bool:
    """Whether this is a DataArray or a Zarr array that `numpy.asarray` would have to read."""
    if isinstance(value, getattr(sys.modules.get("xarray"), "DataArray", ())):
        labelled: Any = value
        return not getattr(labelled.variable, "_in_memory", labelled.chunks is None)
    return isinstance(value, getattr(sys.modules.get("zarr"), "Array", ()))


def _warn_of_loading(name: str, value: Any) -> None:
    size = math.prod(value.shape) * value.dtype.itemsize
    if size >= _LARGE:
        remedy = f"pass dask.array.from_zarr({name})"
        if hasattr(value, "dims"):
            remedy = f"import burnish.xarray, and call the methods of {name}.chunk().burnish"
        warn(
            f"{name} is a lazy {type(value).__name__} of {size / 1e6:,.0f} MB, and is about to be "
            f"loaded whole; to keep it lazy, {remedy}"
        )


def as_real_array(name: str, value: Any) -> Array:
    """Convert without copying where possible, and refuse what is not a real, non-empty array."""
    pillow = sys.modules.get("PIL.Image")
    if pillow and isinstance(value, pillow.Image) and value.mode in ("P", "PA"):
        value = value.convert("RGBA" if value.has_transparency_data else "RGB")
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(
            f"{name} has {np.count_nonzero(value.mask)} masked values; fill them first, "
            f"as with {name}.filled(0)"
        )
    if is_on_disk(value):
        _warn_of_loading(name, value)
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None
    if array.dtype.kind not in "buif":
        remedy = "pass an array of real numbers"
        if array.dtype.kind == "c":
            remedy = "restore its real and imaginary parts separately"
        elif array.dtype.kind == "U" or hasattr(value, "__fspath__"):
            remedy += "; burnish.imread reads a file"
        raise TypeError(f"{name} is a {type(value).__name__} of dtype {array.dtype}; {remedy}")
    if array.ndim == 0 or array.size == 0:
        raise ValueError(f"{name} has shape {array.shape}; pass an array with at least one sample")
    return array


def kernel_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The smallest dtype that C reads and that holds the values of `dtype`."""
    unswapped = dtype.newbyteorder("=")
    if unswapped in native.SAMPLE_TYPES:
        return unswapped
    return np.dtype(np.float32 if dtype.itemsize <= 2 else np.float64)


def for_kernel(plane: Array) -> Array:
    dtype = kernel_dtype(plane.dtype)
    if plane.dtype == dtype and plane.flags.aligned:
        return plane
    with np.errstate(over="ignore"):  # A long double past float64 is reported as infinite.
        return plane.astype(dtype)


def store(values: Array, into: Array) -> None:
    """Assign, rounding and saturating to the dtype of `into`."""
    if values.dtype.kind != "f":
        into[...] = values
    elif into.dtype.kind == "b":
        into[...] = values >= 0.5
    elif into.dtype.kind == "f":
        largest = min(np.finfo(into.dtype).max, np.finfo(values.dtype).max)
        into[...] = np.clip(values, -largest, largest)
    else:
        limits = np.iinfo(into.dtype)
        # The largest 64-bit integers round up, out of range, as floats.
        top = limits.max if limits.bits < 64 else math.nextafter(limits.max, 0)
        into[...] = np.clip(np.rint(values, dtype=np.float64), limits.min, top)


def thinned(plane: Array, count: int = 2**16) -> Array:
    """About `count` pixels from all over a plane or a volume."""
    if plane.ndim == 4:
        planes = plane[:: math.ceil(len(plane) / 16)]
        return np.stack([thinned(one, count // len(planes) + 1) for one in planes])
    height, width = plane.shape[:2]
    down = min(math.ceil(math.sqrt(height * width / count)), height)
    return plane[::down, :: math.ceil(height * width / count / down)]


def varying_channels(plane: Array) -> list[int]:
    """All but the constant ones, such as opaque alpha or an unused color."""

    def varies(channel: Array) -> bool:
        return any((part != channel.flat[0]).any() for part in (thinned(channel, 256), channel))

    return [c for c in range(plane.shape[-1]) if varies(plane[..., c : c + 1])]
