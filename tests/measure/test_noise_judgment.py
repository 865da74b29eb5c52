"""Pictures on which noise is easily misjudged. None of them is from the model's simulator."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data, transform

import burnish
import seeds
from noises import as_bytes, detector, developed, mosaic_of
from pictures import add_noise, color_photograph, photograph, psnr

SEEDS = range(3)
UNSURE = "hard to tell"


def error(image, truth):
    return np.sqrt(np.nanmean(np.square(np.asarray(image, float) - truth)))


def alpha_of(kind, side):
    rows, columns = np.indices((side, side)) / side
    star = np.hypot(rows - 0.5, columns - 0.5) - 0.08 * np.cos(5 * np.arctan2(rows - 0.5, columns))
    return as_bytes(255 * {"cut-out": star < 0.35, "feathered": (0.45 - star) * 4}[kind])


@pytest.mark.several_seeds
@pytest.mark.parametrize("sigma", [None, 14])
@pytest.mark.parametrize("kind", ["cut-out", "feathered"])
@pytest.mark.parametrize("clean", [photograph(150, 150)[..., None], color_photograph(150, 150)])
def test_alpha_is_kept_and_changes_nothing(clean, kind, sigma):
    noisy, alpha = as_bytes(add_noise(clean, 14)), alpha_of(kind, 150)
    result = burnish.denoise(np.dstack([noisy, alpha]), sigma, channel_axis=-1)
    alone = burnish.denoise(noisy, sigma, channel_axis=-1)
    np.testing.assert_array_equal(result[..., -1], alpha)
    assert psnr(clean, result[..., :-1]) > psnr(clean, alone) - 0.1


def test_alpha_beside_a_cameras_noise():
    light = mosaic_of((color_photograph(160, 160) / 255) ** 2.2)
    noisy = as_bytes(developed(detector(light, 2e-3, 2e-3)))
    with_alpha = np.dstack([noisy, alpha_of("cut-out", 160)])
    noise = burnish.estimate_noise(with_alpha)
    assert len(noise.correlation) == 3
    expected = np.dstack([burnish.denoise(noisy), with_alpha[..., 3]])
    np.testing.assert_array_equal(burnish.denoise(with_alpha, noise=noise), expected)


@pytest.mark.several_seeds
@pytest.mark.parametrize("channels", [2, 4, 7, 20])
def test_every_band_gets_its_own_level(channels):
    sigmas = np.geomspace(6, 24, channels)
    bands = color_photograph(128, 128) @ seeds.random(0).dirichlet([1] * 3, channels).T
    noise = burnish.estimate_noise(bands + sigmas * add_noise(0 * bands, 1), channel_axis=-1)
    assert noise.channel_sigmas == pytest.approx(sigmas, rel=0.15)


@pytest.mark.parametrize("seed", SEEDS)
def test_clean_beads_stay_in_any_units(seed):
    rng = seeds.random(seed)
    beads = (rng.random((100, 140)) < 0.004) * rng.uniform(100, 700, (100, 140))
    image = as_bytes(12 + ndimage.gaussian_filter(beads, 0.8))
    for gain, offset in (1, 0), (1 / 255, 0), (257, 0), (0.3, -40):
        result = (burnish.denoise(gain * image.astype(float) + offset) - offset) / gain
        assert error(result, image) < 0.5


@pytest.mark.several_seeds
@pytest.mark.parametrize("gain", [1e-9, 1 / 255, 3e7])
def test_gain_and_offset_change_only_the_units(gain):
    clean = color_photograph(96, 128)
    grain = ndimage.gaussian_filter(add_noise(0 * clean, 30), 0.7, axes=(0, 1))
    noisy = clean + grain * (0.5 + clean / 200) - 500
    noise, scaled = burnish.estimate_noise(noisy), burnish.estimate_noise(gain * (noisy - 77))
    assert scaled.sigma == pytest.approx(gain * noise.sigma, rel=1e-3)
    np.testing.assert_allclose(scaled.correlation, noise.correlation, rtol=2e-3)


@pytest.mark.several_seeds
@pytest.mark.filterwarnings("ignore:the noise is hard to tell")
@pytest.mark.parametrize(("period", "sigma"), [(7, 20), (12, 35)])
def test_noise_that_is_clipped_at_both_ends(period, sigma):
    rows, columns = np.indices((160, 160))
    light = np.where((rows // period + columns // (period + 3)) % 2, 275.0, -5.0)
    image, truth = as_bytes(add_noise(light, sigma)), light.clip(0, 255)
    assert error(burnish.denoise(image), truth) < 1.3 * error(burnish.denoise(image, sigma), truth)


@pytest.mark.several_seeds
@pytest.mark.parametrize("share", [0.05, 0.25, 0.5])
@pytest.mark.parametrize("name", ["grass", "text", "camera"])
@pytest.mark.parametrize("kind", ["auto", "gaussian"])
@pytest.mark.filterwarnings(f"ignore:.*{UNSURE}")
def test_gaps_do_not_turn_detail_into_noise(name, share, kind):
    truth = getattr(data, name)()[:170, 100:356].astype(float)
    is_gap = seeds.random(1).random(truth.shape) < share
    image = np.where(is_gap, np.nan, add_noise(truth, 4))
    result = burnish.denoise(image, noise=kind, nan_policy="omit")
    assert error(result, truth) < (4.3 if kind == "auto" else 8)


@pytest.mark.several_seeds
@pytest.mark.parametrize("share", [0.1, 0.5])
def test_level_among_gaps(share):
    image = add_noise(photograph(200, 200), 12)
    image[seeds.random(1).random(image.shape) < share] = np.nan
    assert burnish.estimate_noise(image, nan_policy="omit").sigma == pytest.approx(12, rel=0.12)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_mirrored_picture_has_the_same_noise(seed):
    image = ndimage.zoom(add_noise(photograph(60, 50), 18, seed), 1.5)
    noise = burnish.estimate_noise(image)
    for axes in 0, 1, (0, 1):
        mirrored = burnish.estimate_noise(np.flip(image, axes))
        np.testing.assert_allclose(mirrored.spectrum, noise.spectrum, rtol=0.02)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.filterwarnings(f"ignore:.*{UNSURE}")
def test_texture_in_part_of_the_frame_is_no_map(seed):
    truth = photograph(192, 192)
    truth[:, 110:] = 60 + data.grass()[:192, :82] / 3
    assert error(burnish.denoise(add_noise(truth, 2.5, seed)), truth) < 2.55


@pytest.mark.several_seeds
def test_blotches_that_a_cameras_noise_reduction_leaves():
    truth = ndimage.zoom(color_photograph(128, 128), (2, 2, 1))
    shared = ndimage.gaussian_filter(add_noise(0 * truth[..., :1], 13), 0.9, axes=(0, 1))
    colored = ndimage.gaussian_filter(add_noise(0 * truth, 28, seed=1), 2.5, axes=(0, 1))
    image = as_bytes(truth + shared + colored)
    squares = np.add.outer(*[np.square((np.arange(8) + 0.5) / 16)] * 2)
    color = np.hypot(28 * np.exp(-2 * (np.pi * 2.5) ** 2 * squares), 0.3)
    luminance = np.hypot(color, 13 * np.sqrt(3) * np.exp(-2 * (np.pi * 0.9) ** 2 * squares))
    exact = burnish.Noise("correlated", 1, correlation=(luminance, color, color))
    found, told = (psnr(truth, burnish.denoise(image, noise=noise)) for noise in ("auto", exact))
    assert found > told - 0.5 > psnr(truth, image) + 1.5


@pytest.mark.several_seeds
def test_a_slice_from_noisy_projections():
    body = transform.resize(data.shepp_logan_phantom(), (192, 192), anti_aliasing=True)
    projections = transform.radon(body, np.arange(0, 180, 0.5)) / 20
    counts = seeds.random(0).poisson(4000 * np.exp(-projections))
    truth, image = (
        400 * transform.iradon(20 * x, filter_name="hann").clip(0)
        for x in (projections, -np.log(counts / 4000))
    )
    assert error(burnish.denoise(image), truth) < 0.6 * error(image, truth)


@pytest.mark.several_seeds
@pytest.mark.parametrize("name", ["astronaut", "chelsea", "coffee"])
@pytest.mark.parametrize("gain", [0.4, 3])
def test_a_mosaic_comes_near_its_calibration(name, gain):
    light = mosaic_of(getattr(data, name)()[:256, 100:356] * [0.55, 1.0, 0.7])
    raw = detector(light, gain, gain) + 64
    calibration = burnish.Noise("poisson", gain=gain, offset=64, read_noise=gain, mosaic=True)
    found, told = (burnish.denoise(raw, noise=x) - 64 for x in ("auto", calibration))
    assert psnr(light, found) > psnr(light, told) - 1


@pytest.mark.parametrize("period", [4, 5.5, 8])
@pytest.mark.filterwarnings(f"ignore:.*{UNSURE}")
def test_a_halftone_is_not_salt_and_pepper(period):
    rows, columns = np.indices((200, 200)) * np.pi * np.sqrt(2) / period
    screen = 128 + 127 * np.cos(rows) * np.cos(columns)
    dots = as_bytes(255 * (photograph(200, 200) > screen))
    assert psnr(dots.astype(float), burnish.denoise(dots)) > 40


@pytest.mark.several_seeds
def test_it_warns_where_it_cannot_tell_and_does_less():
    corners = seeds.random(0).integers(480, size=(20, 2))
    parts = [data.gravel()[y : y + 24, x : x + 24].astype(float) for y, x in corners]
    with pytest.warns(UserWarning, match=UNSURE) as said:
        errors = [error(burnish.denoise(add_noise(part, 6)), part) for part in parts]
    assert len(said) >= 10
    assert said[0].filename == __file__
    assert np.mean(errors) < 6


@pytest.mark.several_seeds
def test_noise_of_a_signal_that_follows_its_value():
    rate = 200 + 180 * np.sin(np.arange(6000) / 170)
    noise = burnish.estimate_noise(2.5 * seeds.random(0).poisson(rate))
    assert (noise.kind, noise.level_map) == ("poisson", None)
    assert noise.gain == pytest.approx(2.5, rel=0.2)


def test_noise_of_a_signal_that_grows_along_it():
    level = np.linspace(1, 6, 6000)
    trace = 50 * np.sin(np.arange(6000) / 60) + level * add_noise(0 * level, 1)
    noise = burnish.estimate_noise(trace)
    found = noise.sigma * np.ravel(noise.level_map)
    np.testing.assert_allclose(found[2:-2], np.linspace(1, 6, len(found))[2:-2], rtol=0.2)


@pytest.mark.parametrize("seed", range(10))
def test_even_noise_of_a_signal_gets_neither(seed):
    noise = burnish.estimate_noise(add_noise(np.repeat([0.0, 40, 10, 90], 300), 2, seed))
    assert (noise.curves, noise.level_map) == (None, None)
