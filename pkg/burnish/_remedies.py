"""What `denoise` does about each kind of noise."""

from dataclasses import replace
from functools import partial

import numpy as np

from burnish._arrays import Array, varying_channels
from burnish._noise.description import IMPULSE_KINDS, Noise
from burnish._noise.estimate import measure_spectrum
from burnish._noise.impulses import SPARSE, hot_pixels
from burnish._pipeline import Budget, Task
from burnish._recipes import Quality, Recipe
from burnish.methods._inverse import restore_photons
from burnish.methods._leveling import Leveling
from burnish.methods._photons import Camera, keep_mean, stabilized_estimate
from burnish.methods._scaling import SPAN, Scaling
from burnish.methods._splitting import Denoiser, local_denoiser, run_denoiser
from burnish.methods._whitening import remove_correlated
from burnish.methods.diffusivity import AdaptiveDiffusivity
from burnish.methods.impulse import TwoPhase
from burnish.methods.multiquadratic import MultiQuadratic
from burnish.methods.non_local import NonLocal
from burnish.methods.ordering import PatchOrdering

_METHODS: dict[Quality, AdaptiveDiffusivity | NonLocal | PatchOrdering] = {
    # A fixed number of steps makes each pixel depend on its surroundings alone.
    "fast": AdaptiveDiffusivity(tolerance=0, max_iterations=12),
    "balanced": NonLocal(),
    "best": PatchOrdering(),
}


def remedy(noise: Noise, sample: Array, quality: Quality, shared: bool) -> Recipe:
    """The recipe for `noise` in images like `sample`, which may be `shared` by chunks."""
    channels, varying = sample.shape[2], varying_channels(sample)
    if 0 < len(varying) < channels and len(noise.spectrum or [0]) in (1, len(varying)):
        return _for_channels(varying, noise, sample, quality, shared)
    for name in "channel_sigmas", "spectrum":
        if (values := getattr(noise, name)) and len(values) not in (1, channels):
            raise ValueError(
                f"noise.{name} has {len(values)} entries; pass one for each of the image's "
                f"{channels} channels"
            )
    if noise.kind in IMPULSE_KINDS:
        return _impulses(noise, sample, quality)
    if noise.kind == "poisson":
        return _photons(noise, sample, quality)
    if noise.kind == "correlated":
        return _correlated(noise, sample, quality)
    return _white(noise, sample, quality, shared)


def _for_channels(
    chosen: list[int], noise: Noise, sample: Array, quality: Quality, shared: bool
) -> Recipe:
    """The other channels are copied, so that no noise leaks into them."""
    if noise.channel_sigmas and len(noise.channel_sigmas) == sample.shape[2]:
        noise = replace(noise, channel_sigmas=tuple(noise.channel_sigmas[c] for c in chosen))
    inner = remedy(noise, sample[..., chosen], quality, shared)

    def apply(task: Task) -> None:
        part = np.empty((*task.out.shape[:2], len(chosen)), task.out.dtype)
        inner.apply(replace(task, plane=task.plane[..., chosen], out=part))
        _copy(task)
        task.out[..., chosen] = part

    return replace(inner, apply=apply)


def _copy(task: Task) -> None:
    task.out[...] = task.plane


def _denoiser(quality: Quality, detail: float | None) -> Denoiser:
    if quality == "fast":
        return local_denoiser
    return partial(run_denoiser, NonLocal(2 if quality == "balanced" else 4, detail=detail))


def _white(noise: Noise, sample: Array, quality: Quality, shared: bool = False) -> Recipe:
    sigmas = np.broadcast_to(noise.channel_sigmas or noise.sigma, sample.shape[2])
    if not sigmas.any():
        return Recipe(_copy, averages=False)
    if 1 in sample.shape[:2]:
        return Recipe(lambda task: MultiQuadratic()._restore(task, float(sigmas.max())))
    method = _METHODS[quality]
    if np.ptp(sigmas) == 0 and noise.clipping is None:
        sigma = float(sigmas[0])
        method = method._resolved(sample, sigma) if shared else method
        return Recipe(lambda task: method._restore(task, sigma))

    leveling = Leveling(sample, sigmas, noise.clipping)
    if shared:
        method = method._resolved(leveling.level(sample, Budget(1)).transpose(1, 2, 0), 1.0)
    return Recipe(partial(leveling.restore, denoise=partial(run_denoiser, method)))


def _correlated(noise: Noise, sample: Array, quality: Quality) -> Recipe:
    if noise.spectrum is None:
        found = measure_spectrum(sample)
        if found.spectrum is None:
            return _white(noise if noise.sigma else found, sample, quality)
        factor = noise.sigma / found.sigma if noise.sigma and found.sigma else 1
        rows = [np.multiply(row, factor) for row in found.spectrum]
    else:
        rows = [np.array(row) for row in noise.spectrum]
    scaling = Scaling.of(sample)
    spectrum = [np.array([scaling.length(level) for level in row]) for row in rows]
    if max(row.max() for row in spectrum) < 1e-6:
        return Recipe(_copy, averages=False)
    spectrum *= sample.shape[2] // len(spectrum)
    # The detail of a typical photograph; whitening would mislead a measurement of it.
    denoise = _denoiser(quality, min(max(16 / max(row.max() for row in spectrum), 0.3), 1.3))

    def apply(task: Task) -> None:
        scaling.store(
            remove_correlated(scaling.to_work(task.plane), spectrum, denoise, task.budget), task.out
        )

    return Recipe(apply)


def _photons(noise: Noise, sample: Array, quality: Quality) -> Recipe:
    camera = Camera.of(noise, sample)

    def apply(task: Task) -> None:
        if quality == "best":
            restore_photons(PatchOrdering(max_iterations=25), task, camera, None, None)
            return
        counts = camera.counts(task.plane)
        denoise = finish = _denoiser(quality, camera.detail)
        if quality == "balanced" and len(camera.schedule) > 1:
            finish = partial(run_denoiser, NonLocal(3, search_radius=16, detail=camera.detail))
        estimate = stabilized_estimate(counts, camera, denoise, finish, task.budget)
        camera.store(keep_mean(estimate, counts), task.out)

    return Recipe(apply)


def _impulses(noise: Noise, sample: Array, quality: Quality) -> Recipe:
    """Impulses are filled in first, and then any Gaussian noise is removed."""
    method = TwoPhase(
        noise="random-impulse" if noise.kind == "random-impulse" else "salt-and-pepper"
    )
    sparse = 0 < noise.density < SPARSE
    scaling = Scaling.of(sample) if sparse else None

    def fill(task: Task) -> None:
        if scaling is None:
            method._restore(task)
            return
        gap = max(4 * scaling.length(noise.sigma), SPAN / 10)
        extremes = noise.kind == "salt-and-pepper"
        mask = np.stack(
            [
                hot_pixels(channel, gap, extremes=extremes)
                for channel in scaling.to_work(task.plane)
            ],
            2,
        )
        mask[0, 0] &= ~mask.all(axis=(0, 1))
        method._restore(task, mask=mask.view(np.uint8))

    if noise.sigma == 0 and not noise.channel_sigmas:
        return Recipe(fill, averages=False)
    beneath = _white(replace(noise, kind="gaussian"), sample, quality)

    def apply(task: Task) -> None:
        filled = np.empty_like(task.out)
        fill(replace(task, out=filled, budget=task.budget.part(0, 0.3)))
        beneath.apply(replace(task, plane=filled, budget=task.budget.part(0.3, 1)))

    return Recipe(apply)
