"""`denoise` on the noise of instruments, against rivals that are told the truth."""

import dask.array as da
import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import burnish
import seeds
from noises import as_bytes, detector, developed, mosaic_of, specimen, speckled, through_jpeg
from pictures import add_noise, color_photograph, photograph, psnr

SCENE = photograph(192, 192)
QUALITIES = "fast", "balanced", "best"


def best_blur(clean, noisy):
    blurs = (ndimage.gaussian_filter(1.0 * noisy, w, axes=(0, 1)) for w in np.geomspace(0.5, 4, 10))
    return max(psnr(clean, blurred) for blurred in blurs)


def error(clean, result):
    return np.sqrt(np.mean((result - clean) ** 2, axis=0 if clean.shape[-1] == 2 else None))


@pytest.mark.several_seeds
@pytest.mark.parametrize("dense", [False, True], ids=["sparse", "dense"])
@pytest.mark.parametrize("smear", [0, (0, 0.7), 0.5], ids=["white", "scanned", "blurred"])
def test_microscopes(dense, smear):
    scene = specimen(dense=dense)
    frame = detector(scene, 5, 2, smear)
    result = burnish.denoise(frame)
    assert psnr(scene, result) > best_blur(scene, frame)
    assert result.mean() == pytest.approx(frame.mean(), rel=0.01)


@pytest.mark.parametrize("quality", QUALITIES)
def test_every_quality_uses_the_description(quality):
    def advantage():
        scene = specimen(192)
        frame = detector(scene, 10, 2, (0, 0.7))
        white = burnish.denoise(frame, noise="gaussian", quality=quality)
        return psnr(scene, burnish.denoise(frame, quality=quality)) - psnr(scene, white)

    assert seeds.mean_over_draws(advantage) > 3


@pytest.mark.several_seeds
def test_phone_keeps_the_light_of_its_shadows():
    light = 0.4 * mosaic_of(color_photograph(256, 256) / 255) ** 2.2 + 0.004
    clean, picture = developed(light), as_bytes(developed(detector(light, 0.004, 0.003)))
    result = burnish.denoise(picture)
    assert psnr(clean, result) > best_blur(clean, picture) + 0.5
    shadows = (clean > 30) & (clean < 70)
    assert abs((result - clean)[shadows].mean()) < 0.6 * abs((picture - clean)[shadows].mean())


@pytest.mark.several_seeds
def test_raw_mosaic_is_treated_by_color():
    light = mosaic_of(color_photograph(256, 256) * [0.5, 1, 0.4])
    raw = detector(light, 3, 2)
    sites = [np.s_[row::2, column::2] for row in (0, 1) for column in (0, 1)]
    apart = np.empty_like(raw)
    for site in sites:
        apart[site] = burnish.denoise(raw[site])
    assert psnr(light, burnish.denoise(raw)) > psnr(light, apart)


@pytest.mark.several_seeds
@pytest.mark.parametrize("noise", ["auto", "speckle"])
@pytest.mark.parametrize(("looks", "amplitude"), [(1, False), (3, False), (1, True), (5, True)])
def test_speckle_goes_and_the_mean_intensity_stays(looks, amplitude, noise):
    scene = SCENE + 10
    image = speckled(scene, looks, amplitude)
    result = burnish.denoise(image, noise=noise)
    assert psnr(scene, result) > best_blur(scene, image) + 1
    assert result.mean() == pytest.approx(scene.mean(), rel=0.025)


@pytest.mark.parametrize("noise", ["auto", "jpeg"])
@pytest.mark.parametrize("clean", [SCENE, color_photograph(160, 160)], ids=["gray", "color"])
def test_blocks_and_ringing(clean, noise):
    picture = through_jpeg(clean, 15)[5:, 2:]
    result = burnish.denoise(picture, noise=noise)
    assert psnr(clean[5:, 2:], result) > psnr(clean[5:, 2:], picture) + 0.6


@pytest.mark.parametrize("quality", [75, 90, 95])
@pytest.mark.parametrize("name", ["astronaut", "chelsea", "coffee"])
def test_a_good_jpeg_of_a_clean_picture_is_not_harmed(name, quality):
    clean = getattr(data, name)()[:256, 100:356].astype(float)
    picture = through_jpeg(clean, quality)
    assert psnr(clean, burnish.denoise(picture)) > psnr(clean, picture) - 0.2


def test_jpeg_without_a_grid_is_said():
    with pytest.warns(UserWarning, match="no grid"):
        np.testing.assert_array_equal(burnish.denoise(x := add_noise(SCENE, 5), noise="jpeg"), x)


@pytest.mark.several_seeds
@pytest.mark.parametrize("quality", QUALITIES)
def test_level_that_varies_over_the_frame(quality):
    level = np.linspace(4, 35, 192)[:, None] * np.ones(192)
    noisy = SCENE + level * add_noise(0 * SCENE, 1)
    even = max(psnr(SCENE, burnish.denoise(noisy, s, quality=quality)) for s in (20, 27))
    given = psnr(SCENE, burnish.denoise(noisy, level, quality=quality))
    assert given > even + 0.5
    assert psnr(SCENE, burnish.denoise(noisy, quality=quality)) > given - 0.5


def test_map_of_sigma_in_each_of_its_shapes():
    clean = np.stack([color_photograph(64, 80)] * 2)
    level = np.linspace(0, 30, 80) * np.ones((64, 1))
    noisy = clean + level[..., None] * add_noise(0 * clean, 1)
    result = burnish.denoise(noisy, level)
    np.testing.assert_array_equal(result[:, :, 0], noisy[:, :, 0])
    for other in np.stack([level] * 2), np.broadcast_to(level[..., None], clean.shape):
        np.testing.assert_array_equal(burnish.denoise(noisy, other), result)
    for other in level, da.from_array(level, 30):
        np.testing.assert_array_equal(burnish.denoise(da.from_array(noisy, 40), other), result)
    flat = burnish.denoise(noisy, np.full((64, 80), 12.0))
    np.testing.assert_array_equal(flat, burnish.denoise(noisy, 12, noise="gaussian"))


@pytest.mark.several_seeds
def test_channels_may_have_maps_of_their_own():
    clean = color_photograph(96, 96)
    ramp = np.linspace(2, 40, 96) * np.ones((96, 1))
    level = np.dstack([ramp, ramp[:, ::-1], ramp.T])
    noisy = clean + level * add_noise(0 * clean, 1)
    shared = burnish.denoise(noisy, np.sqrt(np.mean(level**2, axis=2)))
    assert psnr(clean, burnish.denoise(noisy, level)) > psnr(clean, shared) + 0.3


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"sigma": np.ones((5, 5))}, r"sigma has shape \(5, 5\)"),
        ({"sigma": -np.ones(SCENE.shape)}, "sigma holds -1"),
        ({"sigma": np.full(SCENE.shape, np.nan)}, "sigma holds .* NaN"),
        ({"sigma": np.ones(SCENE.shape), "noise": "poisson"}, "only one"),
        ({"strength": -1}, "strength is -1"),
        ({"strength": np.inf}, "strength is inf"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(ValueError, match=words):
        burnish.denoise(SCENE, **arguments)


@pytest.mark.several_seeds
def test_strength_multiplies_the_level():
    noisy = add_noise(SCENE, 20)
    stronger = burnish.denoise(noisy, 20, strength=1.5)
    np.testing.assert_array_equal(stronger, burnish.denoise(noisy, 30))
    counts = seeds.random(0).poisson(SCENE / 8).astype(float)
    for image in noisy, counts, detector(SCENE, 4, 2), through_jpeg(SCENE, 20):
        results = [burnish.denoise(image, strength=s) for s in (0, 0.5, 1, 2)]
        changes = [np.std(result - 1.0 * image) for result in results]
        assert 0 == changes[0] < changes[1] < changes[2] < changes[3]


@pytest.mark.several_seeds
@pytest.mark.parametrize("sigma", [None, 15])
def test_gray_saved_as_color(sigma):
    noisy = add_noise(SCENE, 15)
    result = burnish.denoise(np.dstack([noisy] * 3), sigma)
    assert error(SCENE, result[..., 2]) < 1.05 * error(SCENE, burnish.denoise(noisy, sigma))


def test_frames_of_a_stack_are_treated_alike_unless_they_differ():
    frames = np.stack([detector(specimen(128), 4, 2, seed=seed) for seed in range(7)])
    frames[5] = add_noise(specimen(128), 40)
    results = burnish.denoise(frames)
    shared = burnish.estimate_noise(frames[3])
    for number in 0, 1, 2, 4, 6:
        np.testing.assert_array_equal(
            results[number], burnish.denoise(frames[number], noise=shared)
        )
    np.testing.assert_array_equal(results[5], burnish.denoise(frames[5]))


@pytest.mark.several_seeds
def test_real_noise_in_a_still_scene():
    scene = specimen(128)
    frames = np.stack([detector(scene, 8, 2, seed=seed) for seed in range(4)])
    together, apart = burnish.denoise(frames, depth_axis=0), burnish.denoise(frames)
    assert psnr(scene, together) > psnr(scene, apart) + 2


@pytest.mark.several_seeds
def test_sharp_stars_keep_their_flux_among_hot_pixels():
    rng = seeds.random(3)
    places = 16 * np.indices((12, 12)).reshape(2, -1).T + 8
    fine = np.zeros((4 * 192, 4 * 192))
    fine[*(4 * places + rng.integers(0, 4, places.shape)).T] = 10 ** rng.uniform(3, 4.5, 144)
    stars = ndimage.gaussian_filter(fine, 4 * 0.55).reshape(192, 4, 192, 4).sum(axis=(1, 3))
    hot = (rng.random(stars.shape) < 0.002) & (stars < 1)
    result = burnish.denoise(rng.poisson(stars + 150) + 2000.0 * hot) - 150
    flux = [ndimage.uniform_filter(x, 5)[*places.T] for x in (result, stars)]
    assert np.count_nonzero(flux[0] < 0.8 * flux[1]) <= 2
    assert np.quantile(result[hot], 0.95) < 50


@pytest.mark.several_seeds
def test_columns_of_a_signal_have_scales_of_their_own():
    steps = np.repeat([3.0, -1, 7, 2], 300)[:, None] * [1e3, 0.01]
    seen = steps + add_noise(0 * steps, 0.6) * [1e3, 0.01]
    alone = np.column_stack([burnish.denoise(column) for column in seen.T])
    assert (error(steps, burnish.denoise(seen, channel_axis=-1)) < 1.5 * error(steps, alone)).all()


@pytest.mark.several_seeds
@pytest.mark.parametrize("arguments", [{}, {"sigma": 0.3, "noise": "random-impulse"}])
def test_spikes_in_a_signal_go_and_its_peaks_stay(arguments):
    time = np.arange(2000)
    clean = np.sin(time / 150) + 6 * np.exp(-(((time - 700) / 3) ** 2))
    trace, spikes = add_noise(clean, 0.3), [50, 410, 1111, 1500, 1890]
    trace[spikes] += [5, -4, 9, 4, -20]
    wrong = np.abs(burnish.denoise(trace, **arguments) - clean)
    assert wrong[spikes].max() < 1
    assert wrong[700] < 1.5


def test_stripes_are_pointed_out():
    striped = add_noise(photograph(256, 256), 5) + add_noise(np.zeros(256), 10, seed=1)
    with pytest.warns(UserWarning, match="stripes along its columns.*destripe"):
        burnish.denoise(striped)
