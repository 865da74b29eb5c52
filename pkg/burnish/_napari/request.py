"""What the panel asks for, as a call of the library and as the Python that makes the same call."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import burnish
from burnish._arrays.enlarging import repeated_along
from burnish._arrays.lazy import is_lazy
from burnish._run.budget import Progress

# The options that each job takes.
JOBS = {
    "denoise": ("strength", "noise", "quality", "depth_axis", "keep_flux"),
    "deblur": ("psf", "strength", "noise", "quality", "depth_axis", "keep_flux"),
    "inpaint": ("mask", "quality", "depth_axis"),
    "destripe": (),
    "upscale": ("factor", "strength", "noise", "quality"),
}
_DEFAULTS = {"strength": 1.0, "noise": "auto", "quality": "balanced", "keep_flux": False}


@dataclass(frozen=True, eq=False)
class Source:
    """A layer's samples as NumPy or dask arrays, and an expression that gives the finest."""

    levels: tuple[Any, ...]  # Several, if the layer is a pyramid.
    code: str
    is_rgb: bool = False

    @classmethod
    def of(cls, layer: Any) -> "Source":
        levels = list(layer.data) if layer.multiscale else [layer.data]
        code = f"viewer.layers[{layer.name!r}].data" + "[0]" * bool(layer.multiscale)
        if hasattr(levels[0], "coords"):
            code += ".data"
        levels = [level.data if hasattr(level, "coords") else level for level in levels]
        if _is_on_disk(levels[0]):
            code = f"dask.array.from_array({code})"
        return cls(tuple(map(_as_array, levels)), code, bool(getattr(layer, "rgb", False)))

    @property
    def has_alpha(self) -> bool:
        return self.is_rgb and self.levels[0].shape[-1] == 4

    @property
    def shape(self) -> tuple[int, ...]:
        """Without the colors."""
        return tuple(self.levels[0].shape[: -1 if self.is_rgb else None])

    @property
    def is_lazy(self) -> bool:
        return is_lazy(self.levels[0])


def _is_on_disk(data: Any) -> bool:
    return not (isinstance(data, np.ndarray) or is_lazy(data))


def _as_array(data: Any) -> Any:
    if not _is_on_disk(data):
        return data
    from dask import array as da

    return da.from_array(data, name=False)  # A name would be a hash of all of it.


@dataclass(frozen=True, eq=False)
class Request:
    job: str
    source: Source
    options: dict[str, Any] = field(default_factory=dict)  # A mask or a PSF is a `Source`.
    as_floats: bool = False

    @property
    def arguments(self) -> dict[str, Any]:
        """Those after the image, but for any that would only repeat a default."""
        given = ((name, self.options.get(name)) for name in JOBS[self.job])
        chosen = {name: x for name, x in given if x is not None and x != _DEFAULTS.get(name)}
        if self.source.is_rgb or len(self.source.shape) > 2:
            chosen["channel_axis"] = -1 if self.source.is_rgb else None
        if self.source.levels[0].dtype.kind == "f":
            chosen["nan_policy"] = "omit"
        return chosen

    @property
    def factor(self) -> float:
        return float(self.arguments.get("factor", 1))

    @property
    def depth_axis(self) -> int | None:
        return self.arguments.get("depth_axis")

    def but(self, **options: Any) -> "Request":
        return replace(self, options=self.options | options)

    def line(self) -> str:
        """For napari's console, where `viewer` is defined."""
        image = self.source.code + "[..., :3]" * self.source.has_alpha
        parts = [image + "\n    .astype('float32')" * self.as_floats]
        for name, value in self.arguments.items():
            parts.append(f"{name}={value.code if isinstance(value, Source) else repr(value)}")
        lines = "".join(f"  {part},\n" for part in parts)  # The panel is narrow.
        call = f"result = burnish.{self.job}(\n{lines})"
        modules = "burnish, dask.array" if "dask.array.from_array(" in call else "burnish"
        return f"import {modules}\n{call}"

    def colors(self, samples: Any) -> Any:
        """What the library gets of these samples of the source."""
        samples = samples[..., :3] if self.source.has_alpha else samples
        return samples.astype(np.float32) if self.as_floats else samples

    def call(self, samples: Any, progress: Progress) -> Any:
        return self.call_with_report(samples, progress)[0]

    def call_with_report(self, samples: Any, progress: Progress) -> tuple[Any, burnish.Report]:
        """Restore a level of the source, or a part of one. Alpha is carried over."""
        arguments = {
            name: value.levels[0] if isinstance(value, Source) else value
            for name, value in self.arguments.items()
        }
        progress = None if is_lazy(samples) else progress
        result, report = getattr(burnish, self.job)(
            self.colors(samples), progress=progress, return_report=True, **arguments
        )
        if not self.source.has_alpha:
            return result, report
        alpha = repeated_along(repeated_along(samples[..., 3:], self.factor, -2), self.factor, -3)
        return np.concatenate([result, alpha], axis=-1), report
