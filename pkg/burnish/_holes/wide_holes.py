"""Holes that are wider than a tile's halo, under dask.

Where one lies across a cut, its depths are filled in a reduced copy of the plane, which all tiles
share. They then agree, and each has something to fill from.
"""

from typing import Any

import numpy as np

from burnish._arrays.gaps import FILL_DISTANCE_IN_HOLES, fill_values
from burnish._arrays.lazy import token
from burnish._arrays.values import Array, for_kernel, store
from burnish._run.blocks import Blocks

CELL = 8  # Pixels a side in one of the reduced copy. Tiles and halos are multiples of it.
_RIM = 7  # The cells along a hole's edge that are not deep.


def _cell_means(block: Array, mask: Array | None = None) -> Array:
    """Of the known samples of one tile; NaN where there is none."""
    values = for_kernel(np.ma.getdata(block)).astype(np.float64)
    values[np.ma.getmaskarray(block) | ~np.isfinite(values)] = np.nan
    if mask is not None:
        values[mask] = np.nan
    if (
        fills := fill_values(values.reshape(values.shape[-3:]), FILL_DISTANCE_IN_HOLES)
    ) is not None:
        values[..., fills] = np.nan
    counts, sums = ~np.isnan(values), np.nan_to_num(values / CELL**2, copy=False)
    for axis in -3, -2:
        starts = np.arange(0, values.shape[axis], CELL)
        counts, sums = (np.add.reduceat(x, starts, axis, float) for x in (counts, sums))
    with np.errstate(invalid="ignore"):
        return np.asarray(sums / (counts / CELL**2))


def reduced(blocks: Blocks, masks: list[Any]) -> Any:
    """A lazy array with a block for each tile."""
    from dask import array as da

    sources = [blocks.array, *map(blocks.alike, masks)]
    *leading, rows, columns, channels = blocks.array.chunks
    cells = (tuple(-(-n // CELL) for n in sizes) for sizes in (rows, columns))
    return da.map_blocks(
        _cell_means,
        *sources,
        chunks=(*leading, *cells, channels),
        meta=np.empty((0,) * blocks.array.ndim),
        name=f"burnish-reduce-{token([source.name for source in sources])}",
    )


def empty_near_cuts(means: Any) -> Any:
    """The cells of the reduced copy that have no known sample, and lie beside a cut."""
    from dask import array as da

    near = []
    for sizes in means.chunks[-3:-1]:
        flags = np.zeros(sum(sizes), bool)
        for cut in np.cumsum(sizes[:-1], dtype=int):
            flags[max(cut - _RIM, 0) : cut + _RIM] = True
        near.append(da.from_array(flags, (sizes,)))
    return da.isnan(means) & (near[0][:, None, None] | near[1][:, None])


def with_depths(
    block: Array, holes: Array, means: Array, near: Array, filled: Array
) -> tuple[Array, Array]:
    """A tile whose deepest holes are taken from the `filled` reduced copy, and which those are."""
    from scipy import ndimage

    side = (1,) * (block.ndim - 3) + (2 * _RIM + 1, 2 * _RIM + 1, 1)
    deep = ndimage.minimum_filter(np.isnan(means), side, mode="nearest")
    deep = ndimage.binary_propagation(deep & near, mask=deep)
    if not deep.any():
        return block, np.broadcast_to(False, block.shape)
    height, width = block.shape[-3:-1]
    deep = deep.repeat(CELL, -3).repeat(CELL, -2)[..., :height, :width, :] & holes
    for axis, length in (-3, height), (-2, width):
        places = np.clip((np.arange(length) + 0.5) / CELL - 0.5, 0, filled.shape[axis] - 1)
        shares = (places % 1).reshape(-1, *(1,) * (-1 - axis))
        lower, upper = (filled.take(end(places).astype(int), axis) for end in (np.floor, np.ceil))
        filled = (1 - shares) * lower + shares * upper
    block = block.copy()
    store(filled[deep], values := np.empty(np.count_nonzero(deep), block.dtype))
    if isinstance(block, np.ma.MaskedArray):
        block.soften_mask()
    block[deep] = values
    return block, deep
