"""Enlarging by any factor, and what is not a clean photograph."""

import io

import dask.array as da
import numpy as np
import pytest
import xarray
from PIL import Image
from scipy import ndimage

import burnish
import burnish.xarray
import seeds
from burnish._deblur import enlargement
from pictures import color_photograph, photograph, psnr


def resized(image, width, height, how=Image.BICUBIC):
    return np.asarray(Image.fromarray(image).resize((width, height), how))


@pytest.mark.parametrize("factor", [1.25, 1.5, 2.5])
def test_a_fraction_beats_interpolation(factor):
    clean = photograph(120, 120).astype(np.float32)
    small = resized(clean, round(120 / factor), round(120 / factor))
    plain = resized(small, 120, 120, Image.LANCZOS)
    assert psnr(clean, burnish.upscale(small, factor)) > psnr(clean, plain) + 0.5


def test_tiles_of_a_fraction_share_one_grid(monkeypatch):
    rows, columns = np.indices((41, 777))
    ramp = np.ma.masked_array(rows + 2.0 * columns, (rows == 20) & (columns % 50 == 7))
    whole = burnish.upscale(ramp, 1.3, 0, quality="fast")
    monkeypatch.setattr(enlargement.Enlargement, "tile", 200)
    tiled = burnish.upscale(ramp, 1.3, 0, quality="fast")
    lazy = burnish.upscale(da.from_array(ramp, 100), 1.3, 0, quality="fast")
    assert whole.shape == lazy.shape == (53, 1010)
    down, across = (np.indices(whole.shape) + 0.5) / 1.3 - 0.5
    assert np.abs(tiled - down - 2 * across)[3:16, 10:-10].max() < 0.15
    for other in whole, lazy.compute():
        np.testing.assert_array_equal(other.mask, tiled.mask)
    np.testing.assert_array_equal(lazy.compute(), tiled)


def test_coordinates_follow_a_fraction():
    array = xarray.DataArray(photograph(21, 30), {"y": np.arange(21.0), "x": 3 * np.arange(30.0)})
    large = array.burnish.upscale(1.5, quality="fast")
    assert large.shape == (32, 45)
    np.testing.assert_allclose(large.x, 2 * np.arange(45) - 0.5)


@pytest.mark.parametrize("quality", [25, 50])
def test_the_blocks_of_a_jpeg_are_removed(quality):
    clean, file = color_photograph(160, 192).astype(np.uint8), io.BytesIO()
    Image.fromarray(resized(clean, 96, 80)).save(file, "JPEG", quality=quality)
    small = np.asarray(Image.open(file))
    result, report = burnish.upscale(small, 2, return_report=True)
    assert report.noise == burnish.estimate_noise(small)
    assert (
        psnr(clean * 1.0, result) > psnr(clean * 1.0, resized(small, 192, 160, Image.LANCZOS)) + 0.4
    )


@pytest.mark.several_seeds
def test_flat_colors_get_no_halos():
    field = ndimage.gaussian_filter(seeds.random(2).normal(size=(40, 40)), 3)
    drawing = np.array([60.0, 190, 110])[np.digitize(field, [-0.05, 0.05])]
    result = burnish.upscale(drawing, 3)
    assert (result.min(), result.max()) == (60, 190)
    assert len(np.unique(result)) > 100  # Its edges are smooth, and no staircases.


def test_strength_smooths():
    noisy = photograph(48, 48) + seeds.random(3).normal(0, 8, (48, 48))
    weak, strong = (burnish.upscale(noisy, 2, strength=x, quality="fast") for x in (0.3, 2))
    assert np.std(ndimage.laplace(strong)) < 0.7 * np.std(ndimage.laplace(weak))
