"""The map of local noise levels."""

import numpy as np
import pytest

import burnish
from burnish._kernels import native
from burnish._kernels.native import Call
from pictures import add_noise, color_photograph, photograph

METHODS = [
    burnish.NonLocal(),
    burnish.NonLocal(4),
    burnish.AdaptiveDiffusivity(),
    burnish.AdaptiveDiffusivity(p=0.7),
    burnish.AdaptiveDiffusivity(p="curvature"),
    burnish.PatchOrdering(blend=0),
]


def solve(method, plane, sigma, levels=None, workers=1):
    out, call = np.empty_like(plane), Call(workers)
    if isinstance(method, burnish.NonLocal):
        native.solve_non_local(method, plane, out, sigma, None, call, levels)
    elif isinstance(method, burnish.AdaptiveDiffusivity):
        native.solve_diffusivity(method, plane, out, sigma, None, None, call, levels)
    else:
        native.solve_ordering(method, plane, out, sigma, None, None, 0, call, levels)
    return out


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("level", [1 / 256, 64])
def test_an_even_map_is_a_factor_on_sigma(method, level):
    noisy = add_noise(color_photograph(40, 52), 16)
    mapped = solve(method, noisy, 16 / level, np.full(noisy.shape[:2], level, np.float32))
    assert np.std(mapped - solve(method, noisy, 16)) < 0.3


@pytest.mark.parametrize("method", [m for m in METHODS if getattr(m, "p", 1) != "curvature"])
def test_each_part_does_as_well_as_with_its_own_sigma(method):
    part = photograph(48, 48)[..., None]
    # One fidelity serves the whole map, though the best one also follows detail over noise.
    least = 5 if isinstance(method, burnish.AdaptiveDiffusivity) else 0.5
    sigmas = np.geomspace(least, 50, 6 * 48)[None, :, None]
    clean = np.tile(np.hstack([part, part[:, ::-1]]), (1, 3, 1))
    noisy = clean + sigmas * add_noise(0 * clean, 1)
    levels = np.broadcast_to(sigmas / 5, clean.shape)
    mapped = solve(method, noisy, 5, levels)
    assert np.array_equal(mapped, solve(method, noisy, 5, levels, workers=2))
    for left in range(0, clean.shape[1], 48):
        at = np.s_[:, left : left + 48]
        alone = solve(method, noisy[at], np.sqrt(np.mean(sigmas[at] ** 2)))
        assert np.std((mapped - clean)[at]) < 1.25 * np.std(alone - clean[at])


@pytest.mark.parametrize("method", METHODS[::2] + METHODS[-1:])
@pytest.mark.parametrize("fault", [0, -1, np.nan, np.inf, "shape"])
def test_a_bad_map_is_refused(method, fault):
    levels = np.ones((8, 9 + (fault == "shape")))
    levels[3, 4] = 1 if fault == "shape" else fault
    with pytest.raises(ValueError, match=r"."):
        solve(method, photograph(8, 9)[..., None], 5, levels)
