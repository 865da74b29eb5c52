"""The kernels in three dimensions, against slow NumPy and a convex solver."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dctn, idctn

import burnish
import seeds
from burnish import AdaptiveDiffusivity, EdgePotential, MultiQuadratic, NonLocal, TwoPhase
from burnish._kernels import native
from burnish._run.budget import Budget
from burnish.methods._depth.relation import Relation
from pictures import add_impulses, add_noise, pan, photograph, psnr, salt_and_pepper, tissue

GRAY = {"depth_axis": 0, "channel_axis": None}


def slow_pass(noisy, guide, sigma, shape, count, reach, ridge):
    """One guided pass with `step=1`, a search radius of 4, and `reach` planes either way."""
    area = np.prod(shape)
    tapers = [np.sin(np.pi * (np.arange(n) + 0.5) / n) ** 0.45 for n in shape]
    window = np.einsum("i,j,k->ijk", *tapers)
    patches, models = (sliding_window_view(x, shape) for x in (noisy, guide))
    corners = np.array(patches.shape[:3])
    total, weight, used = np.zeros_like(noisy), np.zeros_like(noisy), set()
    for layer, y, x in np.ndindex(len(noisy), *corners[1:]):
        if (layer, y, x) in used:
            continue
        z = min(layer, int(corners[0]) - 1)
        top, left = np.clip([y - 4, x - 4], 0, np.maximum(corners[1:] - 8, 0))
        near = [
            (t, top + i, left + j)
            for t in sorted(range(max(z - reach, 0), min(z + reach + 1, corners[0])), key=z.__ne__)
            for i, j in np.ndindex(*np.minimum(corners[1:], 8))
        ]
        distances = np.square(models[*np.transpose(near)] - models[z, y, x]).sum(axis=(1, 2, 3))
        keys = distances.astype(np.float32).view(np.int32) >> 12  # The kernel's precision.
        group = [near[i] for i in np.argsort(keys, kind="stable")[:count]]
        used.update((t + k, i, j) for t, i, j in group for k in range(shape[0]))
        rows, model = (np.array([p[at].ravel() for at in group]) for p in (patches, models))
        power = dctn(model.mean(0).reshape(shape), norm="ortho") ** 2
        gain = power / (power + 0.5 * sigma**2 / len(group))
        gain[0, 0, 0] = 1
        mean = idctn(gain * dctn(rows.mean(0).reshape(shape), norm="ortho"), norm="ortho")
        model -= model.mean(0)
        gram, noise = model @ model.T, area * sigma**2
        mixed = gram @ np.linalg.solve(gram + ridge * noise * np.eye(count), rows - rows.mean(0))
        distances = gram.diagonal()
        if gram.trace() < 0.3 * noise:
            mixed, distances = 0 * mixed, np.full(count, distances.mean())
        for at, row, far in zip(group, mixed, distances, strict=True):
            box = tuple(slice(a, a + n) for a, n in zip(at, shape, strict=True))
            share = window * (far + 2 * noise) / (20 * far + 2 * noise)
            total[box] += share * (mean + row.reshape(shape))
            weight[box] += share
    return total / weight


@pytest.mark.parametrize(
    ("depth", "weight", "layers", "reach", "ridge"),
    [(2, 1, 1, 6, 0.8), (9, 1, 3, 4, 0.95), (10, 0.3, 2, 6, 0.8)],
    ids=["two planes", "volume", "thick slices"],
)
def test_non_local_pass(depth, weight, layers, reach, ridge):
    clean = tissue(depth, 13, 17)
    noisy, guide, out = add_noise(clean, 20), add_noise(clean, 3, seed=1), np.empty_like(clean)
    method = NonLocal(patch_size=4, group_size=19, search_radius=4, step=1, detail=0.64)
    source, target, start = (x[..., None] for x in (noisy, out, guide))
    relation = Relation(weight=weight)
    native.solve_non_local(method, source, target, 20, start, Budget(1).call(), None, relation)
    expected = slow_pass(noisy, guide, 20, (layers, 4, 4), 19, reach, ridge)
    np.testing.assert_allclose(out, expected, atol=0.02)


@pytest.mark.parametrize("speed", [(0, 9), (5, 2)])
def test_following_motion_recovers_what_a_still_scene_gives(speed):
    def score(clean, kind):
        noisy, out = add_noise(clean, 25)[..., None], np.empty((*clean.shape, 1))
        native.solve_non_local(
            NonLocal(), noisy, out, 25, None, Budget(1).call(), None, Relation(kind)
        )
        return psnr(clean[3:5, 16:-16, 28:-28], out[3:5, 16:-16, 28:-28, 0])

    moving = pan(8, 64, 96, speed)
    followed = score(moving, "video")
    assert followed > score(moving, "volume") + 1
    assert followed > score(moving[[4] * 8], "video") - 0.8


def split_bregman(f, p, q, fidelity, penalty, weight, steps):
    """On (depth, height, width, channels)."""
    factors = (weight if len(f) > 1 else 0), 1, 1

    def gradient(u):
        steps = (np.diff(u, axis=a, append=np.take(u, [-1], axis=a)) for a in range(3))
        return np.stack([factor * step for factor, step in zip(factors, steps, strict=True)])

    def magnitude(g):
        return np.sqrt((g**2).sum(axis=(0, 4), keepdims=True)[0] + 1e-9)

    u, d = f, np.zeros((3, *f.shape))
    b = d
    for _ in range(steps):
        flux = gradient(u) - d - b
        divergence = sum(factors[a] * np.diff(flux[a], axis=a, prepend=0) for a in range(3))
        damping = fidelity + 4 * penalty * np.square(factors).sum()
        u = u + (fidelity * (f - u) + penalty * divergence) / damping
        g = gradient(u)
        w, alpha = g - b, magnitude(g) ** (p - q)
        keep = penalty / (penalty + alpha) if q == 2 else 1 - alpha / penalty / magnitude(w)
        d = w * np.maximum(keep, 0)
        b = b + d - g
    return u


@pytest.mark.parametrize(("p", "q", "weight"), [(1, 1, 1), (1, 2, 0.4), (0.6, 2, 1)])
@pytest.mark.parametrize("shape", [(1, 7, 19, 1), (2, 19, 7, 3), (70, 5, 11, 1), (5, 9, 140, 2)])
def test_diffusivity_step_for_step(p, q, weight, shape):
    noisy, out = add_noise(np.resize(photograph() / 3, shape), 15), np.empty(shape)
    method = AdaptiveDiffusivity(p, q, 0.04, 0.01, tolerance=0, max_iterations=14)
    call, relation = Budget(1).call(), Relation(weight=weight)
    native.solve_diffusivity(method, noisy, out, 15, None, None, call, None, relation)
    np.testing.assert_allclose(out, split_bregman(noisy, p, q, 0.04, 0.01, weight, 14), atol=0.02)
    if weight == 1:
        np.testing.assert_array_equal(method(noisy, depth_axis=0, channel_axis=-1), out)


def differences(shape):
    """The matrix that takes a flattened volume to the steps between all its neighbors."""
    unit = np.eye(np.prod(shape)).reshape(*shape, -1)
    return np.concatenate([np.diff(unit, axis=a).reshape(-1, unit.shape[-1]) for a in range(3)])


@pytest.mark.parametrize("solver", ["split", "gauss-seidel", "reweighted"])
@pytest.mark.parametrize("shape", [(1, 5, 7), (2, 7, 5), (6, 4, 9), (7, 1, 5)])
def test_multiquadratic_of_one_piece_is_the_linear_solution(solver, shape):
    noisy, steps = add_noise(tissue(*shape), 20), differences(shape)
    expected = np.linalg.solve(np.eye(noisy.size) + 1.5 * steps.T @ steps, noisy.ravel())
    method = MultiQuadratic(EdgePotential([1.5], [0]), solver, max_iterations=200)
    np.testing.assert_allclose(method(noisy, **GRAY).ravel(), expected, atol=0.2)


@pytest.mark.parametrize("solver", ["split", "gauss-seidel", "tree"])
def test_multiquadratic_counts_the_edges_of_all_three_axes(solver):
    noisy, potential = add_noise(tissue(6, 9, 11), 20), EdgePotential.truncated(4, 15)

    def energy(x):
        return np.square(x - noisy).sum() + potential(differences(x.shape) @ x.ravel()).sum()

    method = MultiQuadratic(potential, solver)
    result = method.solve(noisy, **GRAY)
    assert result.energy[-1] == pytest.approx(energy(result.image), rel=1e-6)
    assert result.energy[-1] < energy(method(noisy, channel_axis=None))


@pytest.mark.filterwarnings("ignore:Power atom")
@pytest.mark.parametrize("regularizer", ["sqrt", "power", "abs"])
@pytest.mark.parametrize("shape", [(1, 9, 7), (2, 7, 9), (7, 5, 6)])
def test_two_phase_reaches_the_convex_minimum(regularizer, shape):
    clean = add_noise(tissue(*shape), 5)
    missing = seeds.random(1).random(shape) < 0.7
    u, steps = cp.Variable(clean.size), differences(shape)
    t = steps[np.abs(steps) @ missing.ravel() > 0] @ u
    energy = cp.sum(
        {
            "sqrt": cp.norm(cp.vstack([t, np.full(t.shape, 10.0)]), 2, axis=0),
            "power": cp.power(cp.abs(t), 1.3),
            "abs": cp.abs(t),
        }[regularizer]
    )
    least = cp.Problem(cp.Minimize(energy), [u[~missing.ravel()] == clean[~missing]]).solve()
    u.value = TwoPhase(regularizer, beta=100)(clean, mask=missing, **GRAY).ravel()
    assert energy.value == pytest.approx(least, rel=2e-3)
    np.testing.assert_array_equal(u.value[~missing.ravel()], clean[~missing])


def test_inpaint_continues_a_sloping_field_through_lost_planes():
    z, y, x = np.mgrid[:11, :14, :19]
    clean = 7.0 * z - 3 * y + 2 * x
    filled = burnish.inpaint(np.where((z == 4) | (z == 5), np.nan, clean), **GRAY)
    np.testing.assert_allclose(filled[:, 3:-3, 3:-3], clean[:, 3:-3, 3:-3], atol=1.5)


@pytest.mark.parametrize(
    ("method", "damage"),
    [
        (TwoPhase(), lambda x: salt_and_pepper(x, 0.7)),
        (TwoPhase(noise="random-impulse"), lambda x: add_impulses(x, 0.3)),
        (NonLocal(), lambda x: add_noise(x, 20)),
        (AdaptiveDiffusivity(), lambda x: add_noise(x, 20)),
        (MultiQuadratic(), lambda x: add_noise(x, 20)),
    ],
)
def test_defaults_gain_from_related_planes_and_lose_nothing_to_others(method, damage):
    def gain(clean):
        damaged = damage(clean)
        return psnr(clean, method(damaged, 20, **GRAY)) - psnr(clean, method(damaged, 20))

    assert gain(tissue(12, 40, 52)) > 0.25
    assert gain(np.concatenate([tissue(8, 80, 104, seed)[4:5] for seed in range(6)])) > -0.15
