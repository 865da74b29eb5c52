"""The PSF that an option names, and the form that it takes for each picture."""

import os
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from burnish._arrays.values import Array
from burnish._damage.microscope import MICROSCOPE_KINDS, microscope_psf
from burnish._damage.psf import disc_psf, gaussian_psf, motion_psf
from burnish._damage.psf_sampling import resampled
from burnish._documents.action import Call
from burnish._documents.companions import drawn, read_picture
from burnish._documents.notation import construct
from burnish._documents.options import Options
from burnish._files import formats
from burnish._files.optics import Optics, positive
from burnish._files.picture import Picture
from burnish._files.weights import read_weights

_SAME_SIZE = 0.02  # Voxels that differ by less are one size, rounded in two ways.
_MOST_ZOOM = 20
_SETTINGS = {
    "na": "the numerical aperture",
    "wavelength": "the wavelength",
    "immersion": "the immersion's index",
    "pixel": "the size of a pixel",
    "step": "the step in z",
    "sample": None,  # These have defaults.
    "pinhole": None,
    "depth": None,
}


def _gaussian(sigma: float, *more: float) -> Array:
    return gaussian_psf((sigma, *more) if more else sigma)


_FORMULAS = {"gaussian": _gaussian, "disc": disc_psf, "motion": motion_psf}


def channel_axis_of(picture: Picture) -> int | None:
    """The leading axis that holds channels, as microscopes store them."""
    axis = picture.axes.find("C")
    return axis if axis >= 0 and picture.pixels.shape[axis] > 1 else None


def _channel_count(picture: Picture) -> int:
    axis = channel_axis_of(picture)
    return int(
        picture.pixels.shape[-1] - picture.alpha if axis is None else picture.pixels.shape[axis]
    )


@dataclass(frozen=True, eq=False)
class Weights:
    """A PSF as an array. Channels come last, and only if they differ."""

    values: Array
    has_depth: bool
    optics: Optics = field(default_factory=Optics)

    def for_picture(self, call: Call, factor: float = 1) -> tuple[Array, bool]:
        """Also return whether its last axis holds channels."""
        psf, picture = self._on_grid(call.picture.optics, factor), call.picture
        if picture.signal and 1 in psf.shape and psf.ndim == 2:
            return psf.ravel(), False
        if psf.ndim != 3 + self.has_depth:
            return psf, False
        if psf.shape[-1] == _channel_count(picture) and not picture.signal:
            return psf, True
        # A PSF in color blurs a gray picture by its mean.
        return (np.asarray(psf.mean(axis=-1)) if psf.shape[-1] <= 4 else psf), False

    def _on_grid(self, wanted: Optics, factor: float) -> Array:
        pairs = zip(self.optics.voxel_size, wanted.voxel_size, (1, factor, factor), strict=True)
        zooms = [old * finer / new if old and new else 1 for old, new, finer in pairs]
        zooms = [1 if abs(x - 1) < _SAME_SIZE else x for x in zooms[not self.has_depth :]]
        if set(zooms) == {1}:
            return self.values
        ratios = ", ".join(f"{x:.3g}" for x in zooms)
        if not 1 / _MOST_ZOOM <= min(zooms) <= max(zooms) <= _MOST_ZOOM:
            warnings.warn(
                f"the PSF's voxels are said to be {ratios} times the image's, which cannot be "
                "meant, so it is used as it is; check the voxel size in both files",
                stacklevel=1,
            )
            return self.values
        warnings.warn(
            f"the PSF's voxels are {ratios} times the image's, so it was resampled", stacklevel=1
        )
        return resampled(self.values, zooms)


@dataclass(frozen=True, eq=False)
class Microscope:
    """A PSF that follows from each picture's optics, and from the settings that were typed."""

    kind: Any
    settings: dict[str, float]
    has_depth: bool = False

    @classmethod
    def parsed(cls, text: str) -> "Microscope":
        kind, _, rest = text.lower().partition(":")
        settings = {}
        for word in filter(None, rest.replace(" ", "").split(",")):
            name, _, value = word.partition("=")
            if name not in _SETTINGS or (number := positive(value)) is None:
                raise ValueError(
                    f"`psf` is {text}; write {kind}:NAME=NUMBER,... with any of "
                    + ", ".join(_SETTINGS)
                )
            settings[name] = number
        return cls(kind, settings)

    def for_picture(self, call: Call, factor: float = 1) -> tuple[Array, bool]:
        optics, count = call.picture.optics, _channel_count(call.picture)
        step, height, width = optics.voxel_size
        colors = optics.excitations if self.kind == "two-photon" else optics.emissions
        if "wavelength" in self.settings:
            colors = (self.settings["wavelength"],)
        known: dict[str, Any] = {
            "na": optics.numerical_aperture,
            "immersion": optics.immersion_index,
            "wavelength": len(colors) in (1, count) and all(colors),
            "pixel": height and width,
            "step": step or call.depth_axis is None,
        } | self.settings
        if missing := [name for name, words in _SETTINGS.items() if words and not known[name]]:
            words = " or ".join(str(_SETTINGS[name]) for name in missing)
            example = ",".join(f"{name}=NUMBER" for name in missing)
            raise ValueError(
                f"its metadata does not give {words}; pass `psf` {self.kind}:{example}, "
                "with lengths in micrometres"
            )
        sizes: list[Any] = [self.settings.get("pixel", x) for x in (height, width)]
        sizes = [known["step"]] * (call.depth_axis is not None) + [x / factor for x in sizes]
        options: dict[str, Any] = {x: known[x] for x in ("pinhole", "depth") if x in known}
        options |= {"immersion_index": known["immersion"], "sample_index": known.get("sample")}
        psfs: list[Array] = []
        for color in sorted(x for x in colors if x)[::-1][:1] + [x for x in colors if x]:
            # The reddest comes first, and gives all of them its shape.
            shape = psfs[0].shape if psfs else None
            psfs.append(
                microscope_psf(sizes, known["na"], color, kind=self.kind, shape=shape, **options)
            )
        return (psfs[1], False) if len(colors) == 1 else (np.stack(psfs[1:], axis=-1), True)


def _from_file(path: Path, limit: int | None) -> Weights:
    if formats.named_by(path) in (None, formats.TABLE) and not path.is_dir():
        return Weights(read_weights(path), False)
    picture, _ = read_picture(path, limit, "PSF")
    psf = drawn(picture)
    if (axis := channel_axis_of(picture)) is not None:
        psf = np.moveaxis(psf.mean(axis=-1), axis, -1)
    psf = psf.reshape([n for n in psf.shape[:-3] if n > 1] + list(psf.shape[-3:]))
    lit = psf[..., np.ptp(psf.reshape(-1, psf.shape[-1]), 0) > 0]  # A bead may show in one color.
    is_plain = lit.shape[-1] < psf.shape[-1] or (psf == psf[..., :1]).all()
    psf = lit if lit.size else psf
    return Weights(psf.mean(axis=-1) if is_plain else psf, psf.ndim > 3, picture.optics)


def psf_of(options: Options) -> Weights | Microscope | None:
    if options.psf is None:
        return None
    if not isinstance(options.psf, str | os.PathLike):
        psf = np.asarray(options.psf)
        is_volume = psf.ndim == 3 and (psf.shape[-1] > 4 or options.depth not in (None, "none"))
        return Weights(psf, psf.ndim == 4 or is_volume)
    text = str(options.psf)
    if text and Path(text).exists():
        return _from_file(Path(text), options.max_pixels)
    name = text.partition(":")[0].lower()
    if name in MICROSCOPE_KINDS:
        return Microscope.parsed(text)
    if name in _FORMULAS:
        psf = construct("`psf`", text, _FORMULAS)
        return Weights(psf, psf.ndim == 3)
    raise ValueError(
        f"`psf` is {text}, which is no file; or write gaussian:SIGMA, disc:RADIUS, "
        "motion:LENGTH,ANGLE, widefield, confocal or two-photon"
    )
