"""The PSF of a microscope, from its optics.

The field is the scalar Debye integral, with the path difference of Gibson and Lanni, "Experimental
test of an analytical model of aberration in an oil-immersion objective lens used in
three-dimensional light microscopy". The coverslip and the oil are those that the objective was
designed for, so the aberration comes from the sample's index alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from burnish._arrays import checks
from burnish._arrays.values import Array

MicroscopeKind: TypeAlias = Literal["widefield", "confocal", "two-photon"]
MICROSCOPE_KINDS = get_args(MicroscopeKind)

_WAVELENGTHS = 0.1, 20.0  # Micrometres. A number of nanometres is above these.
_MOST_DEFAULT_SIDE, _MOST_SIDE, _MOST_VOXELS = 129, 1025, 2**26
_RADIAL_SAMPLES = 16  # In the radius of the Airy disc.
_MOST_RADII = 8192
_MOST_SUBSAMPLES = 15  # Across a pixel.


@dataclass(frozen=True)
class _Objective:
    aperture: float
    wavelength: float
    immersion_index: float
    sample_index: float
    depth: float

    @property
    def passed_aperture(self) -> float:
        """Steeper rays cannot leave the sample."""
        return min(self.aperture, self.sample_index)

    @property
    def airy_radius(self) -> float:
        return 0.61 * self.wavelength / self.passed_aperture

    @property
    def axial_zero(self) -> float:
        """From the focus to the first dark point on the axis."""
        index = self.immersion_index
        return self.wavelength / (index - math.sqrt(index**2 - self.passed_aperture**2))

    def intensity(self, defocus: Array, radii: Array) -> Array:
        """(defocus, radii). The objective moves by `defocus` towards the sample."""
        from scipy.special import j0

        wavenumber, top = 2 * math.pi / self.wavelength, self.passed_aperture
        turns = (radii.max() * top + np.abs(defocus).max() + self.focal_spread) / self.wavelength
        count = min(math.ceil(12 * turns) + 200, 4000)
        # Steps shrink towards the rim, where the phase turns fastest.
        angles = (np.arange(count) + 0.5) / count * math.pi / 2
        sines, weights = top * np.sin(angles), np.sin(2 * angles) / count
        in_oil, in_sample = (
            np.sqrt(n**2 - sines**2) for n in (self.immersion_index, self.sample_index)
        )
        paths = self.depth * in_sample - np.outer(self._paraxial_focus + defocus, in_oil)
        rings = j0(wavenumber * np.outer(sines, radii)) * weights[:, None]
        parts = (
            np.einsum("zs,sr->zr", wave(wavenumber * paths), rings) for wave in (np.cos, np.sin)
        )
        return np.asarray(sum(np.square(part) for part in parts))

    @property
    def _paraxial_focus(self) -> float:
        return self.depth * self.immersion_index / self.sample_index

    @property
    def focal_spread(self) -> float:
        """About how far the best focus may lie from the paraxial one."""
        return 4 * self.depth * abs(self.immersion_index / self.sample_index - 1)

    def best_focus(self) -> float:
        """The defocus at which the axis is brightest."""
        focus, reach = 0.0, self.focal_spread
        for _ in range(3 if reach else 0):
            tries = focus + np.linspace(-reach, reach, 401)
            focus = float(tries[self.intensity(tries, np.zeros(1)).argmax()])
            reach /= 50
        return focus


def _through_pinhole(profiles: Array, radii: Array, pinhole: float) -> Array:
    """The light that a disc of this radius lets through, when its center is at each of `radii`."""
    if pinhole < radii[1]:
        return profiles
    step, offsets = radii[1], radii[:, None] + 1e-9
    shares = np.zeros((len(radii), len(radii)))
    for part in (np.arange(4) + 0.5) / 4 - 0.5:
        rings = np.abs(radii + part * step)
        cosines = (rings**2 + offsets**2 - pinhole**2) / (2 * rings * offsets)
        shares += rings * np.arccos(cosines.clip(-1, 1))
    shares[:, 0] /= 2
    return np.asarray(np.einsum("zr,or->zo", profiles, shares))


def _on_pixels(
    profiles: Array, radii: Array, sides: Sequence[int], sizes: Sequence[float]
) -> Array:
    """Integrate round profiles over each pixel."""
    lines = []
    for side, size in zip(sides, sizes, strict=True):
        count = min(math.ceil(size / (2 * radii[1])) | 1, _MOST_SUBSAMPLES)
        parts = (np.arange(count) + 0.5) / count - 0.5
        lines.append((np.arange(side // 2 + 1)[:, None] + parts) * size)
    distances = np.hypot.outer(*lines)
    quarters = np.stack([np.interp(distances, radii, own).mean(axis=(1, 3)) for own in profiles])
    rows, columns = (np.abs(np.arange(side) - side // 2) for side in sides)
    return np.asarray(quarters[:, rows[:, None], columns])


def _default_shape(lens: _Objective, kind: str, sizes: Array) -> list[int]:
    """A widefield PSF never ends. Its cone is kept for six dark points each way."""
    is_wide = kind == "widefield"
    reaches = [(6 if is_wide else 3) * lens.airy_radius] * 2
    if len(sizes) == 3:
        axial = (6 if is_wide else 2.5) * lens.axial_zero + lens.focal_spread / 4
        sine = min(lens.passed_aperture / lens.immersion_index, 0.9)
        reaches = [axial, *(x + is_wide * axial * sine / math.sqrt(1 - sine**2) for x in reaches)]
    return [min(2 * math.ceil(x) + 1, _MOST_DEFAULT_SIDE) for x in np.divide(reaches, sizes)]


def _checked_shape(shape: Any, ndim: int) -> list[int]:
    if np.shape(shape) != (ndim,):
        raise ValueError(f"shape is {shape!r}; pass {ndim} sides, as voxel_size has")
    sides = [checks.integer("shape", side, high=_MOST_SIDE) for side in shape]
    if math.prod(sides) > _MOST_VOXELS:
        raise ValueError(f"shape is {shape!r}; the limit is {_MOST_VOXELS} samples")
    return sides


def microscope_psf(
    voxel_size: Sequence[float],
    numerical_aperture: float,
    wavelength: float,
    *,
    immersion_index: float,
    sample_index: float | None = None,
    kind: MicroscopeKind = "widefield",
    pinhole: float = 1.0,
    shape: Sequence[int] | None = None,
    depth: float = 5.0,
) -> Array:
    """The blur of a fluorescence microscope. All lengths are in micrometres.

    Parameters
    ----------
    voxel_size : sequence of float
        (z, y, x), or (y, x) for the plane of best focus alone. z is the objective's step, and
        grows away from the coverslip.
    numerical_aperture : float
        As on the objective.
    wavelength : float
        That of the emission; for "two-photon", that of the laser. A confocal microscope's
        excitation is taken to have the same.
    immersion_index : float
        1 for air, 1.33 for water, and about 1.515 for oil.
    sample_index : float, optional
        If it differs from the immersion's, the PSF has spherical aberration.
    kind : {"widefield", "confocal", "two-photon"}
    pinhole : float
        For "confocal": its diameter in Airy units.
    shape : sequence of int, optional
        By default it holds nearly all of the light near the focus, in at most 129 samples a side.
    depth : float
        How far the objects lie behind the coverslip. It matters only if the indices differ.

    Returns
    -------
    ndarray
        It sums to 1, and its best focus is at ``shape // 2``.

    Examples
    --------
    >>> import burnish
    >>> psf = burnish.microscope_psf((0.2, 0.1, 0.1), 1.4, 0.52, immersion_index=1.515)
    >>> psf.ndim, round(float(psf.sum()), 6)
    (3, 1.0)
    """
    checks.choice("kind", kind, MICROSCOPE_KINDS)
    if np.shape(voxel_size) not in ((2,), (3,)):
        raise ValueError(f"voxel_size is {voxel_size!r}; pass (z, y, x) or (y, x), in micrometres")
    sizes = np.array([checks.real("voxel_size", x, low=1e-4, high=1e3) for x in voxel_size])
    if not _WAVELENGTHS[0] <= checks.real("wavelength", wavelength) <= _WAVELENGTHS[1]:
        raise ValueError(f"wavelength is {wavelength!r}; pass micrometres, such as 0.52")
    oil = checks.real("immersion_index", immersion_index, low=1, high=4)
    medium = (
        oil if sample_index is None else checks.real("sample_index", sample_index, low=1, high=4)
    )
    aperture = checks.real("numerical_aperture", numerical_aperture, low=0.005)
    if aperture > oil:
        raise ValueError(
            f"numerical_aperture is {aperture:g}, which an immersion_index of {oil:g} cannot give"
        )
    pinhole = checks.real("pinhole", pinhole, high=100)
    lens = _Objective(
        aperture, float(wavelength), oil, medium, checks.real("depth", depth, high=1e3)
    )
    sides = (
        _default_shape(lens, kind, sizes) if shape is None else _checked_shape(shape, len(sizes))
    )

    opening = pinhole * 0.61 * lens.wavelength / aperture * (kind == "confocal")
    reach = math.hypot(*((np.array(sides[-2:]) // 2 + 1) * sizes[-2:])) + opening
    count = math.ceil(_RADIAL_SAMPLES * reach / lens.airy_radius) + 2
    if count > _MOST_RADII:
        raise ValueError(
            f"voxel_size is {voxel_size!r}, but the focus is {2 * lens.airy_radius:.2g} wide; "
            "pass micrometres, or a smaller shape"
        )
    radii = np.linspace(0, reach, count)
    planes = (np.arange(sides[0]) - sides[0] // 2) * sizes[0] if len(sides) == 3 else np.zeros(1)
    profiles = lens.intensity(lens.best_focus() + planes, radii)
    if kind == "two-photon":
        profiles = np.square(profiles)
    elif kind == "confocal":
        profiles = profiles * _through_pinhole(profiles, radii, opening)
    psf = _on_pixels(profiles, radii, sides[-2:], sizes[-2:].tolist())
    return np.asarray(psf.reshape(sides) / psf.sum())
