import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_banded
from skimage import data

import burnish
import seeds
from burnish import EdgePotential, MultiQuadratic, lower_envelope
from pictures import add_noise, color_photograph, photograph, psnr

quick = settings(max_examples=300, deadline=None, derandomize=True, database=None)

# Small whole numbers make ties and equal curvatures common.
values = st.integers(-4, 4).map(float) | st.floats(-50, 50).map(lambda x: round(x, 4))
curvatures = st.sampled_from([0, 0.5, 1, 1, 8, np.inf]) | st.floats(0.01, 1e3)
offsets = st.integers(0, 6).map(float) | st.floats(0.001, 300)


def energy(x, y, potential, weights=1):
    edges = sum(potential(np.diff(x, axis=axis)).sum() for axis in range(x.ndim))
    return (weights * (x - y) ** 2).sum() + edges


def brute_force(y, potential, weights):
    """The least energy over every assignment of pieces to edges, each by least squares."""
    best = np.inf
    pieces = list(zip(potential.curvatures, potential.offsets, strict=True))
    for assignment in itertools.product(pieces, repeat=len(y) - 1):
        stiffness, paid = np.reshape(assignment, (-1, 2)).T
        runs = np.concatenate([[0], np.cumsum(np.isfinite(stiffness))])
        spread = np.eye(runs[-1] + 1)[runs]
        roots = np.sqrt(np.where(np.isfinite(stiffness), stiffness, 0))
        rows = np.vstack(
            [np.sqrt(weights)[:, None] * spread, roots[:, None] * np.diff(spread, axis=0)]
        )
        targets = np.concatenate([np.sqrt(weights) * y, np.zeros(len(y) - 1)])
        fitted = rows @ np.linalg.lstsq(rows, targets, rcond=None)[0]
        best = min(best, ((fitted - targets) ** 2).sum() + paid.sum())
    return best


def best_partition(y, penalty):
    """The Potts energy, by the quadratic-time recursion over the start of the last run."""
    sums, squares = (np.concatenate([[0], np.cumsum(v)]) for v in (y, y**2))
    best = np.full(len(y) + 1, -float(penalty))
    for end in range(1, len(y) + 1):
        fit = squares[end] - squares[:end] - (sums[end] - sums[:end]) ** 2 / (end - np.arange(end))
        best[end] = (best[:end] + fit).min() + penalty
    return best[-1]


def best_on_grid(y, potential, levels):
    costs, moves = 0 * levels, potential(levels[:, None] - levels)
    for i, sample in enumerate(y):
        costs = ((costs + moves).min(axis=1) if i else costs) + (levels - sample) ** 2
    return costs.min()


@quick
@given(
    st.lists(st.tuples(values, st.sampled_from([1, 1, 0, 0.3, 5])), min_size=1, max_size=6),
    st.lists(st.tuples(curvatures, offsets), min_size=1, max_size=3),
)
def test_chain_equals_brute_force(samples, pieces):
    y, weights = np.array(samples).T
    weights[-1] += not weights.any()
    potential = EdgePotential(*zip(*pieces, strict=True))
    result = MultiQuadratic(potential).solve(y, weights=weights)
    least = pytest.approx(brute_force(y, potential, weights), rel=1e-10, abs=1e-10)
    assert energy(result.image, y, potential, weights) == least
    assert result.energy[-1] == least


@pytest.mark.parametrize("seed", range(6))
def test_long_chain_beats_every_path_on_a_fine_grid(seed):
    rng = seeds.random(seed)
    y = np.cumsum(rng.standard_t(2, 300)).clip(-30, 30) + rng.normal(0, 2, 300)
    count = rng.integers(2, 6)
    stiffness = np.sort(10 ** rng.uniform(-2, 2, count))[::-1]
    stiffness[-1] *= seed % 2
    potential = EdgePotential(stiffness, np.sort(rng.uniform(0, 40, count)))
    found = energy(MultiQuadratic(potential)(y), y, potential)
    gridded = best_on_grid(y, potential, np.linspace(y.min(), y.max(), 700))
    assert 0.97 * gridded < found <= gridded


@pytest.mark.parametrize("penalty", [0, 300, 8000, 1e9])
def test_potts_equals_optimal_partitioning(penalty):
    y = add_noise(np.repeat(seeds.random(1).uniform(0, 255, 20), 100), 20)
    result = MultiQuadratic(EdgePotential.potts(penalty)).solve(y)
    means = np.concatenate([np.full(len(run), run.mean()) for run in np.split(y, result.jumps)])
    np.testing.assert_allclose(result.image, means, atol=1e-9)
    assert result.energy[-1] == pytest.approx(best_partition(y, penalty), rel=1e-10, abs=1e-6)


def test_samples_settled_on_the_way_are_those_of_the_reversed_chain():
    """The signal is long enough for its links to be dropped often, at other places each way."""
    y = add_noise(np.tile(photograph(100, 100).ravel(), 4), 20)
    method = MultiQuadratic(EdgePotential.flexible(8, 12))
    np.testing.assert_allclose(method(y), method(y[::-1])[::-1], atol=1e-6)


def test_jumps_survive_rounding_to_integers():
    y = add_noise(np.concatenate([np.linspace(20, 60, 200), np.linspace(150, 120, 200)]), 3)
    result = MultiQuadratic(EdgePotential.truncated(100, 5)).solve(y.astype(np.uint8))
    assert result.jumps.tolist() == [200]


def test_missing_samples_may_be_nan_and_are_filled():
    y = np.array([0, np.nan, np.nan, 3, 50, np.nan])
    potential = EdgePotential.truncated(1e-6, 10)
    x = MultiQuadratic(potential)(y, weights=np.isfinite(y))
    np.testing.assert_allclose(x, [0, 1, 2, 3, 50, 50], atol=1e-4)
    assert np.isfinite(MultiQuadratic()(y, weights=np.isfinite(y))).all()


@pytest.mark.parametrize("shape", [np.zeros_like, np.positive, np.sin])
def test_million_noiseless_samples(shape):
    y = 100 * shape(np.linspace(0, 50, 1_000_000))
    bands = np.full((3, len(y)), -8.0)
    bands[1] = 17
    bands[1, [0, -1]] = 9
    x = MultiQuadratic(EdgePotential.flexible(8, 12))(y)
    np.testing.assert_allclose(x, solve_banded((1, 1), bands, y), atol=1e-8)


def test_noiseless_ramp_with_huge_curvature_is_right_or_refused():
    ramp, stiff = np.arange(2000.0), EdgePotential([1e30, 0], [0, 1e7])
    found = MultiQuadratic(stiff).solve(ramp).energy[-1]
    assert found == pytest.approx(best_partition(ramp, 1e7), rel=1e-9)
    with pytest.raises(ValueError, match=r"too complex.*lower the potential"):
        MultiQuadratic(EdgePotential([1e12, 0], [0, 1e11]))(np.arange(100_000.0))


@pytest.mark.parametrize(
    ("clean", "gain"),
    [
        (np.repeat([50.0, 200, 120, 160], 500), 18),
        (128 + 100 * np.sin(np.arange(2000) / 100), 11),
        (np.arange(2000) % 400 / 2 + 20, 12),
    ],
    ids=["steps", "sine", "saw"],
)
def test_denoise_adapts_to_a_signal(clean, gain):
    noisy = add_noise(clean, 10)
    for restore in burnish.denoise, MultiQuadratic():
        assert psnr(clean, restore(noisy)) > psnr(clean, noisy) + gain


@quick
@given(st.lists(st.tuples(curvatures.filter(np.isfinite), values, values), min_size=1, max_size=12))
def test_lower_envelope_is_the_pointwise_minimum(quadratics):
    a, m, c = np.array(quadratics).T
    indices, breakpoints = lower_envelope(a, m, c)
    assert len(breakpoints) + 1 == len(indices) <= 2 * len(a) - 1
    assert (np.diff(breakpoints) > 0).all()
    x = np.concatenate([np.linspace(-80, 80, 641), breakpoints - 1e-3, breakpoints + 1e-3])
    heights = a * (x[:, None] - m) ** 2 + c
    chosen = heights[np.arange(len(x)), indices[np.searchsorted(breakpoints, x)]]
    np.testing.assert_allclose(chosen, heights.min(axis=1), rtol=1e-9, atol=1e-9)


NOISY = add_noise(photograph(45, 52), 20)
POTENTIALS = [
    EdgePotential.truncated(8, 12),
    EdgePotential.flexible(1.1, 37),
    EdgePotential.potts(900),
]


@pytest.mark.parametrize("potential", POTENTIALS, ids=["truncated", "flexible", "potts"])
def test_solvers_rank_by_energy(potential):
    def reached(solver, **options):
        result = MultiQuadratic(potential, solver, **options).solve(NOISY)
        assert result.converged
        assert result.energy[-1] == pytest.approx(energy(result.image, NOISY, potential), rel=1e-9)
        return result.energy[-1]

    one_way = [reached("gauss-seidel", direction=way) for way in ("rows", "columns")]
    assert reached(None) < reached("gauss-seidel") < min(one_way)
    assert max(one_way) < reached("tree")


@pytest.mark.parametrize("potential", POTENTIALS[:2], ids=["truncated", "flexible"])
@pytest.mark.parametrize("solver", ["gauss-seidel", "reweighted"])
@pytest.mark.parametrize("direction", ["both", "rows", "columns"])
@pytest.mark.parametrize("start", [NOISY, NOISY[::-1] * 3])
def test_energy_never_rises(potential, solver, direction, start):
    method = MultiQuadratic(potential, solver, direction=direction, max_iterations=6)
    result = method.solve(NOISY, initial=start)
    history = np.array([energy(start, NOISY, potential), *result.energy])
    assert (np.diff(history) <= 1e-6 * history[1:]).all()
    assert history[-1] == pytest.approx(energy(result.image, NOISY, potential), rel=1e-5)


@pytest.mark.parametrize("solver", ["gauss-seidel", "split", "reweighted"])
def test_one_piece_gives_the_linear_solution(solver):
    y = add_noise(color_photograph(7, 10), 20)
    steps = np.vstack(
        [np.diff(np.eye(70).reshape(7, 10, 70), axis=a).reshape(-1, 70) for a in (0, 1)]
    )
    expected = np.linalg.solve(np.eye(70) + 0.7 * steps.T @ steps, y.reshape(70, 3))
    x = MultiQuadratic(EdgePotential([0.7], [0]), solver, max_iterations=30)(y)
    np.testing.assert_allclose(x.reshape(70, 3), expected, atol=0.1)


def test_tiles_of_a_large_image_give_what_a_crop_across_them_gives():
    noisy = add_noise(np.tile(photograph(103, 106), (10, 10)), 20)
    potential = EdgePotential.flexible(4, 20)
    method = MultiQuadratic(potential, "reweighted")
    result = method.solve(noisy, workers=1)
    assert result.energy[-1] == pytest.approx(energy(result.image, noisy, potential), rel=1e-5)
    np.testing.assert_array_equal(method(noisy, workers=3), result.image)
    gaps = np.abs(method(noisy[300:, 300:]) - result.image[300:, 300:])[32:, 32:]
    assert np.mean(gaps > 0.01) < 1e-3  # Rounding may tip an edge onto another piece.


def test_tree_is_exact_on_its_own_tree():
    """With one piece, a column's tree (every row, and that column's edges) is a linear system."""
    y, pixels = NOISY[:5, :6], np.eye(30).reshape(5, 6, 30)
    x = MultiQuadratic(EdgePotential([2.0], [0]), "tree")(y)
    for column in range(6):
        steps = np.vstack(
            [np.diff(pixels, axis=1).reshape(-1, 30), np.diff(pixels[:, column], axis=0)]
        )
        on_tree = np.linalg.solve(np.eye(30) + 2 * steps.T @ steps, y.ravel()).reshape(5, 6)
        np.testing.assert_allclose(x[:, column], on_tree[:, column], atol=1e-4)


def test_preset_for_flat_shaded_images():
    clean = data.shepp_logan_phantom()[::2, ::2] * 255
    noisy = add_noise(clean, 20)
    flat = MultiQuadratic(EdgePotential.truncated(300, 20 / 8))(noisy)
    assert psnr(clean, flat) > psnr(clean, burnish.AdaptiveDiffusivity(1, 1)(noisy, 20)) + 3


def test_resolved_method_repeats_the_result():
    result = MultiQuadratic().solve(NOISY)
    assert result.method.solver == "reweighted"
    np.testing.assert_allclose(result.method(NOISY), result.image, atol=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: EdgePotential([1, 2], [0]), "curvatures has 2 entries"),
        (lambda: EdgePotential([-1], [0]), "curvatures holds -1"),
        (lambda: EdgePotential([1], [np.nan]), "offsets holds nan"),
        (lambda: EdgePotential([], []), "curvatures has shape"),
        (lambda: EdgePotential.potts(-1), "penalty is -1"),
        (lambda: MultiQuadratic(solver="exact"), "solver is 'exact'"),
        (lambda: MultiQuadratic()(NOISY, weights=NOISY), "weights apply to signals"),
        (lambda: MultiQuadratic()([1, 2], weights=[0, 0]), "at least one above 0"),
        (lambda: MultiQuadratic()([1, 2], weights=[1]), "weights has shape"),
        (lambda: lower_envelope([1], [0, 1], [0]), r"lengths \[1, 2, 1\]"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
