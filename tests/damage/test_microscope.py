"""A microscope's PSF, against closed forms and another implementation."""

import numpy as np
import pytest
from scipy.special import j1

from burnish import microscope_psf


def half_width(line):
    """In samples, for a line whose peak is in the middle."""
    half = line[len(line) // 2 :] / line.max()
    stop = np.argmax(half < 0.4)
    return np.interp(0.5, half[stop::-1], np.arange(stop, -1, -1))


@pytest.mark.parametrize(("aperture", "index"), [(0.3, 1.0), (1.4, 1.515)])
def test_the_focus_is_the_airy_pattern(aperture, index):
    size = 0.01 / aperture
    psf = microscope_psf((size, size), aperture, 0.5, immersion_index=index, shape=(161, 161))
    v = 2 * np.pi * aperture / 0.5 * size * np.hypot(*(np.indices(psf.shape) - 80)) + 1e-9
    np.testing.assert_allclose(psf / psf.max(), (2 * j1(v) / v) ** 2, atol=0.005)


def test_the_axis_of_a_low_aperture_is_a_squared_sinc():
    psf = microscope_psf((2, 0.05, 0.05), 0.2, 0.5, immersion_index=1, shape=(61, 3, 3))
    expected = np.sinc(2 * (np.arange(61) - 30) * 0.2**2 / (2 * 0.5)) ** 2
    np.testing.assert_allclose(psf[:, 1, 1] / psf.max(), expected, atol=0.01)


@pytest.mark.parametrize(("aperture", "medium"), [(1.4, 1.515), (1.2, 1.4)])
def test_it_agrees_with_psfmodels(aperture, medium):
    psfmodels = pytest.importorskip("psfmodels")
    ours = microscope_psf(
        (0.05, 0.06, 0.06), aperture, 0.52, immersion_index=1.515, sample_index=medium,
        shape=(41, 41, 41), depth=8,
    )  # fmt: skip
    theirs = psfmodels.make_psf(
        np.arange(140, 230) * 0.05 - 1, 41, dxy=0.06, pz=8, NA=aperture, wvl=0.52, ns=medium,
        ni=1.515, ni0=1.515, model="scalar",
    )  # fmt: skip
    parts = (theirs[start : start + 41][::way] for start in range(49) for way in (1, -1))
    assert max(np.corrcoef(ours.ravel(), part.ravel())[0, 1] for part in parts) > 0.99


def test_a_mismatched_index_makes_the_axis_lopsided():
    def axis(**options):
        psf = microscope_psf((0.1, 0.1, 0.1), 1.3, 0.52, immersion_index=1.515, **options)
        assert np.unravel_index(psf.argmax(), psf.shape) == tuple(n // 2 for n in psf.shape)
        return psf[:, psf.shape[1] // 2, psf.shape[2] // 2] / psf.max()

    for options in {}, {"sample_index": 1.33, "depth": 0}:
        np.testing.assert_allclose(axis(**options), axis(**options)[::-1], atol=1e-9)
    deep = axis(sample_index=1.33)
    assert np.abs(deep - deep[::-1]).max() > 0.15


def test_scanning_microscopes():
    def psf(kind, pinhole=1):
        options = {"kind": kind, "pinhole": pinhole, "shape": (21, 61, 61)}
        return microscope_psf((0.2, 0.02, 0.02), 1.0, 0.5, immersion_index=1.33, **options)

    wide, squared = psf("widefield"), psf("two-photon")
    np.testing.assert_allclose(squared / squared.max(), (wide / wide.max()) ** 2, atol=0.01)
    np.testing.assert_allclose(psf("confocal", 0), squared)
    widths = [half_width(psf("confocal", pinhole)[10, 30]) for pinhole in (0.05, 1, 8)]
    assert widths == sorted(widths)
    assert widths[-1] == pytest.approx(half_width(wide[10, 30]), rel=0.01)
    assert widths[0] == pytest.approx(0.72 * widths[-1], rel=0.03)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"wavelength": 520}, "micrometres"),
        ({"voxel_size": (200, 65, 65)}, "micrometres"),
        ({"voxel_size": 0.1}, "voxel_size"),
        ({"numerical_aperture": 1.6}, "cannot give"),
        ({"kind": "sted"}, "kind"),
        ({"shape": (9, 9)}, "3 sides"),
    ],
)
def test_bad_optics_are_refused(change, words):
    optics = {"voxel_size": (0.2, 0.1, 0.1), "numerical_aperture": 1.2, "wavelength": 0.5}
    with pytest.raises(ValueError, match=words):
        microscope_psf(**optics | change, immersion_index=1.33)
