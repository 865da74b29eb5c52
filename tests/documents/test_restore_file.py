"""`restore_file` does for a program what the command does."""

import numpy as np
import pytest

import burnish
from burnish._cli.main import main
from noises import as_bytes
from pictures import add_noise, color_photograph, photograph, psnr

CLEAN = photograph()
HOLE = np.zeros(CLEAN.shape, bool)
HOLE[30:40, 50:70] = True


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    burnish.imwrite("in.png", as_bytes(add_noise(CLEAN, 10)))
    burnish.imwrite("mask.png", as_bytes(255 * HOLE))


@pytest.mark.parametrize(
    ("job", "options", "flags"),
    [
        ("denoise", {}, ""),
        ("denoise", {"sigma": 8, "dtype": np.uint16}, "--sigma 8 --dtype uint16"),
        ("denoise", {"noise": burnish.Noise("poisson", gain=2)}, "--gain 2"),
        ("denoise", {"method": burnish.NonLocal(3)}, "--method non-local --passes 3"),
        ("deblur", {"psf": "disc:1.2", "quality": "fast"}, "--psf disc:1.2 --quality fast"),
        ("deblur", {"psf": burnish.gaussian_psf(0.6)}, "--psf gaussian:0.6"),
        ("upscale", {"factor": 2, "quality": "fast"}, "--factor 2 --quality fast"),
        ("inpaint", {"mask": "mask.png"}, "--mask mask.png"),
        ("inpaint", {"mask": HOLE}, "--mask mask.png"),
        ("destripe", {"along": "rows"}, "--along rows"),
    ],
)
def test_it_agrees_with_the_command(job, options, flags, capsys):
    report = burnish.restore_file("in.png", "ours.png", job, **options)
    assert main([job, "in.png", "theirs.png", *flags.split()]) == 0
    np.testing.assert_array_equal(burnish.imread("ours.png"), burnish.imread("theirs.png"))
    assert capsys.readouterr().out == f"in.png: {report}; wrote theirs.png\n"
    assert {step.job for step in report.steps} == {job}


@pytest.mark.several_seeds
def test_what_is_transparent_takes_no_part():
    clean = color_photograph(128, 128)
    shown = np.hypot(*np.indices((128, 128)) - 64) < 40
    colors = np.where(shown[..., None], add_noise(clean, 15), 255 * HOLE[:1, :1, None])
    burnish.imwrite("cut.png", as_bytes(np.dstack([colors, 255 * shown])))
    report = burnish.restore_file("cut.png", "out.png", "denoise")
    result = burnish.imread("out.png")
    assert report.noise.sigma == pytest.approx(15, rel=0.12)
    np.testing.assert_array_equal(result[~shown], burnish.imread("cut.png")[~shown])
    assert psnr(clean[shown], result[shown, :3]) > psnr(clean[shown], colors[shown]) + 7


def test_a_map_of_sigma_may_be_an_array():
    sigma = np.where(np.arange(128) < 64, 10.0, 0) * np.ones((96, 1))
    burnish.restore_file("in.png", "out.png", "denoise", sigma=sigma)
    expected = burnish.denoise(burnish.imread("in.png"), sigma)
    np.testing.assert_array_equal(burnish.imread("out.png"), expected)


def test_progress_and_extra_files(tmp_path):
    fractions = []
    options = {"psf": "disc:1", "compare": tmp_path / "both.png", "save_psf": "psf.npy"}
    report = burnish.restore_file(
        "in.png", "out.png", "deblur", progress=fractions.append, **options
    )
    assert max(fractions) == 1
    np.testing.assert_allclose(np.load("psf.npy"), report.psf)
    assert burnish.imread("both.png").shape[1] > 3 * CLEAN.shape[1]


@pytest.mark.parametrize(
    ("job", "options", "error", "words"),
    [
        ("sharpen", {}, ValueError, "job is 'sharpen'"),
        ("denoise", {"factor": 2}, TypeError, "takes no option 'factor'"),
        ("upscale", {}, TypeError, "factor"),
        ("denoise", {"quality": "good"}, ValueError, "quality"),
        ("denoise", {"dtype": "complex64"}, ValueError, "dtype"),
        ("denoise", {"depth": "sideways"}, ValueError, "sideways"),
        ("denoise", {"method": "non-local"}, TypeError, "burnish.NonLocal"),
        ("denoise", {"compare": "in.png"}, ValueError, "also an input"),
        ("denoise", {"compare": "mask.png"}, ValueError, "overwrite=True"),
        ("inpaint", {}, ValueError, "`mask` or `nodata`"),
    ],
)
def test_bad_options_are_refused_before_any_file_is_written(job, options, error, words, tmp_path):
    with pytest.raises(error, match=words):
        burnish.restore_file("in.png", "out.png", job, **options)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.png", "mask.png"]


def test_a_file_is_replaced_only_on_request():
    before = burnish.imread("in.png")
    with pytest.raises(ValueError, match="overwrite=True"):
        burnish.restore_file("in.png", "in.png", "denoise")
    np.testing.assert_array_equal(burnish.imread("in.png"), before)
    burnish.restore_file("in.png", "in.png", "denoise", overwrite=True)
    np.testing.assert_array_equal(burnish.imread("in.png"), burnish.denoise(before))
