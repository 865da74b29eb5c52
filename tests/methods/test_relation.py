"""Finding how planes are related, and what `denoise` gains by it."""

import dask.array as da
import numpy as np
import pytest

import burnish
from burnish.methods._depth.relation import find_shots
from pictures import add_noise, color_photograph, pan, photograph, psnr, spectral_cube, tissue

STILL = np.stack([photograph(64, 80)] * 12)
UNRELATED = np.concatenate([tissue(8, 64, 80, seed)[4:5] for seed in range(9)])

# The planes, their relation, and the gain in dB over restoring them one by one.
SCENES = {
    "volume": (tissue(20, 48, 64), "volume", 2),
    "slow pan": (pan(12, 64, 80), "video", 2.5),
    "fast pan": (pan(10, 64, 112, (2, 11)), "video", 1.5),
    "still": (STILL, "components", 5),
    "bleaching": (STILL * np.exp(-np.arange(12) / 9)[:, None, None], "components", 4),
    "spectrum": (spectral_cube(60, 48, 64), "components", 5),
    "unrelated": (UNRELATED, "unrelated", -0.01),
}


def shots(noisy, sigma, levels=None):
    found = find_shots(noisy[None], sigma, levels)
    return [(planes.stop, relation.kind) for planes, relation in found]


@pytest.mark.parametrize("sigma", [5, 30])
@pytest.mark.parametrize("name", SCENES)
def test_kind(name, sigma):
    clean, kind, _ = SCENES[name]
    assert shots(add_noise(clean, sigma), sigma) == [(len(clean), kind)]


@pytest.mark.parametrize("name", SCENES)
def test_gain_over_single_planes(name):
    clean, _, gain = SCENES[name]
    noisy = add_noise(clean, 20)
    for quality, least in ("balanced", gain), ("fast", -0.1):
        together, apart = (
            psnr(clean, burnish.denoise(noisy, 20, quality=quality, depth_axis=axis))
            for axis in (0, None)
        )
        assert together > apart + least


@pytest.mark.parametrize("name", SCENES)
def test_neither_a_bright_object_nor_a_fill_value_changes_the_kind(name):
    clean, kind, _ = SCENES[name]
    noisy = add_noise(clean, 20)
    noisy[:, 3:6, 3:6], noisy[:, -10:, -10:] = 1e7, -9999
    assert shots(noisy, 20) == [(len(clean), kind)]


def test_cuts_part_the_shots_and_nothing_leaks_across():
    clean = np.concatenate([pan(7, 64, 80), UNRELATED[:3], STILL[:6, ::-1]])
    noisy = add_noise(clean, 20)
    assert shots(noisy, 20) == [(7, "video"), (10, "unrelated"), (16, "components")]
    whole, first = (burnish.denoise(part, 20, depth_axis=0) for part in (noisy, noisy[:7]))
    np.testing.assert_allclose(whole[:7], first, atol=1)


def test_thick_slices_weigh_less():
    thin, thick = (
        find_shots(add_noise(tissue(60, 48, 64)[::step][:15], 10)[None], 10)[0].relation.weight
        for step in (1, 3)
    )
    assert thick < thin / 2


def test_small_specimen_on_a_large_empty_field():
    clean = np.full((8, 320, 400), 120.0)
    clean[:, 200:248, 30:94] = tissue(8, 48, 64)
    [(_, kind)] = shots(add_noise(clean, 20), 20)
    assert kind == "volume"


def test_a_noisier_plane_is_no_cut():
    clean = SCENES["volume"][0]
    levels = np.where(np.arange(20) == 9, 4.0, 1.0)[:, None, None] * np.ones(clean.shape)
    assert len(shots(clean + levels * add_noise(0 * clean, 10), 10, levels)) == 1


@pytest.mark.parametrize("sigma", [0.02, 1])
@pytest.mark.parametrize("quality", ["fast", "balanced", "best"])
@pytest.mark.parametrize("name", ["volume", "slow pan", "spectrum", "unrelated"])
def test_low_noise_is_never_made_worse(name, quality, sigma):
    clean = add_noise(SCENES[name][0][:, :32, :48], 2, seed=1)  # With a texture of its own.
    noisy = add_noise(clean, sigma)
    result = burnish.denoise(noisy, sigma, quality=quality, depth_axis=0)
    assert np.std(result - clean) < 1.03 * np.std(noisy - clean)


def test_a_flash_in_one_frame_of_a_still_scene_stays():
    clean = np.concatenate([STILL] * 3)
    clean[17, 30:36, 40:46] += 50
    result = burnish.denoise(add_noise(clean, 15), 15, depth_axis=0)
    flash = (result - STILL[0])[:, 30:36, 40:46].mean(axis=(1, 2))
    assert flash[17] > 35
    assert np.abs(np.delete(flash, 17)).max() < 5


def test_one_pixel_with_a_spectrum_of_its_own_stays():
    clean = spectral_cube(100, 48, 64)
    clean[:, 20, 30] += (own := 40 * np.sin(np.arange(100) / 2))
    result = burnish.denoise(add_noise(clean, 15), 15, depth_axis=0)
    assert np.std(result[:, 20, 30] - clean[:, 20, 30]) < 0.6 * own.std()


def test_more_bands_than_one_analysis_takes():
    clean = spectral_cube(600, 24, 32)
    assert np.std(burnish.denoise(add_noise(clean, 20), 20, depth_axis=0) - clean) < 4


def test_still_scene_in_color_beats_the_mean_of_its_frames():
    clean = np.stack([color_photograph()] * 6)
    noisy = add_noise(clean, 25)
    assert psnr(clean, burnish.denoise(noisy, 25, depth_axis=0)) > psnr(clean, noisy.mean(0)) + 3


@pytest.mark.parametrize("name", ["slow pan", "spectrum"])
def test_dask_and_the_method_class_give_the_same(name):
    clean = SCENES[name][0]
    noisy = add_noise(clean, 20)
    expected = burnish.denoise(noisy, 20, depth_axis=0)
    lazy = burnish.denoise(da.from_array(noisy, (5, 30, -1)), 20, depth_axis=0)
    np.testing.assert_array_equal(lazy.compute(), expected)
    by_class = burnish.NonLocal()(noisy, 20, depth_axis=0)
    assert psnr(clean, by_class) == pytest.approx(psnr(clean, expected), abs=0.1)


@pytest.mark.parametrize("shape", [(2, 1, 1), (40, 1, 1), (3, 1, 50), (5, 50, 1), (300, 3, 2)])
@pytest.mark.parametrize("scale", [1e-300, 1, 1e305])
def test_any_shape_and_scale(shape, scale):
    noisy = add_noise(np.zeros(shape), scale)
    result = burnish.NonLocal()(noisy, scale, depth_axis=0, channel_axis=None)
    assert np.abs(result).max() <= 1.5 * np.abs(noisy).max()
