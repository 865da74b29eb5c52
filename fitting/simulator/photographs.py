"""Parts of clean photographs, at many scales."""

from pathlib import Path

import cv2
import numpy as np

import burnish
from fitting.simulator.tools import Array, Random, Size, blurred, chance, log_uniform, resized

_GRAIN = 2.5  # The sigma that takes the film's or the sensor's own grain out of a photograph.


class Photographs:
    def __init__(self, folder: Path) -> None:
        paths = sorted(folder.glob("*.png"))
        if not paths:
            raise FileNotFoundError(f"{folder} holds no PNG files")
        self.originals = [np.asarray(cv2.imread(str(p)), np.float32)[..., ::-1] for p in paths]
        # Enlarged grain would teach the model that blotchy noise is scene.
        self.grainless = [
            np.asarray(burnish.denoise(photo, _GRAIN, noise="gaussian", workers=1))
            for photo in self.originals
        ]

    def as_taken(self, rng: Random, size: Size) -> Array:
        """Whole counts, with the grain that a clean photograph has."""
        return _part(rng, self.originals[rng.integers(len(self.originals))], size, 1)

    def sharp(self, rng: Random, size: Size) -> Array:
        photos = self.originals if chance(rng, 0.5) else self.grainless
        scale = log_uniform(rng, 0.25, 1)
        return _recolored(rng, _part(rng, photos[rng.integers(len(photos))], size, scale))

    def soft(self, rng: Random, size: Size) -> Array:
        """As a sensor with many pixels sees it."""
        photo = self.grainless[rng.integers(len(self.grainless))]
        part = _part(rng, photo, size, log_uniform(rng, 0.8, 5))
        if chance(rng, 0.4):
            part = blurred(part, log_uniform(rng, 0.5, 3))
        return _recolored(rng, part)


def _part(rng: Random, photo: Array, size: Size, scale: float) -> Array:
    scale = max(scale, max(size) / min(photo.shape[:2]))
    height, width = (min(max(round(side / scale), 4), *photo.shape[:2]) for side in size)
    top = rng.integers(photo.shape[0] - height + 1)
    left = rng.integers(photo.shape[1] - width + 1)
    part = photo[top : top + height, left : left + width]
    if scale == 1:
        return part.copy()
    # A little shrinking without a filter leaves the aliased detail that many pictures have.
    is_filtered = scale < 0.5 or (scale < 1 and chance(rng, 0.6))
    return resized(part, size, cv2.INTER_AREA if is_filtered else cv2.INTER_CUBIC).clip(0, 255)


def _recolored(rng: Random, part: Array) -> Array:
    if chance(rng, 0.3):
        part = part[..., rng.permutation(3)]
    if chance(rng, 0.3):
        gray = part.mean(axis=2, keepdims=True)
        part = (gray + rng.uniform(0.3, 1.8) * (part - gray)).clip(0, 255)
    if chance(rng, 0.3):
        part = 255 * (part / 255) ** log_uniform(rng, 0.6, 1.6)
    return 255 - part if chance(rng, 0.05) else part
