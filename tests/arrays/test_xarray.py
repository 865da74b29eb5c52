import inspect
import subprocess
import sys

import numpy as np
import pytest

import burnish
from burnish._arrays import values
from pictures import add_noise, color_photograph, photograph, psnr

xr = pytest.importorskip("xarray")
pytest.importorskip("burnish.xarray")

CLEAN = np.moveaxis(color_photograph(40, 48), 2, 0)
NOISY = add_noise(CLEAN, 10)
GAP = np.add.outer(np.arange(40), np.arange(48)) < 15
PSF = np.outer([1, 2, 1], [1, 4, 6, 4, 1]) / 64


def cube(samples=NOISY, **attributes):
    coordinates = {
        "band": ["red", "green", "blue"],
        "y": ("y", 5000 - 30 * np.arange(40), {"units": "m"}),
        "x": 100 + 30.0 * np.arange(48),
        "spatial_ref": ((), 0, {"GeoTransform": "85.0 30.0 0.0 5015.0 0.0 -30.0"}),
    }
    return xr.DataArray(samples, coordinates, ("band", "y", "x"), "scene", attributes)


CALLS = {
    "denoise": {"sigma": 10, "strength": 1.3, "quality": "fast"},
    "deblur": {"psf": PSF, "sigma": 10, "quality": "fast"},
    "inpaint": {"mask": GAP[::-1]},
    "destripe": {},
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("lazy", [False, True])
def test_gives_the_plain_result_with_the_labels(name, lazy):
    given = cube(np.where(GAP, np.nan, NOISY), units="K")
    given.encoding["grid_mapping"] = "spatial_ref"
    call = getattr((given.chunk(20) if lazy else given).burnish, name)
    result = call(channel_axis="band", **CALLS[name])
    plain = getattr(burnish, name)(given.values, channel_axis=0, nan_policy="omit", **CALLS[name])
    assert (result.chunks is not None, result.encoding) == (lazy, given.encoding)
    xr.testing.assert_identical(result.compute(), given.copy(data=plain))
    np.testing.assert_array_equal(result.isnull(), given.isnull())


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("attribute", ["_FillValue", "nodata"])
def test_fill_value_is_a_gap_and_nothing_else_becomes_one(attribute, lazy):
    samples = np.clip(NOISY, 0, 255).astype("u1")
    samples = np.where(GAP, 128, samples + (samples == 128))
    given = cube(samples, **{attribute: 128})
    given = given.chunk(20) if lazy else given
    result = given.burnish.denoise(10, quality="fast")
    expected = burnish.denoise(np.ma.masked_equal(samples, 128), 10, quality="fast")
    assert (result.dtype, type(result.compute().data)) == (np.uint8, np.ndarray)
    assert (expected == 128).any()
    assert np.abs(result.values.astype(int) - expected.data).max() == 1
    np.testing.assert_array_equal(result == 128, samples == 128)
    assert not (given.burnish.inpaint() == 128).any()
    left = np.broadcast_to(np.arange(48) < 5, GAP.shape)
    np.testing.assert_array_equal(given.burnish.inpaint(left)[0] == 128, GAP & ~left)


def test_axes_go_by_name():
    frames = xr.DataArray(add_noise([photograph(30, 34)] * 6, 10), dims=("time", "y", "x"))
    psf = xr.DataArray(PSF, dims=("y", "x"))
    turned = frames.transpose("y", "x", "time")
    expected = frames.burnish.deblur(PSF, 10, quality="fast")
    result = turned.burnish.deblur(psf.T, 10, quality="fast")
    xr.testing.assert_identical(result, expected.transpose(*turned.dims))
    mask = xr.DataArray(GAP[:30, :34], dims=("y", "x"))
    np.testing.assert_array_equal(
        turned.burnish.inpaint(mask.T).transpose(*frames.dims), burnish.inpaint(frames, mask)
    )


def test_has_every_one_call_function():
    def takes_image(name):
        public = getattr(burnish, name)
        is_call = inspect.isfunction(public) and public.__globals__["__name__"].endswith(".call")
        return is_call and "image" in inspect.signature(public).parameters

    offered = {name for name in dir(cube().burnish) if not name.startswith("_")}
    assert offered == set(filter(takes_image, burnish.__all__))


@pytest.mark.parametrize("lazy", [False, True])
def test_depth_goes_by_name(lazy):
    video = add_noise([color_photograph(24, 28)] * 5, 10)
    video[2, 5:9, 5:9] = np.nan
    given = xr.DataArray(video, dims=("t", "y", "x", "rgb")).transpose("rgb", "y", "t", "x")
    given = given.chunk(t=2) if lazy else given
    psf = xr.DataArray(np.multiply.outer([0.1, 0.7, 0.2], PSF), dims=("t", "y", "x"))
    named, plain = {"depth_axis": "t", "channel_axis": "rgb"}, {"depth_axis": 0}
    for name, ours, theirs in [
        ("denoise", (10,), (10,)),
        ("deblur", (psf.T, 10), (psf.values, 10)),
        ("inpaint", (), ()),
    ]:
        result = getattr(given.burnish, name)(*ours, quality="fast", **named)
        expected = getattr(burnish, name)(
            video, *theirs, quality="fast", nan_policy="omit", **plain
        )
        assert (result.dims, result.chunks) == (given.dims, given.chunks)
        np.testing.assert_array_equal(result.transpose("t", "y", "x", "rgb"), expected)
    expected = burnish.estimate_noise(video, nan_policy="omit", **plain)
    assert given.burnish.estimate_noise(**named) == expected


def test_sigma_for_each_band():
    sigma = xr.DataArray([5.0, 10, 20], dims="band")
    expected = burnish.denoise(NOISY, sigma.values[:, None, None], quality="fast")
    np.testing.assert_array_equal(cube().burnish.denoise(sigma, quality="fast"), expected)


def test_blur_is_found():
    streak = burnish.Blur(burnish.motion_psf(9, 0), "reflect").forward(photograph(160, 180))
    seen = add_noise(streak, 1)
    seen[:15, :15] = -1
    given = xr.DataArray(seen[..., None], dims=("y", "x", "time"), attrs={"nodata": -1})
    psf = given.burnish.estimate_psf(21)
    np.testing.assert_array_equal(psf, burnish.estimate_psf(np.ma.masked_equal(seen, -1), 21))
    assert psf[len(psf) // 2].sum() > 0.5 > psf[:, psf.shape[1] // 2].sum()
    sharp, valid = given.burnish.deblur(quality="fast").values[..., 0], seen != -1
    assert psnr(photograph(160, 180)[valid], sharp[valid]) > psnr(photograph(160, 180), streak) + 1


def test_direction_of_stripes_by_name():
    clean = photograph()
    striped = xr.DataArray(clean + add_noise(np.zeros(128), 10), dims=("angle", "detector"))
    assert psnr(clean, striped.burnish.destripe(axis="angle").values) > 33
    xr.testing.assert_identical(striped.burnish.destripe(axis="detector"), striped)


@pytest.mark.parametrize("psf", [None, burnish.gaussian_psf(1.2)], ids=["resized", "sampled"])
def test_upscale_refines_the_coordinates(psf):
    """An image of its own x must still be one."""
    given = cube(np.broadcast_to(100 + 30.0 * np.arange(48), NOISY.shape))
    given = given.assign_coords(both=given.x + given.y)
    result = given.burnish.upscale(3, 0, psf=psf, quality="fast")
    assert (result.shape, result.name, result.y.attrs) == ((3, 120, 144), "scene", {"units": "m"})
    assert abs((result - result.x)[..., 20:-20].mean()) < 1
    np.testing.assert_allclose(result.both, result.x + result.y)
    left, width, _, top, _, height = map(float, result.spatial_ref.GeoTransform.split())
    np.testing.assert_allclose(result.x, left + width * (np.arange(144) + 0.5))
    np.testing.assert_allclose(result.y, top + height * (np.arange(120) + 0.5))
    assert given.spatial_ref.GeoTransform.startswith("85.0 30.0")


def test_upscale_refines_times():
    days = np.arange("2020-01-01", "2020-01-21", dtype="M8[D]").astype("M8[ns]")
    result = xr.DataArray(np.arange(20.0), {"time": days}).burnish.upscale(2, quality="fast")
    assert result.time.values[1] == np.datetime64("2020-01-01T06:00")


def test_estimate_noise():
    given = cube(np.where(GAP, 0, add_noise(CLEAN * 0 + 100, 10)), _FillValue=0)
    assert given.burnish.estimate_noise(channel_axis="band").sigma == pytest.approx(10, rel=0.1)


def test_bad_names_and_grids():
    with pytest.raises(ValueError, match=r"channel_axis is 'bands'.*'band', 'y', 'x'"):
        cube().burnish.denoise(channel_axis="bands")
    with pytest.raises(ValueError, match="mask has dimensions"):
        cube().burnish.inpaint(xr.DataArray(GAP))
    with pytest.raises(ValueError, match="mask does not lie on the image's grid"):
        cube().burnish.inpaint(cube().isel(y=slice(None, None, -1)) > 100)


@pytest.mark.parametrize("kind", ["dask", "zarr"])
def test_plain_function_warns_before_it_loads_a_large_lazy_array(kind, monkeypatch):
    lazy = cube().chunk(20) if kind == "dask" else pytest.importorskip("zarr").array(NOISY)
    assert type(burnish.denoise(lazy, 10, quality="fast")) is np.ndarray
    monkeypatch.setattr(values, "_LARGE", NOISY.nbytes)
    burnish.denoise(cube(), 10, quality="fast")
    for name, options in CALLS.items():
        with pytest.warns(UserWarning, match="loaded whole") as caught:
            getattr(burnish, name)(lazy, **options)
        assert [warning.filename for warning in caught] == [__file__]


def test_is_not_imported_with_the_package():
    script = "import sys, burnish; assert 'xarray' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)
