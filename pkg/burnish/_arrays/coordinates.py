"""The coordinates of an enlarged `xarray.DataArray`."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray

from burnish._arrays.enlarging import enlarged, repeated_along
from burnish._arrays.values import Array

# What an encoding says of the size of the stored array, or of a dtype that finer values outgrow.
_SIZES = {"chunks", "chunksizes", "preferred_chunks", "original_shape", "shards", "contiguous"}
_PACKING = {"dtype", "scale_factor", "add_offset"}


def _interpolated(values: Array, axis: int, factor: float, shift: float) -> Array:
    """Linearly, and on past the ends. Labels that are not quantities are repeated."""
    count = values.shape[axis]
    if values.dtype.kind not in "iufmM" or count == 1:
        return np.asarray(repeated_along(values, factor, axis))
    if values.dtype.kind in "iu":
        values = values.astype(np.float64)
    elif values.dtype.kind in "mM":  # Days cannot be halved.
        values = values.astype(f"{values.dtype.kind}8[ns]")
    places = np.arange(enlarged(count, factor)) / factor + shift
    lower = np.clip(np.floor(places).astype(int), 0, count - 2)
    shares = (places - lower).reshape(-1, *(1,) * (values.ndim - axis - 1))
    first, second = np.take(values, lower, axis), np.take(values, lower + 1, axis)
    return np.asarray(first + (second - first) * shares)


def _georeference(attributes: dict[Any, Any], factor: float, shift: float) -> dict[Any, Any]:
    """GDAL's affine map from a pixel's corner to the ground, as rioxarray and rasterio keep it."""

    def finer(a: float, b: float, c: float, d: float, e: float, f: float) -> tuple[float, ...]:
        corner = shift + 0.5 - 0.5 / factor
        c, f = c + (a + b) * corner, f + (d + e) * corner
        return a / factor, b / factor, c, d / factor, e / factor, f

    attributes = dict(attributes)
    if len(words := str(attributes.get("GeoTransform", "")).split()) == 6:
        c, a, b, f, d, e = map(float, words)
        a, b, c, d, e, f = finer(a, b, c, d, e, f)
        attributes["GeoTransform"] = " ".join(map(repr, (c, a, b, f, d, e)))
    if isinstance(given := attributes.get("transform"), tuple | list) and len(given) in (6, 9):
        attributes["transform"] = (*finer(*given[:6]), *given[6:])
    if isinstance(given := attributes.get("res"), tuple | list):
        attributes["res"] = tuple(size / factor for size in given)
    return attributes


def refined(
    array: xarray.DataArray, data: Any, plane: list[Hashable], factor: float, is_centered: bool
) -> xarray.DataArray:
    """`data` is `array` enlarged along `plane`. Each old pixel lies at the center of its new ones,
    or else on the first of them."""
    shift = 0.5 / factor - 0.5 if is_centered else 0.0
    coordinates = {}
    for name, old in array.coords.items():
        new = old.variable.copy(deep=False)
        if axes := [old.dims.index(dim) for dim in plane if dim in old.dims]:
            values = old.values
            for axis in axes:
                values = _interpolated(values, axis, factor, shift)
            encoding = {k: v for k, v in old.encoding.items() if k not in _SIZES | _PACKING}
            new = xarray.Variable(old.dims, values, old.attrs, encoding)
        new.attrs = _georeference(old.attrs, factor, shift)
        coordinates[name] = new
    attributes = _georeference(array.attrs, factor, shift)
    result = xarray.DataArray(data, coordinates, array.dims, array.name, attributes)
    result.encoding = {k: v for k, v in array.encoding.items() if k not in _SIZES}
    return result
