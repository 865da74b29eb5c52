"""Finding out what noise an image has. C measures a sample; stacks and volumes are judged here."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from burnish._arrays.warning import warn
from burnish._damage.noise import Noise
from burnish._kernels import native
from burnish._measure.agreement import as_known
from burnish._measure.changes import changes_of, is_telling, may_be_texture
from burnish._measure.white import white_sigma
from burnish._run.budget import Budget
from burnish._run.sample import Sample

_SMOOTH = 1e-3


def measure_noise(
    sample: Sample,
    sigma: float | None,
    noise: str | Noise,
    known: Sequence[Noise] = (),
    *,
    has_depth: bool = False,
    workers: int = 1,
    warns: bool = True,
) -> Noise:
    """Measure whatever the caller did not say. The first of `known` that fits is returned.

    `warns` is whether to say so if the level is uncertain.
    """
    if isinstance(noise, Noise):
        return _completed(noise, sample, workers) if is_incomplete(noise) else noise
    found = _measured(sample, noise, sigma, workers, warns=warns)
    if sigma is not None or noise in ("salt-and-pepper", "random-impulse"):
        return found
    if has_depth and may_be_texture(found) and (changes := changes_of(sample)):
        between = _measured(changes, noise, None, workers)
        if is_telling(between, found):
            found = replace(between, outliers=found.outliers, clipping=found.clipping)
    return next(filter(None, (as_known(found, other, sample) for other in known)), found)


def is_incomplete(noise: Noise) -> bool:
    """Whether a description leaves its main part to be measured."""
    return {
        "correlated": not (noise.spectrum or noise.correlation),
        "speckle": not (noise.looks or noise.curves),
        "jpeg": not (noise.quantization and noise.block_origin and noise.sigma),
    }.get(noise.kind, False)


def _measured(
    sample: Sample, wanted: str, sigma: float | None, workers: int, *, warns: bool = False
) -> Noise:
    fields, is_unsure = native.measure_noise(sample, wanted, sigma, Budget(workers).call())
    found = Noise(**fields)
    if is_unsure and warns and _is_rough(sample):
        warn(
            "the noise is hard to tell from this picture's own detail, so its level was taken low; "
            "if you know it, pass a sigma, or a Noise that was measured on a larger picture"
        )
    if wanted == "jpeg" and found == Noise("gaussian"):
        warn(
            "noise is 'jpeg', but the pixels show no grid of 8 x 8 blocks, so nothing is removed; "
            "if the picture was resized or edited since, pass noise='auto' or a sigma"
        )
    return found


def _is_rough(sample: Sample) -> bool:
    """Whether anything in it could be noise. A drawn ramp is strange to the model, but smooth."""
    plane = sample.mosaic
    half_range = float(np.nanmax(plane)) / 2 - float(np.nanmin(plane)) / 2
    return white_sigma(plane) > _SMOOTH * half_range


def _completed(noise: Noise, sample: Sample, workers: int) -> Noise:
    if noise.kind == "jpeg" and noise.quantization:
        return Noise(**native.complete_jpeg(sample, noise))
    found = _measured(sample, noise.kind, None, workers)
    if noise.kind == "speckle":  # The root of an intensity spreads about half as far.
        looks = found.looks / (4 if noise.amplitude > found.amplitude else 1)
        return replace(found, looks=looks, amplitude=noise.amplitude or found.amplitude)
    if noise.sigma:
        found = replace(found, sigma=noise.sigma, channel_sigmas=None, curves=None)
    return replace(found, outliers=noise.outliers or found.outliers)
