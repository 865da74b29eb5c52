"""Gaps, transparency, masks and stripes."""

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw

import burnish
import seeds
from burnish import imread, imwrite
from cli.samples import CLEAN, GRAY
from files.trips import same
from pictures import add_noise, photograph, psnr

HOLE = np.hypot(*(np.indices(GRAY.shape) - 20.0)) < 9
LINES = ["denoise", "deblur --psf gaussian:1", "upscale --factor 2", "destripe"]


def enlarged(marks, like):
    factor = len(like) // len(marks)
    return marks.repeat(factor, 0).repeat(factor, 1)


@pytest.mark.parametrize("line", LINES)
def test_no_kind_of_gap_touches_the_valid_pixels(succeed, line):
    line += " --quality fast" * (line != "destripe")
    results = []
    for fill, tags, more in (
        (np.nan, [], ""),
        (-3.4028235e38, [(42113, "s", 0, "-3.4028234663852886e+38")], ""),
        (-9999, [], "--nodata -9999"),
    ):
        tifffile.imwrite("in.tif", np.where(HOLE, fill, GRAY + 500.0).astype("f4"), extratags=tags)
        succeed(f"{line} in.tif out.tif {more}")
        gaps = enlarged(HOLE, result := tifffile.imread("out.tif"))
        same(result[gaps], np.full(gaps.sum(), fill, "f4"))
        results.append(result[~gaps])
    np.testing.assert_array_equal(results[1:], [results[0]] * 2)
    assert np.abs(results[0] - 500 - enlarged(CLEAN, result)[~gaps]).mean() < 16


def test_no_valid_pixel_becomes_the_fill_value(succeed):
    imwrite("in.png", np.where(HOLE, 100, GRAY | 1).astype("u1"))
    succeed("denoise in.png out.png --nodata 100 --sigma 15")
    same(imread("out.png") == 100, HOLE)


@pytest.mark.parametrize("line", LINES)
def test_invisible_color_never_shows(succeed, line):
    seen = []
    for invisible in 0, 255:
        imwrite("in.png", np.dstack([np.where(HOLE, invisible, GRAY), 255 * ~HOLE]).astype("u1"))
        succeed(f"{line} in.png out.png" + " --quality fast" * (line != "destripe"))
        gray, alpha = np.moveaxis(imread("out.png"), 2, 0)
        seen.append(gray[alpha > 0])
        assert (alpha > 127).mean() == pytest.approx((~HOLE).mean(), abs=0.005)
    same(*seen)


def test_alpha_is_passed_through(succeed):
    imwrite("clear.png", np.dstack([GRAY, GRAY[::-1] | 1]))
    succeed("denoise clear.png out.png")
    same(imread("out.png"), np.dstack([burnish.denoise(GRAY), GRAY[::-1] | 1]))


def test_upscale_carries_alpha_and_physical_size(succeed):
    Image.fromarray(np.dstack([GRAY, 0 * GRAY + 77])).save("clear.png", dpi=(100, 100))
    succeed("upscale clear.png out.png --factor 3 --quality fast")
    with Image.open("out.png") as result:
        assert (result.size, result.getextrema()[1]) == ((192, 144), (77, 77))
        assert result.info["dpi"] == pytest.approx((300, 300), abs=0.1)


@pytest.mark.parametrize("more", ["", "--mask mask.png"])
def test_what_is_filled_can_be_seen(succeed, more):
    imwrite("in.png", np.dstack([GRAY * ~HOLE, 255 * ~HOLE]).astype("u1"))
    imwrite("mask.png", HOLE)
    assert f"filled {HOLE.sum()} pixels" in succeed(f"inpaint in.png out.png {more}")
    same(imread("out.png"), np.dstack([burnish.inpaint(GRAY, HOLE), 0 * GRAY + 255]))


@pytest.mark.parametrize("quality", ["balanced", "best"])
def test_inpaint_takes_a_mask_nan_or_nodata(succeed, quality):
    imwrite("mask.png", HOLE)
    for fill, more in (7, "--mask mask.png"), (np.nan, ""), (-1, "--nodata -1"):
        imwrite("in.tif", values := np.where(HOLE, fill, GRAY * 1.0))
        said = succeed(f"inpaint in.tif out.tif --quality {quality} {more}")
        assert f"filled {HOLE.sum()} pixels" in said
        same(imread("out.tif"), burnish.inpaint(values, HOLE, quality=quality))


def stroke():
    """From 0 to 1, with a soft rim."""
    large = Image.new("L", (256, 192))
    ImageDraw.Draw(large).line((20, 30, 230, 150), 255, 14)
    return np.asarray(large.reduce(4)) / 255


def layer(color, ground, opacity):
    return np.dstack([np.where(opacity[..., None] > 0, color, ground), 255 * opacity]).astype("u1")


LABELS = HOLE * (1 + np.arange(64) % 40)


@pytest.mark.parametrize(
    ("mask", "marked"),
    [
        (HOLE.astype("u1"), HOLE),
        (LABELS.astype("u1"), HOLE),
        (LABELS.astype("u2") * 900, HOLE),
        (HOLE[..., None] * np.uint8([0, 0, 200]), HOLE),
        (layer([0, 0, 0], [255, 255, 255], HOLE), HOLE),
        (layer([255, 0, 0], [0, 0, 0], stroke()), stroke() > 0),
        (layer([0, 0, 0], [0, 0, 0], HOLE * 0.3), HOLE),
        (np.dstack([255 * HOLE] * 3 + [255 + 0 * HOLE]).astype("u1"), HOLE),
        ((255 * stroke()).astype("u1"), stroke() > 0),
    ],
)
def test_masks_as_people_draw_them(succeed, mask, marked):
    imwrite("mask.png", mask)
    assert "warning" not in succeed("inpaint in.png out.png --mask mask.png")
    same(imread("out.png"), burnish.inpaint(GRAY, marked))


def test_the_ringing_of_a_jpeg_mask_marks_nothing(succeed):
    Image.fromarray(HOLE).convert("L").save("mask.jpg", quality=70)
    assert f"filled {HOLE.sum()} pixels" in succeed("inpaint in.png out.png --mask mask.jpg")


@pytest.mark.parametrize(("mask", "words"), [(HOLE & False, "marks nothing"), (~HOLE, "invert")])
def test_a_suspect_mask_is_warned_of(succeed, mask, words):
    imwrite("mask.png", mask)
    assert words in succeed("inpaint in.png out.png --mask mask.png")


@pytest.mark.parametrize(("along", "shape"), [("rows", (128, 1)), ("columns", (160,))])
def test_destripe(succeed, along, shape):
    noisy = add_noise(photograph(128, 160), 3)
    imwrite("in.tif", striped := noisy + seeds.random(1).normal(0, 10, shape))
    for more in "", f"--along {along}":
        assert "removed its stripes" in succeed(f"destripe in.tif out.tif {more}")
        assert psnr(noisy, imread("out.tif")) > psnr(noisy, striped) + 5
    other = "rows" if along == "columns" else "columns"
    assert "found no stripes" in succeed(f"destripe in.tif out.tif --along {other}")
