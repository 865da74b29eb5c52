"""Removing white noise from planes that are related."""

import math
from dataclasses import dataclass

import numpy as np

from burnish._arrays.values import Array
from burnish._kernels import native
from burnish._run.budget import Budget
from burnish.methods._depth.components import by_components
from burnish.methods._depth.relation import Relation, Shot, find_shots
from burnish.methods._depth.shots import cut, kernel_calls

# How many planes away a voxel's surroundings matter, for each quality.
DEPTH_HALO = {"fast": 6, "balanced": 4, "best": 6}

_PROGRESSIVE_PASSES = 5
_ITERATE_FIDELITY = 1.5  # Over sigma, for a plane. Fitted on deblurring photographs.


@dataclass(frozen=True)
class _NonLocal:
    """The kernel's settings; None derives."""

    passes: int
    detail: float | None
    trust_sigma: bool
    patch_size = group_size = search_radius = step = None


@dataclass(frozen=True)
class _Diffusivity:
    """The same. A fixed number of steps makes each voxel depend on its surroundings alone."""

    fidelity: float | None
    p, q, penalty, tolerance, max_iterations, stop_rule = 1.0, 2, None, 0.0, 12, "centered"


@dataclass(frozen=True)
class _Removal:
    sigma: float
    quality: str
    detail: float | None

    def whole(
        self, noisy: Array, out: Array, levels: Array | None, relation: Relation, budget: Budget
    ) -> None:
        """One call of a kernel, on (channels, depth, height, width)."""
        channels, depth = noisy.shape[:2]
        noisy, out = np.moveaxis(noisy, 0, -1), np.moveaxis(out, 0, -1)
        sigma, measures, call = self.sigma, self.detail is None, budget.call()
        if self.quality == "fast":
            fidelity = _ITERATE_FIDELITY / (sigma * math.sqrt(channels))
            fidelity *= math.sqrt(1 + relation.weight**2 / 2) if depth > 1 else 1
            local = _Diffusivity(None if measures else fidelity)
            native.solve_diffusivity(
                local, noisy, out, sigma, None, None, call, levels, relation, measures
            )
        elif self.quality == "best" and depth == 1 and measures:
            flat = None if levels is None else levels[0]
            native.solve_ordering(None, noisy[0], out[0], sigma, None, None, 0, call, flat)
        else:
            passes = _PROGRESSIVE_PASSES if self.quality == "best" else 2
            groups = _NonLocal(passes, self.detail, trust_sigma=not measures)
            native.solve_non_local(groups, noisy, out, sigma, None, call, levels, relation)

    def by_shots(
        self, noisy: Array, levels: Array | None, shots: list[Shot], budget: Budget
    ) -> Array:
        out = np.empty_like(noisy)
        for planes, relation, part in kernel_calls(shots, budget):
            own = cut(levels, planes)
            if relation.kind == "components" and planes.stop - planes.start > 1:
                by_components(noisy[:, planes], out[:, planes], self.sigma, own, self.plane, part)
            else:
                self.whole(noisy[:, planes], out[:, planes], own, relation, part)
        return out

    def plane(self, noisy: Array, levels: Array | None, budget: Budget) -> Array:
        out, flat = np.empty_like(noisy), None if levels is None else levels[None]
        self.whole(noisy[:, None], out[:, None], flat, Relation(), budget)
        return out


def denoise_volume(
    volume: Array,
    sigma: float,
    budget: Budget,
    *,
    quality: str = "balanced",
    relation: Relation | None = None,
    levels: Array | None = None,
    detail: float | None = None,
) -> Array:
    """Denoise a float32 array of (channels, depth, height, width).

    `levels` multiplies sigma, and broadcasts to (depth, height, width). `detail` is for a solver's
    iterates: it fixes every strength, and takes sigma as a strength and not as a measurement.
    Without a `relation` it is found out, but an iterate is taken for a volume.
    """
    if sigma == 0:
        return volume.copy()
    if levels is not None:
        levels = levels[..., 0] if levels.ndim == 4 else levels
        levels = np.broadcast_to(levels.astype(np.float32, copy=False), volume.shape[1:])
    if relation is None and detail is None:
        # Components need one level of noise for each pixel.
        shots = find_shots(
            volume, sigma, levels, components=_alike_in_depth(levels), motion=quality != "fast"
        )
    else:
        shots = [Shot(slice(0, volume.shape[1]), relation or Relation())]
    return _Removal(sigma, quality, detail).by_shots(volume, levels, shots, budget)


def _alike_in_depth(levels: Array | None) -> bool:
    """Whether the map is close to the product of one for the planes and one for the pixels."""
    if levels is None:
        return True
    logs = np.log(levels[:, ::4, ::4])
    logs -= logs.mean(axis=0)
    logs -= logs.mean(axis=(1, 2), keepdims=True)
    return bool(logs.std() < 0.1)
