"""What changes from one plane of a volume to the next. Texture that stays put is not noise."""

from collections import defaultdict

import numpy as np

from burnish._damage.noise import IMPULSE_KINDS, Noise
from burnish._run.sample import Sample

# Of the level found within planes. Above this the two agree. Below it the planes share their noise,
# as after interpolation or a video's own filter, and it must still be removed.
_TELLING = 0.6, 0.95
_LEVEL = 1.3  # A curve that spans less may be no more than texture in some tones.


def changes_of(sample: Sample) -> Sample | None:
    """For a volume's sample: the noise of each pair of planes, on a blurred copy of their scene."""
    from scipy import ndimage

    by_corner = defaultdict(list)
    for number, corner in enumerate(sample.corners.tolist()):
        by_corner[tuple(corner)].append(number)
    pairs = [pair for x in by_corner.values() for pair in zip(x[::2], x[1::2], strict=False)]
    if not pairs:
        return None
    numbers = np.transpose(pairs)
    first, second = (sample.windows[chosen] / np.float64(4) for chosen in numbers)
    scene = ndimage.gaussian_filter(first + second, 2, truncate=2, axes=(1, 2))
    with np.errstate(over="ignore"):
        windows = 2 * (scene + np.sqrt(2) * (first - second))
    if np.isinf(windows).any() or np.isnan(windows).all(axis=(0, 1, 2)).any():
        return None
    return Sample(windows, sample.corners[numbers[0]], sample.frame)


def may_be_texture(noise: Noise) -> bool:
    """Counts, impulses, air and compression are known by signs that texture does not give."""
    is_counted = noise.kind == "poisson" and not noise.curves
    is_signed = noise.kind in (*IMPULSE_KINDS, "rician") or noise.quantization or noise.mosaic
    return noise.sigma > 0 and not (is_counted or is_signed)


def is_telling(between: Noise, within: Noise) -> bool:
    sigmas = [sigma for curve in within.curves or () for _, sigma in curve] or [1.0]
    is_alike = may_be_texture(between) and (between.curves or max(sigmas) < _LEVEL * min(sigmas))
    return bool(is_alike) and _TELLING[0] < between.sigma / within.sigma < _TELLING[1]
