"""Undoing a `Noise`. C runs the chain, and calls back for the white noise of a volume."""

from dataclasses import dataclass

from burnish._arrays.values import Array, varying_channels
from burnish._damage.noise import Noise
from burnish._kernels import native
from burnish._run.budget import Budget, Progress
from burnish._run.job import Done, Quality
from burnish._run.run import Task
from burnish.methods._depth.volumes import denoise_series, denoise_volume


@dataclass(frozen=True)
class Settings:
    quality: Quality
    strength: float
    keeps_flux: bool
    seeks_rays: bool  # In a volume, whether or not the noise has outliers.
    period: int  # The planes of each volume in a series of them, or 1.


def remove_noise(task: Task, noise: Noise, settings: Settings) -> Done:
    _check_channels(task.plane, noise)
    quality, period = settings.quality, settings.period

    def in_depth(volume: Array, sigma: float, progress: Progress, levels: Array | None) -> Array:
        budget = Budget(task.budget.workers, progress)
        if period > 1:
            return denoise_series(volume, period, sigma, budget, quality=quality, levels=levels)
        return denoise_volume(volume, sigma, budget, quality=quality, levels=levels)

    call = task.budget.call()
    is_averaged, residual, outliers = native.remove_noise(task, noise, settings, in_depth, call)
    return Done(is_averaged, residual or None, outliers)


def _noisy_channel_count(noise: Noise, channels: int) -> int:
    """An alpha channel has a level of zero, and no table."""
    levels = noise.channel_sigmas or ()
    if noise.curves:
        levels = tuple(max(sigma for _, sigma in curve) for curve in noise.curves)
    return sum(map(bool, levels)) if len(levels) == channels else channels


def _check_channels(plane: Array, noise: Noise) -> None:
    channels = plane.shape[-1]
    if noise.mosaic and channels == 1 and min(plane.shape[-3:-1]) > 1:
        return
    noisy = _noisy_channel_count(noise, channels)
    for name in "channel_sigmas", "curves", "spectrum", "correlation":
        count = len(getattr(noise, name) or [0])
        if count not in (1, channels, noisy) and count != len(varying_channels(plane)):
            raise ValueError(
                f"noise.{name} has {count} entries; pass one for each of the image's "
                f"{channels} channels"
            )
