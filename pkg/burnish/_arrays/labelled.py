"""An `xarray.DataArray` as plain samples and numbered axes, and back."""

import numbers
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray

from burnish._arrays.coordinates import refined
from burnish._arrays.gaps import spread_mask
from burnish._arrays.lazy import axes_of, is_lazy
from burnish._arrays.series import Series
from burnish._arrays.values import as_real_array

_PLANES = [{"y", "x"}, {"lat", "lon"}, {"latitude", "longitude"}]
_FILL_ATTRIBUTES = "_FillValue", "missing_value", "nodata"


def _fill_values(array: xarray.DataArray) -> list[Any]:
    """Those that are still among the samples. Decoding turns them to NaN, and drops the names."""
    named = [v for name in _FILL_ATTRIBUTES for v in np.ravel(array.attrs.get(name, []))]
    numeric = [v for v in named if isinstance(v, numbers.Real) and np.isfinite(float(v))]
    with np.errstate(over="ignore", invalid="ignore"):
        stored = [np.asarray(value).astype(array.dtype)[()] for value in numeric]
    return [s for s, v in zip(stored, numeric, strict=True) if array.dtype.kind == "f" or s == v]


def _masked_module(samples: Any) -> Any:
    if not is_lazy(samples):
        return np.ma
    from dask import array as da

    return da.ma


class Labelled:
    """`samples` and `axes` are the arguments for a one-call function.

    If the names say which dimensions span a plane, the others are moved in front of them.
    """

    def __init__(self, array: xarray.DataArray, channel_axis: Any, depth_axis: Any) -> None:
        self.array, self.dims = array, array.dims
        time = None
        if isinstance(depth_axis, tuple | list) and depth_axis not in array.dims:
            both = tuple(self.axis("depth_axis", axis) for axis in depth_axis)
            series = Series.of(
                np.broadcast_to(0, array.shape), self.axis("channel_axis", channel_axis), both
            )
            time, depth_axis = array.dims[series.time], array.dims[series.z]
            channel_axis = None if series.channel is None else array.dims[series.channel]
            self.dims = (time, *(dim for dim in array.dims if dim != time))
        given = self.axis("channel_axis", channel_axis), self.axis("depth_axis", depth_axis)
        found = axes_of(np.broadcast_to(0, [array.sizes[dim] for dim in self.dims]), *given)
        channel, depth = (
            None if axis is None else self.dims[axis]
            for axis in (found.channel_axis, found.depth_axis)
        )
        self.plane = [self.dims[axis] for axis in found.spatial_axes]
        for names in _PLANES:
            plane = [dim for dim in array.dims if str(dim).lower() in names]
            is_guess = isinstance(given[0], str)
            if len(plane) == 2 and depth not in plane and (is_guess or channel not in plane):
                self.plane, channel = plane, None if channel in plane else channel
                given = None, None
                break
        last = [dim for dim in array.dims if dim in (*self.plane, channel, depth)]
        self.dims = (*(dim for dim in array.dims if dim not in last), *last)
        self.channel = channel
        self.axes = {"channel_axis": self.axis("channel_axis", channel, by_name=True)}
        if isinstance(given[0], str) and channel is None:
            self.axes = {"channel_axis": "auto"}  # So that an uncertain guess is still said aloud.
        if depth is not None:
            self.axes["depth_axis"] = self.dims.index(depth)
        if time is not None:
            self.axes["depth_axis"] = self.dims.index(depth), self.dims.index(time)

        ordered = array.transpose(*self.dims)
        self.samples: Any = ordered.data if array.chunks else as_real_array("image", ordered)
        self._fills, self._gaps = _fill_values(array), None
        if self._fills:
            self._gaps = np.isin(self.samples, self._fills)
            self._plain = self.samples
            self.samples = _masked_module(self.samples).masked_array(self.samples, self._gaps)

    def axis(self, name: str, axis: Any, by_name: bool = False) -> Any:
        """The place in `samples` of a dimension that is given by name or by number."""
        dims = self.array.dims
        if isinstance(axis, numbers.Integral) and not isinstance(axis, bool) and not by_name:
            return self.dims.index(dims[int(axis)]) if -len(dims) <= int(axis) < len(dims) else axis
        if isinstance(axis, Hashable) and axis in dims:
            return self.dims.index(axis)
        if isinstance(axis, str) and axis != "auto":
            raise ValueError(f"{name} is {axis!r}; pass one of the dimensions {dims}")
        return axis

    def _ordered(self, name: str, value: xarray.DataArray) -> xarray.DataArray:
        if not set(value.dims) <= set(self.dims):
            raise ValueError(f"{name} has dimensions {value.dims}; pass some of {self.dims}")
        return value.transpose(*(dim for dim in self.dims if dim in value.dims))

    def kernel(self, psf: Any) -> Any:
        """A PSF with its axes in the image's order, and any channels last."""
        if not isinstance(psf, xarray.DataArray) or not set(psf.dims) <= set(self.dims):
            return psf
        psf = self._ordered("psf", psf)
        return (psf.transpose(..., self.channel) if self.channel in psf.dims else psf).values

    def spread(self, name: str, value: Any) -> Any:
        """A mask or a map, with the axes of `samples`. A number is passed on as it is."""
        if not isinstance(value, xarray.DataArray):
            if getattr(value, "shape", None) != self.array.shape:
                return value
            value = xarray.DataArray(value, dims=self.array.dims)
        if value.ndim == 0:
            return value.values.item()
        value = self._ordered(name, value)
        try:
            xarray.align(self.array, value, join="exact", copy=False)
        except ValueError as error:
            raise ValueError(f"{name} does not lie on the image's grid: {error}") from None
        return value.variable.set_dims({dim: self.array.sizes[dim] for dim in self.dims}).data

    def with_gaps_outside(self, mask: Any, result: Any) -> Any:
        """Put back the fill values that `inpaint` replaced though `mask` did not ask it to."""
        if mask is None or self._gaps is None:
            return result
        axes = axes_of(self._plain, self.axes["channel_axis"], self.axes.get("depth_axis"))
        flags = mask if is_lazy(mask) else as_real_array("mask", mask)
        kept = self._gaps & ~spread_mask(flags, self._plain.shape, axes)
        module = _masked_module(result)
        kept = kept if is_lazy(result) else np.asarray(kept)
        return module.masked_array(np.where(kept, self._plain, module.getdata(result)), kept)

    def like(self, result: Any, factor: float = 1, is_centered: bool = True) -> xarray.DataArray:
        """The result, with all that the array said of its samples."""
        if self._fills:
            module = _masked_module(result)
            result, valid = module.getdata(result), ~module.getmaskarray(result)
            for fill in self._fills:  # A valid sample must not turn into a gap.
                result = np.where(valid & (result == fill), _beside(fill), result)
        variable = xarray.Variable(self.dims, result).transpose(*self.array.dims)
        if factor == 1:
            return self.array.copy(deep=False, data=variable.data)
        return refined(self.array, variable.data, self.plane, float(factor), is_centered)


def _beside(value: Any) -> Any:
    """The next value of the same dtype, towards the middle of its range."""
    if value.dtype.kind == "f":
        return np.nextafter(value, value.dtype.type(value == 0))
    return value.dtype.type(int(value) + (-1 if value > 0 else 1))
