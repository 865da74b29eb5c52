"""Patch ordering with a `scipy.sparse.linalg.LinearOperator` of the user's."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from burnish._arrays.stack import Stack
from burnish._arrays.units import Units
from burnish._arrays.values import Array, as_real_array, for_kernel
from burnish._damage.noise import Noise
from burnish._inverse.local_statistics import local_contrast
from burnish._run.run import Task
from burnish.methods._result import Trace
from burnish.methods.ordering._photons import Camera, negative_log_likelihood
from burnish.methods.ordering._refinement import (
    Ordering,
    boldness,
    is_local,
    local_ranges,
    range_of,
    refine,
    refine_counts,
    slack,
)


class OwnOperator:
    """The user's operator and measurements, for unknowns laid out as `stack` is."""

    def __init__(self, operator: Any, image: ArrayLike, stack: Stack) -> None:
        from scipy.sparse.linalg import aslinearoperator

        try:
            self.operator = aslinearoperator(operator)
        except (TypeError, ValueError):
            raise TypeError(
                f"operator is a {type(operator).__name__}; pass a Blur, a Downsample, a Mask, "
                "a scipy.sparse.linalg.LinearOperator or a matrix"
            ) from None
        is_complex = np.iscomplexobj(image)
        measured = np.asarray(image) if is_complex else as_real_array("image", image)
        if (bad := np.count_nonzero(~np.isfinite(measured))) > 0:
            raise ValueError(
                f"image holds {bad} NaN or infinite values; leave those measurements out"
            )
        if self.operator.shape != (measured.size, stack.array.size):
            raise ValueError(
                f"operator has shape {self.operator.shape}; pass one of "
                f"(image.size, initial.size) = {measured.size, stack.array.size}"
            )
        if len(stack) > 1:
            raise ValueError(
                f"initial has shape {stack.array.shape}, a stack of {len(stack)} images; "
                "pass one at a time with an operator of your own"
            )
        self.stack, self.shaped = stack, measured.real
        self.measured = measured.astype(np.complex128 if is_complex else np.float64).ravel()
        self._room = np.empty(stack.array.shape)

    def _planes(self, array: Array) -> Array:
        planes = self.stack.as_planes(array)
        return np.asarray(np.moveaxis(planes[(0,) * (planes.ndim - 3)], 2, 0))

    def forward(self, scene: Array) -> Array:
        self._planes(self._room)[...] = scene
        return np.array(self.operator.matvec(self._room.ravel())).ravel()

    def adjoint(self, values: Array) -> Array:
        return self._planes(np.real(self.operator.rmatvec(values)).reshape(self._room.shape))

    def measured_plane(self) -> Array:
        values = (
            self.shaped.reshape(-1, self.shaped.shape[-1]) if self.shaped.ndim > 1 else self.shaped
        )
        is_like_scene = self.shaped.ndim == self.stack.array.ndim == 3
        planes = (
            Stack(self.shaped, self.stack.channel_axis) if is_like_scene else Stack(values, None)
        )
        return for_kernel(planes.planes[(0,) * (planes.planes.ndim - 3)])

    def restore(self, method: Ordering, task: Task, sigma: float) -> Trace[Ordering]:
        first = np.moveaxis(task.plane, 2, 0)
        units = Units.of(first)
        start, scale = units.to_work(first), float(units.scales[0])
        offset = float(units.shifts[0]) * self.forward(np.ones_like(start))
        observed = self.measured * scale - offset
        # The floor on the noise is for an operator of unit gain.
        probe = start.astype(np.float64) + 0.01
        gain = math.sqrt(np.mean(np.abs(self.forward(probe)) ** 2) / np.mean(probe**2))

        def misfit(scene: Array) -> tuple[float, Array]:
            residual = self.forward(scene) - observed
            return float(np.sum(np.abs(residual) ** 2)) / 2, self.adjoint(residual)

        # A measurement has no place in the scene, so the data term has one weight for all.
        ends, contrast = range_of(method, start, units), local_contrast(start, (6, 6), (2, 2))
        span = ends[1] - ends[0]
        if is_local(method):
            span = 12 * float(np.median(contrast[contrast >= contrast.max() / 1e6]))
        noise = max(units.length(sigma) / (gain or 1), span / 2550, 1e-7)
        coverage = min(self.measured.size / start.size, 1)
        variance = gain**2 * (noise**2 + slack(span, coverage))
        weight = float(variance * boldness(noise, span, coverage, 0))
        blend = 0.1 + 0.2 * max(coverage, min(50 * noise / max(span, noise), 1))
        ranges = local_ranges(contrast, noise) if is_local(method) else None
        scene, trace = refine(
            method, misfit, start, ends, weight, blend, units, task.budget, ranges
        )
        units.store(scene, task.out)
        return trace

    def restore_photons(self, method: Ordering, task: Task, noise: Noise) -> Trace[Ordering]:
        """The scene is in the measurements' units, with the offset left out."""
        if np.iscomplexobj(self.measured):
            raise TypeError("image is complex; pass real counts with noise='poisson'")
        detector = Camera.of(noise, self.measured[None, :, None])
        counts = detector.counts(self.measured[None, :, None]).ravel()
        start = np.moveaxis(task.plane, 2, 0) / detector.gain
        brightness = max(float(start.mean()), 1e-3)
        source = Camera(detector.gain, 0.0, 0.0, brightness)

        def misfit(scene: Array) -> tuple[float, Array]:
            value, slope = negative_log_likelihood(self.forward(scene), counts, detector)
            return value, self.adjoint(slope)

        scene, trace = refine_counts(method, misfit, start, source, task.budget)
        source.store(scene, task.out)
        return trace
