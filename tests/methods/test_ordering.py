from itertools import pairwise

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import minimize

import seeds
from burnish import NonLocal, PatchOrdering, order_patches
from pictures import add_noise, color_photograph, photograph, psnr


def patches_of(image, side):
    padded = np.pad(image, side // 2, mode="symmetric")
    return sliding_window_view(padded, (side, side)).reshape(image.size, -1)


def ranks_taken(image, order, side, window):
    """For each step, whether it went to the nearest allowed patch (0) or the second (1)."""
    patches, left, ranks = patches_of(image, side), np.ones(image.size, bool), []
    rows, columns = np.divmod(np.arange(image.size), image.shape[1])
    for here, chosen in pairwise(order):
        left[here] = False
        near = left & (
            np.maximum(abs(rows - rows[here]), abs(columns - columns[here])) <= window // 2
        )
        allowed = near if near.any() else left
        assert allowed[chosen]
        distances = np.sum((patches - patches[here]) ** 2, axis=1)
        ranks.append(np.count_nonzero(distances[allowed] < distances[chosen] * (1 - 1e-4)))
    return np.array(ranks)


@pytest.mark.parametrize(("side", "window"), [(7, 121), (7, 9), (3, 3), (5, 1), (15, 15)])
@pytest.mark.parametrize("sigma", [0.5, 30])
def test_tour_tosses_a_coin_between_the_two_nearest(side, window, sigma):
    image = add_noise(photograph(26, 37), sigma)
    ranks = ranks_taken(image, order_patches(image, patch_size=side, window=window), side, window)
    assert ranks.max() == 1
    assert 0.35 < ranks.mean() < 0.56


def test_cold_tour_takes_the_nearest():
    image = add_noise(photograph(26, 37), 1)
    assert not ranks_taken(image, order_patches(image, temperature=1e-6), 7, 121).any()


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (33, 1), (3, 5), (50, 97), (300, 129)])
@pytest.mark.parametrize("levels", [1, 2, 256])
def test_tour_is_a_permutation(shape, levels):
    image = seeds.random(0).integers(0, levels, shape)
    order = order_patches(image, tile_size=32, workers=1)
    np.testing.assert_array_equal(np.sort(order), np.arange(image.size))
    np.testing.assert_array_equal(order, order_patches(image, tile_size=32, workers=3))


def test_tour_follows_its_seed_and_the_axes():
    stack = np.stack([color_photograph(20, 24)] * 2)
    orders = order_patches(stack, rng=5)
    assert orders.shape == (2, 480)
    np.testing.assert_array_equal(orders[1], order_patches(stack[0], rng=5))
    assert (orders[0] != order_patches(stack[0], rng=6)).any()


class SlowEnergy:
    """Eq. 9 on 0..1, from the patch matrix, with a tour for each 16-pixel tile."""

    def __init__(self, noisy, start, method):
        self.noisy, self.method, side = noisy, method, method.patch_size
        order = order_patches(start, patch_size=side, tile_size=16)
        rows, columns = np.divmod(order, noisy.shape[1])
        tile_height = -(-noisy.shape[0] // -(-noisy.shape[0] // 16))
        same = (np.diff(rows // tile_height) == 0) & (np.diff(columns // 16) == 0)
        pixels = patches_of(np.arange(noisy.size).reshape(noisy.shape), side)
        self.here = pixels[order]
        self.before = pixels[np.r_[order[0], np.where(same, order[:-1], order[1:])]]
        self.after = pixels[np.r_[np.where(same, order[1:], order[:-1]), order[-1]]]
        padded = np.pad(start, 1, mode="symmetric")
        slopes = np.hypot(*np.gradient(padded))[1:-1, 1:-1].ravel()
        gamma = np.where(slopes[self.here].sum(1) > method.edge_threshold, method.edge_factor, 1)
        assert 0 < np.mean(gamma > 1) < 1
        beta = np.linalg.norm(self.bend(start.ravel()), axis=1)
        self.weights = np.minimum(gamma / beta, method.max_weight)[:, None]
        assert 0 < np.mean(self.weights == method.max_weight) < 1

    def bend(self, x):
        return x[self.here] - (x[self.before] + x[self.after]) / 2

    def __call__(self, x):
        def rho(w, epsilon):
            return w**2 / (np.abs(w) + epsilon)

        x, mu = x.ravel(), self.method.strength / self.method.patch_size**2
        bounds = sum(np.sum(rho(w, 1e-3) + w) for w in (-x, x - 1))
        smoothness = rho(self.weights * self.bend(x), 0.1).sum()
        misfit = np.sum((x - self.noisy.ravel()) ** 2) / 2
        return misfit + mu * smoothness + self.method.range_penalty * bounds

    def finite_differences(self, x):
        nudges = 1e-6 * np.eye(x.size)
        return np.array([self(x.ravel() + d) - self(x.ravel() - d) for d in nudges]) / 2e-6


def small_problem(side, shape, **options):
    clean = photograph(60, 60)[20:, 10:][: shape[0], : shape[1]] / 200
    start, noisy = add_noise(clean, 0.02, seed=1), add_noise(clean, 0.1)
    slopes = patches_of(np.hypot(*np.gradient(start)), side).sum(1)
    method = PatchOrdering(
        0.05,
        patch_size=side,
        tile_size=16,
        intensity_range=(0, 1),
        edge_threshold=np.median(slopes),
        max_weight=35 / side,
        blend=0,
        **{"range_penalty": 1, "tolerance": 0, **options},
    )
    return noisy, start, method, SlowEnergy(noisy, start, method)


@pytest.mark.parametrize(("side", "shape"), [(7, (19, 33)), (5, (14, 15)), (11, (20, 18))])
def test_energy_and_gradient_agree_with_numpy(side, shape):
    noisy, start, method, energy = small_problem(side, shape, max_iterations=1)
    result = method.solve(noisy, 0.1, initial=start)
    assert result.energy[0] == pytest.approx(energy(result.image), rel=1e-4)
    # The first step is straight down the gradient.
    step, slope = (start - result.image).ravel(), energy.finite_differences(start)
    np.testing.assert_allclose(step * (slope @ slope) / (step @ slope), slope, atol=2e-3)


def test_reaches_the_minimum_that_scipy_finds():
    noisy, start, method, energy = small_problem(5, (12, 12), max_iterations=500, range_penalty=0.1)
    result = method.solve(noisy, 0.1, initial=start)
    reference = minimize(energy, start.ravel(), method="L-BFGS-B", options={"maxfun": 10**6})
    assert result.converged
    assert (np.diff(result.energy) < 0).all()
    assert energy(result.image) == pytest.approx(reference.fun, rel=1e-4)


def test_polishes_a_weaker_estimate():
    clean = photograph(128, 128)
    noisy = add_noise(clean, 75)
    start = NonLocal(group_size=8)(noisy, 75)
    polished = PatchOrdering().solve(noisy, 75, initial=start).image
    assert psnr(clean, polished) > psnr(clean, start) + 0.15


def test_rounds_work_from_the_noisy_image():
    clean = photograph(64, 64)
    noisy, scores = add_noise(clean, 50), []
    for strength in (0.45,), (0.45, 0.12, 0.08, 0.08):
        method = PatchOrdering(strength, rounds=len(strength), intensity_range=(0, 255), blend=0)
        scores.append(psnr(clean, method.solve(noisy, 50, initial=noisy).image))
    assert scores[1] > scores[0] + 1.5 > psnr(clean, noisy) + 8


def test_keeps_to_a_given_range():
    noisy = add_noise(np.kron([[0.0, 255], [255, 0]], np.ones((24, 24))), 30)
    free, bounded = (PatchOrdering(intensity_range=r, blend=0)(noisy, 30) for r in (None, (0, 255)))
    assert free.min() < -1 < bounded.min() < bounded.max() < 256 < free.max()


def test_resolved_method_repeats_the_result():
    noisy = add_noise(photograph(48, 48), 20)
    result = PatchOrdering().solve(noisy, 20)
    assert result.method.intensity_range == (noisy.min(), noisy.max())
    assert None not in vars(result.method).values()
    np.testing.assert_allclose(result.method(noisy, 20), result.image, atol=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"strength": -1},
        {"strength": [1, 2]},
        {"patch_size": 8},
        {"window": 10},
        {"tile_size": 100},
        {"intensity_range": (1, 1)},
        {"blend": 2},
        {"rng": -1},
    ],
)
def test_bad_parameters(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        PatchOrdering(**options)
