"""The denoisers that solvers take as priors. An iterate's detail cannot be measured."""

from dataclasses import replace
from functools import partial

import numpy as np

from burnish._arrays.units import channels_last
from burnish._arrays.values import Array
from burnish._inverse.denoiser import Denoiser
from burnish._inverse.linear import Linear
from burnish._kernels import native
from burnish._run.budget import Budget
from burnish.methods import non_local

BY_PATCHES = non_local.NonLocal(detail=native.ITERATE_DETAIL, trust_sigma=True)
_LOCAL_SHARE = 0.35


def local_prior(image: Array, sigma: float, budget: Budget, levels: Array | None = None) -> Array:
    result = np.empty_like(image)
    source, target = channels_last(image), channels_last(result)
    native.remove_white_noise(
        source, target, sigma, "fast", native.ITERATE_DETAIL, levels, None, budget.call()
    )
    return result


def _with_local_share(
    denoise: Denoiser, image: Array, sigma: float, budget: Budget, levels: Array | None = None
) -> Array:
    result = denoise(image, sigma, budget.part(0, 0.95), levels)
    result += _LOCAL_SHARE * (local_prior(image, sigma, budget.part(0.95, 1), levels) - result)
    return result


def patch_priors(operator: Linear) -> list[Denoiser]:
    """Two that take turns in splitting. Each mends what the other's patches get wrong.

    A local share steepens the edges of an enlargement, which patches would agree to leave soft.
    After a blur alone it would only flatten the textures that are still there to recover.
    """
    methods = (replace(BY_PATCHES, search_radius=28, patch_size=side) for side in (4, 5))
    priors = [non_local.denoiser(method) for method in methods]
    return [partial(_with_local_share, prior) for prior in priors] if operator.enlarges else priors
