"""--depth, and the hint that it exists."""

import json

import numpy as np
import pytest
import tifffile

import burnish
from burnish import imread, imwrite
from cli.samples import CLEAN
from files.trips import same
from pictures import add_noise

STACK = add_noise(np.broadcast_to(CLEAN[:24, :32], (5, 6, 24, 32)), 15).astype("f4")
FAST = "--sigma 15 --quality fast"


def hyperstack(name, axes="TZYX"):
    tifffile.imwrite(name, STACK, imagej=True, metadata={"axes": axes})


@pytest.mark.parametrize(
    ("name", "axis"), [("z", 1), ("T", 0), ("time", 0), ("1", 1), ("-4", 0), ("none", None)]
)
def test_an_axis_by_name_or_number(succeed, name, axis):
    hyperstack("in.tif")
    assert "--depth" not in succeed(f"denoise in.tif out.tif {FAST} --depth {name}")
    same(imread("out.tif"), burnish.denoise(STACK, 15, quality="fast", depth_axis=axis))


def test_the_hint_comes_once(succeed):
    hyperstack("a.tif")
    hyperstack("b.tif")
    assert succeed(f"denoise a.tif b.tif out/ {FAST}").count("--depth z") == 1
    assert succeed(f"denoise a.tif out.tif {FAST} --quiet") == ""
    imwrite("plain.tif", STACK[0])
    assert "--depth" not in succeed(f"denoise plain.tif out.tif {FAST}")


def test_bands(succeed):
    cube = np.moveaxis(STACK[0], 0, -1)
    tifffile.imwrite("in.tif", cube, photometric="minisblack", planarconfig="contig")
    succeed(f"denoise in.tif out.tif {FAST} --depth band")
    expected = burnish.denoise(cube, 15, quality="fast", channel_axis=None, depth_axis=2)
    same(tifffile.imread("out.tif"), expected)


def test_many_bands(run, succeed):
    cube = add_noise(np.repeat(CLEAN[:32, :32, None], 70, 2), 15).astype("f4")
    tifffile.imwrite("in.tif", cube, photometric="minisblack", planarconfig="contig")
    succeed(f"denoise in.tif out.tif {FAST}")
    assert np.std(tifffile.imread("out.tif") - CLEAN[:32, :32, None]) < 11
    for more in "", "--depth band":
        found = json.loads(run(f"estimate in.tif --json {more}")[1])
        assert found["sigma"] == pytest.approx(15, rel=0.15)


def test_a_method_and_inpaint(succeed):
    imwrite("in.tif", volume := STACK[0].copy())
    succeed("denoise in.tif out.tif --method non-local --sigma 15 --depth z")
    same(imread("out.tif"), burnish.NonLocal()(volume, 15, depth_axis=0))
    volume[3] = np.nan
    imwrite("in.tif", volume)
    succeed("inpaint in.tif out.tif --depth z")
    assert np.std(imread("out.tif")[3] - CLEAN[:24, :32]) < 15


def test_volumes_over_time(run, succeed):
    expected = burnish.denoise(STACK, 15, quality="fast", depth_axis=(1, 0), keep_flux=True)
    hyperstack("in.tif")
    assert "along Z and T" in succeed(f"denoise in.tif out.tif {FAST} --depth zt --keep-flux")
    same(imread("out.tif"), expected)
    imwrite("in.nii", STACK)
    succeed(f"denoise in.nii out.nii {FAST} --keep-flux")
    same(imread("out.nii"), expected)
    status, error = run("deblur in.tif other.tif --psf gaussian:1 --depth zt")
    assert status
    assert "only denoise takes two axes" in error
