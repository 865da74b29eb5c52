"""The options that describe noise, and what the command says of it."""

import json

import numpy as np
import pytest
from PIL import Image, ImageOps

import burnish
import seeds
from burnish import Noise, imread, imwrite
from burnish._cli.drawing import chart
from burnish._files.picture import Picture
from burnish._files.problems import Limit
from burnish._files.reading import read_document
from cli.samples import CLEAN, GRAY
from files.trips import same
from pictures import photograph, psnr


def test_says_what_it_removed(succeed):
    assert f"removed {burnish.estimate_noise(GRAY)};" in succeed("denoise in.png out.png")


def test_strength(succeed):
    succeed("denoise in.png out.png --strength 1.5")
    same(imread("out.png"), burnish.denoise(GRAY, strength=1.5))
    assert np.std(imread("out.png") - 1.0 * GRAY) > np.std(burnish.denoise(GRAY) - 1.0 * GRAY)


def test_sigma_as_an_image(succeed):
    imwrite("levels.tif", levels := np.tile(np.linspace(2, 30, 64), (48, 1)))
    succeed("denoise in.png out.png --sigma levels.tif")
    same(imread("out.png"), burnish.denoise(GRAY, levels))


def test_speckle(succeed):
    speckled = CLEAN * np.sqrt(seeds.random(0).gamma(4, 1 / 4, CLEAN.shape))
    imwrite("in.tif", speckled)
    assert "removed speckle" in succeed("denoise in.tif out.tif --noise speckle")
    assert psnr(CLEAN, imread("out.tif")) > psnr(CLEAN, speckled) + 3


def test_a_jpeg_gives_its_own_tables(succeed):
    clean = photograph(96, 128)
    Image.fromarray(clean.astype("u1")).save("in.jpg", quality=10)
    with Image.open("in.jpg") as file:
        noise = Noise("jpeg", quantization=file.quantization, block_origin=(0, 0))
    assert "removed JPEG" in succeed("denoise in.jpg out.png --noise jpeg")
    same(imread("out.png"), burnish.denoise(imread("in.jpg"), noise=noise))
    assert psnr(clean, imread("out.png")) > psnr(clean, imread("in.jpg")) + 0.3


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_blocks_turn_with_the_picture(tmp_path, orientation):
    from scipy.fft import dctn

    (exif := Image.Exif())[274] = orientation
    table = (30 + 9 * (np.arange(64) % 8) + np.arange(64) // 8).tolist()
    pixels = Image.fromarray(64 + GRAY[:45, :62] // 2)
    pixels.save(path := tmp_path / "in.jpg", qtables=[table], exif=exif)
    blocks = read_document(path, Limit()).pictures[0].jpeg_blocks
    with Image.open(path) as file:
        upright = np.asarray(ImageOps.exif_transpose(file))[blocks.origin[0] :, blocks.origin[1] :]
    cut = (upright[:40, :40] - 128.0).reshape(5, 8, 5, 8).swapaxes(1, 2)
    steps = dctn(cut, axes=(2, 3), norm="ortho") / blocks.tables[0]
    assert np.abs(steps - steps.round()).mean() < 0.02


def test_estimate(run):
    noise = burnish.estimate_noise(GRAY)
    assert run("estimate in.png") == (0, f"in.png: {noise}\n")
    found = json.loads(run("estimate in.png --json")[1])
    assert (found["file"], found["kind"], found["sigma"]) == ("in.png", "gaussian", noise.sigma)


def test_estimate_leaves_gaps_out(run):
    imwrite("in.tif", np.where(np.arange(64) < 20, -9999, GRAY * 1.0))
    found = json.loads(run("estimate in.tif --json --nodata -9999")[1])
    assert found["sigma"] == pytest.approx(15, rel=0.2)


def test_plot(run):
    assert run("estimate in.png --plot noise.png") == run("estimate in.png")
    same(imread("noise.png"), chart(burnish.estimate_noise(GRAY), Picture.of(GRAY)).pixels)
    assert "--force" in run("estimate in.png --plot noise.png")[1]


def test_the_chart_shows_each_part():
    parts = {"curves": [[(0, 2), (255, 20)]], "correlation": [[[2, 1, 0.2]] * 3]}
    sheet = chart(Noise("gaussian", 9, level_map=[[0.5, 1.5]] * 2, **parts), Picture.of(GRAY))
    curve, spectrum, levels = (sheet.pixels[64:356, x : x + 292] for x in (64, 424, 784))
    heights = -curve[:, [10, 150, 280], 1].argmin(axis=0)
    assert (np.diff(heights) > 10).all()
    reds = spectrum[..., 0] - 1.0 * spectrum[..., 1]
    assert (np.diff(-reds[:230, [10, 140]].argmax(axis=0)) < -10).all()
    assert levels[:, -1].mean() > 2.5 * levels[:, 0].mean()


@pytest.mark.parametrize(
    "noise",
    [
        Noise("gaussian"),
        Noise("gaussian", 3, channel_sigmas=[1, 2, 3]),
        Noise("poisson", gain=2, read_noise=1),
        Noise("correlated", 5, spectrum=[[9, 5, 2]]),
        Noise("salt-and-pepper", density=0.1),
        Noise("speckle", looks=4),
        Noise("jpeg", quantization=[[16] * 64]),
        Noise("gaussian", 3, channel_sigmas=[1, 2, 3, 4], mosaic=True),
    ],
    ids=str,
)
def test_every_kind_can_be_drawn(noise):
    curve = chart(noise, Picture.of(GRAY)).pixels[61:362, 70:350]
    assert (curve.min(axis=(0, 2)) < 120).all()
