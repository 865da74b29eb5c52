"""The start for deblurring and upscaling: a denoiser and the data take turns."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from burnish._arrays import Array
from burnish._linear import Linear, dot
from burnish._pipeline import Budget, Task
from burnish.methods.diffusivity import AdaptiveDiffusivity
from burnish.methods.non_local import NonLocal

if TYPE_CHECKING:
    from burnish.methods.ordering import PatchOrdering

# (image, sigma, budget) -> image, on float32 arrays of (channels, height, width).
Denoiser: TypeAlias = Callable[[Array, float, Budget], Array]

# Sigma is never taken as less, of a span of 255: no PSF is known better than that.
LEAST_NOISE = 0.1
_MOST_GRADIENT_STEPS = 40


def run_denoiser(
    method: "AdaptiveDiffusivity | NonLocal | PatchOrdering",
    image: Array,
    sigma: float,
    budget: Budget,
) -> Array:
    result = np.empty_like(image)
    method._restore(Task((), image.transpose(1, 2, 0), result.transpose(1, 2, 0), budget), sigma)
    return result


def local_denoiser(image: Array, sigma: float, budget: Budget) -> Array:
    fidelity = 1.5 / (sigma * math.sqrt(len(image)))
    method = AdaptiveDiffusivity(fidelity=fidelity, tolerance=0, max_iterations=12)
    return run_denoiser(method, image, sigma, budget)


def _non_local_denoiser(image: Array, sigma: float, budget: Budget) -> Array:
    # The input holds less noise than `sigma` says, so its detail cannot be measured.
    return run_denoiser(NonLocal(detail=1.1, trust_sigma=True), image, sigma, budget)


def _mixed_denoiser(image: Array, sigma: float, budget: Budget) -> Array:
    result = _non_local_denoiser(image, sigma, budget.part(0, 0.95))
    result += 0.35 * (local_denoiser(image, sigma, budget.part(0.95, 1)) - result)
    return result


def denoiser_for(operator: Linear) -> Denoiser:
    """A local share steepens the edges of an enlargement, which patches would agree to leave soft.
    After a blur alone it would only flatten the textures that are still there to recover."""
    return _non_local_denoiser if operator.factors == (1, 1) else _mixed_denoiser


def _pull_to_data(
    operator: Linear,
    observed: Array,
    prior: Array,
    ridge: float,
    dual: Array,
    tolerance: float,
    budget: Budget,
) -> Array:
    """Minimise ``|H x - observed|**2 + ridge * |x - prior|**2``, as ``x = prior + H' dual``.

    Preconditioned conjugate gradients improve `dual` in place.
    """
    scene: Array = prior + operator.adjoint(dual)
    residual = observed - operator.forward(scene) - ridge * dual
    direction, last = np.zeros_like(dual), math.inf
    for step in range(_MOST_GRADIENT_STEPS):
        smoothed = operator.precondition(residual, ridge)
        size = dot(residual, smoothed)
        if size <= tolerance**2 * residual.size:
            break
        direction = smoothed + size / last * direction
        change = operator.adjoint(direction)
        echo = operator.forward(change) + ridge * direction
        length, last = size / dot(direction, echo), size
        dual += length * direction
        scene += length * change
        residual = residual - length * echo
        budget.report(step / _MOST_GRADIENT_STEPS)
    return scene


def split(
    operator: Linear, observed: Array, sigma: float, denoise: Denoiser, steps: int, budget: Budget
) -> Array:
    """Half-quadratic splitting with a falling noise level, on a span of 255. Returns the scene.

    Momentum and a damped multiplier make a few steps enough.
    """
    sigma = max(sigma, LEAST_NOISE)
    enlarging = operator.factors != (1, 1)
    exact = 1 / (1 + (sigma / 2) ** 2) if enlarging else 0
    momentum, damping = 0.6 + 0.15 * exact, 0.35 + 0.25 * exact
    estimate = previous = operator.rough_scene(observed)
    multiplier, dual = np.zeros_like(estimate), np.zeros_like(observed)
    levels = np.geomspace(45 + sigma, 4.5 + 0.62 * sigma + 1.5 * exact, steps).tolist()
    for number, level in enumerate(levels):
        share = budget.step(number, steps)
        prior = estimate + momentum * (estimate - previous) - multiplier
        ridge = 0.39 * (sigma / level) ** 2
        multiplier += _pull_to_data(
            operator, observed, prior, ridge, dual, level / 20, share.part(0, 0.3)
        )
        previous, estimate = estimate, denoise(multiplier, level, share.part(0.3, 1))
        multiplier = damping * (multiplier - estimate)
    if sigma > 2:
        return estimate
    # Nearly exact data have the last word.
    ridge = (sigma / level) ** 2 * (1 + (sigma / 0.7) ** 4)
    return _pull_to_data(
        operator, observed, estimate, ridge, 0 * dual, level / 200, budget.part(1, 1)
    )
