"""Principal components that belong to a small region, such as a cell that flashes.

Overlapping blocks are tested against the edge of Marchenko and Pastur's law for noise. The
strongest gives up its component first, and the rest are tested again without it. A component is
confined to the pixels that show it, so that nothing follows it elsewhere.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from burnish._arrays.boxes import box_mean, highest_within
from burnish._arrays.values import Array
from burnish._kernels import native
from burnish._run.budget import Budget

Box: TypeAlias = tuple[slice, ...]
# For a picture or a volume with white noise of sigma 1.
MapDenoiser: TypeAlias = Callable[[Array], Array]

# The bands and the pixels along a side that make a cell, coarse first, in planes and in volumes.
_CELLS = {2: ((4, 4), (4, 2), (4, 1), (1, 4), (1, 2)), 3: ((4, 2), (4, 1), (1, 2), (1, 1))}
_BLOCK = {2: 4, 3: 3}  # In cells.
# Of Tracy and Widom's law: the median, and what noise passes in one block of 10,000.
_MEDIAN, _RARE = -1.27, 4.4
_FEWEST_BLOCKS = 16  # To measure the edge on.
_CROWDED = 1.5  # If most blocks pass the edge by more than this, the noise is not white.
_MOST_IN_A_BLOCK = 8
_MARGIN = 2  # Cells around a block, to which its component may reach.
_ROUNDS = 3
_FARTHEST = 1e7  # In sigmas. Products of such values are safe in float32.
# In standard deviations, from where a pixel begins to belong to a component to where it does fully:
# by its own value, and by a local mean.
_BY_ITSELF, _BY_MEAN = (3.5, 4.5), (2.5, 3.5)
_EXCESS = 2.0, 3.0  # Likewise, for the energy of what seems to be the quiet part of a course.
_EVENT = 5.0  # A course that never stands this high is faint throughout, and not quiet.
_FEWEST_QUIET = 16


def _edge(cells: int, bands: int, quantile: float) -> float:
    """Of the largest squared singular value of white noise, after Johnstone."""
    roots = math.sqrt(cells), math.sqrt(bands)
    return float(sum(roots) * (sum(roots) + quantile * (1 / roots[0] + 1 / roots[1]) ** (1 / 3)))


def _binned(values: Array, cell: tuple[int, ...]) -> Array:
    """Along every axis, keeping the level of white noise."""
    for axis, size in enumerate(cell):
        if size == 1:
            continue
        lines = np.moveaxis(values, axis, 0)
        sums = lines[::size].copy(order="K")
        for start in range(1, size):
            sums[: len(lines[start::size])] += lines[start::size]
        values = np.moveaxis(sums, 0, axis)
    return np.asarray(values / np.float32(math.sqrt(math.prod(cell))))


def _smoothed(picture: Array, radius: int) -> Array:
    """Also keeping the level of white noise."""
    taps = 2 * radius + 1
    gain = (1 / taps) if radius == 1 else (2 * taps**2 + 1) / (3 * taps**3)
    axes = sum(n > 1 for n in picture.shape)
    return np.asarray(box_mean(picture[None], radius, min(radius, 2))[0] / gain ** (axes / 2))


def _support(picture: Array) -> Array:
    """From 0 to 1: where a picture with noise of sigma 1 holds something, at the finest scale that
    shows it."""
    shares = np.interp(np.abs(picture), _BY_ITSELF, (0, 1)).astype(np.float32)
    for radius in 1, 2:
        shown = np.interp(np.abs(_smoothed(picture * (1 - shares), radius)), _BY_MEAN, (0, 1))
        shares = np.maximum(shares, shown, dtype=np.float32)
    return np.asarray(shares)


def _confined(course: Array) -> Array:
    """A course with noise of sigma 1. If all that lies around its events is noise, that goes."""
    shares = highest_within(_support(course[None])[None], 2)[0, 0]
    if np.abs(course).max() < _EVENT or (quiet := course[shares == 0]).size < _FEWEST_QUIET:
        return course
    excess = (np.mean(np.square(quiet)) - 1) / math.sqrt(2 / quiet.size)
    return np.asarray(course * np.maximum(shares, np.float32(np.interp(excess, _EXCESS, (0, 1)))))


def _unit(values: Array) -> Array:
    length = math.sqrt(np.sum(np.square(values, dtype=np.float64)))
    return np.asarray(values / length if length else values, np.float32)


@dataclass(frozen=True)
class _Scale:
    """The blocks of one size."""

    bands: int  # That are summed in a cell.
    cell: tuple[int, ...]  # In pixels.
    block: tuple[int, ...]  # In cells.

    def box(self, corner: Array, margin: int = 0) -> Box:
        return tuple(
            slice(max(first - margin, 0) * size, (first + count + margin) * size)
            for first, count, size in zip(corner, self.block, self.cell, strict=True)
        )

    def suspects(self, rest: Array, budget: Budget) -> tuple[Array, float]:
        """The corners of the blocks that pass the edge, the strongest first; and that edge."""
        cells = np.ascontiguousarray(np.moveaxis(_binned(rest, (self.bands, *self.cell)), 0, -1))
        sides, bands, count = cells.shape[:-1], cells.shape[-1], math.prod(self.block)
        starts = [
            np.unique([*range(0, n - size, (size + 1) // 2), n - size])
            for n, size in zip(sides, self.block, strict=True)
        ]
        corners = np.stack(np.meshgrid(*starts, indexing="ij")).reshape(len(sides), -1)
        offsets = np.indices(self.block).reshape(len(sides), -1)
        firsts, steps = (np.ravel_multi_index(tuple(x), sides) for x in (corners, offsets))
        energies = native.strongest_components(
            cells.reshape(-1, bands), firsts, steps, budget.call()
        )
        level = np.median(energies) / _edge(count, bands, _MEDIAN) / _CROWDED
        edge = _edge(count, bands, _RARE) * max(level * (len(energies) >= _FEWEST_BLOCKS), 1)
        order = np.argsort(-energies, kind="stable")
        return corners.T[order[energies[order] > edge]], float(edge)

    def strongest(self, rest: Array, corner: Array) -> tuple[float, Array]:
        """A block's squared singular value, and its direction along the bands.

        Real noise may be stronger than was said, so the value is in units of what the rest shows.
        """
        cells = _binned(rest[:, *self.box(corner)], (self.bands, *self.cell))
        cells = cells.reshape(len(cells), -1).astype(np.float64)
        energies, patterns = native.eigen(np.einsum("bi,bj->ij", cells, cells))
        best = int(np.argmax(energies))
        level = (energies.sum() - energies[best]) / max((len(cells) - 1) * (len(energies) - 1), 1)
        direction = np.einsum("bi,i->b", cells, patterns[best]).repeat(self.bands)[: len(rest)]
        return float(energies[best] / max(level, 1)), _unit(direction)


def _component(window: Array, direction: Array, denoise: MapDenoiser) -> tuple[Array, Array]:
    """Its picture, of length 1 or else 0, and its course along the bands.

    The course is a least-squares fit, whose events no prior shrinks.
    """
    for number in range(_ROUNDS):
        picture = np.einsum("b,b...->...", direction, window)
        shares = _support(picture)
        if number == _ROUNDS - 1 and shares.any():
            picture = denoise(picture)
        picture = _unit(shares * picture)
        course = np.einsum("bi,i->b", window.reshape(len(window), -1), picture.ravel())
        direction = _unit(course)
    return picture, _confined(course)


def take_local_components(rest: Array, denoise: MapDenoiser, budget: Budget) -> Array | None:
    """Move them, if there are any, out of `rest`: (bands, *sides), in units of its noise."""
    np.clip(rest, -_FARTHEST, _FARTHEST, out=rest)
    sides, found = rest.shape[1:], None
    sizes = [size for size in _CELLS[len(sides)] if size[0] == 1 or len(rest) >= 4 * size[0]]
    for step, (bands, size) in enumerate(sizes):
        cell = tuple(min(size, n) for n in sides)
        block = tuple(min(_BLOCK[len(sides)], -(-n // c)) for n, c in zip(sides, cell, strict=True))
        scale, share = _Scale(bands, cell, block), budget.step(step, len(sizes))
        corners, edge = scale.suspects(rest, share.part(0, 0.5))
        for number, corner in enumerate(corners):
            box = np.s_[:, *scale.box(corner, _MARGIN)]
            for _ in range(_MOST_IN_A_BLOCK):
                energy, direction = scale.strongest(rest, corner)
                if energy <= edge:
                    break
                picture, course = _component(np.ascontiguousarray(rest[box]), direction, denoise)
                if not picture.any():
                    break
                found = np.zeros_like(rest) if found is None else found
                part = np.multiply.outer(course, picture)
                found[box] += part
                rest[box] -= part
            share.part(0.5, 1).report(number / len(corners))
    return found
