"""Removing noise from one plane: measure it, and undo what was described."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from burnish._arrays.warning import warn
from burnish._damage.noise import (
    Noise,
    NoiseKind,
)
from burnish._denoise.removal import Settings, remove_noise
from burnish._denoise.sigma_map import remove_mapped
from burnish._kernels import native
from burnish._measure.estimate import is_incomplete, measure_noise
from burnish._run.job import Done, Job
from burnish._run.run import Task
from burnish._run.sample import Sample
from burnish._run.tiles import Tiling
from burnish._stripes.find import striped_axis
from burnish.methods._depth.volumes import DEPTH_HALO

_SERIES_HALO = 16


@dataclass(frozen=True)
class Denoising(Job[Noise]):
    sigma: float | None  # 1 stands for a map, which comes with each task.
    noise: Literal["auto"] | NoiseKind | Noise
    settings: Settings
    has_depth: bool
    workers: int  # For measuring.

    def measure(self, sample: Sample, known: Sequence[Noise]) -> Noise:
        if self.noise == "auto" and self.sigma is None and not known:
            _warn_of_stripes(sample)
        return measure_noise(
            sample, self.sigma, self.noise, known, has_depth=self.has_depth, workers=self.workers
        )

    def undo(self, task: Task, description: Noise) -> Done:
        remove = partial(remove_noise, settings=self.settings)
        if (sigmas := task.companions.get("sigma")) is None:
            return remove(task, description)
        return remove_mapped(task, description, sigmas, remove)

    @property
    def is_local(self) -> bool:
        if isinstance(self.noise, Noise):
            return not is_incomplete(self.noise)
        return self.sigma is not None

    @property
    def halo(self) -> int:
        return native.denoise_halo(self.noise, self.sigma, self.settings.quality)

    @property
    def depth_halo(self) -> int:
        return DEPTH_HALO[self.settings.quality]

    def tiling(self, shape: tuple[int, ...]) -> Tiling:
        if self.settings.period == 1:
            return super().tiling(shape)
        return Tiling.of_series(shape, self.slab, _SERIES_HALO, self.settings.period)


def _warn_of_stripes(sample: Sample) -> None:
    window = sample.windows[len(sample.windows) // 2]
    if (axis := striped_axis(window)) is not None:
        warn(
            f"the image has stripes along its {('columns', 'rows')[axis]}, which denoise keeps; "
            "remove them first, with burnish.destripe"
        )
