"""Filling pixels from their surroundings, for work that needs whole planes."""

from dataclasses import dataclass

import numpy as np

from burnish._arrays.values import Array
from burnish._kernels import native
from burnish._run.budget import Budget


@dataclass(frozen=True)
class _Steered:
    """The kernel's settings. The steered fill reads only the first two."""

    noise: str = "salt-and-pepper"
    regularizer: str = "steered"
    beta: None = None
    power: float = 1.3
    noisy_edge_weight: float = 1.0
    fidelity: float = 0.0
    levels: str = "auto"
    tolerance: float = 2e-6
    max_iterations: int = 200


def filled(plane: Array, missing: Array, budget: Budget) -> Array:
    """`missing` is boolean, and leaves a known sample in each channel of the plane."""
    out, mask = np.empty_like(plane), np.broadcast_to(missing, plane.shape).view(np.uint8)
    native.solve_impulse(_Steered(), plane, out, None, mask, None, budget.call())
    return out
