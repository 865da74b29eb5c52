import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import burnish
import seeds
from burnish._holes import call as inpainting
from burnish._run import blocks, sample
from burnish._run import job as restoration
from burnish._run.tiles import Tiling
from pictures import add_noise, color_photograph, photograph, psnr, salt_and_pepper

da = pytest.importorskip("dask.array")

CLEAN = photograph(100, 110)
PSF = burnish.gaussian_psf(1.3)
HOLES = np.hypot.outer(np.arange(100) - 50, np.arange(110) - 60) % 30 < 3


def blurred(mode):
    return add_noise(ndimage.convolve(CLEAN, PSF, mode=mode), 2)


CASES = {
    "fast": (partial(burnish.denoise, quality="fast"), add_noise(CLEAN, 20)),
    "balanced": (burnish.denoise, np.clip(add_noise(CLEAN, 25), 0, 255).astype(np.uint8)),
    "best": (partial(burnish.denoise, sigma=30, quality="best"), add_noise(CLEAN, 30)),
    "photons": (burnish.denoise, 25.0 * seeds.random(0).poisson(CLEAN / 25)),
    "impulses": (burnish.denoise, salt_and_pepper(CLEAN, 0.5)),
    "deblur": (partial(burnish.deblur, psf=PSF), blurred("nearest")),
    "deblur-wrap": (partial(burnish.deblur, psf=PSF, boundary="wrap"), blurred("wrap")),
    "deblur-reflect": (partial(burnish.deblur, psf=PSF, boundary="reflect"), blurred("reflect")),
    "upscale": (partial(burnish.upscale, factor=2), burnish.Downsample(2).forward(CLEAN)),
    "inpaint": (partial(burnish.inpaint, mask=HOLES), CLEAN * ~HOLES),
    "inpaint-best": (partial(burnish.inpaint, mask=HOLES, quality="best"), CLEAN * ~HOLES),
    "sigma map": (partial(burnish.denoise, sigma=CLEAN / 9), add_noise(CLEAN, CLEAN / 9)),
    "inpaint-nan": (burnish.inpaint, np.where(HOLES, np.nan, CLEAN)),
}


@pytest.mark.parametrize(("restore", "image"), CASES.values(), ids=CASES)
def test_any_chunks_give_what_memory_gives(restore, image):
    lazy, whole = (
        restore(da.from_array(image, (len(image) // 2, image.shape[1] * 24 // 55))),
        restore(image),
    )
    assert (lazy.shape, lazy.dtype, lazy.chunks[1]) == (whole.shape, whole.dtype, (48, 48, 14))
    np.testing.assert_array_equal(lazy.compute(), whole)


CALLS = {
    "denoise": burnish.denoise,
    "denoise-given": partial(burnish.denoise, sigma=0.5, quality="fast"),
    "deblur": partial(burnish.deblur, psf=PSF, quality="fast"),
    "deblur-given": partial(burnish.deblur, psf=PSF, sigma=0.5, quality="fast"),
    "upscale": partial(burnish.upscale, factor=2, quality="fast"),
}
ALL_CALLS = CALLS | {"inpaint": burnish.inpaint, "destripe": burnish.destripe}


@pytest.mark.parametrize("restore", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize("chunks", [(1, 2, 30, 64), (2, 3, 48, 40)])
@pytest.mark.filterwarnings("ignore:psf does not fit")  # These pictures are sharp.
def test_planes_of_very_different_brightness(restore, chunks):
    gains = np.geomspace(1e-3, 1e3, 6).reshape(2, 3, 1, 1)
    stack = add_noise(blurred("nearest")[:48, :64] * gains, 0.5 * np.sqrt(gains))
    np.testing.assert_array_equal(restore(da.from_array(stack, chunks)), restore(stack))


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(restoration, "TILE", 256)
    monkeypatch.setattr(sample, "_WHOLE_PIXELS", 2**16)


WIDE = np.pad(photograph(144, 300), ((0, 0), (0, 450)), "symmetric")
TILED = {
    "denoise": (burnish.denoise, add_noise(WIDE, 20)),
    "fast": (partial(burnish.denoise, sigma=20, quality="fast"), add_noise(WIDE, 20)),
    "photons": (burnish.denoise, 25.0 * seeds.random(0).poisson(WIDE / 25)),
    **{
        f"deblur-{mode}": (
            partial(burnish.deblur, psf=PSF, quality="fast", boundary=boundary),
            add_noise(ndimage.convolve(WIDE, PSF, mode=mode), 2),
        )
        for mode, boundary in {"nearest": "unknown", "wrap": "wrap", "reflect": "reflect"}.items()
    },
}


@pytest.mark.parametrize(("restore", "image"), TILED.values(), ids=TILED)
def test_tiles_leave_no_seam_and_are_the_same_under_dask(restore, image, monkeypatch, request):
    whole = restore(image)
    request.getfixturevalue("small_tiles")

    def tiling(self, shape):
        halos = 0 if self.beyond == "none" else self.halo, self.halo
        return Tiling(((0, shape[0]), (0, 512, shape[1])), halos, self.beyond)

    monkeypatch.setattr(restoration.Job, "tiling", tiling)
    tiled = restore(image)
    assert (tiled != whole).any()
    assert psnr(WIDE, tiled) == pytest.approx(psnr(WIDE, whole), abs=0.1)
    steps = [np.diff(x - WIDE)[:, 511].std() for x in (tiled, whole)]
    assert steps[0] < 1.15 * steps[1]
    np.testing.assert_array_equal(restore(da.from_array(image, (100, 170))), tiled)


@pytest.mark.parametrize("largest_held", [0, 2**40], ids=["read twice", "held"])
@pytest.mark.parametrize("place", [(10, 2300), (1490, 700)])
def test_small_specimen_on_a_large_dark_field(place, largest_held, monkeypatch):
    monkeypatch.setattr(blocks, "_LARGEST_HELD", largest_held)
    box = np.s_[place[0] : place[0] + 100, place[1] : place[1] + 110]
    scene = np.zeros((1600, 2500), np.float32)
    scene[box] = 4 * CLEAN
    rng = seeds.random(0)
    image = (rng.poisson(scene) + rng.normal(100, 1.5, scene.shape)).astype(np.float32)
    result = burnish.denoise(da.from_array(image, 700), quality="fast").compute()
    np.testing.assert_array_equal(result, burnish.denoise(image, quality="fast"))
    assert np.std((result - scene)[box]) < 0.9 * np.std((image - scene)[box])


@pytest.mark.parametrize("kind", ["nan", "mask", "masked array"])
def test_hole_that_swallows_a_tile(kind, monkeypatch):
    monkeypatch.setattr(inpainting, "TILE", 256)
    monkeypatch.setattr(blocks, "_LARGEST_HELD", 0 if kind == "mask" else 2**40)
    y, x = np.mgrid[:200, :3100]
    surface = np.rint(3000 + 5 * y + 2000 * np.sin(x / 1500))
    hole = (x > 1300) & (y % 199 > 0) if kind == "nan" else (x > 1000 + y) & (x < 3090)
    hole[:, 1400:2900] = True
    image, mask = {
        "nan": (np.where(hole, np.nan, surface), None),
        "mask": (np.where(hole, 0, surface).astype("u2"), hole),
        "masked array": (np.ma.array(surface, mask=hole), None),
    }[kind]
    result = burnish.inpaint(da.from_array(image, 500, asarray=False), mask).compute()
    assert (type(result), result.dtype) == (type(image), image.dtype)
    assert not np.ma.is_masked(result)
    np.testing.assert_array_equal(result[~hole], surface[~hole])
    ours, whole = (np.std(filled - surface) for filled in (result, burnish.inpaint(image, mask)))
    assert ours < 1.2 * whole
    assert np.abs(np.diff(result.astype(float), axis=1)).max() < 10  # No seam.


@pytest.mark.parametrize("restore", ALL_CALLS.values(), ids=ALL_CALLS)
def test_names_follow_from_the_arguments(restore):
    def name(image=CLEAN, **options):
        return restore(da.from_array(image, 50), **options).name

    assert name() == name()
    assert (
        len(
            {
                name(),
                name(CLEAN + 1),
                name(np.dstack([CLEAN] * 3)),
                name(np.dstack([CLEAN] * 3), channel_axis=None),
            }
        )
        == 4
    )


def test_names_tell_the_arguments_apart():
    lazy = da.from_array(CLEAN, 50)
    results = [
        *(burnish.denoise(lazy, sigma) for sigma in (None, 1, 2)),
        *(burnish.denoise(lazy, noise=burnish.Noise("poisson", gain=gain)) for gain in (1, 2)),
        *(burnish.deblur(lazy, burnish.gaussian_psf(width, 9)) for width in (1, 1.1)),
        *(burnish.destripe(lazy, axis=axis) for axis in (0, 1)),
        burnish.denoise(lazy, strength=2),
        burnish.denoise(lazy, nan_policy="omit"),
        burnish.inpaint(lazy, HOLES, quality="best"),
        *(burnish.inpaint(lazy, mask) for mask in (HOLES, HOLES[::-1])),
    ]
    assert len({result.name for result in results}) == len(results)


@pytest.mark.parametrize("restore", ALL_CALLS.values(), ids=ALL_CALLS)
@pytest.mark.filterwarnings("ignore:psf does not fit")  # These pictures are sharp.
def test_empty_chunks(restore):
    stack = add_noise(np.stack([CLEAN[:40, :40]] * 3), 5)
    lazy = da.from_array(stack, ((0, 1, 0, 2), (25, 0, 15), (40, 0)))
    np.testing.assert_array_equal(restore(lazy), restore(stack))


@pytest.mark.usefixtures("small_tiles")
def test_warns_of_few_counts_only_where_memory_does():
    page = np.pad(CLEAN, ((0, 0), (0, 1400)), constant_values=100)
    burnish.denoise(da.from_array(add_noise(page, 4).clip(0).astype("u2"), 128), 4).compute()
    counts = seeds.random(0).poisson(CLEAN / 100).astype(np.uint8)
    with pytest.warns(UserWarning, match="few counts"):
        burnish.denoise(da.from_array(counts, 50), 1).compute(scheduler="synchronous")


@pytest.mark.usefixtures("small_tiles")
def test_signal_in_tiles():
    steps = add_noise(np.repeat(np.arange(60.0) % 7, 10_000), 0.3)
    lazy = burnish.denoise(da.from_array(steps, 70_000), 0.3)
    np.testing.assert_array_equal(lazy, burnish.denoise(steps, 0.3))


def test_nothing_is_read_until_asked():
    def refuse(chunk):
        raise ZeroDivisionError

    lazy = da.zeros((400, 400), chunks=200).map_blocks(refuse, meta=np.empty((0, 0)))
    for result in (
        burnish.denoise(lazy),
        burnish.deblur(lazy, PSF),
        burnish.upscale(lazy, 2),
        burnish.inpaint(lazy, lazy > 0),
        burnish.destripe(lazy),
    ):
        with pytest.raises(ZeroDivisionError):
            result.compute()


def test_chunked_channels_are_joined():
    color = np.moveaxis(add_noise(color_photograph(), 20), 2, 0)
    lazy = burnish.denoise(da.from_array(color, (1, 32, 40)), 20, quality="fast", channel_axis=0)
    np.testing.assert_allclose(
        lazy, burnish.denoise(color, 20, quality="fast", channel_axis=0), atol=1e-3
    )


def test_bad_arguments_are_refused_at_once():
    lazy = da.zeros((50, 50), chunks=25)
    for options in {"progress": print}, {"workers": 0}, {"quality": "good"}, {"channel_axis": 5}:
        with pytest.raises(ValueError, match=next(iter(options))):
            burnish.denoise(lazy, **options)


def test_zarr_to_zarr_on_a_cluster(tmp_path):
    pytest.importorskip("distributed")
    zarr = pytest.importorskip("zarr")
    noisy = add_noise(CLEAN, 20).astype(np.float32)
    da.from_array(noisy, 64).to_zarr(str(tmp_path / "noisy.zarr"))
    page = (Path(__file__).parents[2] / "docs" / "large_images.md").read_text("utf-8")
    script = page.split("```python")[1].split("```")[0]
    local = 'LocalCluster(host="127.0.0.1", dashboard_address="127.0.0.1:0", '
    (tmp_path / "page.py").write_text(script.replace("LocalCluster(", local))
    subprocess.run([sys.executable, "page.py"], cwd=tmp_path, check=True, timeout=600)
    result = zarr.open(str(tmp_path / "clean.zarr"), mode="r")[:]
    assert psnr(CLEAN, result) == pytest.approx(
        psnr(CLEAN, burnish.denoise(noisy, quality="fast")), abs=0.05
    )


def test_import_loads_no_heavy_package():
    heavy = {"scipy", "PIL", "tifffile", "dask", "tqdm", "imagecodecs"}
    script = f"import sys, burnish; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
