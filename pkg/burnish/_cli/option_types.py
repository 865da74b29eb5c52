"""What the text of an option stands for."""

import argparse
import ast
from pathlib import Path
from typing import Any

from burnish._documents.notation import named_axis


def literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def count(text: str) -> int:
    """A whole number above zero, which may be written as 4e9."""
    try:
        if (number := float(text)) >= 1 and number.is_integer():
            return int(number)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")


def number_or_file(text: str) -> float | Path:
    try:
        return float(text)
    except ValueError:
        return Path(text)


def axis(text: str) -> str | int:
    try:
        return named_axis(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
