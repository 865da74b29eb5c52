"""Print requirements that pin every dependency and extra to its floor in pyproject.toml.

An extra that asks for a later version of a run-time dependency cannot be installed beside that
one's floor. Such extras are left out, and are all that `--later` prints.
"""

import re
import sys
import tomllib
from pathlib import Path

# napari has floors of its own, far above ours, and `make test-napari` tests it.
LEFT_OUT = ("all", "test", "lint", "bench", "fit", "docs", "napari")


def name_of(requirement: str) -> str:
    return re.split(r"[\[>=<;]", requirement)[0]


def pinned(requirement: str) -> str:
    if ">=" not in requirement:
        sys.exit(f"pyproject.toml gives {requirement} no oldest version")
    return requirement.replace(">=", "==")


def main(later: bool) -> None:
    project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
    needed, extras = project["dependencies"], project["optional-dependencies"]
    chosen = [] if later else list(needed)
    for extra, requirements in extras.items():
        raises_a_floor = not set(map(name_of, needed)).isdisjoint(map(name_of, requirements))
        if extra not in LEFT_OUT and raises_a_floor == later:
            chosen += requirements
    print(*dict.fromkeys(map(pinned, chosen)), *([] if later else extras["test"]), sep="\n")


if __name__ == "__main__":
    main("--later" in sys.argv)
