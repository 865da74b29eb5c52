"""Giving the scene back what its residual still holds of it."""

import numpy as np

from burnish._arrays.units import channels_last
from burnish._arrays.values import Array
from burnish._inverse.observation import Observation
from burnish._kernels import native
from burnish._run.budget import Budget


def _compared(observation: Observation, scene: Array) -> tuple[Array, Array]:
    """The samples, and the scene's image. The two are equal where a sample says nothing."""
    expected = np.ascontiguousarray(observation.operator.forward(scene))
    active = observation.active(expected)
    values = observation.values
    return values if active is None else np.where(active, values, expected), expected


def put_back(observation: Observation, scene: Array, budget: Budget) -> float | None:
    """Add to the scene the parts of the residual that are not noise, as blurred as they are.

    Returns how like noise the residual was, as `Report.residual` has it.
    """
    observed, expected = _compared(observation, scene)
    sigmas = np.broadcast_to(np.sqrt(observation.variance(expected)), expected.shape)
    picture, highest = observation.operator.crop(scene), 0.0
    for channel, own in enumerate(expected):
        checked = own.copy()
        ratio = native.check_residual(
            observed[channel, ..., None],
            checked[..., None],
            sigmas[channel, ..., None],
            budget.call(),
        )
        picture[channel] += checked - own
        highest = max(highest, ratio)
    return highest or None


def keep_flux(observation: Observation, scene: Array, budget: Budget) -> None:
    """Add the blurred residual, so that sums over the scene are those of the samples."""
    observed, expected = _compared(observation, scene)
    kept = expected.copy()
    native.keep_flux(channels_last(observed), channels_last(kept), budget.call())
    scene += observation.operator.extend(kept - expected)
