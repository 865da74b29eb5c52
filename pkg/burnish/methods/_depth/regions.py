"""The small regions that have principal components to themselves."""

import math

import numpy as np

from burnish._arrays.values import Array
from burnish._kernels import native

_PATCH = 64  # Pixels that are judged together, for whether a component shows in them.
_FEWEST_PATCHES = 16
_SHOWS = 1 + 4 * math.sqrt(2 / _PATCH)  # Four standard deviations of chi squared.
_SMALL = 0.1  # Of the frame.
_QUIET = 1.25  # The most that the rest may vary, over the noise.
_CONCENTRATED = 0.8  # Of a component's energy.
_MOST_FITTED = 16  # Stronger components that are fitted to one.
_STILL = 0.5  # The share of a direction's energy that is the same in every band.


def _patches(pictures: Array, side: int) -> Array:
    """From (count, *sides) to (count, patches, pixels). What fills no patch is left out."""
    whole = pictures[:, *(slice(n // side * side) for n in pictures.shape[1:])]
    split = whole.reshape(len(whole), *(x for n in whole.shape[1:] for x in (n // side, side)))
    order = 0, *range(1, split.ndim, 2), *range(2, split.ndim, 2)
    return split.transpose(order).reshape(len(whole), -1, side ** (pictures.ndim - 1))


def _unexplained(picture: Array, others: Array) -> Array:
    """The energy of each patch, after the least-squares fit of `others` to the quieter ones."""
    energies = np.square(picture - np.median(picture)).mean(axis=1)
    for _ in range(2):
        quiet = np.argsort(energies, kind="stable")[: math.ceil((1 - _SMALL) * len(energies))]
        quiet = quiet[:: math.ceil(len(quiet) / 256)]
        some = others[:, quiet]
        values, vectors = native.eigen(np.einsum("kpi,jpi->kj", some, some))
        along = np.einsum("kj,j->k", vectors, np.einsum("kpi,pi->k", some, picture[quiet]))
        shares = np.einsum("kj,k->j", vectors, along / np.maximum(values, 1e-12 * values.max()))
        energies = np.square(picture - np.einsum("k,kpi->pi", shares, others)).mean(axis=1)
    return np.asarray(energies)


def _shows_in(energies: Array) -> Array | None:
    """The patches, if they are few and hold nearly all of the component."""
    usual = float(np.median(energies))
    shows, excess = energies > _SHOWS * usual, energies - usual
    is_local = usual < _QUIET and excess[shows].sum() > _CONCENTRATED * max(excess.sum(), 0)
    return shows if is_local and shows.mean() < _SMALL else None


def small_regions(pictures: Array, directions: Array, noise: Array) -> Array:
    """True where a component shows that shows nowhere else.

    Components are uncorrelated over the frame, so each holds a little of the stronger ones, which
    is set aside first. A small specimen on an empty field is no such region: it is the scene.
    """
    regions = np.zeros(noise.shape, bool)
    side = round(_PATCH ** (1 / noise.ndim))
    if math.prod(n // side for n in noise.shape) < _FEWEST_PATCHES:
        return regions
    patches = _patches(np.concatenate([np.ones_like(pictures[:1]), pictures]) / noise, side)
    patches = patches.astype(np.float64)
    patches[0] *= noise.mean(dtype=np.float64)
    found = np.zeros(patches.shape[1], bool)
    for number, direction in enumerate(directions, 1):
        shows = _shows_in(_unexplained(patches[number], patches[: min(number, _MOST_FITTED)]))
        if shows is None:
            continue
        if number == 1 and direction.sum() ** 2 > _STILL * len(direction):
            return regions
        found |= shows
    if found.mean() < 3 * _SMALL:
        marks = found.reshape([n // side for n in noise.shape])
        for axis in range(noise.ndim):
            marks = marks.repeat(side, axis)
        regions[tuple(map(slice, marks.shape))] = marks
    return regions
