"""Removing white noise from planes that are related."""

from dataclasses import dataclass, replace

import numpy as np

from burnish._arrays.units import channels_last
from burnish._arrays.values import Array
from burnish._kernels import native
from burnish._run.budget import Budget
from burnish.methods._depth.components import by_components
from burnish.methods._depth.relation import Relation, Shot, find_shots
from burnish.methods._depth.shots import cut, kernel_calls

# How many planes away a voxel's surroundings matter, for each quality.
DEPTH_HALO = {"fast": 6, "balanced": 4, "best": 6}


@dataclass(frozen=True)
class _Removal:
    sigma: float
    quality: str
    detail: float | None

    def whole(
        self, noisy: Array, out: Array, levels: Array | None, relation: Relation, budget: Budget
    ) -> None:
        """One call of a kernel, on (channels, depth, height, width)."""
        noisy, out = channels_last(noisy), channels_last(out)
        detail, call = self.detail or 0, budget.call()
        native.remove_white_noise(
            noisy, out, self.sigma, self.quality, detail, levels, relation, call
        )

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

    def plane(self, noisy: Array, sigma: float, levels: Array | None, budget: Budget) -> Array:
        out, flat = np.empty_like(noisy), None if levels is None else levels[None]
        replace(self, sigma=sigma).whole(noisy[:, None], out[:, None], flat, Relation(), budget)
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


def denoise_series(
    volumes: Array, period: int, sigma: float, budget: Budget, *, quality: str, levels: Array | None
) -> Array:
    """The same for volumes of `period` planes that follow each other in time, end to end."""
    shape = (len(volumes), -1, period, *volumes.shape[2:])
    series = volumes.reshape(shape)
    out = np.empty_like(series)

    def denoise(volume: Array, sigma: float, levels: Array | None, budget: Budget) -> Array:
        out = np.empty_like(volume)
        _Removal(sigma, quality, None).whole(volume, out, levels, Relation(), budget)
        return out

    levels = None if levels is None else levels.reshape(shape[1:])
    by_components(series, out, sigma, levels, denoise, budget)
    return out.reshape(volumes.shape)


def _alike_in_depth(levels: Array | None) -> bool:
    """Whether the map is close to the product of one for the planes and one for the pixels."""
    if levels is None:
        return True
    logs = np.log(levels[:, ::4, ::4])
    logs -= logs.mean(axis=0)
    logs -= logs.mean(axis=(1, 2), keepdims=True)
    return bool(logs.std() < 0.1)
