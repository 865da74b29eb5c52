"""The kernels for components in small blocks, against LAPACK."""

import itertools

import numpy as np
import pytest

import seeds
from burnish._kernels import native

pytestmark = pytest.mark.several_seeds


@pytest.mark.parametrize("bands", [1, 3, 40])
def test_the_strongest_component_of_each_block(bands):
    rng = seeds.random()
    cells = rng.normal(size=(64, bands)) + np.outer(rng.normal(size=64), rng.normal(size=bands))
    corners, offsets = np.arange(0, 30, 3), np.arange(0, 32, 2)
    found = native.strongest_components(cells.astype("f4"), corners, offsets, native.Call(2))
    expected = [np.linalg.norm(cells[corner + offsets], 2) ** 2 for corner in corners]
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("sides", [(1, 7, 8), (4, 5, 3)])
def test_wieners_filter_across_channels(sides):
    rng = seeds.random()
    pilot = rng.normal(0, 3, (5, *sides)).astype("f4")
    noisy = rng.normal(pilot, 2).astype("f4")
    expected = pilot.astype(float)
    for shift in range(3):
        cuts = [range(-shift if n > 1 else 0, n, 3) for n in sides]
        for corner in itertools.product(*cuts):
            box = np.s_[:, *(slice(max(first, 0), first + 3) for first in corner)]
            guide, observed = (x[box].reshape(5, -1).astype(float) for x in (pilot, noisy))
            guide, observed = (x - x.mean(axis=1, keepdims=True) for x in (guide, observed))
            covariance = guide @ guide.T / guide.shape[1]
            filtered = covariance @ np.linalg.solve(covariance + 4 * np.eye(5), observed)
            expected[box] += (filtered - guide).reshape(pilot[box].shape) / 3
    sigmas = np.full((1, *sides), 2, "f4")
    found = native.wiener_across(noisy, pilot, sigmas, native.Call(2))
    assert found == pytest.approx(expected, abs=1e-4)
