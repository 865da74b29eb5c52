import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage import data

import burnish
import seeds
from noises import as_bytes, through_jpeg
from pictures import add_impulses, add_noise, color_photograph, photograph, psnr, salt_and_pepper


@pytest.mark.several_seeds
@pytest.mark.parametrize("sigma", [5, 10, 25, 50])
@pytest.mark.parametrize("clean", [photograph(256, 256), color_photograph(200, 200)])
def test_white_noise_on_photographs(clean, sigma):
    noise = burnish.estimate_noise(add_noise(clean, sigma))
    assert noise.kind == "gaussian"
    assert noise.sigma == pytest.approx(sigma, rel=0.06)


@pytest.mark.several_seeds
def test_signal():
    signal = add_noise(100 * np.sin(np.arange(5000) / 50), 3)
    assert burnish.estimate_noise(signal).sigma == pytest.approx(3, rel=0.08)


@pytest.mark.parametrize("shape", [(1,), (1, 7), (64, 64), (20, 20, 3)])
def test_constant_image_has_no_noise(shape):
    assert burnish.estimate_noise(np.full(shape, 0.1)).sigma == 0


@pytest.mark.several_seeds
def test_padding_does_not_hide_the_noise():
    padded = np.pad(add_noise(photograph(200, 200), 20), 100)
    assert burnish.estimate_noise(padded).sigma == pytest.approx(20, rel=0.1)


def test_one_estimate_serves_a_stack():
    stack = add_noise(np.stack([photograph()] * 3), 15)
    noise = burnish.estimate_noise(stack)
    expected = burnish.denoise(stack, noise.sigma)
    np.testing.assert_array_equal(burnish.denoise(stack, noise=noise), expected)
    with pytest.raises(ValueError, match="only one"):
        burnish.denoise(stack, 15, noise=noise)


SCENE = photograph(256, 256)


def correlated(clean, sigma):
    noise = ndimage.gaussian_filter(add_noise(0 * clean, 1), 0.8, axes=(0, 1))
    return clean + noise * sigma / noise.std()


@pytest.mark.several_seeds
@pytest.mark.parametrize("clean", [SCENE, color_photograph(200, 200)], ids=["gray", "color"])
@pytest.mark.parametrize(
    ("kind", "damage", "strengths"),
    [
        ("gaussian", lambda x, s: as_bytes(add_noise(x, s)), (8, 25, 60)),
        ("correlated", correlated, (8, 20)),
        (
            "poisson",
            lambda x, peak: seeds.random(0).poisson(x * peak / 255),
            (0.5, 10, 100),
        ),
        ("salt-and-pepper", salt_and_pepper, (0.03, 0.4, 0.9)),
        ("random-impulse", add_impulses, (0.05, 0.3, 0.55)),
    ],
)
def test_kinds_are_told_apart(clean, kind, damage, strengths):
    for strength in strengths:
        noise = burnish.estimate_noise(damage(clean, strength))
        assert noise.kind == kind
        if kind in ("gaussian", "correlated"):
            assert noise.sigma == pytest.approx(strength, rel=0.15)
        elif kind != "poisson":
            assert noise.density == pytest.approx(strength, rel=0.3)


@pytest.mark.several_seeds
def test_correlated_noise_beats_any_white_sigma():
    noisy = correlated(SCENE, 15)
    white = max(psnr(SCENE, burnish.denoise(noisy, sigma)) for sigma in (15, 20, 26, 34))
    assert psnr(SCENE, burnish.denoise(noisy)) > white + 0.3


@pytest.mark.several_seeds
def test_camera_jpeg():
    clean = color_photograph(256, 256)
    grain = correlated(0 * clean[..., :1], 6)
    noisy = through_jpeg(correlated(clean, 3) + grain, 85)
    assert psnr(clean, burnish.denoise(noisy)) > psnr(clean, noisy) + 1.5


@pytest.mark.several_seeds
def test_each_channel_has_its_own_level():
    clean = np.dstack([color_photograph(128, 128), np.full((128, 128), 255)])
    noisy = clean + add_noise(0 * clean, 1) * [6, 12, 30, 0]
    noise, result = burnish.estimate_noise(noisy), burnish.denoise(noisy)
    assert noise.channel_sigmas == pytest.approx((6, 12, 30, 0), rel=0.15)
    assert psnr(clean, result) > psnr(clean, burnish.denoise(noisy, noise.sigma)) + 1
    np.testing.assert_array_equal(result[..., 3], 255)


@pytest.mark.several_seeds
@pytest.mark.parametrize(
    "damage",
    [lambda x: add_noise(x, 15), lambda x: correlated(x, 10), lambda x: salt_and_pepper(x, 0.2)],
)
@pytest.mark.parametrize("value", [0, 255])
def test_a_constant_channel_changes_nothing(damage, value):
    noisy = damage(color_photograph(128, 128))
    padded = np.insert(noisy, 1, value, axis=2)
    assert burnish.estimate_noise(padded).kind == burnish.estimate_noise(noisy).kind
    np.testing.assert_array_equal(
        burnish.denoise(padded), np.insert(burnish.denoise(noisy), 1, value, axis=2)
    )


@pytest.mark.several_seeds
def test_gray_picture_saved_as_color():
    noisy = add_noise(SCENE, 20)
    result = burnish.denoise(np.dstack([noisy] * 3))
    assert psnr(SCENE, result[..., 1]) > psnr(SCENE, burnish.denoise(noisy)) - 0.4


@pytest.mark.several_seeds
@pytest.mark.parametrize(("share", "value"), [(0.001, 4000), (0.004, 330), (0.05, 400)])
def test_hot_pixels_go_first(share, value):
    noisy = add_noise(SCENE, 10)
    hot = np.where(seeds.random(1).random(SCENE.shape) < share, value, noisy)
    assert psnr(SCENE, burnish.denoise(hot)) > psnr(SCENE, burnish.denoise(noisy)) - 0.7


@pytest.mark.several_seeds
def test_stars_are_not_hot_pixels():
    stars = ndimage.gaussian_filter(3000.0 * (seeds.random(1).random((256, 256)) < 0.002), 0.7)
    assert burnish.estimate_noise(add_noise(stars + 100, 5)).kind == "gaussian"


@pytest.mark.several_seeds
@pytest.mark.parametrize("sigma", [None, 30])
def test_clipping_does_not_shift_the_tones(sigma):
    tones = np.array([3.0, 20, 128, 240, 252])
    noisy = as_bytes(add_noise(np.repeat(tones, 160) * np.ones((160, 1)), 30))
    found = burnish.denoise(noisy, sigma).reshape(160, 5, 160)[..., 40:-40].mean(axis=(0, 2))
    assert abs(noisy[:, :80].mean() - 3) > 9
    np.testing.assert_allclose(found, tones, atol=2)


def test_clean_pictures_are_left_nearly_alone():
    page = Image.new("L", (300, 200), 235)
    ImageDraw.Draw(page).text(
        (3, 3), "It is. Fill in this .txt file, quickly; 1.2.3 jumps!\n" * 14, 0
    )
    np.testing.assert_array_equal(burnish.denoise(page), page)
    for clean in data.camera(), data.chelsea(), data.coffee():
        assert psnr(clean.astype(float), burnish.denoise(clean)) > 42


@pytest.mark.parametrize(
    "fields",
    [{"gain": 0}, {"density": 2}, {"clipping": (5, 1)}, {"spectrum": [[-1]]}, {"sigma": -1}],
)
def test_bad_description(fields):
    with pytest.raises(ValueError, match=next(iter(fields))):
        burnish.Noise("gaussian", **fields)
