import cvxpy as cp
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import median_filter
from skimage import data
from skimage.restoration import inpaint_biharmonic

import burnish
import seeds
from burnish import TwoPhase
from pictures import add_impulses, add_noise, color_photograph, photograph, psnr, salt_and_pepper

INNER = photograph(128, 144).clip(1, 254)  # No pixel is extreme by itself.


def text(smooth):
    page = Image.new("L", (300, 200), 255)
    draw = ImageDraw.Draw(page)
    draw.fontmode = "L" if smooth else "1"
    for line in range(7):
        words = "The quick brown fox jumps over the lazy dog."[line:]
        draw.text((5, 4 + 28 * line), words, fill=0, font=ImageFont.load_default(20))
    return np.asarray(page, float)


def best_median(clean, noisy):
    return max(psnr(clean, median_filter(noisy, size)) for size in (3, 5, 7, 9))


def convex_problem(z, missing, method):
    """The method's energy in cvxpy, and its variable."""
    u = cp.Variable(z.shape)
    gx, gy = u[:, 1:] - u[:, :-1], u[1:] - u[:-1]
    if method.regularizer == "tv":
        parts = cp.hstack([gx, np.zeros((len(z), 1))]), cp.vstack([gy, np.zeros((1, z.shape[1]))])
        energy = cp.sum(cp.norm(cp.vstack([cp.vec(g, order="C") for g in parts]), 2, axis=0))
    else:
        count = missing.astype(int)
        ends = np.concatenate(
            [(count[:, 1:] + count[:, :-1]).ravel(), (count[1:] + count[:-1]).ravel()]
        )
        t = cp.hstack([cp.vec(gx, order="C"), cp.vec(gy, order="C")])
        if method.regularizer == "sqrt":
            phi = cp.norm(cp.vstack([t, np.full(t.shape, method.beta**0.5)]), 2, axis=0)
        else:
            phi = cp.abs(t) if method.regularizer == "abs" else cp.power(cp.abs(t), method.power)
        energy = np.choose(ends, [0, 2, 2 * method.noisy_edge_weight]) @ phi
    if method.fidelity:
        return cp.Problem(
            cp.Minimize(energy + method.fidelity / 2 * cp.sum_squares((u - z)[~missing]))
        ), u
    return cp.Problem(cp.Minimize(energy), [u[~missing] == z[~missing]]), u


@pytest.mark.parametrize("level", [0.5, 0.8, 0.95])
@pytest.mark.parametrize(
    ("method", "tolerance"),
    [
        (TwoPhase("sqrt", beta=100), 1e-4),
        (TwoPhase("sqrt", beta=4, noisy_edge_weight=0.5), 1e-4),
        (TwoPhase("power"), 1e-4),
        (TwoPhase("power", power=1.1), 1e-4),
        (TwoPhase("power", power=2), 1e-4),
        (TwoPhase("abs"), 1e-3),
        (TwoPhase("abs", noisy_edge_weight=0.5), 1e-3),
        (TwoPhase("tv"), 1e-3),
        (TwoPhase("tv", fidelity=0.05), 1e-3),
    ],
    ids=lambda value: getattr(value, "regularizer", ""),
)
@pytest.mark.filterwarnings("ignore:.*(inaccurate|approximated):UserWarning")
def test_multilevel_reaches_the_convex_minimum(method, tolerance, level):
    z = INNER[40:71, 30:67]
    missing = salt_and_pepper(z, level) != z
    problem, u = convex_problem(z, missing, method)
    minimum = problem.solve(solver="CLARABEL")
    result = method.solve(np.where(missing, np.nan, z), mask=missing)
    u.value = result.image
    assert problem.objective.value == pytest.approx(minimum, rel=tolerance)
    assert result.energy[-1] == pytest.approx(problem.objective.value, rel=1e-5)
    assert result.converged
    assert (np.diff(result.energy) <= 1e-9 * minimum).all()


def test_algorithm_1_removes_gaussian_noise():
    noisy, method = add_noise(INNER[:30, :33], 20), TwoPhase("tv", fidelity=1.3 / 20)
    problem, _ = convex_problem(noisy, np.zeros(noisy.shape, bool), method)
    result = method.solve(noisy)
    assert result.energy[-1] == pytest.approx(problem.solve(solver="CLARABEL"), rel=1e-3)
    assert not result.mask.any()


def test_coarse_levels_save_cycles():
    noisy = salt_and_pepper(INNER, 0.95)
    assert (
        1.5 * TwoPhase("sqrt").solve(noisy).iterations
        < TwoPhase("sqrt", levels=1).solve(noisy).iterations
    )


@pytest.mark.parametrize("level", [0.001, 0.1, 0.5, 0.7, 0.9, 0.95])
def test_finds_exactly_the_impulses_and_beats_biharmonic(level):
    noisy = salt_and_pepper(INNER, level)
    result = TwoPhase().solve(noisy)
    np.testing.assert_array_equal(result.mask, noisy != INNER)
    np.testing.assert_array_equal(result.image[~result.mask], noisy[~result.mask])
    if level > 0.01:
        assert psnr(INNER, result.image) > psnr(INNER, inpaint_biharmonic(noisy, result.mask))


@pytest.mark.parametrize(("pepper", "salt"), [(0.4, 0), (0, 0.4), (0.1, 0.7), (0.6, 0.05)])
@pytest.mark.parametrize(
    ("dtype", "low", "high"), [("u2", 0, 4095), ("f4", -1.5, 0.25), ("i8", -(2**50), 2**50)]
)
def test_any_extremes_and_shares(pepper, salt, dtype, low, high):
    chance = seeds.random(0).random(INNER.shape)
    clean = (low + INNER / 255 * (high - low)).astype(dtype)
    noisy = np.where(chance < pepper + salt, np.where(chance < pepper, low, high), clean).astype(
        dtype
    )
    np.testing.assert_array_equal(TwoPhase().solve(noisy).mask, noisy != clean)


@pytest.mark.parametrize("per_pixel", [False, True])
def test_color(per_pixel):
    clean = color_photograph().clip(1, 254)
    noisy = salt_and_pepper(clean, 0.5)
    if per_pixel:
        noisy = np.where(noisy[..., :1] != clean[..., :1], noisy[..., :1], clean)
    restored = burnish.denoise(noisy, noise="salt-and-pepper")
    np.testing.assert_array_equal(restored[noisy == clean], clean[noisy == clean])
    assert psnr(clean, restored) > psnr(clean, median_filter(noisy, (5, 5, 1))) + 5


@pytest.mark.parametrize(
    ("clean", "margin"), [(data.shepp_logan_phantom() * 255, 3), (text(True), 2), (text(False), 0)]
)
def test_true_black_and_white(clean, margin):
    noisy = salt_and_pepper(clean, 0.5)
    assert psnr(clean, TwoPhase()(noisy)) > best_median(clean, noisy) + margin


@pytest.mark.parametrize("noise", ["salt-and-pepper", "random-impulse"])
@pytest.mark.parametrize(
    "clean", [data.camera(), data.astronaut(), data.shepp_logan_phantom(), text(True), text(False)]
)
def test_image_without_impulses_is_unchanged(clean, noise):
    np.testing.assert_array_equal(burnish.denoise(clean, noise=noise), clean)


@pytest.mark.parametrize("level", [0.05, 0.4, 0.6])
def test_random_valued_noise(level):
    noisy = add_impulses(INNER, level)
    result = TwoPhase(noise="random-impulse").solve(noisy)
    assert psnr(INNER, result.image) > best_median(INNER, noisy) + 2.5
    np.testing.assert_array_equal(result.image[~result.mask], noisy[~result.mask])


@pytest.mark.parametrize("level", [0, 0.4, 0.9])
@pytest.mark.parametrize("dtype", ["u1", "f8"])
def test_adaptive_median_against_its_definition(level, dtype):
    noisy = salt_and_pepper(add_noise(INNER[:23, :101], 3).clip(0, 255), level).astype(dtype)
    expected, undecided = noisy.copy(), np.ones(noisy.shape, bool)
    for size in (3, 5, 7, 9):
        windows = sliding_window_view(np.pad(noisy, size // 2, mode="symmetric"), (size, size))
        low, median, high = np.percentile(windows, [0, 50, 100], axis=(2, 3))
        settled = (low < median) & (median < high)
        choice = np.where(settled & (low < noisy) & (noisy < high), noisy, median)
        expected[undecided] = choice[undecided]
        undecided &= ~settled
    np.testing.assert_array_equal(burnish.adaptive_median(noisy, 9), expected)


@pytest.mark.parametrize(
    "bad",
    [
        {"regularizer": "l2"},
        {"noise": "x"},
        {"beta": 0},
        {"power": 1},
        {"fidelity": 1},
        {"levels": 0},
    ],
)
def test_bad_parameters(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} is "):
        TwoPhase(**bad)


def test_even_window_is_refused():
    with pytest.raises(ValueError, match="max_window is 4"):
        burnish.adaptive_median(INNER, 4)
