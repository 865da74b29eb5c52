"""Alpha, which is not restored but goes along with the colors."""

import numpy as np

from burnish._arrays.values import Array
from burnish._documents.storing import repeated
from burnish._files.picture import Change, Picture
from burnish._files.values import cast
from burnish._inverse.linear import Separable, cubic_matrix


def _enlarged(opacity: Array, change: Change) -> Array:
    factor = change.factor
    shift = 0 if change.centered else (factor - 1) / (2 * factor)
    resize = Separable(
        cubic_matrix(n, change.length(n), shift, 1 / factor) for n in opacity.shape[-3:-1]
    )
    planes = opacity.reshape(-1, *opacity.shape[-3:-1]).astype(np.float64)
    wide = np.clip(resize.forward(planes), opacity.min(), opacity.max())
    return np.asarray(wide.reshape(*opacity.shape[:-3], *wide.shape[1:], 1))


def _bleed(colors: Array, clear: Array, shown: Array) -> None:
    """Where the enlarged alpha reaches past the old edge, show the nearest color that was seen."""
    from scipy.ndimage import distance_transform_edt

    for index in np.ndindex(colors.shape[:-3]):
        gap = clear[index][..., 0]
        if (rim := gap & shown[index][..., 0]).any() and not gap.all():
            rows, columns = distance_transform_edt(gap, return_distances=False, return_indices=True)
            colors[index][rim] = colors[index][rows[rim], columns[rim]]


def with_alpha(colors: Array, opacity: Array, plan: Picture) -> Array:
    """The result's pixels, from its colors and the old opacity."""
    change = plan.change
    wide = opacity if change.factor == 1 else _enlarged(opacity, change)
    wide = cast(wide * change.gain, colors.dtype)
    if change.factor > 1 and plan.premultiplied:
        colors = colors * (wide > 0) if colors.dtype.kind == "f" else np.minimum(colors, wide)
    elif change.factor > 1:
        _bleed(colors, repeated(opacity == 0, plan), wide > 0)
    return np.concatenate([colors, wide], axis=-1, dtype=colors.dtype)
