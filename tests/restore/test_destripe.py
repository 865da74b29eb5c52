import numpy as np
import pytest
from skimage import data

import burnish
import seeds
from burnish import destripe
from burnish._stripes import call as module
from burnish._stripes.find import striped_axis
from pictures import add_noise, checkerboard, psnr

CAMERA = data.camera().reshape(256, 2, 256, 2).mean((1, 3))
NOISE = add_noise(np.zeros(CAMERA.shape), 3, seed=1)
ROWS, COLUMNS = np.mgrid[:256, :256]
OFFSETS = add_noise(np.zeros(256), 10)


def partial_stripes(share, size=25):
    rng = seeds.random(2)
    starts, lengths = rng.integers(0, 150, 256), rng.integers(60, 200, 256)
    offsets = rng.choice([-size, size], 256) * (rng.random(256) < share)
    return offsets * ((starts <= ROWS) & (starts + lengths > ROWS))


STRIPES = {  # What is added, and the share of its power that may be left.
    "offsets": (OFFSETS + 0 * CAMERA, 0.06),
    "rows": (OFFSETS[:, None] + 0 * CAMERA, 0.15),
    "both": (OFFSETS + 0.6 * OFFSETS[::-1, None], 0.15),
    "gains": (CAMERA * OFFSETS / 120, 0.07),
    "gains and offsets": (CAMERA * OFFSETS / 120 + OFFSETS[::-1], 0.1),
    "sixteen sensors": (np.resize(OFFSETS[:16], 256) + 0 * CAMERA, 0.01),
    "hum": (6 * np.sin(COLUMNS / 1.9), 0.02),
    "three wide": (np.repeat(OFFSETS, 3)[:256] + 0 * CAMERA, 0.25),
    "a few": (20.0 * (COLUMNS % 61 == 30), 0.03),
    "a few wide": (25.0 * (COLUMNS % 80 >= 80 - 2 * (COLUMNS // 80 + 1)), 0.05),
    "a few gains": (0.3 * (CAMERA - 150) * (COLUMNS % 61 == 30), 0.1),
    "a few partial": (partial_stripes(0.03), 0.25),
    "many partial": (partial_stripes(0.25), 0.2),
    "upper half": (OFFSETS * (ROWS < 120), 0.4),
}


@pytest.mark.parametrize(("stripes", "left"), STRIPES.values(), ids=STRIPES)
def test_removes(stripes, left):
    assert np.var(destripe(CAMERA + NOISE + stripes) - CAMERA - NOISE) < left * stripes.var()


@pytest.mark.parametrize(("kind", "error"), [("offsets", 0.05), ("gains", 1)])
def test_keeps_the_mean(kind, error):
    seen = CAMERA + STRIPES[kind][0]
    assert destripe(seen).mean() == pytest.approx(seen.mean(), abs=error)


@pytest.mark.parametrize("name", ["camera", "brick", "text", "page", "checkerboard", "rocket"])
def test_leaves_a_picture_without_stripes(name):
    picture = getattr(data, name)()[:300, :400]
    assert psnr(picture.astype(float), destripe(picture)) > 45
    assert striped_axis(np.atleast_3d(picture)) is None


def test_thin_lines_of_the_scene_stay():
    np.testing.assert_array_equal(destripe(CAMERA), CAMERA)  # The tripod has a sharp highlight.


def test_straight_edges_stay():
    scene = 80.0 + 60 * (COLUMNS > 90) + 50 * (abs(COLUMNS - 180) < 8) + 30 * (ROWS > 100)
    for picture in scene, scene + NOISE, checkerboard(200):
        np.testing.assert_allclose(destripe(picture), picture, atol=0.5)
    errors = (destripe(scene + NOISE + OFFSETS) - scene - NOISE).mean(0)
    assert np.abs(errors).max() < OFFSETS.std()
    assert np.abs(np.diff(errors)[[90, 172, 187]]).max() < 10  # Of steps of 60 and 50.


@pytest.mark.several_seeds
def test_dead_flickering_and_clipped_columns():
    seen = CAMERA + NOISE
    seen[:, 40], seen[:, 90] = 0, add_noise(seen[:, 90], 60)
    seen[:, 200] = np.maximum(1.9 * seen[:, 200] - 250, 0)
    result = destripe(seen)
    assert np.sqrt(np.mean((result - CAMERA)[:, [40, 90, 200]] ** 2, axis=0)).max() < 13
    assert np.count_nonzero((result != seen).any(0)) == 3


@pytest.mark.parametrize(
    "where",
    [np.s_[:, 100:105], np.s_[100:, 90], np.s_[:70, 30:32], np.s_[:, 1]],
    ids=["wide", "to the bottom", "from the top", "by the edge"],
)
@pytest.mark.parametrize("value", [0, 600])
def test_stuck_stretch_is_filled(where, value):
    seen = CAMERA + NOISE
    seen[where] = value
    result = destripe(seen)
    assert np.sqrt(np.mean((result - CAMERA)[where] ** 2)) < 18
    np.testing.assert_array_equal(result != seen, seen == value)


@pytest.mark.several_seeds
def test_barcode_and_table_are_no_stripes():
    bars = np.repeat(seeds.random(0).random(128) < 0.5, 2) & (abs(ROWS - 128) < 80)
    rules = ((ROWS % 30 == 8) | (COLUMNS % 40 == 8)) & (np.maximum(ROWS, COLUMNS) < 230)
    for drawn in bars, rules:
        page = 230 - 200.0 * drawn + NOISE
        np.testing.assert_array_equal(destripe(page), page)
        assert striped_axis(page[..., None]) is None
        assert np.std(destripe(page + OFFSETS / 2) - page) < OFFSETS.std() / 4


def test_raw_mosaic_keeps_its_colors():
    raw = CAMERA * np.tile([[0.5, 1], [1, 0.7]], (128, 128)) + NOISE
    np.testing.assert_array_equal(destripe(raw), raw)
    assert np.std(destripe(raw + OFFSETS) - raw) < OFFSETS.std() / 3


@pytest.mark.parametrize("mark", [np.nan, -9999, 0], ids=["gap", "fill value", "padding"])
@pytest.mark.parametrize("area", [ROWS + COLUMNS < 120, ROWS < 140], ids=["corner", "upper half"])
def test_stripes_beside_an_empty_area(area, mark):
    result = destripe(np.where(area, mark, CAMERA + NOISE + OFFSETS), nan_policy="omit")
    np.testing.assert_array_equal(result[area], mark)
    assert np.std((result - CAMERA - NOISE)[~area]) < OFFSETS.std() / 3


def test_saturated_area_gets_no_stripes():
    seen = np.clip(np.where(ROWS < 60, 400, CAMERA + OFFSETS), 0, 255).astype(np.uint8)
    result = destripe(seen)
    assert (result[:60] == 255).all()
    assert psnr(CAMERA[60:], result[60:]) > psnr(CAMERA[60:], seen[60:]) + 6


def test_axis_is_the_one_along_which_stripes_run():
    striped = np.stack([CAMERA + OFFSETS] * 2)[:, :128]
    expected = destripe(striped[0], axis=0)
    assert psnr(CAMERA[:128], expected) > 36
    np.testing.assert_array_equal(destripe(striped, axis=1)[1], expected)
    np.testing.assert_array_equal(destripe(striped.T, axis=-2, channel_axis=2)[..., 1].T, expected)
    assert psnr(striped, destripe(striped, axis=-1)) > 45
    for axis, error in (0, ValueError), (3, ValueError), ("rows", TypeError):
        with pytest.raises(error, match="axis is"):
            destripe(striped, axis=axis)


def test_quick_look():
    color = np.dstack([CAMERA + NOISE + OFFSETS] * 3)
    assert (striped_axis(color), striped_axis(color.swapaxes(0, 1))) == (0, 1)
    mosaic = CAMERA * np.tile([[0.5, 1], [1, 0.7]], (128, 128))
    assert striped_axis(mosaic[..., None]) is None


@pytest.mark.several_seeds
def test_under_dask(monkeypatch):
    da = pytest.importorskip("dask.array")
    wide = np.tile(CAMERA[:100], 5)
    striped = add_noise(wide, 3) + add_noise(np.zeros(1280), 10, seed=1)
    striped[:20, :30] = np.nan
    lazy, whole = da.from_array(striped, (40, 300)), burnish.destripe(striped, nan_policy="omit")
    np.testing.assert_array_equal(destripe(lazy, nan_policy="omit"), whole)
    monkeypatch.setattr(module, "_WHOLE_PIXELS", 2**16)
    in_strips = destripe(lazy, nan_policy="omit")
    assert in_strips.chunks == lazy.chunks
    assert 0 < np.nanstd(in_strips.compute() - whole) < 1
    np.testing.assert_array_equal(in_strips, destripe(striped, nan_policy="omit"))
