"""Filling large holes with pieces of the rest of the picture.

A hole is paved from its rim inwards. Each cell takes the piece whose surroundings match best, found
by an exhaustive search, and bent smoothly so that it meets them. Nothing is averaged, so the grain
stays as sharp as it is outside. Arrays are (channels, height, width), in working units.
"""

from itertools import pairwise

import numpy as np

from burnish._arrays.values import Array
from burnish._run.budget import Budget
from burnish._run.tiles import Box

_DEEP = 6  # A gap is a hole if it holds a square that reaches this far from its center.
_SMALLEST_CELL, _LARGEST_CELL = 12, 32
_SEARCH = 112  # How far from a cell its piece is sought, beyond the depth of the hole.
_MOST_SEARCH = 256
# Weights in the match, against 1 for a known pixel. Chosen by eye on textures and photographs.
_PAVED, _GUESSED, _GRAIN = 0.5, 0.02, 4.0
_FORGIVEN = 0.7  # The share of a difference in mean brightness that the match overlooks.
_PLAIN = 0.01  # Surroundings with less fine detail, against their contrast, have no texture.


def holes_in(missing: Array) -> Array:
    """The wide parts of a (height, width) mask. A scratch that runs into one is not part of it.

    Where nearly everything is missing, the wide gaps that chance leaves are not holes.
    """
    from scipy import ndimage

    cores = ndimage.minimum_filter(missing, 2 * _DEEP + 1, mode="constant")
    holes = missing & ndimage.maximum_filter(cores, 4 * _DEEP + 1)
    rims = ndimage.maximum_filter(holes, 2 * _DEEP + 1) & ~holes
    return np.asarray(holes & (np.count_nonzero(rims & missing) < 0.85 * np.count_nonzero(rims)))


def _grown(box: Box, margin: int, shape: tuple[int, ...]) -> Box:
    rows, columns = (
        slice(max(part.start - margin, 0), min(part.stop + margin, length))
        for part, length in zip(box, shape, strict=True)
    )
    return rows, columns


def _grain(image: Array) -> Array:
    """Local roughness. Matching it too offsets the liking of squared errors for smooth pieces."""
    from scipy import ndimage

    gray = image.mean(0)
    return np.asarray(ndimage.gaussian_filter(np.abs(gray - ndimage.uniform_filter(gray, 3)), 2))


def _best_piece(source: Array, usable: Array, target: Array, weights: Array) -> Box | None:
    """Where the wholly usable piece of `source` lies that is nearest to `target`."""
    from scipy import fft

    height, width = target.shape[1:]
    sums = np.pad(np.cumsum(np.cumsum(~usable, 0), 1), ((1, 0), (1, 0)))
    strips = sums[height:] - sums[:-height]
    allowed = strips[:, width:] == strips[:, :-width]
    if not allowed.any():
        return None
    shape = [fft.next_fast_len(n, real=True) for n in usable.shape]

    def spectrum(values: Array) -> Array:
        return np.asarray(fft.rfft2(values, shape))

    def sliding(product: Array) -> Array:
        return np.asarray(fft.irfft2(product, shape)[: allowed.shape[0], : allowed.shape[1]])

    total = float(weights.sum())
    means = (target * weights).sum((1, 2), keepdims=True) / total
    source, target, window = source - means, target - means, spectrum(weights).conj()
    squares, errors = spectrum(np.square(source).sum(0)) * window, np.zeros(allowed.shape)
    for number, (theirs, ours) in enumerate(zip(map(spectrum, source), target, strict=True)):
        squares -= 2 * theirs * spectrum(weights * ours).conj()
        if number < len(source) - 1:  # The last is the grain.
            errors -= _FORGIVEN * np.square(sliding(theirs * window)) / total
    errors += sliding(squares)
    top, left = np.unravel_index(np.where(allowed, errors, np.inf).argmin(), allowed.shape)
    return slice(top, top + height), slice(left, left + width)


def _bend(mismatch: Array, settled: Array, wanted: Array) -> Array:
    """Carry the mismatch along the seam smoothly into the wanted pixels."""
    from scipy import ndimage

    seam = settled & ndimage.binary_dilation(~settled)
    if not seam.any():
        return np.zeros((len(mismatch), 1), np.float32)
    offsets = np.argwhere(wanted)[:, None] - np.argwhere(seam)
    weights = np.square(offsets).sum(2, dtype=np.float32) ** -1.5
    weights /= weights.sum(1, keepdims=True)
    return np.array([(weights * channel[seam]).sum(1) for channel in mismatch])


def _is_plain(image: Array, known: Array) -> bool:
    from scipy import ndimage

    inner = ndimage.binary_erosion(known, iterations=2)
    if not inner.any():
        return True
    detail = (image - ndimage.uniform_filter(image, (1, 3, 3)))[:, inner]
    return bool(detail.std() <= _PLAIN * image[:, inner].std(axis=1).max())


def _cells(hole: Array, box: Box, side: int) -> list[Box]:
    cuts = [
        np.linspace(part.start, part.stop, -(-(part.stop - part.start) // side) + 1).astype(int)
        for part in box
    ]
    rows, columns = ([slice(*pair) for pair in pairwise(c)] for c in cuts)
    return [(down, across) for down in rows for across in columns if hole[down, across].any()]


def _pave_hole(layers: Array, hole: Array, box: Box, usable: Array, budget: Budget) -> None:
    """`layers` is the image and then its grain, and is changed in place."""
    from scipy import ndimage

    depths = ndimage.distance_transform_cdt(hole)
    side = int(np.clip(2 * depths.max(), _SMALLEST_CELL, _LARGEST_CELL))
    margin, cells = side // 4 + 4, _cells(hole, box, side)
    frames = [_grown(cell, margin, hole.shape) for cell in cells]
    confidence = np.where(usable, 1, _GUESSED).astype(np.float32)
    # Cells that an edge runs into go first, while it can still be continued.
    contrasts = [float(layers[:-1, *frame].std(axis=(1, 2)).mean()) + 1e-3 for frame in frames]
    urgency = np.array([confidence[f].mean() for f in frames]) * np.sqrt(contrasts)
    corners = np.array([[part.start for part in cell] for cell in cells])
    for done in range(len(cells)):
        number = int(urgency.argmax())
        cell, frame = cells[number], frames[number]
        reach = min(_SEARCH + int(depths[cell].max()), _MOST_SEARCH)
        region = _grown(cell, reach, hole.shape)
        source, target = layers[:, *region], layers[:, *frame]
        piece = _best_piece(source, usable[region], target, confidence[frame])
        if piece is not None:
            wanted = np.zeros_like(hole[frame])
            inner = (
                slice(c.start - f.start, c.stop - f.start) for c, f in zip(cell, frame, strict=True)
            )
            wanted[*inner] = hole[cell]
            copy = source[:, *piece]
            bend = _bend(target - copy, confidence[frame] > _GUESSED, wanted)
            target[:, wanted] = copy[:, wanted] + bend
            confidence[frame][wanted] = _PAVED
        urgency[number] = -1
        for near in np.flatnonzero((np.abs(corners - corners[number]) < 2 * side).all(1)):
            if urgency[near] >= 0:
                urgency[near] = confidence[frames[near]].mean() * np.sqrt(contrasts[near])
        budget.report((done + 1) / len(cells))


def pave(image: Array, holes: Array, budget: Budget) -> None:
    """Replace the smooth fill that `image` has in `holes`, wherever there is texture to copy."""
    from scipy import ndimage

    labels, count = ndimage.label(holes)
    for number, tight in enumerate(ndimage.find_objects(labels)):
        rim = _grown(tight, 2 * _DEEP, holes.shape)
        if _is_plain(image[:, *rim], ~holes[rim]):
            continue
        area = _grown(tight, _MOST_SEARCH, holes.shape)
        part, hole, usable = image[:, *area], labels[area] == number + 1, ~holes[area]
        grain = _grain(part)
        nearest = ndimage.distance_transform_cdt(
            ndimage.binary_dilation(~usable, iterations=2), return_indices=True
        )[1]
        layers = np.concatenate([part, np.sqrt(_GRAIN * len(part)) * grain[*nearest][None]])
        layers = layers.astype(np.float32)
        box = ndimage.find_objects(hole.view(np.uint8))[0]
        _pave_hole(layers, hole, box, usable, budget.step(number, count))
        part[:, hole] = layers[:-1, hole]
