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
from burnish._deblur.enlargement import checked_factor
from burnish._deblur.psf.call import estimate_psf
from burnish._deblur.tone_curve import PROFILED, checked_gamma
from burnish._denoise.call import denoise
from burnish._denoise.sigma_map import is_map
from burnish._documents.action import Action, Call
from burnish._documents.companions import as_planes, read_mask, read_sigma_map
from burnish._documents.notation import Z_AND_TIME
from burnish._documents.options import Options
from burnish._documents.psfs import Microscope, Weights, channel_axis_of, psf_of
from burnish._files.profiles import has_tone_curve
from burnish._holes.call import inpaint
from burnish._inverse.operators import BOUNDARIES
from burnish._measure.call import estimate_noise
from burnish._run.budget import Budget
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
    noise_arguments, strength = _noise_arguments(options), _strength(options)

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


def _strength(options: Options) -> float:
    return 1.0 if options.strength is None else checks.real("`strength`", options.strength)


def _by_channel(
    restore: Callable[[Any, Array | None, Call], Any],
    psfs: Weights | Microscope | None,
    factor: float = 1,
) -> Callable[[Any, Call], Any]:
    """Give `restore` the picture's PSF; or each its own, if the channels are planes."""

    def with_psf(values: Any, call: Call) -> Any:
        psf, has_channels = (None, False) if psfs is None else psfs.for_picture(call, factor)
        axis = channel_axis_of(call.picture)
        if psf is None or axis is None or not has_channels:
            return restore(values, psf, call)
        axis += call.channel_axis is None  # Many bands have moved to the front.
        count, parts = psf.shape[-1], []
        for number in range(count):
            share = Budget(0, call.progress).step(number, count)
            own = replace(call, progress=call.progress and share.report)
            channel = values[(slice(None),) * axis + (slice(number, number + 1),)]
            parts.append(restore(channel, psf[..., number], own))
        return np.concatenate(parts, axis)

    return with_psf


def _deblur(options: Options) -> Action:
    checks.choice("boundary", options.boundary, BOUNDARIES)
    checked_gamma(options.gamma)
    if options.size is not None and options.psf is not None:
        raise ValueError("`size` limits the search for a PSF; pass only one of `psf` and `size`")
    noise_arguments, strength, psfs = _noise_arguments(options), _strength(options), psf_of(options)

    def restore(values: Any, psf: Array | None, call: Call) -> Any:
        picture, gamma = call.picture, options.gamma
        if psf is None and picture.signal:
            raise ValueError("the blur of a signal cannot be found; pass `psf`")
        if psf is None and options.save_psf and picture.chunked:  # No task would tell it.
            psf = estimate_psf(
                values, options.size, channel_axis=call.channel_axis, nan_policy="omit"
            )
        result, report = deblur(
            values,
            psf,
            boundary=options.boundary,
            strength=strength,
            gamma=PROFILED if gamma == "auto" and has_tone_curve(picture) else gamma,
            keep_flux=options.keep_flux,
            check=options.check,
            size=options.size if psf is None else None,
            return_report=True,
            **noise_arguments(call),
        )
        call.log.add(report, Report.Step("deblur", (), "undid the blur", psf=psf))
        return result

    return Action(
        _by_channel(restore, psfs),
        needs_depth=psfs is not None and psfs.has_depth,
        prefers_depth=isinstance(psfs, Microscope),
    )


def _upscale(options: Options) -> Action:
    factor = checked_factor("`factor`", options.factor, has_psf=options.psf is not None)
    noise_arguments, strength, psfs = _noise_arguments(options), _strength(options), psf_of(options)
    if psfs is not None and psfs.has_depth:
        raise ValueError("`psf` has a depth, but upscale works on planes")

    def restore(values: Any, psf: Array | None, call: Call) -> Any:
        result, report = upscale(
            values, factor, psf=psf, strength=strength, return_report=True, **noise_arguments(call)
        )
        call.log.add(report, Report.Step("upscale", (), f"enlarged {factor:g} times"))
        return result

    return Action(
        _by_channel(restore, psfs, factor), factor, centered=psfs is None, takes_depth=False
    )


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
