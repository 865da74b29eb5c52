"""A denoiser of white noise, as the solvers take one."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from burnish._arrays.values import Array
from burnish._run.budget import Budget
from burnish._run.run import Task


class Denoiser(Protocol):
    """For float32 arrays of (channels, height, width), or (channels, depth, height, width)."""

    def __call__(
        self, image: Array, sigma: float, budget: Budget, levels: Array | None = None, /
    ) -> Array:
        """`levels` has the shape of one channel, and holds the local noise over `sigma`."""


def as_denoiser(restore: Callable[[Task, float], object]) -> Denoiser:
    """From the function with which a method restores a plane."""

    def denoise(image: Array, sigma: float, budget: Budget, levels: Array | None = None) -> Array:
        result = np.empty_like(image)
        source, target = np.moveaxis(image, 0, -1), np.moveaxis(result, 0, -1)
        restore(Task((), source, target, budget, levels=levels), sigma)
        return result

    return denoise
