"""Print burnish beside its peers and its papers, as Markdown tables."""

import argparse
import contextlib
import ctypes
import importlib
import io
import os
import platform
import re
from pathlib import Path
from typing import Any

SUITES = ["real", "denoise", "noise", "diffusivity", "multiquadratic", "impulse", "ordering"]
SUITES += ["inverse", "blind", "gaps", "volumes", "faithful", "scaling", "chunks"]
_DOCS = Path(__file__).resolve().parents[1] / "docs"


def _measured(measure: Any, images: Any) -> str | None:
    from protocol import MissingImageError

    try:
        with contextlib.redirect_stdout(text := io.StringIO()):
            measure(images)
    except MissingImageError as error:
        print(f"\nSkipped {measure.__name__}: no image {error}.")
    except ModuleNotFoundError as error:
        print(f"\nSkipped {measure.__name__}: the peer {error.name} is not installed.")
    else:
        print(text.getvalue(), end="", flush=True)
        return text.getvalue()
    return None


def _put(name: str, tables: str) -> None:
    """Replace what follows each marker for `name`, up to the next marker or section."""
    section, found = re.compile(rf"(<!-- {name} -->\n).*?(?=\n<!-- |\n## |\Z)", re.DOTALL), 0
    for page in _DOCS.parent / "README.md", *_DOCS.glob("*.md"):
        shown = tables if page.parent == _DOCS else re.sub(r"\n!\[.*\n", "", tables)
        text, count = section.subn(lambda mark, x=shown: mark[1] + x, page.read_text("utf-8"))
        if count:
            page.write_text(text, "utf-8")
        found += count
    if not found:
        raise SystemExit(f"no page has the marker <!-- {name} -->")


def _keep_freed_memory() -> None:
    """NumPy code is up to twice as fast once glibc keeps its temporaries, which it otherwise starts
    to do at some point that depends on what ran before. The peers always get that speed."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold, libc = -1, -3, ctypes.CDLL(None)
        libc.mallopt(trim_threshold, 1 << 28)
        libc.mallopt(mmap_threshold, 1 << 25)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="clean 8-bit images, or the standard sets")
    parser.add_argument("only", nargs="*", help=f"suites or suite.table; from {', '.join(SUITES)}")
    parser.add_argument(
        "--write", action="store_true", help="also rewrite them in the manual and README"
    )
    options = parser.parse_args()

    # The peers get one thread too. This must come before NumPy is imported.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", OPENCV_FOR_THREADS_NUM="1")
    from protocol import Images

    _keep_freed_memory()
    images = Images(options.folder, _DOCS / "pictures" if options.write else None)
    for wanted in options.only or SUITES:
        suite, _, only = wanted.partition(".")
        module = importlib.import_module(f"bench_{suite}")
        print(f"\n## {module.__doc__.rstrip('.')}")
        for measure in module.TABLES:
            if (
                only in ("", measure.__name__)
                and (tables := _measured(measure, images))
                and options.write
            ):
                _put(f"{suite}.{measure.__name__}", tables)


if __name__ == "__main__":
    main()
