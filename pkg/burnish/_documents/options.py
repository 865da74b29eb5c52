"""The options of `restore_file`, which the command has under the same names.

A message names an option in backticks, and the command turns that into its flag.
"""

import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from burnish._arrays import checks
from burnish._documents.notation import named_axis
from burnish._files.problems import Limit
from burnish._run.budget import Budget
from burnish._run.job import QUALITIES

DTYPES = ("uint8", "uint16", "uint32", "int8", "int16", "int32", "float32", "float64")
_OF_FILES = "dtype", "nodata", "overwrite", "compare", "max_pixels", "workers", "scheduler"
_OF_JOBS = {
    "denoise": ("sigma", "noise", "quality", "strength", "keep_flux", "depth", "method"),
    "deblur": (
        "psf",
        "sigma",
        "noise",
        "quality",
        "boundary",
        "keep_flux",
        "depth",
        "save_psf",
        "strength",
        "gamma",
        "check",
        "size",
    ),
    "upscale": ("factor", "psf", "sigma", "noise", "quality", "strength"),
    "inpaint": ("mask", "quality", "depth"),
    "destripe": ("along",),
}


@dataclass(frozen=True, eq=False)
class Options:
    job: str
    sigma: Any = None
    noise: Any = "auto"
    quality: Any = None
    strength: Any = None
    keep_flux: bool = False
    method: Any = None
    psf: Any = None
    boundary: Any = "unknown"
    gamma: Any = "auto"
    check: bool = True
    size: int | None = None
    factor: Any = None
    mask: Any = None
    along: str = "auto"
    depth: str | int | None = None
    dtype: str | None = None
    nodata: float | None = None
    overwrite: bool = False
    compare: Path | None = None
    save_psf: Path | None = None
    max_pixels: int | None = None
    workers: int | None = None
    scheduler: str | None = None

    @staticmethod
    def names_for(job: str) -> tuple[str, ...]:
        checks.choice("job", job, _OF_JOBS)
        return _OF_JOBS[job] + _OF_FILES

    @classmethod
    def checked(cls, job: str, given: dict[str, Any]) -> "Options":
        names = cls.names_for(job)
        if unknown := [name for name in given if name not in names]:
            raise TypeError(f"{job} takes no option {unknown[0]!r}; pass any of {', '.join(names)}")
        values: dict[str, Any] = {x.name: x.default for x in fields(cls)} | given | {"job": job}
        checks.choice("quality", values["quality"], (None, *QUALITIES))
        checks.choice("along", values["along"], ("auto", "rows", "columns"))
        checks.flag("keep_flux", values["keep_flux"])
        checks.flag("check", values["check"])
        Budget.checked(values["workers"], None)
        if values["dtype"] is not None:
            values["dtype"] = np.dtype(values["dtype"]).name
            checks.choice("dtype", values["dtype"], DTYPES)
        if isinstance(values["depth"], str):
            values["depth"] = named_axis(values["depth"])
        elif values["depth"] is not None:
            values["depth"] = checks.integer("depth", values["depth"], low=-64, high=64)
        if values["max_pixels"] is not None:
            checks.real("max_pixels", values["max_pixels"], low=1)
        for name in "compare", "save_psf":
            values[name] = values[name] and Path(values[name])
        if isinstance(values["sigma"], str | os.PathLike):
            values["sigma"] = Path(values["sigma"])
        return cls(**values)


def limit_of(max_pixels: int | None) -> Limit:
    return Limit(max_pixels) if max_pixels else Limit(streams=True)
