"""What `inpaint` does at its best quality, after the smooth fill."""

from dataclasses import replace
from typing import Any

import numpy as np

from burnish._arrays.units import Units, channels_first
from burnish._arrays.values import Array
from burnish._holes.continuation import continued, regions_round
from burnish._holes.exemplars import holes_in, pave
from burnish._inverse.operators import Mask
from burnish._run.budget import Budget
from burnish.methods import non_local
from burnish.methods._priors import BY_PATCHES
from burnish.methods.ordering import PatchOrdering

_SMALLEST_SIDE = 12
# Fitted with the constants of `continuation`. A fill holds no noise to measure its detail against.
_BY_PATCHES = replace(BY_PATCHES, patch_size=6, group_size=64, search_radius=20)
_ALONG_TOUR = PatchOrdering(blend=0.6)


def _into_narrow_gaps(image: Array, missing: Array, budget: Budget) -> Array:
    better = continued(image, missing, non_local.denoiser(_BY_PATCHES), budget.part(0, 0.9))
    if better is image or image.ndim == 4:
        return better
    ordered = _ALONG_TOUR.solve(
        image,
        0.0,
        initial=better,
        operator=Mask(missing),
        channel_axis=0,
        workers=budget.workers or None,
        progress=budget.part(0.9, 1).report,
    )
    return np.where(missing, ordered.image, image)


def add_texture(plane: Array, missing: Array, budget: Budget) -> None:
    """`plane` holds the smooth fill, in float64. Only its missing samples change."""
    if min(plane.shape[-3:-1]) < _SMALLEST_SIDE:
        return
    values, gaps = channels_first(plane), channels_first(missing)
    units = Units.spanning(values)
    image = units.to_work(values)
    # Pieces laid in each plane of a volume would not agree with the next plane's.
    holes = holes_in(np.asarray(gaps.any(0))) if image.ndim == 3 else np.zeros(gaps.shape[1:], bool)
    regions = regions_round(gaps & ~holes)
    for number, region in enumerate(regions):
        share = budget.part(0, 0.8).step(number, len(regions))
        box: Any = (..., *region)
        image[box] = _into_narrow_gaps(np.ascontiguousarray(image[box]), gaps[box], share)
    if holes.any():
        pave(image, holes, budget.part(0.8, 1))
    np.copyto(values, units.to_caller(image), where=gaps)
