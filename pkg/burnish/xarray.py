"""Importing this gives every `xarray.DataArray` the one-call functions, as ``array.burnish``.

Examples
--------
>>> import numpy as np, xarray as xr, burnish.xarray
>>> values = np.random.default_rng(0).normal(100, 5, (3, 40, 50))
>>> cube = xr.DataArray(values, dims=("band", "y", "x"), attrs={"units": "K"})
>>> clean = cube.burnish.denoise(channel_axis="band")
>>> clean.dims, clean.attrs, bool(clean.std() < 2)
(('band', 'y', 'x'), {'units': 'K'}, True)
"""

from collections.abc import Callable, Hashable
from typing import Any

try:
    import xarray
except ImportError as error:
    raise ImportError("burnish.xarray needs xarray; pip install 'burnish[xarray]'") from error

import burnish
from burnish._arrays.labelled import Labelled
from burnish._arrays.values import Array

__all__ = ["Accessor"]


def _with_report(
    function: Callable[..., Any], *arguments: Any, **options: Any
) -> tuple[Array, burnish.Report | None]:
    """The report is None unless the options ask for one."""
    answer = function(*arguments, **options)
    return answer if options.get("return_report") else (answer, None)


def _returned(result: xarray.DataArray, report: burnish.Report | None) -> Any:
    return result if report is None else (result, report)


@xarray.register_dataarray_accessor("burnish")  # type: ignore[no-untyped-call]
class Accessor:
    """Each method takes the arguments of the function of its name, after the image.

    An axis may be given by its name, and `psf`, `mask` and a map of `sigma` may be DataArrays,
    which are matched by their dimensions' names. NaN and the fill value are gaps. The result keeps
    the name, dimensions, coordinates and attributes, and is lazy if the array is.
    """

    def __init__(self, array: xarray.DataArray) -> None:
        self._array = array

    def _opened(self, options: dict[str, Any]) -> tuple[Labelled, dict[str, Any]]:
        labelled = Labelled(
            self._array, options.get("channel_axis", "auto"), options.get("depth_axis")
        )
        return labelled, {"nan_policy": "omit", **options, **labelled.axes}

    def _restored(self, function: Callable[..., Any], sigma: Any, **options: Any) -> Any:
        labelled, options = self._opened(options)
        if "psf" in options:
            options["psf"] = labelled.kernel(options["psf"])
        result, report = _with_report(
            function, labelled.samples, sigma=labelled.spread("sigma", sigma), **options
        )
        # Without a PSF a pixel is the mean of the finer ones; with one, it is the first of them.
        return _returned(
            labelled.like(result, options.get("factor", 1), options.get("psf") is None), report
        )

    def denoise(self, sigma: Any = None, **options: Any) -> Any:
        return self._restored(burnish.denoise, sigma, **options)

    def deblur(self, psf: Any = None, sigma: Any = None, **options: Any) -> Any:
        return self._restored(burnish.deblur, sigma, psf=psf, **options)

    def upscale(self, factor: float, sigma: Any = None, **options: Any) -> Any:
        """The coordinates are refined, so that the result covers the same ground."""
        return self._restored(burnish.upscale, sigma, factor=factor, **options)

    def inpaint(self, mask: Any = None, **options: Any) -> Any:
        """Without a mask the gaps are filled. With one, those that it leaves out stay."""
        labelled, options = self._opened(options)
        mask = labelled.spread("mask", mask)
        result, report = _with_report(burnish.inpaint, labelled.samples, mask, **options)
        return _returned(labelled.like(labelled.with_gaps_outside(mask, result)), report)

    def destripe(self, *, axis: Hashable = "auto", **options: Any) -> Any:
        labelled, options = self._opened(options)
        result, report = _with_report(
            burnish.destripe, labelled.samples, axis=labelled.axis("axis", axis), **options
        )
        return _returned(labelled.like(result), report)

    def estimate_noise(self, **options: Any) -> burnish.Noise:
        labelled, options = self._opened(options)
        return burnish.estimate_noise(labelled.samples, **options)

    def estimate_psf(self, size: int | None = None, **options: Any) -> Array:
        """The PSF has the plane's two axes, in the order in which the array has them."""
        labelled, options = self._opened(options)
        return burnish.estimate_psf(labelled.samples, size, **options)
