"""Telling a mistake in the arguments from a file that failed, and saying either in one line."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from burnish._files.problems import NamedError

FAILURES = (OSError, ValueError, TypeError, MemoryError)
_FLAGS = (
    "compare|depth|dtype|factor|mask|method|nodata|plot|psf|quality|scheduler|sigma|size|strength"
)
# The library's advice, in the command's words.
_WORDING = {
    r"pass floats, as in image\.astype\('float32'\)": "pass --dtype float32",
    r"\bburnish\.(destripe|inpaint|denoise|deblur)\b(?!\.\w)(\([^)]*\))?": r"burnish \1",
    r"(?<= )(sigma|strength)=(\d+(\.\d+)?)(?=[,;.]?( |$))": r"--\1 \2",
    r"\boverwrite=True\b": "--force",
    r"\bcheck=False\b": "--no-check",
    r"`save_psf`": "--save-psf",
    r"`keep_flux`": "--keep-flux",
    rf"`({_FLAGS})`": r"--\1",
    r"\b(noise|quality|boundary|dtype|depth)=[\"']([\w-]+)[\"']": r"--\1 \2",
    r"\bdepth_axis\b": "--depth",
}


class UsageError(ValueError):
    """No file is to blame."""


@contextmanager
def as_usage() -> Iterator[None]:
    """Whatever is refused in here, and is not a file's content, is the arguments' fault."""
    try:
        yield
    except NamedError:
        raise
    except (ValueError, TypeError) as error:
        raise UsageError(str(error)) from None


def say(text: str, about: Path | None = None) -> None:
    for pattern, words in _WORDING.items():
        text = re.sub(pattern, words, text)
    if about is not None and str(about) not in text:
        text = f"{about}: {text}"
    print("burnish:", *text.splitlines(), file=sys.stderr, flush=True)


def complain(error: BaseException, about: Path | None = None) -> None:
    """Print one line that names the file and the cause."""
    cause = "there is not enough memory" if isinstance(error, MemoryError) else str(error)
    if isinstance(error, OSError) and error.filename:
        cause = f"{error.filename}: {error.strerror}"
    say(cause, about)


@contextmanager
def warnings_said(about: Path | None, quiet: bool) -> Iterator[None]:
    """Say each warning once, after the work and its progress bar, unless the work fails."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        yield
    for message in () if quiet else dict.fromkeys(str(warning.message) for warning in caught):
        say(f"warning: {message}", about)
