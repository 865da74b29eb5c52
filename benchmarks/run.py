"""Print burnish beside its peers and its papers, as Markdown tables."""

import argparse
import importlib
import os
from pathlib import Path

SUITES = [
    "denoise",
    "diffusivity",
    "multiquadratic",
    "impulse",
    "ordering",
    "inverse",
    "noise",
    "scaling",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="clean 8-bit images, or the standard sets")
    parser.add_argument("only", nargs="*", help=f"suites or suite.table; from {', '.join(SUITES)}")
    options = parser.parse_args()

    # The peers get one thread too. This must come before NumPy is imported.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", OPENCV_FOR_THREADS_NUM="1")
    from protocol import Images, MissingImageError

    images = Images(options.folder)
    for wanted in options.only or SUITES:
        suite, _, only = wanted.partition(".")
        module = importlib.import_module(f"bench_{suite}")
        print(f"\n## {module.__doc__.rstrip('.')}")
        for measure in module.TABLES:
            if only and measure.__name__ != only:
                continue
            try:
                measure(images)
            except MissingImageError as error:
                print(f"\nSkipped {measure.__name__}: no image {error}.")
            except ModuleNotFoundError as error:
                print(f"\nSkipped {measure.__name__}: the peer {error.name} is not installed.")


if __name__ == "__main__":
    main()
