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
from burnish._denoise.removal import remove_noise
from burnish._denoise.sigma_map import remove_mapped
from burnish._kernels import native
from burnish._measure.estimate import is_incomplete, measure_noise
from burnish._run.job import Job, Quality
from burnish._run.run import Task
from burnish._run.sample import Sample
from burnish._stripes.find import striped_axis
from burnish.methods._depth.volumes import DEPTH_HALO


@dataclass(frozen=True)
class Denoising(Job[Noise]):
    sigma: float | None  # 1 stands for a map, which comes with each task.
    noise: Literal["auto"] | NoiseKind | Noise
    quality: Quality
    strength: float
    has_depth: bool
    workers: int  # For measuring.

    def measure(self, sample: Sample, known: Sequence[Noise]) -> Noise:
        if self.noise == "auto" and self.sigma is None and not known:
            _warn_of_stripes(sample)
        return measure_noise(
            sample, self.sigma, self.noise, known, has_depth=self.has_depth, workers=self.workers
        )

    def undo(self, task: Task, description: Noise) -> bool:
        remove = partial(remove_noise, quality=self.quality, strength=self.strength)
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
        return native.denoise_halo(self.noise, self.sigma, self.quality)

    @property
    def depth_halo(self) -> int:
        return DEPTH_HALO[self.quality]


def _warn_of_stripes(sample: Sample) -> None:
    window = sample.windows[len(sample.windows) // 2]
    if (axis := striped_axis(window)) is not None:
        warn(
            f"the image has stripes along its {('columns', 'rows')[axis]}, which denoise keeps; "
            "remove them first, with burnish.destripe"
        )
