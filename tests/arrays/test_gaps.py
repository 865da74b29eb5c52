import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.extra import numpy as arrays

import burnish
import seeds
from burnish._arrays.gaps import fill_values
from burnish._arrays.stand_ins import median_filled, mirror_filled
from burnish._run import job as restoration
from pictures import add_noise, photograph, psnr, salt_and_pepper, shepp_logan

CLEAN = photograph(128, 144)
NOISY = add_noise(CLEAN, 15)
ROWS, COLUMNS = np.indices(CLEAN.shape)
CORNER = ROWS + COLUMNS < 80
GAPS = {  # A mask, and the decibels that its neighbors may lose.
    "corner": (CORNER, 0.1),
    "scan lines": ((ROWS + COLUMNS // 8) % 30 < 6, 0.4),
    "dead pixels": (seeds.random(1).random(CLEAN.shape) < 0.03, 0.3),
}


def test_stand_ins_are_the_mirror_image():
    row = np.array([1.0, 2, 3, *[np.nan] * 8])
    expected = np.pad(row[:3], (0, 8), "symmetric")
    for turn in (lambda x: x[None]), (lambda x: x[::-1, None]), (lambda x: x[:, None, None]):
        plane = turn(row)[..., None]
        np.testing.assert_array_equal(mirror_filled(plane, np.isnan(plane))[..., 0], turn(expected))
    gap = np.array([1, 2, np.nan, np.nan, np.nan, np.nan, 8, 9])[None, :, None]
    assert mirror_filled(gap, np.isnan(gap)).ravel().tolist() == [1, 2, 2, 1, 9, 8, 8, 9]


def test_lone_gap_takes_the_median_of_its_neighbors():
    plane = np.array([[9, 1, 200], [4, 77, 5], [3, 77, 7]], np.uint8)[..., None]
    assert median_filled(plane, plane == 77)[1:, 1, 0].tolist() == [5, 4]


@pytest.mark.parametrize("stand_in", [mirror_filled, median_filled])
@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(arrays.arrays(bool, arrays.array_shapes(min_dims=3, max_dims=4, max_side=6)))
def test_stand_ins_are_known_samples_of_the_same_channel(stand_in, missing):
    values = np.arange(missing.size).reshape(missing.shape)
    whole = stand_in(values, missing)
    np.testing.assert_array_equal(whole[~missing], values[~missing])
    for c in range(missing.shape[-1]):
        known = values[..., c][~missing[..., c]]
        assert np.isin(whole[..., c], known).all() if known.size else np.ptp(whole[..., c]) == 0


@pytest.mark.parametrize(("gap", "loss"), GAPS.values(), ids=GAPS)
@pytest.mark.parametrize("quality", ["fast", "balanced"])
def test_gap_costs_its_neighbors_little(gap, loss, quality):
    whole = burnish.denoise(NOISY, quality=quality)
    result = burnish.denoise(np.where(gap, np.nan, NOISY), quality=quality, nan_policy="omit")
    assert psnr(CLEAN[~gap], result[~gap]) > psnr(CLEAN[~gap], whole[~gap]) - loss


@pytest.mark.parametrize("share", [0.02, 0.3, 0.6])
def test_noise_is_measured_between_scattered_gaps(share):
    image = np.ma.array(NOISY, mask=seeds.random(1).random(CLEAN.shape) < share)
    found = burnish.estimate_noise(image)
    assert (found.kind, found.sigma) == ("gaussian", pytest.approx(15, rel=0.12))
    by_method = burnish.NonLocal()(image) - burnish.NonLocal()(image, 15)
    assert by_method.std() < 2


def test_upscale_enlarges_the_gaps():
    image = np.ma.array(np.where(CORNER, -1, CLEAN), mask=CORNER)[32:72, 8:56]
    large = burnish.upscale(image, 2, quality="fast")
    np.testing.assert_array_equal(large.mask, np.kron(image.mask, np.ones((2, 2), bool)))
    np.testing.assert_array_equal(large.data[large.mask], -1)
    whole = burnish.upscale(CLEAN[32:72, 8:56], 2, quality="fast")
    assert np.abs(large - whole).mean() < 1


def test_gap_in_a_signal_makes_no_jump():
    signal = add_noise(np.repeat([0.0, 10, 0], [100, 8, 200]), 0.5)
    signal[112:160] = np.nan
    result = burnish.MultiQuadratic(burnish.EdgePotential.potts(8)).solve(signal, nan_policy="omit")
    assert result.jumps.tolist() == [100, 108]


def test_companion_may_have_the_gaps_too():
    image = np.ma.array(NOISY, mask=CORNER)
    first = burnish.AdaptiveDiffusivity()(image, 15)
    second = burnish.NonLocal().solve(image, 15, initial=first).image
    assert psnr(CLEAN[~CORNER], second.compressed()) > psnr(CLEAN[~CORNER], first.compressed())


def test_nan_beside_the_mask_is_still_refused():
    image = np.ma.array([np.nan, 1, 2, np.nan], mask=[True, False, False, False])
    with pytest.raises(ValueError, match=r"1 NaN.*nan_policy='omit'"):
        burnish.denoise(image)


@pytest.mark.parametrize("dtype", ["?", "i1", "u2", "f2", ">f4"])
def test_default_fill_value_of_any_dtype(dtype):
    image = np.ma.array(np.ones((6, 7), dtype), mask=np.eye(6, 7))
    result = burnish.denoise(image)
    with np.errstate(over="ignore"):  # NumPy's own default is past float16.
        assert result.filled().tolist() == image.filled().tolist()


@pytest.mark.parametrize(
    "image",
    [
        shepp_logan(96),
        255.0 * CORNER,
        np.where(CORNER, 0, NOISY),
        salt_and_pepper(120 + CLEAN / 20, 0.9),
        np.where((ROWS % 20 == 0) & (COLUMNS % 20 == 0), 65535, NOISY),
        NOISY + 1e9 * np.exp(-((ROWS - 60) ** 2 + (COLUMNS - 60) ** 2) / 30),
    ],
    ids=["phantom", "two levels", "padding", "impulses", "hot pixels", "star"],
)
def test_what_is_no_fill_value(image):
    assert fill_values(image[..., None]) is None


@pytest.mark.parametrize(
    "where", [CORNER, ROWS + COLUMNS > 20, np.hypot(ROWS - 9, COLUMNS - 9) < 3]
)
def test_fill_value_of_any_extent(where):
    np.testing.assert_array_equal(
        fill_values(np.where(where, -9999, NOISY)[..., None])[..., 0], where
    )


def test_scattered_values_past_float32():
    where = GAPS["dead pixels"][0]
    image = np.where(where, -1e30 * (1 + ROWS), NOISY)
    np.testing.assert_array_equal(fill_values(image[..., None])[..., 0], where)


@pytest.mark.parametrize(
    ("kind", "is_tiled"), list(itertools.product(["nan", "masked", "fill"], [False, True]))
)
def test_dask_gives_what_memory_gives(kind, is_tiled, monkeypatch):
    da = pytest.importorskip("dask.array")
    noisy = add_noise(np.tile(CLEAN[:48], 16 if is_tiled else 1), 15).astype(np.float32)
    gap = np.add.outer(8 * np.arange(48), np.arange(noisy.shape[1])) < noisy.shape[1] * 0.6
    image = {
        "nan": np.where(gap, np.nan, noisy),
        "masked": np.ma.array(noisy, mask=gap),
        "fill": np.where(gap, np.float32(-3e38), noisy),
    }[kind]
    if is_tiled:
        cuts = (0, 48), (0, 512, 1280, 2304)
        tiling = restoration.Tiling(cuts, (0, 48), "none")
        monkeypatch.setattr(restoration.Job, "tiling", lambda *_: tiling)
    lazy = da.from_array(image, (20, 500), asarray=False)
    for call in burnish.denoise, burnish.estimate_noise:
        options = {"nan_policy": "omit"} | ({"quality": "fast"} if call is burnish.denoise else {})
        expected, result = call(image, **options), call(lazy, **options)
        if call is burnish.estimate_noise:
            assert result == expected
            assert result.sigma == pytest.approx(15, rel=0.1)
            continue
        result = result.compute()
        assert type(result) is type(image)
        np.testing.assert_array_equal(np.ma.getdata(result), np.ma.getdata(expected))
        np.testing.assert_array_equal(np.ma.getmaskarray(result), np.ma.getmaskarray(image))
