"""From the options of each restoring command to a call of the library."""

import inspect
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import burnish
from burnish import EdgePotential, Noise
from burnish._arrays import checks
from burnish._arrays.values import Array
from burnish._cli.arguments import METHODS, PARAMETERS, flag
from burnish._cli.option_types import construct
from burnish._damage.noise import IMPULSE_KINDS, NOISE_KINDS, chosen_noise, rounded
from burnish._deblur.job import Damage
from burnish._documents.call import Action, Call
from burnish._documents.companions import read_mask, read_psf, read_sigma_map
from burnish._inverse.operators import MAX_FACTOR
from burnish._run.runner import findings

_POTENTIALS = {name: getattr(EdgePotential, name) for name in ("truncated", "flexible", "potts")}
_STEADY = 1.2  # Within this ratio, one stretch of a video keeps the noise of the one before.


def _by_method(options: Namespace, parameters: dict[str, Any]) -> Action:
    name = options.method
    if options.quality:
        raise ValueError("--method takes the place of --quality; pass only one of them")
    if isinstance(options.sigma, Path):
        raise ValueError(f"--sigma is {options.sigma}; with --method, pass a number")
    impulses = name == "two-phase"
    if options.noise not in ("auto", *(IMPULSE_KINDS if impulses else ["gaussian"])):
        raise ValueError(f"--method {name} does not remove {options.noise} noise")
    if options.noise in IMPULSE_KINDS:
        parameters["noise"] = options.noise
    if "potential" in parameters:
        text = str(parameters["potential"])
        parameters["potential"] = construct("--potential", text, _POTENTIALS)
    method = METHODS[name](**parameters)
    takes_depth = "depth_axis" in inspect.signature(method).parameters
    if options.depth not in (None, "none") and not takes_depth:
        raise ValueError(f"--method {name} works on planes, and takes no --depth")
    sigma = [] if impulses or options.sigma is None else [options.sigma]
    done = f"applied {name}" + "".join(f" at sigma {rounded(x)}" for x in sigma)

    def restore(values: Any, call: Call) -> Any:
        if call.picture.chunked:
            raise ValueError("--method works in memory; a Zarr store takes --quality")
        call.log.done.update([done])
        return method(values, *sigma, **call.shared(options))

    return Action(restore, takes_depth=takes_depth)


def _noise_arguments(options: Namespace) -> Callable[[Call], dict[str, Any]]:
    """Check the options that describe noise. Return what gives the arguments for a picture."""
    names = ("gain", "offset", "read_noise")
    camera = {name: value for name in names if (value := getattr(options, name)) is not None}
    by_method = getattr(options, "method", None)
    if camera and ("gain" not in camera or by_method or options.noise not in ("auto", "poisson")):
        raise ValueError(
            "--gain, --offset and --read-noise describe photon noise; give at least --gain, "
            "and no --method"
        )
    given = Noise("poisson", **camera) if camera else options.noise
    mapped = isinstance(options.sigma, Path)
    sigma, noise = chosen_noise(1.0 if mapped else options.sigma, given, ("auto", *NOISE_KINDS))
    levels = read_sigma_map(options.sigma, options.max_pixels) if mapped else None

    def arguments(call: Call) -> dict[str, Any]:
        chosen, blocks = noise, call.picture.jpeg_blocks
        if noise == "jpeg" and blocks:
            tables = tuple(tuple(table.ravel().tolist()) for table in blocks.tables)
            chosen = Noise("jpeg", quantization=tables, block_origin=blocks.origin)
        return call.shared(options) | {
            "sigma": sigma if levels is None else call.spread(levels, f"the map {options.sigma}"),
            "noise": chosen,
            "nan_policy": "omit",
            "quality": options.quality or "balanced",
        }

    return arguments


def _steady_noise(values: Array, call: Call) -> Noise:
    """So that a video does not flicker from one stretch to the next."""
    old = call.log.noise
    new = burnish.estimate_noise(
        values, channel_axis=call.channel_axis, depth_axis=call.depth_axis, nan_policy="omit"
    )
    steady = old is not None and old.sigma / _STEADY <= new.sigma <= old.sigma * _STEADY
    call.log.noise = noise = old if old and steady else new
    return noise


def _denoise(options: Namespace) -> Action:
    parameters = {name: x for name in PARAMETERS if (x := getattr(options, name)) is not None}
    for name in parameters:
        if name == "strength" and options.method not in (None, *PARAMETERS[name]):
            raise ValueError(f"--method {options.method} takes no --strength; change --sigma")
        if name != "strength" and options.method not in PARAMETERS[name]:
            raise ValueError(f"{flag(name)} needs --method {' or '.join(PARAMETERS[name])}")
    noise_arguments = _noise_arguments(options)
    if options.method:
        return _by_method(options, parameters)
    more = {name: checks.real(flag(name), value) for name, value in parameters.items()}

    def phrase(found: Noise) -> str:
        if isinstance(options.sigma, Path):
            return f"removed noise of the levels in {options.sigma}"
        return "found no noise" if str(found) == "no noise" else f"removed {found}"

    def restore(values: Any, call: Call) -> Any:
        arguments: dict[str, Any] = noise_arguments(call) | more
        if call.log.in_stretches and options.sigma is None and arguments["noise"] == "auto":
            arguments["noise"] = _steady_noise(values, call)
        with findings() as found:
            result = burnish.denoise(values, **arguments)
        call.log.done.update(list(map(phrase, found)) or ["removed its noise"])
        return result

    return Action(restore, takes_mosaics=True)


def _fitted(psf: Array | None, deep: bool, call: Call) -> Array | None:
    """A PSF in color blurs a gray picture by its mean, and a signal's is one row or column."""
    if psf is None:
        return None
    picture = call.picture
    channels = 1 if call.channel_axis is None else picture.pixels.shape[-1] - picture.alpha
    if psf.ndim == 3 + deep and psf.shape[-1] <= 4 and psf.shape[-1] != channels:
        return np.asarray(psf.mean(axis=-1))
    return psf.ravel() if picture.signal and 1 in psf.shape and psf.ndim == 2 else psf


def _deblur(options: Namespace) -> Action:
    noise_arguments = _noise_arguments(options)
    given, deep = read_psf(options.psf, options.max_pixels)

    def phrase(found: Damage) -> str:
        if given is not None or found.psf is None:
            return f"undid the blur, with {found.noise}"
        if found.psf.size == 1:
            return "found no blur that it is sure of, and left it as it was"
        size = " x ".join(map(str, found.psf.shape[::-1]))
        return f"found and undid a blur of {size} pixels, with {found.noise}"

    def restore(values: Any, call: Call) -> Any:
        psf, arguments = _fitted(given, deep, call), noise_arguments(call)
        if psf is None and call.picture.signal:
            raise ValueError("the blur of a signal cannot be found; pass --psf")
        if psf is None and options.save_psf and call.picture.chunked:  # No task would tell it.
            psf = burnish.estimate_psf(values, channel_axis=call.channel_axis, nan_policy="omit")
        with findings() as found:
            result = burnish.deblur(values, psf, boundary=options.boundary, **arguments)
        call.log.done.update(list(map(phrase, found)) or ["undid the blur"])
        if call.log.psf is None:
            call.log.psf = found[0].psf if found else psf
        return result

    return Action(restore, needs_depth=deep)


def _upscale(options: Namespace) -> Action:
    factor = checks.integer("--factor", options.factor, high=MAX_FACTOR)
    noise_arguments = _noise_arguments(options)
    given, deep = read_psf(options.psf, options.max_pixels)
    if deep:
        raise ValueError(f"--psf {options.psf} has a depth, but upscale works on planes")
    done = f"enlarged {factor} times"

    def restore(values: Any, call: Call) -> Any:
        psf, arguments = _fitted(given, False, call), noise_arguments(call)
        with findings() as found:
            result = burnish.upscale(values, factor, psf=psf, **arguments)
        call.log.done.update([f"{done}, with {x.noise}" for x in found] or [done])
        return result

    return Action(restore, factor, centered=given is None, takes_depth=False)


def _inpaint(options: Namespace) -> Action:
    def restore(values: Any, call: Call) -> Any:
        quality: Any = options.quality or "balanced"
        return burnish.inpaint(values, quality=quality, **call.shared(options))

    mask = read_mask(options.mask, options.max_pixels) if options.mask else None
    return Action(restore, fills=True, mask=mask)


def _destripe(options: Namespace) -> Action:
    def restore(values: Any, call: Call) -> Any:
        down = values.ndim - 2 - (call.channel_axis is not None)
        axis: Any = {"auto": "auto", "columns": down, "rows": down + 1}[options.along]
        result = burnish.destripe(values, axis=axis, nan_policy="omit", **call.shared(options))
        same = not call.picture.chunked and np.array_equal(result, values, equal_nan=True)
        call.log.done.update(["found no stripes" if same else "removed its stripes"])
        return result

    return Action(restore, takes_depth=False)


def action_for(options: Namespace) -> Action:
    makers = {
        "denoise": _denoise,
        "deblur": _deblur,
        "upscale": _upscale,
        "inpaint": _inpaint,
        "destripe": _destripe,
    }
    return makers[options.command](options)
