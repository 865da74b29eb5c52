"""Undoing a `Noise`. C runs the chain, and calls back for the white noise of a volume."""

from burnish._arrays.values import Array, varying_channels
from burnish._damage.noise import Noise
from burnish._kernels import native
from burnish._run.budget import Budget, Progress
from burnish._run.job import Quality
from burnish._run.run import Task
from burnish.methods._depth.volumes import denoise_volume


def remove_noise(task: Task, noise: Noise, quality: Quality, strength: float) -> bool:
    """Return whether pixels were averaged, and not only replaced."""
    _check_channels(task.plane, noise)

    def in_depth(volume: Array, sigma: float, progress: Progress, levels: Array | None) -> Array:
        budget = Budget(task.budget.workers, progress)
        return denoise_volume(volume, sigma, budget, quality=quality, levels=levels)

    return native.remove_noise(task, noise, quality, strength, in_depth, task.budget.call())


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
