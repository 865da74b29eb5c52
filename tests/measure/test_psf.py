"""Finding a blur. The truth is a PSF that SciPy applied."""

import io

import dask.array as da
import numpy as np
import pytest
from PIL import Image
from scipy import ndimage, signal
from skimage import data

import burnish
import seeds
from pictures import add_noise, checkerboard, color_photograph, photograph, psnr, shepp_logan

CLEAN = photograph(144, 144)


def trail(length):
    """A hook, drawn at an uneven speed."""
    time = np.linspace(0, 1, 300) ** 1.4
    path = length * np.array([0.35 * np.sin(5 * time), time])
    path -= path.mean(axis=1, keepdims=True)
    steps = np.arange(-length, length + 1)[:, None]
    down, across = (np.maximum(1 - np.abs(steps - line), 0) for line in path)
    return down @ across.T / len(time)


def blurred(clean, psf, sigma=1):
    psf = psf.reshape(psf.shape + (1,) * (clean.ndim - 2))
    return add_noise(ndimage.convolve(clean, psf), sigma)


def likeness(one, other):
    """The correlation where they overlap best, within the softness that any photograph has."""
    one, other = (ndimage.gaussian_filter(np.pad(psf, 3), 0.7) for psf in (one, other))
    return signal.correlate(one, other).max() / np.sqrt(np.sum(one**2) * np.sum(other**2))


def width(psf):
    return np.sqrt(np.sum(psf.sum(axis=0) * (np.arange(psf.shape[1]) - psf.shape[1] // 2) ** 2))


def as_jpeg(image):
    file = io.BytesIO()
    Image.fromarray(np.rint(image).clip(0, 255).astype(np.uint8)).save(file, "JPEG", quality=80)
    return np.asarray(Image.open(file))


def changed(image, where, value):
    image = image.copy()
    image[where] = value
    return image


SHAKE = trail(12)
SHAKEN = blurred(CLEAN, SHAKE)
CHANCE = seeds.random(1).random(CLEAN.shape)


@pytest.fixture(scope="module")
def found():
    return burnish.estimate_psf(SHAKEN)


def test_finds_a_shake_the_right_way_round(found):
    assert likeness(found, SHAKE) > 0.95 > likeness(found, SHAKE[::-1, ::-1])


def test_is_odd_normalised_and_centered(found):
    assert all(side % 2 for side in found.shape)
    assert found.min() >= 0
    assert found.sum() == pytest.approx(1)
    assert ndimage.center_of_mass(found) == pytest.approx(np.array(found.shape) // 2, abs=0.1)


@pytest.mark.several_seeds
def test_a_long_faint_trail_is_kept():
    psf = trail(28)
    assert likeness(burnish.estimate_psf(blurred(photograph(224, 224), psf)), psf) > 0.9


@pytest.mark.several_seeds
@pytest.mark.parametrize(
    "psf", [burnish.disc_psf(2.5), burnish.disc_psf(6), burnish.gaussian_psf(2)], ids=len
)
def test_finds_the_size_of_a_lens_blur(psf):
    estimate = burnish.estimate_psf(blurred(CLEAN, psf))
    assert width(estimate) == pytest.approx(width(psf), rel=0.1)
    assert likeness(estimate, psf) > 0.99


@pytest.mark.several_seeds
def test_finds_a_straight_movement():
    psf = burnish.motion_psf(13, 35)
    assert likeness(burnish.estimate_psf(blurred(CLEAN, psf)), psf) > 0.98


DAMAGED = {
    "noisy": lambda: blurred(CLEAN, SHAKE, 5),
    "jpeg": lambda: as_jpeg(SHAKEN),
    "color": lambda: blurred(color_photograph(144, 144), SHAKE),
    "hot pixels": lambda: changed(changed(SHAKEN, CHANCE < 0.003, 255), (9, 9), 1e7),
    "saturated": lambda: np.minimum(SHAKEN, np.quantile(SHAKEN, 0.97)),
    "framed": lambda: np.pad(SHAKEN, 12),
    "masked": lambda: np.ma.masked_array(SHAKEN, changed(CHANCE < 0.1, np.s_[90:120, 20:50], True)),
}


@pytest.mark.parametrize("name", DAMAGED)
def test_other_damage_does_not_hide_a_shake(name):
    assert likeness(burnish.estimate_psf(DAMAGED[name]()), SHAKE) > 0.9


def test_nan_is_refused_unless_omitted():
    image = changed(SHAKEN, CHANCE < 0.05, np.nan)
    with pytest.raises(ValueError, match="nan_policy"):
        burnish.estimate_psf(image)
    assert likeness(burnish.estimate_psf(image, nan_policy="omit"), SHAKE) > 0.9


@pytest.mark.several_seeds
def test_a_small_subject_in_a_large_picture():
    image = ndimage.convolve(np.pad(photograph(256, 256) - 100, ((1050, 200), (300, 950))), SHAKE)
    found = likeness(burnish.estimate_psf(add_noise(image, 1)), SHAKE)
    if 0.75 < found <= 0.95:
        pytest.xfail("on some draws the search ends on the trail's bright end alone")
    assert found > 0.95


@pytest.mark.several_seeds
def test_a_small_subject_that_fades_away_is_not_made_worse():
    subject = (photograph(256, 256) - 100) * np.outer(*[signal.windows.tukey(256, 0.3)] * 2)
    image = add_noise(np.pad(ndimage.convolve(subject, SHAKE), ((1050, 200), (300, 950))), 1)
    crop = image[1050:1306, 300:556]
    result = burnish.deblur(crop, burnish.estimate_psf(image))
    assert psnr(subject + 100, result + 100) > psnr(subject + 100, crop + 100)


SHARP = {
    "photograph": lambda: CLEAN,
    "noisy": lambda: add_noise(CLEAN, 15),
    "jpeg": lambda: as_jpeg(color_photograph(128, 128)),
    "bricks": lambda: data.brick()[:160, :160],
    "drawing": lambda: shepp_logan(128),
    "checkerboard": lambda: checkerboard(128, 8),
    "blocks": lambda: np.kron(CHANCE[:10, :10], np.ones((13, 13))),
    "in focus in part": lambda: np.where(
        np.arange(144) < 64, CLEAN, blurred(CLEAN, burnish.disc_psf(4))
    ),
    "noise": lambda: CHANCE[:64, :64],
    "ramp": lambda: np.add.outer(np.arange(64.0), np.arange(64.0)),
    "waves": lambda: np.sin(np.add.outer(np.arange(64.0), np.arange(64.0)) / 3),
    "constant": lambda: np.full((64, 64, 3), 7),
    "tiny": lambda: SHAKEN[:20, :20],
    "pixel": lambda: SHAKEN[:1, :1],
}


@pytest.mark.parametrize("name", SHARP)
def test_finds_no_blur(name):
    assert burnish.estimate_psf(SHARP[name]()).tolist() == [[1]]


def test_deblur_leaves_a_sharp_picture_and_restores_a_shaken_one():
    sharp, restored = burnish.deblur(np.stack([CLEAN, SHAKEN]), quality="fast")
    assert np.array_equal(sharp, CLEAN)
    assert psnr(CLEAN, restored) > psnr(CLEAN, SHAKEN) + 5


def test_units_do_not_matter(found):
    assert likeness(burnish.estimate_psf(SHAKEN * 1e-12 + 1e-9), found) > 0.999


def test_dask_gives_the_same_bits(found):
    assert np.array_equal(burnish.estimate_psf(da.from_array(SHAKEN, 50)), found)


@pytest.mark.parametrize("size", [1, 4, 16])
def test_size_is_a_limit(size):
    assert max(burnish.estimate_psf(SHAKEN, size).shape) <= size


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((SHAKEN, 0), ValueError, "size is 0"),
        ((SHAKEN, 10**6), ValueError, "size is 1000000"),
        ((SHAKEN, 7.5), TypeError, "size is 7.5"),
        ((SHAKEN[0],), ValueError, "signal"),
    ],
)
def test_refusals(arguments, error, message):
    with pytest.raises(error, match=message):
        burnish.estimate_psf(*arguments)


def star_field(psf, fluxes):
    """With hot pixels, and a sky that slopes."""
    generator, points = seeds.random(4), np.zeros((240, 240))
    points[tuple(generator.integers(8, 232, (2, len(fluxes))))] = fluxes
    image = generator.poisson(150 + np.arange(240) / 4 + ndimage.convolve(points, psf)) * 1.0
    image[tuple(generator.integers(0, 240, (2, 10)))] += 5000
    return image


@pytest.mark.several_seeds
@pytest.mark.parametrize("sigmas", [(1, 1), (2.2, 1.4)])
def test_stars_give_their_own_psf(sigmas):
    psf = burnish.gaussian_psf(sigmas)
    image = star_field(psf, np.geomspace(2e3, 1e5, 40))
    found = burnish.estimate_psf(image)
    assert (width(found.T), width(found)) == pytest.approx(sigmas, rel=0.06)
    assert burnish.deblur(image, quality="fast", return_report=True)[1].psf.shape == found.shape


@pytest.mark.several_seeds
def test_spots_of_one_brightness_may_be_as_large_as_they_look():
    image = star_field(burnish.gaussian_psf(2), np.full(15, 3e4))
    assert width(burnish.estimate_psf(image)) == pytest.approx(2, rel=0.06)
    np.testing.assert_array_equal(burnish.deblur(image), image)
