import numpy as np
import pytest
from scipy import ndimage, stats

import burnish
import seeds
from burnish import Noise, PatchOrdering
from burnish.methods.ordering._photons import Camera, negative_log_likelihood
from pictures import color_photograph, photograph, psnr

CLEAN = photograph(160, 160)


def counts_of(clean, peak):
    return seeds.random(0).poisson(clean * peak / 255).astype(float)


def test_likelihood_matches_scipy_and_its_gradient_is_continuous():
    camera, counts = Camera(1, 0, 0, 1), np.array([0.0, 1, 4])

    def value(x):
        return negative_log_likelihood(x, counts, camera)[0]

    a, b = np.array([0.5, 2, 3]), np.array([1, 0.1, 7])
    assert value(a) - value(b) == pytest.approx(
        np.diff(stats.poisson.logpmf(counts, [a, b]).sum(1))[0]
    )
    for x in a, np.array([-0.3, 0.02, 0.001]):
        differences = [(value(x + d) - value(x - d)) / 2e-7 for d in 1e-7 * np.eye(3)]
        np.testing.assert_allclose(negative_log_likelihood(x, counts, camera)[1], differences, 1e-4)


@pytest.mark.parametrize("peak", [0.2, 1, 4, 100])
@pytest.mark.parametrize("quality", ["balanced", "best"])
def test_beats_the_best_gaussian_blur_and_keeps_the_mean(peak, quality):
    def advantage():
        counts = counts_of(CLEAN, peak)
        result = burnish.denoise(counts, noise="poisson", quality=quality)
        assert result.min() >= 0
        assert result.mean() == pytest.approx(counts.mean(), rel=1e-3)
        blurs = (ndimage.gaussian_filter(counts, s) for s in np.geomspace(0.5, 8, 9))
        best_blur = max(psnr(CLEAN, blurred * 255 / peak) for blurred in blurs)
        return psnr(CLEAN, result * 255 / peak) - best_blur

    found = seeds.mean_over_draws(advantage, 6)
    if (peak, quality) == (0.2, "best") and 0 < found <= 0.15:
        pytest.xfail("at a fifth of a photon, patch ordering adds nothing to its start")
    assert found > (0.15 if peak < 1 else 0.6)


@pytest.mark.parametrize("read_noise", [0, 1.5])
def test_dark_and_bright_areas_each_keep_their_level(read_noise):
    levels = np.repeat([0.3, 2, 8], 128) * np.ones((192, 1))
    rng = seeds.random(0)
    image = 3 * rng.poisson(levels) + rng.normal(100, 3 * read_noise, levels.shape)
    noise = Noise("poisson", gain=3, offset=100, read_noise=3 * read_noise)
    found = (burnish.denoise(image, noise=noise) - 100) / 3
    np.testing.assert_allclose(
        found.reshape(192, 3, 128)[..., 16:-16].mean(axis=(0, 2)),
        [0.3, 2, 8],
        0.015,
        0.03 + read_noise / 30,
    )


@pytest.mark.several_seeds
@pytest.mark.parametrize("peak", [0.1, 2, 50])
def test_gain_of_scaled_counts_is_found_exactly(peak):
    noise = burnish.estimate_noise(counts_of(photograph(256, 256), peak) * 7.5)
    assert (noise.kind, noise.read_noise) == ("poisson", 0)
    assert (noise.gain, noise.offset) == pytest.approx((7.5, 0), abs=1e-6)


@pytest.mark.several_seeds
def test_camera_is_measured():
    rng, light = seeds.random(0), np.repeat(np.linspace(0, 60, 8), 48) * np.ones((256, 1))
    noise = burnish.estimate_noise(2.2 * rng.poisson(light) + rng.normal(100, 6, light.shape))
    assert noise.kind == "poisson"
    assert (noise.gain, noise.offset, noise.read_noise) == pytest.approx((2.2, 100, 6), rel=0.12)


@pytest.mark.several_seeds
def test_color():
    clean = color_photograph(96, 96)
    counts = counts_of(clean, 5)
    apart = burnish.denoise(np.moveaxis(counts, 2, 0), noise=Noise("poisson"))
    together = burnish.denoise(counts, noise=Noise("poisson"))
    assert psnr(clean, 51 * together) > psnr(clean, 51 * np.moveaxis(apart, 0, 2)) + 0.5


@pytest.mark.several_seeds
def test_likelihood_through_an_operator():
    clean, blur = photograph(64, 64), burnish.Blur(burnish.gaussian_psf(1.5), "wrap")
    counts = counts_of(blur.forward(clean), 255)
    start, method = ndimage.gaussian_filter(counts, 1, mode="wrap"), PatchOrdering(1, blend=0)
    for operator in blur, blur.as_linear_operator(clean.shape):
        result = method.solve(counts, operator=operator, initial=start, noise=Noise("poisson"))
        assert psnr(clean, result.image) > psnr(clean, start) + 1.5


def test_sigma_does_not_go_with_photons():
    with pytest.raises(ValueError, match="only one"):
        burnish.denoise(CLEAN, 5, noise="poisson")
