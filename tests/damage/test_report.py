"""What `return_report=True` gives."""

import pickle

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import burnish
import burnish.xarray
from pictures import add_noise, photograph

NOISY = add_noise(photograph(), 10)
CALLS = {
    "denoise": (),
    "deblur": (burnish.gaussian_psf(0.6),),
    "upscale": (2,),
    "inpaint": (np.eye(*NOISY.shape),),
    "destripe": (),
}


@pytest.mark.parametrize("job", CALLS)
def test_it_changes_no_pixel_and_has_a_step_for_each_plane(job):
    stack = np.stack([NOISY[:, ::-1], NOISY])[None]
    result, report = getattr(burnish, job)(stack, *CALLS[job], return_report=True)
    np.testing.assert_array_equal(result, getattr(burnish, job)(stack, *CALLS[job]))
    assert [(step.job, step.plane) for step in report.steps] == [(job, (0, 0)), (job, (0, 1))]
    stored = pickle.dumps(report)
    assert b"burnish." not in stored
    assert str(pickle.loads(stored)) == str(report)


@pytest.mark.parametrize("job", CALLS)
def test_a_lazy_result_claims_nothing(job):
    result, report = getattr(burnish, job)(da.from_array(NOISY), *CALLS[job], return_report=True)
    assert isinstance(result, da.Array)
    assert (report.steps, report.noise) == ((), None)
    assert "lazy" in str(report)


@pytest.mark.parametrize("job", CALLS)
def test_the_accessor_returns_it_too(job):
    accessor = xr.DataArray(NOISY, dims=("y", "x")).burnish
    result, report = getattr(accessor, job)(*CALLS[job], return_report=True)
    assert (result.dims, report.steps[0].job) == (("y", "x"), job)


def test_its_noise_repeats_the_result():
    stack = np.stack([NOISY, add_noise(photograph(), 30)])
    result, report = burnish.denoise(stack, return_report=True)
    assert [step.noise.sigma for step in report.steps] == pytest.approx([10, 30], rel=0.1)
    for plane, clean, step in zip(stack, result, report.steps, strict=True):
        np.testing.assert_array_equal(burnish.denoise(plane, noise=step.noise), clean)


def test_it_says_when_nothing_was_done():
    _, report = burnish.denoise(np.add.outer(np.arange(64.0), np.arange(64)), return_report=True)
    assert str(report) == "found no noise"
    assert str(burnish.destripe(NOISY, return_report=True)[1]) == "found no stripes"
    with pytest.warns(UserWarning, match="left as it was"):
        result, report = burnish.deblur(photograph(), burnish.disc_psf(7), return_report=True)
    np.testing.assert_array_equal(result, photograph())
    assert "left it as it was" in str(report)
