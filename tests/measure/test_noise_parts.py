"""Each part of a description against the noise that was made, and no part where there is none."""

import re

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage, signal
from skimage import data

import burnish
import seeds
from noises import as_bytes, detector, mosaic_of, specimen, speckled, through_jpeg
from pictures import add_noise, color_photograph, photograph, psnr

SCENE = photograph(256, 256)


def sigma_at(noise, value, channel=0):
    values, sigmas = np.transpose(noise.curves[channel])
    return np.sqrt(np.interp(value, values, sigmas**2))


@pytest.mark.several_seeds
@pytest.mark.parametrize("dense", [False, True], ids=["sparse", "dense"])
@pytest.mark.parametrize(("gain", "read_noise"), [(0.7, 1), (4, 3), (15, 2)])
def test_curve_of_a_detector(dense, gain, read_noise):
    noise = burnish.estimate_noise(detector(specimen(dense=dense), gain, read_noise) + 100)
    assert (noise.kind, noise.correlation, noise.level_map) == ("poisson", None, None)
    for light in 25, 60:
        expected = np.sqrt(gain * light + read_noise**2)
        assert sigma_at(noise, light + 100) == pytest.approx(expected, rel=0.08)


@pytest.mark.several_seeds
@pytest.mark.parametrize("dense", [False, True], ids=["sparse", "dense"])
@pytest.mark.parametrize("axis", [0, 1])
def test_noise_smeared_along_the_scan(dense, axis):
    noise = burnish.estimate_noise(detector(specimen(dense=dense), 8, 2, np.roll([0.7, 0], axis)))
    table = np.array(noise.correlation[0])
    along, across = table.mean(axis=1 - axis), table.mean(axis=axis)
    frequencies = np.pi * (np.arange(8) + 0.5) / 8
    taps = ndimage.gaussian_filter1d(np.eye(9)[4], 0.7)
    response = np.abs(signal.freqz(taps, worN=frequencies)[1])
    np.testing.assert_allclose(along / along[2], response / response[2], atol=0.17)
    assert across.max() < 1.3 * across.min()
    assert ("columns", "rows")[axis] in str(noise)
    assert noise.curves


@pytest.mark.parametrize("memory", [0.3, 0.6, 0.8])
def test_an_amplifier_that_lags_on_a_busy_scene(memory):
    lagging = signal.lfilter([1], [1, -memory], add_noise(0 * SCENE, 10))
    assert "along rows" in str(burnish.estimate_noise(SCENE + lagging))


@pytest.mark.several_seeds
@pytest.mark.parametrize("shape", ["ramp", "vignette"])
def test_map_of_the_level(shape):
    rows, columns = np.indices(SCENE.shape) / 255
    level = 8 + 25 * (rows if shape == "ramp" else 2 * (rows - 0.5) ** 2 + 2 * (columns - 0.5) ** 2)
    noise = burnish.estimate_noise(SCENE + level * add_noise(0 * SCENE, 1))
    grid = noise.sigma * np.array(noise.level_map)
    found = ndimage.zoom(grid, 256 / len(grid), order=1)
    assert np.median(np.abs(np.log(found / level))) < 0.1


@pytest.mark.several_seeds
@pytest.mark.parametrize("amplitude", [False, True], ids=["intensity", "amplitude"])
@pytest.mark.parametrize("looks", [1, 5])
def test_looks_of_speckle(looks, amplitude):
    noise = burnish.estimate_noise(speckled(SCENE + 5, looks, amplitude))
    assert (noise.kind, noise.amplitude) == ("speckle", amplitude)
    assert noise.looks == pytest.approx(looks, rel=0.17)


@pytest.mark.parametrize("quality", [10, 40, 70])
@pytest.mark.parametrize("crop", [(0, 0), (3, 6)])
def test_tables_and_grid_of_a_jpeg(quality, crop, tmp_path):
    Image.fromarray(as_bytes(SCENE)).save(path := tmp_path / "picture.jpg", quality=quality)
    with Image.open(path) as file:
        pixels, table = np.asarray(file), np.reshape(file.quantization[0], (8, 8))
    noise = burnish.estimate_noise(pixels[crop[0] :, crop[1] :])
    assert noise.block_origin == (-crop[0] % 8, -crop[1] % 8)
    found = np.reshape(noise.quantization[0], (8, 8))
    np.testing.assert_allclose(found[:4, :4], table[:4, :4], rtol=0.1, atol=1)


@pytest.mark.several_seeds
@pytest.mark.parametrize("phase", [(0, 0), (0, 1)])
def test_raw_mosaic_with_a_saturated_site(phase):
    light = mosaic_of(color_photograph(320, 320) * [3, 6, 2])[phase[0] :, phase[1] :]
    raw = np.minimum(detector(light, 0.5, 1) + 64, 1023)
    noise = burnish.estimate_noise(raw)
    assert (noise.mosaic, noise.kind, noise.level_map) == (True, "poisson", None)
    assert noise.gain == pytest.approx(0.5, rel=0.3)
    assert not burnish.estimate_noise(add_noise(SCENE, 10)).mosaic


@pytest.mark.several_seeds
@pytest.mark.parametrize("name", ["grass", "gravel", "brick", "coins"])
@pytest.mark.filterwarnings("ignore:the noise is hard to tell")
def test_texture_is_not_noise(name):
    clean = getattr(data, name)()[1:257, 1:257].astype(float)
    assert psnr(clean, burnish.denoise(clean)) > 42
    noisy = add_noise(clean, 5)
    assert psnr(clean, burnish.denoise(noisy)) > psnr(clean, burnish.denoise(noisy, 5)) - 1


def test_glints_and_single_photons_are_not_outliers():
    rng = seeds.random(0)
    glints = ndimage.gaussian_filter(300.0 * (rng.random(SCENE.shape) < 5e-4), 0.5)
    for image in add_noise(SCENE + glints, 3), detector(specimen() / 4, 40, 1):
        noise = burnish.estimate_noise(image)
        assert (noise.outliers, noise.density) == (0, 0)


@pytest.mark.several_seeds
def test_outliers_are_judged_against_the_local_noise():
    scene = specimen()
    hot = seeds.random(1).random(scene.shape) < 1e-3
    noise = burnish.estimate_noise(detector(scene, 2, 1) + 250 * hot)
    assert (noise.kind, noise.outliers) == ("poisson", pytest.approx(1e-3, rel=0.4))


@pytest.mark.several_seeds
@pytest.mark.parametrize("height", [500, 6e4, 1e9])
def test_one_hot_pixel_changes_no_level(height):
    noisy = add_noise(photograph(64, 144), 20)
    noisy[20, 12] += height
    noise = burnish.estimate_noise(noisy)
    assert (noise.sigma, noise.curves) == (pytest.approx(20, rel=0.1), None)


@pytest.mark.several_seeds
@pytest.mark.parametrize("fill", ["zero", "nodata", "smooth", "rotated"])
def test_areas_without_noise_do_not_lower_it(fill):
    noisy = add_noise(SCENE + 500, 12)
    corner = np.add.outer(np.arange(256), np.arange(256)) < 150
    if fill == "rotated":
        noisy = ndimage.rotate(noisy, 20, order=0)
    elif fill == "smooth":
        noisy = burnish.inpaint(noisy, corner)
    else:
        noisy[corner] = 0 if fill == "zero" else -9999
    noise = burnish.estimate_noise(noisy)
    assert (noise.sigma, noise.level_map) == (pytest.approx(12, rel=0.12), None)


@pytest.mark.several_seeds
def test_texture_that_stays_from_plane_to_plane_is_not_noise():
    wall = add_noise(np.full((96, 96), 100.0), 12, seed=5)
    video = add_noise(np.stack([wall] * 20), 15)
    assert burnish.estimate_noise(video).sigma == pytest.approx(np.hypot(12, 15), rel=0.06)
    assert burnish.estimate_noise(video, depth_axis=0).sigma == pytest.approx(15, rel=0.06)


@pytest.mark.several_seeds
@pytest.mark.parametrize("order", [2, 4, 8])
def test_filtered_noise_of_a_signal(order):
    noise = signal.lfilter(*signal.butter(order, 0.3), add_noise(np.zeros(3000), 1, order))
    trace = np.repeat([1.0, 6, -2, 4, 9], 600) + 0.4 * noise / noise.std()
    assert burnish.estimate_noise(trace).sigma == pytest.approx(0.4, rel=0.2)
    assert 4 <= len(burnish.MultiQuadratic().solve(trace).jumps) <= 8


def test_small_drawings_hold_no_noise():
    ramp = np.add.outer(np.arange(32), 32 * np.arange(32))
    for picture in ramp % 256, ramp // 64, np.dstack([ramp % 256, ramp // 4, 255 - ramp // 4]):
        noise = burnish.estimate_noise(picture.astype(np.uint8))
        assert (noise.sigma < 1, noise.mosaic) == (True, False)


@pytest.mark.parametrize(
    ("image", "words"),
    [
        (add_noise(SCENE, 20), r"^white Gaussian noise of sigma (19|20)\S*$"),
        (detector(specimen(), 5, 2), "^photon noise of gain"),
        (speckled(SCENE + 5, 4, True), "^speckle of .* looks in amplitude$"),
        (through_jpeg(SCENE, 20), "^JPEG blocks and ringing"),
        (np.zeros((40, 40)), "^no noise$"),
    ],
    ids=["white", "photons", "speckle", "jpeg", "none"],
)
def test_it_says_what_it_found(image, words):
    assert re.search(words, str(burnish.estimate_noise(image)))
