import numpy as np
import pytest
from scipy import ndimage, signal

import burnish
import seeds
from pictures import add_noise, photograph

WIDTHS = 2, 1.2, 1
PSF = burnish.gaussian_psf(WIDTHS)


def balls(shape=(36, 44, 52)):
    rng, places = seeds.random(0), np.moveaxis(np.indices(shape), 0, -1)
    scene = np.full(shape, 2.0)
    for center in rng.random((25, 3)) * shape:
        scene += rng.uniform(20, 60) * (
            np.linalg.norm(places - center, axis=-1) < rng.uniform(3, 6)
        )
    return scene


# Cut from a larger volume, so that light comes in from beyond every face.
INSIDE = np.s_[6:-6, 6:-6, 6:-6]
SCENE = balls()[INSIDE]
COUNTS = 1.0 * seeds.random(0).poisson(ndimage.gaussian_filter(balls(), WIDTHS))[INSIDE]


def error(volume):
    return np.sqrt(np.mean((volume - SCENE) ** 2))


@pytest.mark.parametrize("quality", ["fast", "balanced", "best"])
def test_photons_beat_richardson_lucy_at_its_best(quality):
    lucy, errors = ndimage.gaussian_filter(COUNTS, 1), []
    for _ in range(40):
        lucy *= ndimage.gaussian_filter(COUNTS / ndimage.gaussian_filter(lucy, WIDTHS), WIDTHS)
        errors.append(error(lucy))
    result = burnish.deblur(COUNTS, PSF, depth_axis=0, quality=quality)
    assert error(result) < 0.93 * min(errors)
    assert result.min() >= 0
    assert result.sum() == pytest.approx(SCENE.sum(), rel=0.03)


def test_the_psf_has_the_axes_of_the_volume():
    first = burnish.deblur(COUNTS, PSF, depth_axis=0, quality="fast")
    volume, psf = (np.moveaxis(x, 0, 2) for x in (COUNTS, PSF))
    last = burnish.deblur(volume, psf, depth_axis=2, quality="fast")
    np.testing.assert_allclose(np.moveaxis(last, 2, 0), first, atol=1e-3)


@pytest.mark.several_seeds
def test_a_lopsided_psf_is_neither_flipped_nor_shifted():
    psf = np.zeros((5, 4, 3))
    psf[2, 2, 1], psf[0, 1, 2], psf[4, 3, 1] = 0.5, 0.3, 0.2
    scene = balls()
    image = ndimage.convolve(scene, psf)[INSIDE] + seeds.random(0).normal(0, 0.5, SCENE.shape)
    result = burnish.deblur(image, psf, depth_axis=0, quality="fast")
    assert np.std(result - scene[INSIDE]) < np.std(image - scene[INSIDE]) / 4


@pytest.mark.several_seeds
@pytest.mark.parametrize("depth", [1, 2])
def test_thin_volumes(depth):
    scene = np.repeat(SCENE[8:9], depth, axis=0)
    image = ndimage.gaussian_filter(scene, WIDTHS) + seeds.random(0).normal(0, 0.5, scene.shape)
    result = burnish.deblur(image, PSF, depth_axis=0)
    assert np.std(result - scene) < 0.8 * np.std(image - scene)


def test_colors_and_gaps():
    image = np.stack([COUNTS, COUNTS[::-1]], axis=-1)
    image[10, 5:12] = np.nan
    result = burnish.deblur(image, PSF, depth_axis=0, nan_policy="omit", quality="fast")
    np.testing.assert_array_equal(np.isnan(result), np.isnan(image))
    assert np.nanstd(result[..., 0] - SCENE) < 0.8 * error(COUNTS)


def test_dask_gives_what_memory_gives():
    da = pytest.importorskip("dask.array")
    lazy = burnish.deblur(da.from_array(COUNTS, (7, 20, 15)), PSF, depth_axis=0, quality="fast")
    np.testing.assert_array_equal(lazy, burnish.deblur(COUNTS, PSF, depth_axis=0, quality="fast"))


@pytest.mark.several_seeds
def test_a_flickering_lamp_does_not_stop_the_deconvolution():
    z, y, x = np.indices((32, 40, 40)) - np.reshape([16, 20, 20], (3, 1, 1, 1))
    widths = 0.8 + 0.4 * np.abs(z)
    cone = (np.exp(-(y**2 + x**2) / (2 * widths**2)) / widths**2)[4:-3, 6:-5, 6:-5]
    scene, rng = 3000.0 * (z**2 + y**2 + x**2 < 16), seeds.random(0)
    light = signal.fftconvolve(scene, cone / cone.sum(), "same") + 20
    image = 1.0 * rng.poisson(light * rng.normal(1, 0.03, (32, 1, 1)))
    result = burnish.deblur(image, cone, depth_axis=0, quality="fast")
    assert np.std(result - scene) < 0.6 * np.std(image - scene)


@pytest.mark.several_seeds
def test_the_wedges_of_deskewing_are_padding():
    clean = np.stack([photograph(60, 80)[z : z + 48] for z in range(10)]) + 500
    z, _, x = np.indices(clean.shape)
    is_seen, psf = (x >= z) & (x < 70 + z), burnish.gaussian_psf((1, 1.2, 1.2))
    stack = add_noise(ndimage.convolve(clean, psf), 2) * is_seen
    result = burnish.deblur(stack, psf, depth_axis=0, quality="fast")
    assert not result[~is_seen].any()
    assert np.std((result - clean)[is_seen]) < 0.85 * np.std((stack - clean)[is_seen])
