"""Deblurring what a camera makes: tone curves, lamps, long shakes and raw mosaics."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage, signal
from skimage import data

import burnish
import seeds
from pictures import add_noise, photograph, psnr

pytestmark = pytest.mark.filterwarnings("ignore:parts of the image")
CLEAN = data.coffee()[60:220, 200:392] * 1.0
DISC = burnish.disc_psf(3.5)


def as_bytes(image):
    return image.clip(0, 255).round().astype(np.uint8)


def through_curve(clean, psf, gamma):
    light = ndimage.convolve((clean / 255) ** gamma, psf[..., None])
    return as_bytes(add_noise(255 * light ** (1 / gamma), 1))


def hook(length):
    time = np.linspace(0, 1, 2000)
    path = length * np.array([time, 0.3 * np.sin(4 * time)])
    places = np.rint(path - path.mean(axis=1, keepdims=True)).astype(int) + length
    psf = np.zeros((2 * length + 1,) * 2)
    np.add.at(psf, tuple(places), 1 / len(time))
    return ndimage.gaussian_filter(psf, 0.5)


def shaken(scene, psf):
    padded = np.pad(scene, len(psf) // 2, "symmetric")
    return as_bytes(add_noise(signal.fftconvolve(padded, psf, "valid"), 1))


def aligned_psnr(clean, result, margin=30):
    inside = np.s_[margin:-margin, margin:-margin]
    shifts = [(y, x) for y in range(-5, 6) for x in range(-5, 6)]
    return max(psnr(clean[inside], np.roll(result, shift, (0, 1))[inside]) for shift in shifts)


@pytest.mark.several_seeds
@pytest.mark.parametrize("psf", [DISC, burnish.motion_psf(9, 20)], ids=["disc", "motion"])
def test_a_tone_curve_is_found_and_undone(psf):
    photo = through_curve(CLEAN, psf, 2.2)
    result, report = burnish.deblur(photo, psf, quality="fast", return_report=True)
    assert "in linear light" in str(report)
    assert psnr(CLEAN, result) > psnr(CLEAN, photo) + 3
    for gamma in 2.2, "srgb":
        told = burnish.deblur(photo, psf, gamma=gamma, quality="fast")
        assert psnr(CLEAN, told) == pytest.approx(psnr(CLEAN, result), abs=0.7)


@pytest.mark.several_seeds
@pytest.mark.parametrize("psf", [DISC, burnish.gaussian_psf(1.5)], ids=["disc", "gaussian"])
def test_linear_data_get_no_curve(psf):
    photo = through_curve(CLEAN, psf, 1)
    expected = burnish.deblur(photo, psf, gamma=1, quality="fast")
    np.testing.assert_array_equal(burnish.deblur(photo, psf, quality="fast"), expected)


@pytest.mark.several_seeds
def test_lamps_do_not_mislead_the_search():
    points = np.zeros((300, 300))
    points[tuple(seeds.random(1).integers(25, 275, (2, 10)))] = 20000
    scene = 0.4 * data.astronaut()[:300, 100:400, 1] + ndimage.gaussian_filter(points, 1)
    photo, truth = shaken(scene, hook(17)), scene.clip(0, 255)
    assert aligned_psnr(truth, burnish.deblur(photo)) > aligned_psnr(truth, photo) + 3


@pytest.mark.several_seeds
def test_a_shake_of_a_sixth_of_the_side():
    scene = data.astronaut()[..., 1] * 1.0
    photo = shaken(scene, hook(80))
    result = burnish.deblur(photo, quality="fast")
    assert aligned_psnr(scene, result, 50) > aligned_psnr(scene, photo, 50) + 4


@pytest.mark.several_seeds
@pytest.mark.filterwarnings("ignore:no single blur")
@pytest.mark.parametrize("side", [160, 200])
def test_a_zone_plate_is_left_alone(side):
    y, x = np.mgrid[:side, :side] / side - 0.5
    image = add_noise(128 + 90 * np.cos(1.5 * side * (x**2 + y**2)), 2)
    assert np.std(burnish.deblur(image) - image) < 2


@pytest.mark.parametrize("factor", [2.5, 3])
def test_an_interpolated_picture_is_not_a_blurred_one(factor):
    small = Image.fromarray(as_bytes(photograph(100, 100)))
    large = np.asarray(small.resize((round(100 * factor),) * 2, Image.BICUBIC))
    assert burnish.estimate_psf(large).size == 1


def test_the_user_has_the_last_word():
    clean = photograph()
    image, wrong = add_noise(clean, 1), burnish.gaussian_psf(2.5)
    with pytest.warns(UserWarning, match="check=False"):
        held = burnish.deblur(image, wrong, quality="fast")
    forced = burnish.deblur(image, wrong, check=False, quality="fast")
    assert np.std(forced - image) > 3 * np.std(held - image) + 1

    blurred = add_noise(ndimage.convolve(clean, DISC), 2)
    results = (burnish.deblur(blurred, DISC, strength=x, quality="fast") for x in (0.5, 1, 4))
    roughness = [np.std(ndimage.laplace(result)) for result in results]
    assert roughness == sorted(roughness, reverse=True)
    _, report = burnish.deblur(blurred, size=5, check=False, quality="fast", return_report=True)
    assert 1 < max(report.psf.shape) <= 5


@pytest.mark.parametrize(
    "options", [{"gamma": 0.45}, {"gamma": "log"}, {"strength": -1}, {"check": "no"}, {"size": 9}]
)
def test_bad_options_are_named(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        burnish.deblur(CLEAN, DISC, **options)


def bayer(colors):
    rows, columns = np.indices(colors.shape[:2])
    return (colors * [1, 1.5, 0.6])[rows, columns, rows % 2 + columns % 2]


@pytest.mark.several_seeds
def test_a_raw_mosaic_keeps_its_colors():
    colors, psf = ndimage.gaussian_filter(CLEAN[:159], (1, 1, 0)), burnish.gaussian_psf(2)
    clean, raw = bayer(colors), add_noise(bayer(ndimage.convolve(colors, psf[..., None])), 1)
    assert np.std(burnish.deblur(raw, psf) - clean) < 0.7 * np.std(raw - clean)
    hole = np.zeros(clean.shape, bool)
    hole[61:68, 90:97] = True
    filled = burnish.inpaint(raw, hole)
    np.testing.assert_array_equal(filled[~hole], raw[~hole])
    assert np.std((filled - raw)[hole]) < np.std(raw[hole]) / 5
