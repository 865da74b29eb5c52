"""The `burnish` command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from burnish._denoise import QUALITIES, denoise
from burnish._files import check_writable, imread, imwrite
from burnish._inpaint import inpaint
from burnish._kernels.core import VERSION
from burnish._noise import estimate_noise


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="burnish", description="Restore noisy images.")
    parser.add_argument("--version", action="version", version=f"burnish {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)
    command = commands.add_parser("denoise", help="remove noise")
    command.add_argument("input", type=Path, metavar="IN")
    command.add_argument("output", type=Path, metavar="OUT")
    command.add_argument("--sigma", type=float, help="the noise level (default: measure it)")
    command.add_argument("--quality", choices=QUALITIES, default="balanced")
    command.add_argument("--workers", type=int, help="threads (default: every core)")
    command.add_argument("--force", action="store_true", help="overwrite OUT")
    command = commands.add_parser("inpaint", help="fill holes")
    command.add_argument("input", type=Path, metavar="IN")
    command.add_argument("output", type=Path, metavar="OUT")
    command.add_argument("--mask", type=Path, required=True, help="an image, white where missing")
    command.add_argument("--workers", type=int, help="threads (default: every core)")
    command.add_argument("--force", action="store_true", help="overwrite OUT")
    return parser


def _run(options: argparse.Namespace) -> None:
    if options.output.exists() and not options.force:
        raise ValueError(f"{options.output} exists; pass --force to overwrite it")
    if not options.output.parent.is_dir():
        raise ValueError(f"the folder {options.output.parent} does not exist")
    image = imread(options.input)
    check_writable(options.output, image)
    has_alpha = image.shape[2:] in ((2,), (4,))
    color = image[..., :-1] if has_alpha else image
    if options.command == "inpaint":
        color[...] = inpaint(color, imread(options.mask), workers=options.workers)
        imwrite(options.output, image)
        return
    sigma = estimate_noise(color).sigma if options.sigma is None else options.sigma
    color[...] = denoise(color, sigma, quality=options.quality, workers=options.workers)
    imwrite(options.output, image)
    print(f"{options.input}: removed noise of sigma {sigma:.3g}; wrote {options.output}")


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        _run(options)
    except (OSError, ValueError, MemoryError) as error:
        print(f"burnish: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
