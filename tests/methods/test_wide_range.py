"""Strengths follow from the noise and from local content, whatever else the image holds."""

from functools import partial

import numpy as np
import pytest

import burnish
import seeds
from burnish import AdaptiveDiffusivity, MultiQuadratic, NonLocal, PatchOrdering, TwoPhase
from burnish._run.budget import Budget
from burnish._run.run import Task
from burnish.methods import diffusivity, non_local
from burnish.methods.multiquadratic import _method as multiquadratic
from burnish.methods.ordering import _method as ordering
from pictures import add_noise, photograph, tissue

METHODS = {
    "diffusivity": (diffusivity, AdaptiveDiffusivity()),
    "total variation": (diffusivity, AdaptiveDiffusivity(q=1)),
    "power": (diffusivity, AdaptiveDiffusivity(0.5, 1)),
    "curvature": (diffusivity, AdaptiveDiffusivity("curvature")),
    "multiquadratic": (multiquadratic, MultiQuadratic()),
    "tree": (multiquadratic, MultiQuadratic(solver="tree")),
    "non-local": (non_local, NonLocal()),
    "progressive": (non_local, NonLocal(3)),
    "ordering": (ordering, PatchOrdering(max_iterations=10)),
}
CALLS = {name: method for name, (_, method) in METHODS.items()} | {
    quality: partial(burnish.denoise, quality=quality) for quality in ("fast", "balanced", "best")
}
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)

Y, X = np.mgrid[:56, :64]
GRAIN = add_noise(0.0 * X, 1, seed=5)
WIDE = {
    "waves with grain": 32000 + 30000 * np.cos(X / 5 + Y / 11) + 150 * GRAIN,
    "ramp": 700.0 * X + 90 * Y,
    "16-bit photograph": 257 * photograph(56, 64) + 70 * GRAIN,
    "faint grain": 30000 + 25 * GRAIN,
    "grain in a corner": np.where((X < 14) & (Y < 14), 30000 + 4000 * GRAIN, 90),
    "stars": np.where(GRAIN > 2, 60000.0, 90),
    "exponential": np.exp(X / 4.0),
    "stripes": 60000.0 * (X % 2),
}


@each_call
@pytest.mark.parametrize("clean", WIDE.values(), ids=WIDE)
def test_low_noise_on_a_wide_range_is_never_made_worse(call, clean):
    noisy = add_noise(clean, 3)
    assert np.std(call(noisy, 3) - clean) < 1.03 * np.std(noisy - clean)


def intruded(noisy, what):
    changed = noisy.copy()
    if what == "star":
        changed[..., 5:8, 5:8] = 3e7
    elif what == "lamp":
        changed[..., :20, :20] = add_noise(np.full((20, 20), 2e5), 3e4, seed=2)
    else:
        changed[..., :24] = what
    return changed


def assert_alike_far_away(restore, clean, what, tolerance=0.08):
    """In units of the noise. Rounding alone can move a patch to another group."""
    noisy = add_noise(clean, 10)
    plain, changed = (restore(x, 10.0)[..., 80:] for x in (noisy, intruded(noisy, what)))
    assert np.std(changed - plain) <= 10 * tolerance
    assert np.std(changed - clean[..., 80:]) < 1.025 * np.std(plain - clean[..., 80:])


@each_call
@pytest.mark.parametrize("what", ["star", "lamp", 0, -32768, 9.97e36])
def test_a_bright_object_or_a_fill_value_changes_nothing_far_from_it(call, what):
    assert_alike_far_away(call, photograph(80, 144), what)


@pytest.mark.parametrize("what", ["star", "lamp", -32768])
def test_local_strengths_change_by_rounding_alone(what):
    def restore(image, sigma):
        return burnish.denoise(image, sigma, noise="gaussian", quality="fast")

    assert_alike_far_away(restore, photograph(80, 144), what, tolerance=1e-4)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("fill", [1e10, -3.4e38, 1e300])
def test_the_kernels_bear_any_fill_value_by_themselves(name, fill):
    """As a C program calls them, with no layer that turns fill values into gaps."""
    module, method = METHODS[name]

    def restore(image, sigma):
        task = Task((), image[..., None], np.empty((*image.shape, 1)), Budget(1))
        module.restore_plane(method, task, sigma)
        if image[0, 0] == fill:
            np.testing.assert_allclose(task.out[:, :24], fill, rtol=1e-6)
        return task.out[..., 0]

    assert_alike_far_away(restore, photograph(80, 144), fill)


@pytest.mark.parametrize("name", ["diffusivity", "multiquadratic", "non-local", "fast", "balanced"])
@pytest.mark.parametrize("what", ["star", "lamp", -32768])
@pytest.mark.parametrize("is_still", [False, True])
def test_the_same_in_a_volume(name, what, is_still):
    clean = tissue(8, 40, 128)[[4] * 8 if is_still else slice(None)]
    assert_alike_far_away(partial(CALLS[name], depth_axis=0), clean, what)


@pytest.mark.parametrize("regularizer", ["steered", "sqrt", "abs"])
@pytest.mark.parametrize("what", ["star", "lamp", -32768])
def test_the_same_when_filling(regularizer, what):
    clean = photograph(80, 144)
    mask = seeds.random(0).random(clean.shape) < 0.5
    plain, changed = (
        TwoPhase(regularizer)(image, mask=mask)[:, 80:] - clean[:, 80:]
        for image in (clean, intruded(clean, what))
    )
    assert np.std(changed) < 1.03 * np.std(plain)
