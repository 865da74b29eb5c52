"""The rules for `depth_axis`, which every call that takes it keeps."""

import itertools
import tracemalloc
from functools import partial

import numpy as np
import pytest

import burnish
import seeds
from burnish._deblur import job as inversion
from burnish._holes import call as inpaint
from burnish._run import job as restoration
from burnish._run import sample, tiles
from burnish._run.tiles import Tiling
from pictures import add_noise, color_photograph, psnr, tissue

PSF = np.einsum("i,j,k->ijk", [1, 8, 1], [1, 14, 1], [0, 1, 0]) / 160


def scene(depth, height=26, width=34, is_color=False):
    """A photograph that fades slowly into its mirror image."""
    first = color_photograph(height, width)
    first = first if is_color else first.mean(2)
    shares = np.sin(np.arange(depth) / 9).reshape(-1, *(1,) * first.ndim) ** 2
    return first + shares * (first[::-1] - first)


def deblur(image, depth_axis, **options):
    psf = PSF.sum(0) if depth_axis is None else np.moveaxis(PSF, 0, min(depth_axis % image.ndim, 2))
    return burnish.deblur(image, psf, 20, quality="fast", depth_axis=depth_axis, **options)


ONE_CALL = {
    "denoise": burnish.denoise,
    "denoise-fast": partial(burnish.denoise, sigma=20, quality="fast"),
    "deblur": deblur,
}
CALLS = ONE_CALL | {
    "non-local": partial(burnish.NonLocal(), sigma=20),
    "diffusivity": partial(burnish.AdaptiveDiffusivity(), sigma=20),
    "multiquadratic": partial(burnish.MultiQuadratic(), sigma=20),
}
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


@each_call
@pytest.mark.parametrize("is_color", [False, True])
def test_related_planes_help_each_other(call, is_color):
    clean = scene(9, is_color=is_color)
    noisy = np.clip(add_noise(clean, 20), 0, 255).astype(np.uint8)
    result = call(noisy, depth_axis=0)
    assert (result.shape, result.dtype) == (noisy.shape, np.uint8)
    assert psnr(clean, result) > psnr(clean, call(noisy, depth_axis=None)) + 0.5


@each_call
def test_any_axis_and_leading_ones_stay_a_stack(call):
    noisy = add_noise(scene(5), 20)
    expected = call(noisy, depth_axis=0)
    for axis in 1, -1:
        result = call(np.moveaxis(noisy, 0, axis), depth_axis=axis)
        np.testing.assert_array_equal(np.moveaxis(result, axis, 0), expected)
    if call is not deblur:
        both = call(np.stack([noisy, noisy], axis=1), depth_axis=0)
        np.testing.assert_array_equal(both[:, 1], expected)


@each_call
def test_depth_of_one_is_a_plane_and_two_are_enough(call):
    noisy = add_noise(scene(2), 20)
    np.testing.assert_allclose(
        call(noisy[:1], depth_axis=0)[0], call(noisy[0], depth_axis=None), atol=1e-3
    )
    assert psnr(scene(2), call(noisy, depth_axis=0)) > psnr(scene(2), noisy) + 2


@each_call
def test_gaps(call):
    clean, gap = scene(9), np.zeros((9, 26, 34), bool)
    gap[4], gap[:, :8, :9] = True, True  # A dropped frame, and a dead corner.
    noisy = add_noise(clean, 20)
    result = call(np.where(gap, np.nan, noisy), depth_axis=0, nan_policy="omit")
    np.testing.assert_array_equal(np.isnan(result), gap)
    whole = call(noisy, depth_axis=0)
    assert psnr(clean[~gap], result[~gap]) > psnr(clean[~gap], whole[~gap]) - 1
    masked = call(np.ma.array(noisy, mask=gap), depth_axis=0)
    np.testing.assert_array_equal(masked.filled(np.nan), result)
    np.testing.assert_array_equal(masked.data[gap], noisy[gap])


@pytest.mark.parametrize("quality", ["balanced", "best"])
@pytest.mark.parametrize("is_color", [False, True])
def test_inpaint_fills_a_hole_from_the_next_planes(is_color, quality):
    clean, mask = scene(7, is_color=is_color), np.zeros((7, 26, 34), bool)
    mask[2, 6:18, 8:24] = True
    alone = burnish.inpaint(clean, mask, quality=quality)
    assert psnr(clean, burnish.inpaint(clean, mask, quality=quality, depth_axis=0)) > (
        psnr(clean, alone) + 3
    )
    mask[4] = True
    assert psnr(clean[4], burnish.inpaint(clean, mask, quality=quality, depth_axis=0)[4]) > 30


@pytest.mark.parametrize("call", [*CALLS.values(), burnish.inpaint, burnish.estimate_noise])
@pytest.mark.parametrize(
    ("shape", "options", "error"),
    [
        ((5, 8, 9), {"depth_axis": 3}, ValueError),
        ((8, 9), {"depth_axis": 0}, ValueError),
        ((5, 8, 9, 3), {"depth_axis": -1, "channel_axis": 3}, ValueError),
        ((5, 8, 9), {"depth_axis": True}, TypeError),
    ],
)
def test_bad_axis(call, shape, options, error):
    with pytest.raises(error, match="depth_axis is"):
        call(np.zeros(shape), **options)


@pytest.fixture
def thin_slabs(monkeypatch):
    for module in restoration, inversion, inpaint:
        monkeypatch.setattr(module, "SLAB", 2**15)
    monkeypatch.setattr(sample, "_MOST_POOLED", 4)


def fill_scattered(image, **options):
    mask = seeds.random(0).random(image.shape[:3]) < 0.3
    return burnish.inpaint(image, mask, **options)


IN_SLABS = ONE_CALL | {"inpaint": fill_scattered}


@pytest.mark.parametrize("call", IN_SLABS.values(), ids=IN_SLABS)
@pytest.mark.parametrize("is_color", [False, True])
def test_slabs_leave_no_seam_and_are_the_same_under_dask(call, is_color, request):
    da = pytest.importorskip("dask.array")
    # Planes that are all mixtures of two pictures would gain from each other at any distance.
    clean = tissue(50, 26, 34)
    clean = clean[..., None] * [1, 0.8, 0.6] if is_color else clean
    noisy = add_noise(clean, 20).astype(np.float32)
    noisy[20:30, :5, :5] = np.nan
    call = partial(call, depth_axis=0, nan_policy="omit")
    whole, fractions = call(noisy), []
    request.getfixturevalue("thin_slabs")
    in_slabs = call(noisy, progress=fractions.append)
    assert not np.array_equal(in_slabs, whole, equal_nan=True)
    errors = [np.nanmean(np.square(x - clean).reshape(50, -1), 1) for x in (in_slabs, whole)]
    assert np.mean(errors[0]) < 1.07 * np.mean(errors[1])
    assert (errors[0] < 1.25 * errors[1]).all()
    assert fractions == sorted(fractions)
    assert (fractions[0] < 0.5, fractions[-1]) == (True, 1)
    lazy = da.from_array(noisy, (7, 13, 20, 2)[: noisy.ndim])
    assert call(lazy).chunks == lazy.chunks
    np.testing.assert_array_equal(call(lazy), in_slabs)


@pytest.mark.usefixtures("thin_slabs")
@pytest.mark.parametrize("call", ONE_CALL.values(), ids=ONE_CALL)
def test_memory_follows_a_slab(call):
    def beside_the_result(depth):
        video = np.clip(add_noise(scene(depth), 20), 0, 255).astype(np.uint8)
        tracemalloc.start()
        try:
            call(video, depth_axis=0, workers=1)
            return tracemalloc.get_traced_memory()[1] - video.nbytes
        finally:
            tracemalloc.stop()

    beside_the_result(2)  # Imports what is needed.
    assert beside_the_result(360) < 1.25 * beside_the_result(72)


@pytest.mark.usefixtures("thin_slabs")
@pytest.mark.parametrize("call", IN_SLABS.values(), ids=IN_SLABS)
def test_first_frames_of_a_long_lazy_video_need_few_others(call):
    da = pytest.importorskip("dask.array")
    read = set()

    def frame(block, block_id):
        read.add(block_id[0])
        return add_noise(scene(1), 20, seed=block_id[0])

    video = da.zeros((500, 26, 34), chunks=(1, -1, -1)).map_blocks(frame, meta=np.empty((0, 0, 0)))
    call(video, depth_axis=0)[:3].compute(scheduler="synchronous")
    assert set(range(25)) < read  # A slab, and its halo.
    assert len(read) < 75


@pytest.mark.parametrize(
    "shape", [(256, 512, 512, 1), (5000, 1080, 1920, 3), (198, 5000, 7000, 1), (2, 9000, 300, 4)]
)
@pytest.mark.parametrize("halos", [(4, 48), (20, 40)])
def test_pieces_cover_a_volume_and_are_bounded(shape, halos):
    tiling = Tiling.of_volume(shape, restoration.SLAB, halos)
    assert tiling.shape == shape[:3]
    assert all(a < b for cuts in tiling.cuts for a, b in itertools.pairwise(cuts))
    assert all(cut % tiles.GRAIN == 0 for cuts in tiling.cuts[1:] for cut in cuts[:-1])
    assert tiling.largest * shape[3] <= 2 * restoration.SLAB
    assert tiling.total < 4 * np.prod(shape[:3])
