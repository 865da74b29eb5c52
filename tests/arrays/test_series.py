"""`depth_axis` as two axes, z and time."""

import dask.array as da
import numpy as np
import pytest
import xarray
from scipy import ndimage

import burnish
import burnish.xarray
import seeds
from burnish._denoise.job import Denoising
from measurands import rms


def film(shape=(10, 6, 24, 28)):
    """Of (time, z, y, x): a still volume, and one that waxes and wanes."""
    rng = seeds.random()
    still, varying = 300 * ndimage.gaussian_filter(rng.normal(size=(2, *shape[1:])), (0, 1, 1, 1))
    truth = 200 + still + np.multiply.outer(np.sin(np.arange(shape[0])), varying)
    return truth, rng.normal(truth, 15)


@pytest.mark.several_seeds
def test_both_axes_beat_either():
    truth, noisy = film()
    errors = [rms(burnish.denoise(noisy, 15, depth_axis=x) - truth) for x in ((1, 0), 0, 1)]
    assert errors[0] < min(errors[1:])


def test_the_axes_may_lie_anywhere():
    _, noisy = film()
    expected = burnish.denoise(noisy, 15, depth_axis=(1, 0))
    moved = burnish.denoise(noisy.transpose(2, 3, 1, 0), 15, depth_axis=[-2, -1])
    np.testing.assert_array_equal(moved.transpose(3, 2, 0, 1), expected)
    labelled = xarray.DataArray(noisy.transpose(1, 2, 3, 0), dims=("z", "row", "column", "t"))
    named = labelled.burnish.denoise(15, depth_axis=("z", "t"))
    np.testing.assert_array_equal(named.transpose("t", ...), expected)


@pytest.mark.filterwarnings("ignore:the noise is hard to tell")
def test_colors_gaps_maps_and_a_stack():
    truth, noisy = film((6, 4, 20, 20))
    colored = np.ma.MaskedArray(np.stack([noisy, noisy[..., ::-1]], axis=-1))
    colored[2, 1, 5:8, 5:8] = np.ma.masked
    result = burnish.denoise(colored, np.full(noisy.shape[1:], 15.0), depth_axis=(1, 0))
    np.testing.assert_array_equal(result.mask, colored.mask)
    assert rms((result[..., 0] - truth).compressed()) < 9
    stack = burnish.denoise(np.stack([noisy, noisy]), 15, depth_axis=(2, 1))
    np.testing.assert_array_equal(stack[1], burnish.denoise(noisy, 15, depth_axis=(1, 0)))
    assert burnish.estimate_noise(noisy, depth_axis=(1, 0)).sigma == pytest.approx(15, rel=0.2)


def test_an_axis_of_one_is_no_depth():
    _, noisy = film()
    for part, axis in (noisy[:1], 1), (noisy[:, :1], 0):
        expected = burnish.denoise(part, 15, depth_axis=axis)
        np.testing.assert_array_equal(burnish.denoise(part, 15, depth_axis=(1, 0)), expected)


def test_pieces_hold_whole_volumes_in_memory_and_under_dask(monkeypatch):
    monkeypatch.setattr(Denoising, "slab", 50_000)
    truth, noisy = film((60, 3, 24, 24))
    result = burnish.denoise(noisy, 15, depth_axis=(1, 0), workers=2)
    assert rms(result - truth) < 6
    lazy = burnish.denoise(da.from_array(noisy, (7, 2, 24, 10)), 15, depth_axis=(1, 0))
    assert lazy.chunksize == (7, 2, 24, 10)
    np.testing.assert_array_equal(lazy.compute(), result)


@pytest.mark.parametrize("axes", [(0,), (0, 0), (0, -4), (0, 4), (0, 1, 2), (0, 1.0), (True, 0)])
def test_wrong_axes(axes):
    with pytest.raises(ValueError, match="depth_axis is"):
        burnish.denoise(np.zeros((3, 4, 8, 8)), 1, depth_axis=axes)


def test_channels_cannot_be_time():
    with pytest.raises(ValueError, match="three different axes"):
        burnish.denoise(np.zeros((3, 4, 8, 8, 2)), 1, depth_axis=(1, 0), channel_axis=0)
