"""From the options of each job to a call of the library."""

import inspect
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from burnish._arrays import checks
from burnish._arrays.values import Array
from burnish._damage.noise import NOISE_KINDS, Noise, chosen_noise, rounded
from burnish._damage.report import Report
from burnish._deblur.call import deblur, upscale
from burnish._deblur.psf.call import estimate_psf
from burnish._denoise.call import denoise
from burnish._denoise.sigma_map import is_map
from burnish._documents.action import Action, Call
from burnish._documents.companions import as_planes, read_mask, read_psf, read_sigma_map
from burnish._documents.notation import Z_AND_TIME
from burnish._documents.options import Options
from burnish._holes.call import inpaint
from burnish._inverse.operators import BOUNDARIES, MAX_FACTOR
from burnish._measure.call import estimate_noise
from burnish._stripes.call import destripe
from burnish.methods.impulse import TwoPhase

_SAME_LEVEL = 1.2  # Within this ratio, one stretch of a video keeps the noise of the one before.


def _by_method(options: Options) -> Action:
    method = options.method
    if isinstance(method, type) or not (callable(method) and hasattr(method, "solve")):
        raise TypeError(f"`method` is {method!r}; pass a method, such as burnish.NonLocal()")
    name = method_name(type(method))
    if options.quality or options.strength is not None or options.noise != "auto":
        raise ValueError("`method` takes the place of `quality`, `strength` and `noise`")
    if options.keep_flux:
        raise ValueError("`keep_flux` needs a `quality`, and not a `method`")
    if options.depth == Z_AND_TIME:
        raise ValueError(f"`method` {name} takes one axis as `depth`; pass z or t")
    if isinstance(options.sigma, Path) or is_map(options.sigma):
        raise ValueError(f"`sigma` is {options.sigma}; with `method`, pass a number")
    takes_depth = "depth_axis" in inspect.signature(method).parameters
    if options.depth not in (None, "none") and not takes_depth:
        raise ValueError(f"`method` {name} works on planes, and takes no `depth`")
    level = checks.sigma(options.sigma)
    sigma = [] if isinstance(method, TwoPhase) or level is None else [level]
    text = f"applied {name}" + "".join(f" at sigma {rounded(x)}" for x in sigma)

    def restore(values: Any, call: Call) -> Any:
        if call.picture.chunked:
            raise ValueError("`method` works in memory; a Zarr store takes `quality`")
        call.log.steps.append(Report.Step("denoise", (), text))
        return method(values, *sigma, **call.shared(options))

    return Action(restore, takes_depth=takes_depth)


def method_name(kind: type) -> str:
    """As in "non-local"."""
    return "".join(f"-{x.lower()}" if x.isupper() else x for x in kind.__name__).lstrip("-")


def _noise_arguments(options: Options) -> Callable[[Call], dict[str, Any]]:
    """Check the options that describe noise. Return what gives the arguments for a picture."""
    levels, name = None, "the map"
    is_mapped = options.job == "denoise" and (
        isinstance(options.sigma, Path) or is_map(options.sigma)
    )
    sigma, noise = chosen_noise(
        1.0 if is_mapped else options.sigma, options.noise, ("auto", *NOISE_KINDS)
    )
    if isinstance(options.sigma, Path):
        levels, name = read_sigma_map(options.sigma, options.max_pixels), f"the map {options.sigma}"
    elif is_mapped:
        levels = as_planes("sigma", options.sigma)

    def arguments(call: Call) -> dict[str, Any]:
        chosen, blocks = noise, call.picture.jpeg_blocks
        if noise == "jpeg" and blocks:
            tables = tuple(tuple(table.ravel().tolist()) for table in blocks.tables)
            chosen = Noise("jpeg", quantization=tables, block_origin=blocks.origin)
        return call.shared(options) | {
            "sigma": sigma if levels is None else call.spread(levels, name),
            "noise": chosen,
            "nan_policy": "omit",
            "quality": options.quality or "balanced",
        }

    return arguments


def _noise_without_flicker(values: Array, call: Call) -> Noise:
    """For one stretch of a video."""
    old = call.log.noise
    new = estimate_noise(
        values, channel_axis=call.channel_axis, depth_axis=call.depth_axis, nan_policy="omit"
    )
    if old is None or not old.sigma / _SAME_LEVEL <= new.sigma <= old.sigma * _SAME_LEVEL:
        call.log.noise = old = new
    return old


def _denoise(options: Options) -> Action:
    if options.method is not None:
        return _by_method(options)
    noise_arguments = _noise_arguments(options)
    strength = 1.0 if options.strength is None else checks.real("`strength`", options.strength)

    def restore(values: Any, call: Call) -> Any:
        arguments = noise_arguments(call)
        if call.log.in_stretches and options.sigma is None and arguments["noise"] == "auto":
            arguments["noise"] = _noise_without_flicker(values, call)
        result, report = denoise(
            values, strength=strength, keep_flux=options.keep_flux, return_report=True, **arguments
        )
        if isinstance(options.sigma, Path):
            text = f"removed noise of the levels in {options.sigma}"
            report = Report(tuple(replace(step, text=text) for step in report.steps))
        call.log.add(report, Report.Step("denoise", (), "removed its noise"))
        return result

    return Action(restore, takes_mosaics=True, takes_series=True)


def _psf_of(options: Options) -> tuple[Array | None, bool]:
    """The PSF, and whether it has a depth."""
    if options.psf is None:
        return None, False
    if isinstance(options.psf, str | os.PathLike):
        return read_psf(str(options.psf), options.max_pixels)
    psf = np.asarray(options.psf)
    return psf, psf.ndim == 4 or (
        psf.ndim == 3 and (psf.shape[-1] > 4 or options.depth not in (None, "none"))
    )


def _fitted(psf: Array | None, deep: bool, call: Call) -> Array | None:
    """A PSF in color blurs a gray picture by its mean, and a signal's is one row or column."""
    if psf is None:
        return None
    picture = call.picture
    channels = 1 if call.channel_axis is None else picture.pixels.shape[-1] - picture.alpha
    if psf.ndim == 3 + deep and psf.shape[-1] <= 4 and psf.shape[-1] != channels:
        return np.asarray(psf.mean(axis=-1))
    return psf.ravel() if picture.signal and 1 in psf.shape and psf.ndim == 2 else psf


def _deblur(options: Options) -> Action:
    checks.choice("boundary", options.boundary, BOUNDARIES)
    noise_arguments = _noise_arguments(options)
    given, deep = _psf_of(options)

    def restore(values: Any, call: Call) -> Any:
        psf, arguments = _fitted(given, deep, call), noise_arguments(call)
        if psf is None and call.picture.signal:
            raise ValueError("the blur of a signal cannot be found; pass `psf`")
        if psf is None and options.save_psf and call.picture.chunked:  # No task would tell it.
            psf = estimate_psf(values, channel_axis=call.channel_axis, nan_policy="omit")
        result, report = deblur(
            values,
            psf,
            boundary=options.boundary,
            keep_flux=options.keep_flux,
            return_report=True,
            **arguments,
        )
        call.log.add(report, Report.Step("deblur", (), "undid the blur", psf=psf))
        return result

    return Action(restore, needs_depth=deep)


def _upscale(options: Options) -> Action:
    factor = checks.integer("`factor`", options.factor, high=MAX_FACTOR)
    noise_arguments = _noise_arguments(options)
    given, deep = _psf_of(options)
    if deep:
        raise ValueError("`psf` has a depth, but upscale works on planes")

    def restore(values: Any, call: Call) -> Any:
        psf, arguments = _fitted(given, False, call), noise_arguments(call)
        result, report = upscale(values, factor, psf=psf, return_report=True, **arguments)
        call.log.add(report, Report.Step("upscale", (), f"enlarged {factor} times"))
        return result

    return Action(restore, factor, centered=given is None, takes_depth=False)


def _inpaint(options: Options) -> Action:
    def restore(values: Any, call: Call) -> Any:
        return inpaint(values, quality=options.quality or "balanced", **call.shared(options))

    mask = options.mask
    if isinstance(mask, str | os.PathLike):
        mask = read_mask(Path(mask), options.max_pixels)
    elif mask is not None:
        mask = as_planes("mask", mask) != 0
    return Action(restore, fills=True, mask=mask)


def _destripe(options: Options) -> Action:
    def restore(values: Any, call: Call) -> Any:
        down = values.ndim - 2 - (call.channel_axis is not None)
        axis: Any = {"auto": "auto", "columns": down, "rows": down + 1}[options.along]
        result, report = destripe(
            values, axis=axis, nan_policy="omit", return_report=True, **call.shared(options)
        )
        call.log.add(report, Report.Step("destripe", (), "removed its stripes"))
        return result

    return Action(restore, takes_depth=False)


def action_for(options: Options) -> Action:
    makers = {
        "denoise": _denoise,
        "deblur": _deblur,
        "upscale": _upscale,
        "inpaint": _inpaint,
        "destripe": _destripe,
    }
    return makers[options.job](options)
