"""The command's arguments, and its help: short by default, and whole under --help-all."""

import argparse
import re
from dataclasses import fields
from pathlib import Path
from typing import Any, NoReturn

import burnish
from burnish._cli import option_types as types
from burnish._damage.noise import NOISE_KINDS
from burnish._documents.options import DTYPES
from burnish._inverse.operators import BOUNDARIES, MAX_FACTOR
from burnish._run.job import QUALITIES

METHODS: dict[str, Any] = {
    "adaptive-diffusivity": burnish.AdaptiveDiffusivity,
    "multi-quadratic": burnish.MultiQuadratic,
    "two-phase": burnish.TwoPhase,
    "non-local": burnish.NonLocal,
    "patch-ordering": burnish.PatchOrdering,
}
# Each parameter of any method, and the methods that have it. TwoPhase's noise is --noise.
PARAMETERS: dict[str, list[str]] = {}
for _name, _method in METHODS.items():
    for _field in fields(_method):
        if _field.name != "noise":
            PARAMETERS.setdefault(_field.name, []).append(_name)

_PSFS = "gaussian:SIGMA, disc:RADIUS, motion:LENGTH,ANGLE, widefield, confocal or a file"
_EXAMPLES = {
    "denoise": (
        "photo.jpg clean.png",
        "scans/ cleaned/ --quality best",
        "stack.ome.tif clean.ome.tif --depth z --strength 1.2",
        "counts.tif clean.tif --noise poisson --dtype float32",
    ),
    "deblur": (
        "shaken.jpg sharp.jpg --save-psf found.png",
        "stack.tif sharp.tif --psf bead.tif --depth z --compare check.png",
    ),
    "upscale": ("small.png large.png --factor 3",),
    "inpaint": (
        "scratched.png whole.png --mask scratches.png --quality best",
        "heights.tif whole.tif --nodata -9999",
    ),
    "destripe": ("scan.tif even.tif", "scan.tif even.tif --along rows"),
    "estimate": ("photo.jpg --plot noise.png", "scans/ --json"),
    "config": ("--cflags --libs",),
}


def flag(parameter: str) -> str:
    return "--" + parameter.replace("_", "-")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        style = argparse.RawDescriptionHelpFormatter
        super().__init__(formatter_class=style, allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)")  # As in --nodata -3.4e38.
        self._rare: list[tuple[argparse.Action, str]] = []

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"burnish: {message} (see {self.prog} --help)\n")

    def add(self, name: str, text: str, metavar: str | None = None, **options: Any) -> None:
        """Without a `metavar` it is a switch."""
        options |= {"metavar": metavar} if metavar else {"action": "store_true"}
        self.add_argument(name, help=text, **options)

    def add_rare(self, name: str, text: str, metavar: str, **options: Any) -> None:
        """An option that only --help-all shows."""
        if not self._rare:
            self.add_argument("--help-all", action=_HelpAll, nargs=0, help="show every option")
        action = self.add_argument(name, help=argparse.SUPPRESS, metavar=metavar, **options)
        self._rare.append((action, text))

    def print_all_help(self) -> None:
        for action, text in self._rare:
            action.help = text
        self.print_help()


class _HelpAll(argparse.Action):
    def __call__(self, parser: Any, *unused: Any, **more: Any) -> None:
        parser.print_all_help()
        parser.exit()


def _add_quality(command: _Parser) -> None:
    command.add("--quality", "fast, balanced (the default) or best", "Q", choices=QUALITIES)


def _add_depth(command: _Parser) -> None:
    text = (
        "along which planes resemble each other: z, t, zt, c, band, a number or none "
        "(default: zt or z for NIfTI, t for video, else none)"
    )
    command.add("--depth", text, "AXIS", type=types.axis)


def _add_strength(command: _Parser) -> None:
    text = "above 1 removes more noise, below 1 less (default: 1)"
    command.add("--strength", text, "X", type=types.literal)


def _add_keep_flux(command: _Parser) -> None:
    command.add(
        "--keep-flux", "keep the sums over all but the smallest regions, as photometry needs"
    )


def _add_noise(command: _Parser, *, maps: bool) -> None:
    text = "the level of white noise in the file's units" + ", or an image of it" * maps
    kind = types.number_or_file if maps else float
    command.add("--sigma", f"{text} (default: measure it)", "X", type=kind)
    text = f"{', '.join(NOISE_KINDS)} (default: find out)"
    command.add("--noise", text, "KIND", choices=("auto", *NOISE_KINDS), default="auto")


def _add_camera(command: _Parser) -> None:
    command.add_rare("--gain", "the value of one photon (default: measure it)", "X", type=float)
    command.add_rare("--offset", "with --gain, the value of darkness", "X", type=float)
    command.add_rare("--read-noise", "with --gain, the noise in darkness", "X", type=float)


def _add_output(command: _Parser) -> None:
    command.usage = "%(prog)s IN [IN ...] OUT [options]"
    command.add_argument("output", metavar="OUT", help="a file, or a folder for several results")
    text = (
        "of the result, such as uint8, uint16 or float32. Between uint8 and uint16, white stays "
        "white. Floats that lie mostly within 0..1 are scaled so that 1 is an integer type's "
        "largest value. Other values are rounded and clipped"
    )
    command.add("--dtype", text, "TYPE", choices=DTYPES)
    command.add("--compare", "also draw before, after and what was removed", "FILE", type=Path)
    command.add("--force", "overwrite existing files")
    command.add("--quiet", "print only errors")
    command.add_rare("--format", "of the results in a folder (default: each input's)", "EXT")
    command.add_rare("--workers", "threads (default: every core)", "N", type=types.count)
    command.add_rare("--scheduler", "of a dask cluster, to restore a Zarr store on", "ADDRESS")


def _add_files(command: _Parser, *, restores: bool = True) -> None:
    command.add_argument("inputs", nargs="+", type=Path, metavar="IN", help="files or folders")
    command.add("--nodata", "a value that marks gaps, beside the file's own", "X", type=float)
    if restores:
        _add_output(command)
    command.add_rare("--max-pixels", "refuse larger files (default: 1e9)", "N", type=types.count)


def _denoise(command: _Parser) -> None:
    _add_strength(command)
    _add_keep_flux(command)
    _add_quality(command)
    _add_depth(command)
    _add_noise(command, maps=True)
    _add_files(command)
    _add_camera(command)
    text = (
        f"run one method in place of --quality: {', '.join(METHODS)}. The options below are the "
        "parameters of its Python class, as is --strength of patch-ordering. Write a sequence as "
        "0,255, and a potential as truncated:U,DELTA, flexible:U,DELTA or potts:PENALTY"
    )
    command.add_rare("--method", text, "NAME", choices=METHODS)
    for name, owners in PARAMETERS.items():
        if name != "strength":
            command.add_rare(flag(name), ", ".join(owners), "X", type=types.literal)


def _deblur(command: _Parser) -> None:
    command.add("--psf", f"{_PSFS} (default: find it)", "PSF")
    command.add("--save-psf", "also write the PSF that was used", "FILE", type=Path)
    command.add("--size", "the greatest side of a blur that is found", "N", type=types.count)
    command.add("--no-check", "undo the PSF in full, even if it does not fit")
    _add_strength(command)
    _add_keep_flux(command)
    _add_quality(command)
    _add_depth(command)
    _add_noise(command, maps=False)
    _add_files(command)
    _add_camera(command)
    text = "what lay beyond the frame: unknown (the default), reflect or wrap"
    command.add_rare("--boundary", text, "KIND", choices=BOUNDARIES, default="unknown")
    text = "the tone curve: 1 for values that are light, a power, srgb, or auto (the default)"
    command.add_rare("--gamma", text, "G", type=types.literal, default="auto")


def _upscale(command: _Parser) -> None:
    command.add("--factor", f"from 1 to {MAX_FACTOR}", "N", type=float, required=True)
    _add_strength(command)
    _add_quality(command)
    _add_noise(command, maps=False)
    _add_files(command)
    _add_camera(command)
    text = f"the blur before decimation (default: a bicubic reduction): {_PSFS}"
    command.add_rare("--psf", text, "PSF")
    command.usage = "%(prog)s IN [IN ...] OUT --factor N [options]"


def _inpaint(command: _Parser) -> None:
    text = "an image that is painted where pixels are missing (default: the file's own gaps)"
    command.add("--mask", text, "FILE", type=Path)
    _add_quality(command)
    _add_depth(command)
    _add_files(command)


def _destripe(command: _Parser) -> None:
    text = "the stripes run along the rows, or the columns (default: find out)"
    command.add("--along", text, "WAY", choices=("auto", "rows", "columns"), default="auto")
    _add_files(command)


def _estimate(command: _Parser) -> None:
    command.usage = "%(prog)s IN [IN ...] [options]"
    command.add("--plot", "also draw the noise's curve, spectrum and map", "FILE", type=Path)
    command.add("--force", "overwrite that file")
    command.add("--json", "print a line of JSON for each file")
    _add_depth(command)
    _add_files(command, restores=False)


def _config(command: _Parser) -> None:
    command.add("--cflags", "to find burnish.h")
    command.add("--libs", "to link the static library")
    command.add("--pkgconfigdir", "the folder that holds burnish.pc")


_COMMANDS = {
    "denoise": ("remove noise", _denoise),
    "deblur": ("undo a blur, given or found", _deblur),
    "upscale": ("enlarge", _upscale),
    "inpaint": ("fill holes, scratches and gaps", _inpaint),
    "destripe": ("remove stripes along the rows or columns", _destripe),
    "estimate": ("say what noise an image has", _estimate),
    "config": ("print the compiler flags for the C library", _config),
}


def parser() -> argparse.ArgumentParser:
    lines = {name: [f"  burnish {name} {x}" for x in each] for name, each in _EXAMPLES.items()}
    top = _Parser(
        prog="burnish",
        description="Restore noisy, blurred or damaged images.",
        epilog="\n".join(["examples:", *(each[0] for each in lines.values())]),
    )
    top.add_argument("--version", action="version", version=f"burnish {burnish.__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, fill) in _COMMANDS.items():
        epilog = "\n".join(["examples:", *lines[name]])
        description = f"{summary[0].upper()}{summary[1:]}."
        fill(commands.add_parser(name, help=summary, description=description, epilog=epilog))
    return top
