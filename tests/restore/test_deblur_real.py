"""Deblurring images whose noise is not white, or which hold more than a blurred scene."""

import io

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import data

import burnish
import seeds
from burnish import Blur, Noise, PatchOrdering
from pictures import add_noise, color_photograph, photograph, psnr

CLEAN = photograph(128, 144)
PSF = burnish.gaussian_psf(1.5)
DISC = burnish.disc_psf(3)
TRAIL = burnish.motion_psf(11, 30)


def blurred(scene=CLEAN, psf=PSF, sigma=1.0):
    return add_noise(ndimage.convolve(scene, psf[..., None] if scene.ndim == 3 else psf), sigma)


def gain(scene, image, result, where=...):
    errors = (np.mean((np.asarray(x, float) - scene)[where] ** 2) for x in (image, result))
    return 10 * np.log10(next(errors) / next(errors))


def as_jpeg(image, quality):
    file = io.BytesIO()
    Image.fromarray(image.clip(0, 255).round().astype(np.uint8)).save(file, "JPEG", quality=quality)
    return np.asarray(Image.open(file))


def cells(shape, count=14):
    rng, (rows, columns) = seeds.random(3), np.indices(shape)
    scene = np.full(shape, 0.01)
    for y, x in rng.uniform(0.1, 0.9, (count, 2)) * shape:
        scene += rng.uniform(0.3, 1) * (np.hypot(rows - y, columns - x) < rng.uniform(2, 7))
    return scene


def richardson_lucy(counts, psf, steps):
    scene = counts.astype(float) + 0.01
    for _ in range(steps):
        scene *= ndimage.correlate(counts / ndimage.convolve(scene, psf), psf)
    return scene


@pytest.mark.several_seeds
@pytest.mark.parametrize("quality", [60, 80, 95])
@pytest.mark.parametrize("psf", [DISC, TRAIL, burnish.gaussian_psf(1)], ids=["disc", "trail", "1"])
def test_jpeg(psf, quality):
    image = as_jpeg(blurred(psf=psf, sigma=1.5), quality)
    assert gain(CLEAN, image, burnish.deblur(image, psf)) > 2


@pytest.mark.several_seeds
def test_color_jpeg():
    scene = color_photograph(112, 128)
    image = as_jpeg(blurred(scene, DISC, 2), 85)
    assert gain(scene, image, burnish.deblur(image, DISC)) > 2


@pytest.mark.several_seeds
@pytest.mark.parametrize("psf", [DISC, burnish.gaussian_psf(0.8)], ids=["disc", "faint"])
def test_resampled_noise(psf):
    scene, image = (
        ndimage.shift(x, 0.5, order=1, mode="nearest") for x in (CLEAN, blurred(CLEAN, psf, 2.5))
    )
    assert gain(scene, image, burnish.deblur(image, psf)) > 3


@pytest.mark.several_seeds
def test_white_noise_is_taken_at_its_word():
    image = blurred(psf=DISC, sigma=2)
    found, given = (psnr(CLEAN, burnish.deblur(image, DISC, sigma)) for sigma in (None, 2))
    assert found > given - 0.1


@pytest.mark.several_seeds
def test_a_level_for_each_channel():
    scene = color_photograph(96, 96)
    image = blurred(scene, sigma=np.array([12, 1.5, 1.5]))
    alone = np.dstack([burnish.deblur(image[..., c], PSF) for c in range(3)])
    assert psnr(scene, burnish.deblur(image, PSF)) > psnr(scene, alone)


@pytest.mark.several_seeds
@pytest.mark.parametrize("peak", [15, 200, 5000])
def test_photons_beat_richardson_lucy_and_stay_positive(peak):
    scene = peak * cells((96, 112))
    counts = seeds.random(0).poisson(ndimage.convolve(scene, PSF)).astype(np.float32)
    result = burnish.deblur(counts, PSF)
    peer = max(gain(scene, counts, richardson_lucy(counts, PSF, n)) for n in (3, 10, 30))
    assert gain(scene, counts, result) > peer + 0.5
    assert result.min() >= 0
    assert result.sum() == pytest.approx(counts.sum(), rel=0.02)


def test_photons_through_a_camera():
    def gains():
        scene, rng = 80 * cells((96, 112)), seeds.random(0)
        image = 3 * rng.poisson(ndimage.convolve(scene, PSF)) + rng.normal(500, 4, scene.shape)
        camera = Noise("poisson", gain=3, offset=500, read_noise=4)
        given, found = (burnish.deblur(image, PSF, noise=noise) for noise in (camera, "auto"))
        assert given.min() >= 500
        return [gain(3 * scene + 500, image, x) for x in (given, found)]

    assert min(seeds.mean_over_draws(gains)) > 3


@pytest.mark.several_seeds
def test_upscale_weighs_photons():
    scene = 60 * cells((96, 112))
    counts = seeds.random(0).poisson(burnish.Downsample(2).forward(scene).clip(0))
    counted, white = (burnish.upscale(1.0 * counts, 2, noise=x) for x in ("poisson", "gaussian"))
    assert counted.min() >= 0
    assert gain(scene, white, counted) > 1


@pytest.mark.several_seeds
def test_patch_ordering_deblurs_photons():
    scene = 50 * cells((80, 96))
    counts = 1.0 * seeds.random(0).poisson(ndimage.convolve(scene, PSF))
    result = PatchOrdering().solve(counts, operator=Blur(PSF), noise="poisson").image
    assert gain(scene, richardson_lucy(counts, PSF, 10), result) > 0.5


@pytest.mark.parametrize("flux", [5e3, 3e6])
@pytest.mark.parametrize("psf", [burnish.gaussian_psf(2), DISC], ids=["seeing", "disc"])
def test_a_star_keeps_its_flux_and_digs_no_ring(psf, flux):
    scene = np.full((80, 96), 200.0)
    scene[35, 50] += flux

    def deepest():
        image = blurred(scene, psf, 4)
        result = burnish.deblur(image, psf) - 200
        assert result.max() > 3 * (image.max() - 200)
        assert result[28:43, 43:58].sum() == pytest.approx(flux, rel=0.07)
        return result.min()

    depth = seeds.mean_over_draws(deepest, 3)
    if psf is DISC and -flux / 30000 < depth <= -60:
        pytest.xfail("the zeros of a disc leave ripples of 2e-5 of a star's flux")
    assert depth > -60


@pytest.mark.several_seeds
def test_stars_under_a_psf_that_is_a_little_off():
    scene = np.full((96, 96), 100.0)
    scene[20::25, 22::25] += np.geomspace(3e3, 3e5, 12).reshape(4, 3)
    image = seeds.random(0).poisson(ndimage.gaussian_filter(scene, 1.85)).astype(float)
    result = burnish.deblur(image, burnish.gaussian_psf(2))
    assert (result[20::25, 22::25] - 100 > 2 * (image[20::25, 22::25] - 100)).all()


@pytest.mark.several_seeds
@pytest.mark.parametrize("share", [0.0005, 0.01, 0.2])
def test_hot_and_dead_pixels_are_left_out(share):
    image, chance = blurred(sigma=2).clip(1, 254), seeds.random(1).random(CLEAN.shape)
    hit = np.select([chance < share / 2, chance < share], [0, 255], image)
    assert psnr(CLEAN, burnish.deblur(hit, PSF)) > psnr(CLEAN, burnish.deblur(image, PSF)) - 0.7


@pytest.mark.several_seeds
@pytest.mark.parametrize("psf", [TRAIL, DISC], ids=["trail", "disc"])
def test_saturated_lamps_do_not_ring(psf):
    scene = 0.4 * CLEAN
    for y, x in (30, 30), (60, 100), (100, 55):
        scene[y : y + 3, x : x + 3] = 6000
    image = blurred(scene, psf, 2).clip(0, 255).round().astype(np.uint8)
    assert gain(scene.clip(0, 255), image, burnish.deblur(image, psf)) > 5


@pytest.mark.several_seeds
@pytest.mark.parametrize("value", [0, 255, -9999])
def test_a_hard_edge_of_fill_stays_and_does_not_ring(value):
    image, fill = blurred(psf=DISC), np.add(*np.indices(CLEAN.shape)) < 70
    filled = burnish.deblur(np.where(fill, value, image), DISC)
    assert (filled[fill] == value).all()
    assert gain(CLEAN, burnish.deblur(image, DISC), filled, ~fill) > -0.7


@pytest.mark.several_seeds
def test_a_caption_is_left_as_it_was():
    image, scene = ndimage.convolve(CLEAN, PSF), CLEAN.copy()
    for picture in image, scene:
        picture[100:110, 20:100:5] = picture[105, 20:100] = 250
    image = add_noise(image, 1)
    with pytest.warns(UserWarning, match="sharper than the PSF"):
        result = burnish.deblur(image, PSF)
    np.testing.assert_array_equal(result[100:110, 20:100], image[100:110, 20:100])
    assert gain(scene, image, result) > 3


@pytest.mark.several_seeds
@pytest.mark.parametrize("sigma", [None, 1])
@pytest.mark.parametrize(
    ("true", "given"),
    [
        (np.ones((1, 1)), PSF),
        (DISC, burnish.disc_psf(6)),
        (PSF, burnish.gaussian_psf(3)),
        (TRAIL, TRAIL.T),
    ],
    ids=["sharp", "radius", "width", "direction"],
)
def test_a_wrong_psf_warns_and_does_no_harm(true, given, sigma):
    image = blurred(psf=true)
    with pytest.warns(UserWarning, match="psf does not fit"):
        assert gain(CLEAN, image, burnish.deblur(image, given, sigma)) > -0.2


@pytest.mark.several_seeds
def test_fine_stripes_are_not_taken_for_halos():
    scene = 128 + 100 * np.sign(np.sin(np.add(*np.indices((96, 96)) * [[[0.3]], [[1]]])))
    image = blurred(scene)
    assert gain(scene, image, burnish.deblur(image, PSF)) > 4


def reduced(scene):
    return add_noise(burnish.Downsample(2).forward(scene), 2)


INVERSES = pytest.mark.parametrize(
    ("damage", "undo"),
    [
        (blurred, lambda image, **options: burnish.deblur(image, PSF, **options)),
        (reduced, lambda image, **options: burnish.upscale(image, 2, **options)),
    ],
    ids=["deblur", "upscale"],
)


@INVERSES
@pytest.mark.parametrize("quality", ["fast", "best"])
def test_a_bright_object_changes_nothing_far_from_it(damage, undo, quality):
    scene = photograph(80, 240)
    lit = scene.copy()
    lit[30:36, 20:26] = 3e5

    def scores():
        results = (undo(damage(x), quality=quality) for x in (scene, lit))
        return [psnr(scene[:, 120:], result[:, 120:]) for result in results]

    plain, near = seeds.mean_over_draws(scores, 3)
    assert near == pytest.approx(plain, abs=0.2)


@pytest.mark.several_seeds
@INVERSES
@pytest.mark.parametrize("quality", ["fast", "balanced", "best"])
def test_low_noise_on_a_wide_range(damage, undo, quality):
    rows, columns = np.indices((96, 128))
    scene = 30000 + 25000 * np.sin(rows / 140) * np.cos(columns / 175)
    error = (undo(damage(scene), quality=quality) - scene)[12:-12, 12:-12]
    assert error.std() < (2 if damage is reduced else 1)


@pytest.mark.several_seeds
@INVERSES
def test_gaps_take_no_part(damage, undo):
    image = damage(CLEAN)
    gaps = seeds.random(1).random(image.shape) < 0.1
    gaps[20:35, 30:50] = True
    result = undo(np.where(gaps, np.nan, image), nan_policy="omit")
    factor = len(CLEAN) // len(image)
    lost = np.kron(gaps, np.ones((factor, factor), bool))
    np.testing.assert_array_equal(np.isnan(result), lost)
    assert gain(CLEAN, undo(image), result, ~lost) > -0.6
    masked = undo(np.ma.masked_array(np.where(gaps, 1e9, image), gaps))
    np.testing.assert_array_equal(masked.filled(np.nan), result)


@pytest.mark.several_seeds
def test_without_a_psf():
    scene = data.camera()[60:260, 150:350].astype(float)
    image = blurred(scene, DISC)
    assert gain(scene, image, burnish.deblur(image)) > 3
    np.testing.assert_array_equal(burnish.deblur(scene), scene)
    with pytest.raises(ValueError, match="signal"):
        burnish.deblur(scene[0])
