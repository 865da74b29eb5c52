import numpy as np
import pytest
from skimage import data
from skimage.restoration import inpaint_biharmonic

import seeds
from burnish import inpaint
from pictures import color_photograph, photograph, psnr

ROWS, COLUMNS = np.mgrid[:260, :300]
HOLE = np.hypot(ROWS - 130, COLUMNS - 150) < 55


def test_wide_hole_in_a_smooth_surface():
    surface = 0.4 * ROWS + 0.002 * (COLUMNS - 100) ** 2
    filled = inpaint(np.where(HOLE, np.nan, surface))
    assert np.abs(filled - surface).max() < 2.5
    assert np.abs(np.diff(filled - surface, axis=1)).max() < 0.3  # No seam between tiles.


def test_edge_is_continued_across_a_wide_hole():
    edge = 50 + 150 * np.clip(ROWS - 0.4 * COLUMNS - 70, 0, 1)
    assert psnr(edge, inpaint(edge, HOLE)) > psnr(edge, inpaint_biharmonic(edge, HOLE)) + 1


def test_scratches_and_dead_pixels():
    clean = photograph(260, 300)
    mask = ((ROWS + 2 * COLUMNS) % 90 < 7) | (COLUMNS == 0) | (ROWS * COLUMNS % 97 == 1)
    filled = inpaint(np.where(mask, 1e30, clean), mask)
    np.testing.assert_array_equal(filled[~mask], clean[~mask])
    np.testing.assert_array_equal(filled, inpaint(np.where(mask, np.inf, clean)))
    np.testing.assert_array_equal(filled, inpaint(np.ma.array(clean, mask=mask)))
    assert psnr(clean, filled) > psnr(clean, inpaint_biharmonic(clean, mask))


def test_one_mask_serves_channels_and_stacks():
    color, mask = color_photograph(), HOLE[::4, ::3][:64, :80]
    expected = inpaint(color, np.dstack([mask] * 3))
    np.testing.assert_array_equal(inpaint(color, 255 * mask), expected)
    np.testing.assert_array_equal(inpaint(np.stack([color] * 2), mask)[1], expected)
    np.testing.assert_array_equal(
        inpaint(color.transpose(2, 0, 1), mask, channel_axis=0)[1], expected[..., 1]
    )


def test_large_integers_come_back_exactly():
    image = 2**60 + 1 + 2**20 * np.arange(30).reshape(5, 6)
    mask = image == image[2, 2]
    np.testing.assert_array_equal(inpaint(image, mask)[~mask], image[~mask])


def test_one_known_pixel_is_enough():
    image = np.full((50, 70), np.nan)
    image[3, 4] = 7
    np.testing.assert_array_equal(inpaint(image), 7)


@pytest.mark.parametrize(
    ("image", "mask", "message"),
    [
        (np.ones((4, 5)), np.ones((4, 5)), "mask leaves none"),
        (np.full((4, 5), np.nan), None, "leaves none"),
        (np.ones((4, 5)), np.zeros((5, 4)), r"mask has shape \(5, 4\)"),
        (np.ones((4, 5)), np.zeros(5), r"mask has shape \(5,\)"),
        ([1, np.nan, 3], [True, False, False], "1 NaN"),
    ],
)
def test_bad_masks(image, mask, message):
    with pytest.raises(ValueError, match=message):
        inpaint(image, mask)


def test_nan_that_the_mask_leaves_out_can_stay():
    image, mask = photograph(40, 50), np.zeros((40, 50), bool)
    mask[10:14, 10:20], image[10:14, 20:25] = True, np.nan
    result = inpaint(image, mask, nan_policy="omit")
    np.testing.assert_array_equal(result[~mask], image[~mask])
    np.testing.assert_allclose(result[mask], inpaint(np.where(mask, np.nan, image))[mask])


def test_hole_in_a_flat_background_takes_its_value():
    page = np.pad(photograph(40, 40) / 5, 30, constant_values=255)
    assert inpaint(page, np.pad(np.ones((5, 5)), (2, 93)))[4, 4] == pytest.approx(255, abs=0.1)


@pytest.mark.several_seeds
@pytest.mark.parametrize("kind", ["scattered", "scratched"])
@pytest.mark.parametrize("picture", ["brick", "color"])
def test_best_continues_texture(picture, kind):
    clean = data.brick()[:96, :96].astype(float) if picture == "brick" else color_photograph(96, 96)
    mask = seeds.random(0).random((96, 96)) < 0.7
    mask = mask if kind == "scattered" else ((ROWS + 2 * COLUMNS) % 50 < 8)[:96, :96]
    best = inpaint(clean, mask, quality="best")
    np.testing.assert_array_equal(best[~mask], clean[~mask])
    assert psnr(clean, best) > psnr(clean, inpaint(clean, mask)) + 0.2


@pytest.mark.parametrize("name", ["grass", "gravel"])
def test_best_fills_a_hole_with_grain_and_no_seam(name):
    clean, mask = getattr(data, name)()[:200, :200].astype(float), np.zeros((200, 200), bool)
    mask[80:112, 90:122] = True
    filled = inpaint(np.where(mask, np.nan, clean), quality="best")
    usual, steps = np.abs(np.diff(clean)).mean(), np.abs(np.diff(filled))[80:112]
    assert 0.7 * usual < steps[:, 92:119].mean() < 1.4 * usual
    assert steps[:, [89, 121]].mean() < 1.3 * usual


def test_best_repeats_a_pattern_across_a_wide_hole():
    tile = seeds.random(0).uniform(0, 255, (13, 17))
    pattern = np.tile(tile, (20, 18))[:, :300]
    np.testing.assert_allclose(inpaint(pattern, HOLE, quality="best"), pattern, atol=0.01)


def test_best_leaves_a_smooth_surface_smooth():
    surface = 0.4 * ROWS + 0.002 * (COLUMNS - 100) ** 2
    assert np.abs(inpaint(surface, HOLE, quality="best") - inpaint(surface, HOLE)).max() < 0.01


def test_bad_quality():
    with pytest.raises(ValueError, match="quality is 'good'"):
        inpaint([1.0, np.nan], quality="good")
