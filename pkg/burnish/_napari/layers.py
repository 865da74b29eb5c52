"""Where a layer is in view, and new layers that lie where it does and look as it does."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Image, Labels
from napari.settings import get_settings

from burnish._napari.area import Box
from burnish._napari.jobs import Outcome, Point
from burnish._napari.request import Source

PREVIEW = "burnish preview"  # The name of that layer, and its mark in the layer's metadata.
_PLACE = "rotate", "shear", "axis_labels", "units"
_LOOK = "colormap", "contrast_limits", "gamma", "opacity", "blending", "interpolation2d"
_LOOK_IN_3D = "interpolation3d", "rendering", "attenuation", "iso_threshold"


def _shape(layer: Any) -> list[int]:
    return [int(n) for n in layer.level_shapes[0][: layer.ndim]]


def _indices(viewer: Any, layer: Any) -> list[int]:
    place = np.rint(layer.world_to_data(viewer.dims.point))
    return [int(np.clip(i, 0, n - 1)) for i, n in zip(place, _shape(layer), strict=True)]


def point_in_view(viewer: Any, layer: Any) -> Point:
    return tuple(_indices(viewer, layer)[:-2])


def box_in_view(viewer: Any, layer: Any) -> Box:
    """In the finest level. An axis with a slider has only the index that the slider is at."""
    box = [(index, index + 1) for index in _indices(viewer, layer)]
    own = [axis - (viewer.dims.ndim - layer.ndim) for axis in viewer.dims.order]
    steps = layer.downsample_factors[layer.data_level]
    for axis in [axis for axis in own if axis >= 0][-2:]:
        first, last = layer.corner_pixels[:, axis]
        stop = min(int(np.ceil((last + 1) * steps[axis])), _shape(layer)[axis])
        box[axis] = min(int(first * steps[axis]), stop - 1), stop
    return tuple(box)


def place_of(
    layer: Any, corner: Sequence[float] | None = None, factor: float = 1
) -> dict[str, Any]:
    """For samples that begin at `corner`, or that cover the layer `factor` times as finely."""
    growth = np.array([1] * (layer.ndim - 2) + [factor] * 2)
    start = (1 / growth - 1) / 2 if corner is None else corner
    translate = layer.affine.inverse(layer.data_to_world(start)) if any(start) else layer.translate
    return {name: getattr(layer, name) for name in _PLACE} | {
        "scale": layer.scale / growth,
        "translate": translate,
        "affine": layer.affine.affine_matrix,
    }


def look_of(layer: Any, outcome: Outcome) -> dict[str, Any]:
    look = {name: getattr(layer, name) for name in _LOOK + _LOOK_IN_3D}
    if outcome.limits:
        look |= {"colormap": "gray", "contrast_limits": list(outcome.limits), "gamma": 1.0}
        look |= {"blending": "translucent_no_depth", "opacity": 1.0}
    return look


def image_like(layer: Any, outcome: Outcome, name: str, place: dict[str, Any]) -> Any:
    levels = outcome.levels
    image = Image(
        levels if len(levels) > 1 else levels[0],
        name=name,
        rgb=layer.rgb,
        multiscale=len(levels) > 1,
        **place,
        **look_of(layer, outcome),
    )
    if not outcome.limits:
        image.contrast_limits_range = layer.contrast_limits_range
        image.contrast_limits = layer.contrast_limits
    return image


def mask_for(layer: Any) -> Any:
    """That of a lazy stack is one plane, which serves them all."""
    source, place = Source.of(layer), place_of(layer)
    if not source.is_lazy or layer.ndim == 2:
        return Labels(np.zeros(source.shape, np.uint8), name=f"{layer.name} mask", **place)
    return Labels(
        np.zeros(source.shape[-2:], np.uint8),
        name=f"{layer.name} mask",
        affine=place["affine"][-3:, -3:],
        rotate=place["rotate"][-2:, -2:],
        **{name: place[name][-2:] for name in ("scale", "translate", "units")},
    )


def draw_in_background() -> None:
    """Otherwise napari computes each lazy plane on the GUI thread."""
    get_settings().experimental.async_ = True
