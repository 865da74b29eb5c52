"""PSFs in files, and none at all."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage
from skimage import data

import burnish
import seeds
from burnish import imread, imwrite
from cli.samples import CLEAN, GRAY
from files.trips import same
from pictures import add_noise, psnr


def test_finds_the_blur_and_saves_it(succeed):
    sharp, shake = data.camera()[80:272, 160:352] * 1.0, burnish.motion_psf(9, 30)
    blurred = np.clip(add_noise(ndimage.convolve(sharp, shake), 1), 0, 255).round().astype("u1")
    imwrite("in.png", blurred)
    said = succeed("deblur in.png out.png --save-psf found.csv --quality fast")
    found = np.loadtxt("found.csv", delimiter=",")
    assert f"found and undid a blur of {found.shape[1]} x {found.shape[0]} pixels" in said
    assert psnr(sharp, imread("out.png")) > psnr(sharp, blurred) + 1
    assert psnr(ndimage.convolve(sharp, found), blurred) > psnr(sharp, blurred) + 6


def test_a_sharp_picture_stays(succeed):
    assert "found no blur" in succeed("deblur in.png out.png")
    same(imread("out.png"), GRAY)


@pytest.mark.parametrize("name", ["psf.csv", "psf.png", "psf.tif", "psf.npy"])
def test_a_saved_psf_can_be_used_again(succeed, name):
    succeed(f"deblur in.png a.png --psf motion:5,30 --save-psf {name} --quality fast")
    succeed(f"deblur in.png b.png --psf {name} --quality fast")
    np.testing.assert_allclose(imread("a.png"), imread("b.png") * 1.0, atol=1)


def test_a_bead_in_one_color(succeed):
    bead = np.rint(burnish.gaussian_psf(1) * 1500).astype("u1")
    imwrite("bead.png", bead[..., None] * np.uint8([0, 1, 0]))
    succeed("deblur in.png out.png --psf bead.png --quality fast")
    same(imread("out.png"), burnish.deblur(GRAY, bead, quality="fast"))


@pytest.mark.parametrize("command", ["deblur", "upscale --factor 2"])
def test_noise_is_passed_on(succeed, command):
    counts = seeds.random(0).poisson(ndimage.gaussian_filter(CLEAN, 1) / 10).astype("f4")
    imwrite("in.tif", counts)
    said = succeed(f"{command} in.tif out.tif --psf gaussian:1 --gain 1 --quality fast")
    arguments = {"psf": burnish.gaussian_psf(1), "noise": burnish.Noise("poisson")}
    function, *factor = (burnish.deblur,) if command == "deblur" else (burnish.upscale, 2)
    same(imread("out.tif"), function(counts, *factor, quality="fast", **arguments))
    assert "photon noise" in said


@pytest.mark.parametrize("psf", ["bead.tif", "bead.npy", "gaussian:1.5,1,0.8"])
def test_a_psf_with_depth(run, succeed, psf):
    bead = burnish.gaussian_psf((1.5, 1, 0.8))
    imwrite(psf if "bead" in psf else "unused.npy", bead)
    sharp = np.stack([np.roll(CLEAN[:24, :32], 3 * n, 1) for n in range(12)])
    blurred = add_noise(ndimage.convolve(sharp, bead), 1).astype("f4")
    tifffile.imwrite("in.tif", blurred, imagej=True, metadata={"axes": "ZYX"})
    assert "along Z" in succeed(f"deblur in.tif out.tif --psf {psf} --quality fast")
    same(imread("out.tif"), burnish.deblur(blurred, bead, depth_axis=0, quality="fast"))
    assert psnr(sharp, imread("out.tif")) > psnr(sharp, blurred) + 1
    assert "the PSF has a depth" in run(f"deblur in.png out.png --psf {psf}")[1]


def test_a_signal(run, succeed):
    steps = np.repeat([0.0, 9, 3, 7], 30)
    blurred = ndimage.convolve(steps, np.ones(5) / 5) + add_noise(0 * steps, 0.02)
    imwrite("in.csv", blurred)
    Path("box.txt").write_text("1 1 1 1 1")
    succeed("deblur in.csv out.csv --psf box.txt")
    assert np.std(imread("out.csv") - steps) < np.std(blurred - steps) / 2
    assert "--psf" in run("deblur in.csv other.csv")[1]
