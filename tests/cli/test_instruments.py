"""What files say of their optics and their tone curve, and the grids of fractional factors."""

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms
from scipy import ndimage, signal

import burnish
import seeds
from burnish import imread, imwrite
from files.trips import same
from pictures import add_noise, color_photograph, psnr

VOXELS = 0.3, 0.12, 0.12
OBJECTIVE = '<Instrument ID="Instrument:0"><Objective ID="Objective:0" LensNA="1.2" Immersion="Water"/></Instrument><Image'  # noqa: E501


def write_ome(path, values, axes, voxels=VOXELS, **more):
    sizes = {f"PhysicalSize{axis}": size for axis, size in zip("ZYX", voxels, strict=True)}
    tifffile.imwrite(path, values.astype(np.float32), metadata={"axes": axes, **sizes, **more})


def scene():
    return 20 + 300.0 * (
        ndimage.gaussian_filter(seeds.random(0).normal(size=(12, 40, 40)), 2) > 0.04
    )


def recorded(psf):
    padded = np.pad(scene(), [(n // 2, n // 2) for n in psf.shape], "symmetric")
    return add_noise(signal.fftconvolve(padded, psf, "valid"), 2).astype(np.float32)


@pytest.mark.parametrize("axes", ["ZCYX", "CZYX"])
def test_each_channel_gets_its_own_psf(succeed, axes):
    psfs, axis = [burnish.gaussian_psf((s, s, s), 9) for s in (0.8, 1.4)], axes.index("C")
    stacks = [recorded(psf) for psf in psfs]
    write_ome("in.ome.tif", np.stack(stacks, 1), "ZCYX")
    write_ome("psf.ome.tif", np.stack(psfs, axis), axes)
    succeed("deblur in.ome.tif out.ome.tif --psf psf.ome.tif --quality fast --sigma 2")
    for channel, (stack, psf) in enumerate(zip(stacks, psfs, strict=True)):
        expected = burnish.deblur(stack, psf, 2, depth_axis=0, quality="fast")
        assert np.abs(imread("out.ome.tif")[:, channel] - expected).mean() < 0.1


@pytest.mark.parametrize("zoom", [2, 0.7])
def test_a_psf_is_resampled_to_the_voxels_of_the_stack(succeed, zoom):
    psf = burnish.gaussian_psf((1.5, 1.5, 1.5))
    write_ome("in.ome.tif", stack := recorded(psf), "ZYX")
    write_ome("psf.ome.tif", burnish.gaussian_psf([1.5 * zoom] * 3), "ZYX", np.divide(VOXELS, zoom))
    assert "resampled" in succeed("deblur in.ome.tif out.tif --psf psf.ome.tif --quality fast")
    best = psnr(scene(), burnish.deblur(stack, psf, depth_axis=0, quality="fast"))
    assert psnr(scene(), imread("out.tif")) > max(best - 0.5, psnr(scene(), stack) + 1)


def test_the_optics_come_from_the_metadata(run, succeed):
    psf = burnish.microscope_psf(VOXELS, 1.2, 0.52, immersion_index=1.333, kind="confocal")
    write_ome("in.ome.tif", stack := recorded(psf), "ZYX", Channel={"EmissionWavelength": 520})
    status, said = run("deblur in.ome.tif out.tif --psf confocal")
    assert status != 0
    assert "--psf confocal:na=NUMBER,immersion=NUMBER" in said
    expected = burnish.deblur(stack, psf, depth_axis=0, quality="fast")
    succeed("deblur in.ome.tif out.tif --psf confocal:na=1.2,immersion=1.333 --quality fast")
    np.testing.assert_allclose(imread("out.tif"), expected, atol=0.05)
    text = tifffile.tiffcomment("in.ome.tif").replace("<Image", OBJECTIVE, 1)
    tifffile.tiffcomment("in.ome.tif", text.encode())
    succeed("deblur in.ome.tif out.tif --psf confocal --quality fast")
    np.testing.assert_allclose(imread("out.tif"), expected, atol=0.05)


@pytest.mark.parametrize("text", ["widefield:na", "widefield:na=-1", "widefield:color=3"])
def test_bad_settings_are_a_mistake(run, text):
    status, said = run(f"deblur in.png out.png --psf {text}")
    assert (status, "NAME=NUMBER" in said) == (2, True)


def test_a_profile_is_the_first_guess_at_the_curve(succeed):
    clean, psf = color_photograph(128, 128), burnish.gaussian_psf(1.5)
    light = ndimage.convolve((clean / 255) ** 2.2, psf[..., None])
    photo = add_noise(255 * light ** (1 / 2.2), 1).clip(0, 255).round().astype(np.uint8)
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.fromarray(photo).save("in.png", icc_profile=profile)
    line = "deblur in.png out.png --psf gaussian:1.5 --quality fast"
    assert "in linear light" in succeed(line)
    assert "in linear light" not in succeed(f"{line} --gamma 1 --strength 2 --no-check")
    same(
        imread("out.png"),
        burnish.deblur(photo, psf, gamma=1, strength=2, check=False, quality="fast"),
    )


@pytest.mark.parametrize(
    "name", ["a.png", "a.tif", "a.ome.tif", "a.fits", "a.nii", "a.mrc", "a.zarr"]
)
def test_a_fractional_factor(succeed, name):
    image = color_photograph(21, 30)[..., 0].astype(np.uint16)
    if "ome" in name:
        write_ome(name, image := image.astype(np.float32), "YX")
    else:
        imwrite(name, image)
    assert "1.5 times" in succeed(f"upscale {name} b{name} --factor 1.5 --quality fast")
    same(imread(f"b{name}"), burnish.upscale(image, 1.5, quality="fast"))
    if "ome" in name:
        assert 'SizeY="32"' in (text := tifffile.tiffcomment(f"b{name}"))
        assert 'PhysicalSizeX="0.08"' in text


def test_a_fractional_factor_with_alpha_and_in_a_table(succeed):
    imwrite("a.png", np.dstack([color_photograph(21, 30), np.tri(21, 30) * 255]).astype(np.uint8))
    succeed("upscale a.png b.png --factor 1.7 --quality fast")
    assert imread("b.png").shape == (36, 51, 4)
    steps = np.arange(21.0)
    np.savetxt(
        "a.csv", np.c_[steps, np.sin(steps)], delimiter=",", header="time,value", comments=""
    )
    succeed("upscale a.csv b.csv --factor 1.5")
    times = np.loadtxt("b.csv", delimiter=",", skiprows=1)[:, 0]
    np.testing.assert_allclose(times, (np.arange(32) + 0.5) / 1.5 - 0.5, atol=1e-6)
