"""What a scientist measures must survive: fluxes, heights, responses and counts of light."""

import warnings
from functools import partial

import dask.array as da
import numpy as np
import pytest
from scipy import ndimage

import burnish
import measurands as simulated
import seeds
from measurands import rms
from pictures import add_noise, photograph, psnr

pytestmark = pytest.mark.several_seeds

deblur_stars = partial(burnish.deblur, psf=burnish.gaussian_psf(simulated.STAR_WIDTH))


def test_faint_stars_keep_most_of_their_flux():
    stars = simulated.Stars(seeds.random())
    kept = np.divide(stars.kept(burnish.denoise(stars.image)), stars.kept(stars.image))
    assert kept[0] > 0.68
    assert kept[1:] == pytest.approx(1, abs=0.1)


def test_deblurring_adds_no_flux():
    stars = simulated.Stars(seeds.random(), (10, 200), rows=12)
    assert stars.kept(deblur_stars(stars.image)) == pytest.approx(stars.kept(stars.image), abs=0.1)


@pytest.mark.parametrize("restore", [burnish.denoise, deblur_stars], ids=["denoise", "deblur"])
def test_keep_flux_at_every_brightness(restore):
    stars = simulated.Stars(seeds.random(), (5, 10, 200), rows=15)
    result = restore(stars.image, keep_flux=True)
    assert stars.kept(result) == pytest.approx(stars.kept(stars.image), abs=0.12)
    sky = stars.truth < 200.01
    assert rms(result[sky] - 200) < 0.3 * rms(stars.image[sky] - 200)


@pytest.mark.parametrize("dtype", [np.float64, np.uint16])
@pytest.mark.parametrize("shape", [(4000,), (96, 96), (6, 64, 64)])
def test_keep_flux_gives_each_region_the_sum_of_the_input(shape, dtype):
    noisy = seeds.random().normal(100, 8, shape).round().astype(dtype)
    options = {"depth_axis": 0} if len(shape) == 3 else {}
    axes = range(len(shape))[-2:]
    means = partial(ndimage.gaussian_filter, sigma=6, axes=tuple(axes))
    kept = burnish.denoise(noisy, 8, keep_flux=True, **options)
    assert rms(means(1.0 * kept - noisy)) < 0.12 * rms(means(noisy - 100.0))


def test_a_faint_patch_that_a_strong_denoiser_would_take_goes_back():
    patch = np.hypot(*(np.indices((128, 128)) - 64)) < 4
    noisy = seeds.random().normal(1.3 * patch, 1)
    for quality in "fast", "balanced", "best":
        result = burnish.denoise(noisy, 1, quality=quality)
        assert abs((noisy - result)[patch].sum()) < 4.6 * np.sqrt(patch.sum())
        assert result[~ndimage.binary_dilation(patch, iterations=4)].std() < 0.2


def test_the_report_says_how_like_noise_the_residual_is():
    noisy = add_noise(photograph(192, 192), 10)
    assert 0.4 < burnish.denoise(noisy, 10, return_report=True)[1].residual < 1.1
    blotches = ndimage.gaussian_filter(seeds.random().normal(0, 1, (192, 192)), 0.8)
    _, report = burnish.denoise(blotches, blotches.std(), strength=4, return_report=True)
    flat = seeds.random().normal(0, 1, (192, 192))
    assert burnish.denoise(flat, 1, return_report=True)[1].residual == pytest.approx(1, abs=0.15)
    assert report.residual > 1.2
    assert burnish.denoise(noisy, 0, return_report=True)[1].residual is None
    assert burnish.deblur(noisy, [[1, 8, 1]], 10, return_report=True)[1].residual < 1.2


def test_dim_spots_in_a_stack_are_gathered():
    spots = simulated.Spots(seeds.random())
    result = burnish.deblur(spots.image, spots.psf, noise=burnish.Noise("poisson"), depth_axis=0)
    assert np.sort(spots.peaks(result))[1] > 60


def test_a_wide_blob_is_not_made_a_point():
    truth = np.zeros((96, 96))
    truth[16::32, 16::32] = 8000
    truth = 100 + ndimage.gaussian_filter(truth, 2)
    image = seeds.random().poisson(ndimage.gaussian_filter(truth, 1.3)).astype(np.float32)
    assert burnish.deblur(image, burnish.gaussian_psf(1.3)).max() < 1.4 * truth.max()


def test_flashes_keep_their_height():
    film = simulated.Flashes(seeds.random())
    result = burnish.denoise(film.image, depth_axis=0)
    assert film.height(result) > 0.74 * film.height(film.image)
    assert rms(result - film.truth) < rms(film.image - film.truth) / 6


@pytest.mark.parametrize("size", [0.5, 1, 5])
def test_a_response_stays_where_it_is(size):
    series = simulated.Response(seeds.random(), size)
    result = burnish.denoise(series.image, depth_axis=0)
    assert series.kept(result) > 0.6
    assert series.false_share(result) < 0.05


def test_diffusion_series_over_both_axes():
    scan = simulated.Diffusion(seeds.random())
    result = burnish.denoise(scan.image, depth_axis=(2, 3))
    assert scan.error(result) < 0.78 * scan.error(scan.image)


def struck_sky(rng):
    stars = simulated.Stars(rng, (20, 100, 500), rows=7)
    rays = simulated.cosmic_rays(rng, stars.image.shape, 25)
    return stars, rays


def test_cosmic_rays_go_and_stars_stay():
    stars, rays = struck_sky(seeds.random())
    result = burnish.denoise(stars.image + rays)
    on_sky = (rays > 0) & (stars.truth < 220)
    assert np.mean((result - stars.truth)[on_sky] > 100) < 0.1
    cores = (stars.truth > 260) & ~ndimage.binary_dilation(rays > 0, iterations=3)
    assert np.max(np.abs(result - stars.truth)[cores] / np.sqrt(stars.truth[cores])) < 5


def test_one_track_with_spilled_charge():
    track = np.zeros((400, 400))
    steps = np.linspace(0, 1, 400)
    track[(100 + 110 * steps).astype(int), (150 + 47 * steps).astype(int)] = 6000
    track = ndimage.gaussian_filter(track, 1).reshape(100, 4, 100, 4).mean(axis=(1, 3))
    result = burnish.denoise(seeds.random().normal(50 + track, 5))
    assert result.max() < 50 + track.max() / 20


@pytest.mark.parametrize("width", [0.65, 1.0])
def test_narrow_stars_and_drawn_lines_are_no_rays(width):
    rng = seeds.random()
    truth = np.zeros((512, 512))
    truth[tuple(rng.integers(20, 490, (2, 20)))] = 16 * 30000
    truth = 100 + ndimage.gaussian_filter(truth, 4 * width).reshape(128, 4, 128, 4).mean(
        axis=(1, 3)
    )
    truth[5, 10:30] = truth[40:52, 3] = 900
    result = burnish.denoise(rng.normal(truth, 10))
    assert np.abs(result - truth).max() < 60


def test_rays_in_a_cube_are_found_and_named():
    rng = seeds.random()
    spectrum = 30 + 150 * np.exp(-np.square((np.arange(96) - 50) / 6))
    truth = np.multiply.outer(1 + np.sin(np.arange(28) / 5)[:, None] ** 2 + np.zeros(28), spectrum)
    cube = rng.poisson(truth).astype(np.float32)
    struck = tuple(rng.integers(0, truth.shape, (6, 3)).T)
    cube[struck] += 2000
    result, report = burnish.denoise(cube, depth_axis=2, channel_axis=None, return_report=True)
    assert np.abs(result - truth)[struck].max() < 60
    assert "cosmic rays" in str(report) or "outliers" in str(report)


def body_in_air(rng):
    radius = np.hypot(*(np.indices((144, 144)) - 72))
    truth = np.select([radius < 24, radius < 52], [20.0, 110.0], 0)
    return simulated.magnitude(rng, truth, 20), radius < 17, radius > 60


@pytest.mark.parametrize("told", [{}, {"noise": "rician"}, {"noise": "rician", "sigma": 20}])
def test_magnitudes_lose_their_floor(told):
    image, dark, air = body_in_air(seeds.random())
    result, report = burnish.denoise(image.round(), return_report=True, **told)
    assert (report.noise.kind, report.noise.sigma) == ("rician", pytest.approx(20, rel=0.04))
    assert result[dark].mean() == pytest.approx(20, abs=4)
    assert result[air].mean() < 6


def test_deblurred_magnitudes_too():
    image, dark, air = body_in_air(seeds.random())
    result = burnish.deblur(image, burnish.gaussian_psf(0.5), noise="rician")
    assert result[dark].mean() == pytest.approx(20, abs=5)
    assert result[air].mean() < 10


def test_the_level_of_a_magnitude_with_no_air():
    truth = 15 + 30 * photograph(128, 128) / 255
    image = simulated.magnitude(seeds.random(), truth, 15)
    _, report = burnish.denoise(image, noise="rician", return_report=True)
    assert report.noise.sigma == pytest.approx(15, rel=0.08)


@pytest.mark.parametrize("offset", [0, 3])
@pytest.mark.parametrize("dark", [2.5, 3.7, 5])
def test_dim_photons_are_no_magnitudes(dark, offset):
    rng = seeds.random()
    radius = np.hypot(*(np.indices((144, 144)) - 72))
    image = 6 * rng.poisson(np.where(radius < 40, 14, dark)) + rng.normal(offset, 2.5, radius.shape)
    assert burnish.estimate_noise(image.clip(0).round()).kind != "rician"


def test_flat_shading_at_best():
    rng = seeds.random()
    rows, columns = np.indices((128, 128))
    truth = np.full((128, 128), 100.0)
    for y, x, radius in rng.uniform((10, 10, 10), (118, 118, 30), (6, 3)):
        truth[np.hypot(rows - y, columns - x) < radius] = rng.choice([20, 170, 240])
    noisy = rng.normal(truth, 15)
    ordered = psnr(truth, burnish.PatchOrdering()(noisy, 15))
    assert psnr(truth, burnish.denoise(noisy, 15, quality="best")) > ordered + 2
    soft = ndimage.gaussian_filter(truth, 0.6)
    noisy = rng.normal(soft, 15)
    mixed = psnr(soft, burnish.denoise(noisy, 15, quality="best"))
    stairs = psnr(soft, burnish.MultiQuadratic(burnish.EdgePotential.potts(1000))(noisy))
    assert mixed > max(stairs + 3, psnr(soft, burnish.PatchOrdering()(noisy, 15)) - 0.4)


def beads(peak, dtype):
    truth = np.zeros((48, 48))
    truth[12::12, 12::12] = peak * 2 * np.pi * 1.5**2
    return seeds.random().poisson(ndimage.gaussian_filter(truth, 1.5) + 100).astype(dtype)


@pytest.mark.parametrize(("dtype", "peak"), [(np.uint16, 20000), (np.int16, 9000), (">u2", 20000)])
@pytest.mark.parametrize("lazy", [False, True])
def test_clipped_light_is_said(dtype, peak, lazy):
    image, psf = beads(peak, dtype), burnish.gaussian_psf(1.5)
    exact = burnish.deblur(image.astype(np.float32), psf)
    lost = np.sum((exact - np.iinfo(dtype).max).clip(0)) / np.sum(exact - image.min())
    with pytest.warns(UserWarning, match="clipped; to keep it, pass floats") as said:
        np.asarray(burnish.deblur(da.from_array(image) if lazy else image, psf))
    assert f"{100 * lost:.2g} %" in str(said[0].message)


def test_light_that_fits_is_not():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert burnish.deblur(beads(1000, np.uint16), burnish.gaussian_psf(1.5)).max() < 65535
