"""Whether a deblurred scene is plausible, judged by its residual and by its range."""

import numpy as np

from burnish._arrays.boxes import box_mean, highest_within, lowest_within
from burnish._arrays.values import Array
from burnish._inverse.observation import Observation

# A residual this many times the error, and this share of the detail that the blur would remove, is
# no star under a PSF that is a little off.
_STRIKING = 6.0
_SHARE_OF_DETAIL = 0.25
_RIPPLES = 0.005  # A glaring object leaves up to this share of its own detail further out.
_LEAST_DETAIL = 0.1  # Of the typical contrast: the flat areas of a drawing have no error at all.
_RIM = 3  # Samples around such a place that go with it.

# Fitted on Berkeley crops under 17 wrong PSFs, and under right ones with JPEG and resampling.
_MISFIT_WEIGHT = 0.05
_CONFIDENCE = (0.019, 0.025, 0.045), (1.0, 0.4, 0.0)


def _size(values: Array) -> Array:
    return np.sqrt(box_mean(np.square(values).mean(axis=0, keepdims=True), 2))


def find_unblurred(observation: Observation, scene: Array) -> Array | None:
    """Places that are too sharp to have come through the blur, as (1, *sides): a caption, the hard
    edge of a fill, something in focus."""
    operator = observation.operator
    expected = operator.forward(scene)
    active = observation.active(expected)
    residual = _size((observation.values - expected) * (1 if active is None else active))
    sigma = observation.local_sigma()
    if not (found := residual > _STRIKING * sigma).any():
        return None
    detail = _size(observation.values - operator.forward(operator.extend(observation.values)))
    reach = [round(_RIM + 4 * spread) for spread in operator.spread]
    detail += _LEAST_DETAIL * np.median(observation.contrast)
    found &= residual > _SHARE_OF_DETAIL * highest_within(detail, reach)
    found &= residual > _RIPPLES * highest_within(detail, [3 * n for n in reach])
    if not found.any():
        return None
    from scipy import ndimage

    # The solver explains a part of such a thing away, with ripples.
    found = ndimage.binary_propagation(found, mask=residual > _STRIKING / 3 * sigma)
    rims = (2 * round(min(_RIM + spread, 3 * _RIM)) + 1 for spread in operator.spread)
    return np.asarray(ndimage.maximum_filter(found, (1, *rims)))


def overshoot(observation: Observation, scene: Array) -> float:
    """How far the scene goes both above and below all that its image shows nearby.

    A sharpened edge does neither, and a star or a dark line only one. Halos do both.
    """
    operator = observation.operator
    image, picture = operator.forward(scene), operator.crop(scene)
    *depth, down, across = (int(2 * spread + 3) for spread in operator.spread)
    radii = [*depth, *[max(down, across)] * 2]
    low, high = lowest_within(image, radii), highest_within(image, radii)
    noise = np.sqrt(observation.noise(image) + np.square(observation.contrast / 100)) + 1e-7
    used = True if observation.unused is None else ~observation.unused
    above, below = (
        np.clip((beyond - noise) / (high - low + 4 * noise), 0, 1).mean(where=used)
        for beyond in (picture - high, low - picture)
    )
    return float(np.sqrt(above * below))


def confidence_in(observation: Observation, scene: Array, *, is_suspect: bool) -> float:
    """The share of the change from the image to the scene that is worth making."""
    # Fine stripes overshoot too, but leave nothing unexplained.
    if observation.misfit is None and not is_suspect:
        return 1.0
    # A microscope passes nothing in a cone of frequencies, where any flicker is a misfit.
    misfit = (observation.misfit or 0) if scene.ndim == 3 else 0
    return float(np.interp(overshoot(observation, scene) + _MISFIT_WEIGHT * misfit, *_CONFIDENCE))
