"""Finding out how the planes of an array are related.

Each way of treating them stands for an orthonormal transform along the depth. White noise looks
the same after any of them, so the one that describes a sample of blocks in the fewest bits shows
what the scene is like.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from burnish._arrays.values import Array
from burnish.methods._depth.blocks import NOISE_SPREAD, Blocks, Search
from burnish.methods._depth.components import principal_components
from burnish.methods._depth.cosines import cosines

Kind: TypeAlias = Literal["unrelated", "volume", "video", "components"]

# Shares of a pair's bits, fitted on the clips and volumes that the kernel's schedules name.
_WORTH_JOINING = 0.05  # Saved by sum and difference. Equal planes save a quarter.
_LASTING = 0.15  # The same, for planes `_LAG` apart in a scene that moves and does not change.
_MOVING = 0.03  # Saved by following the motion.
_ALIKE = 0.6  # Left in the difference. Unrelated planes leave them all.
_UNLIKE = 0.8  # The same, where smoothing across planes stops paying.
_MIXTURE = 0.8, 0.9  # Needed by many principal components, or by few, beside a fixed transform.

_STILL_BLOCKS = 70  # Percent of the blocks in which nothing changes, if the scene is a still one.
_STILL_SPREAD = 1.1  # Their variance, over that of the quietest blocks.
_LONG_SERIES = 48  # Planes. Fewer do not measure that variance well enough.
_SHARED = 0.9  # The components of a spectrum, over the sum of those of its parts.
_MOST_WEIGHT = 1.2
_LAG = 4
_PAIRS = 3  # That are searched for motion, where nothing hints at a cut.
_MOST_PLANES = 64  # In the test for components.


@dataclass(frozen=True)
class Relation:
    """How some planes are related. "components" suits a still scene and a spectrum."""

    kind: Kind = "volume"
    weight: float = 1.0  # How much smaller a step between planes is than one within a plane.

    @property
    def moves(self) -> bool:
        """Whether a point of the scene must be looked for in the next plane."""
        return self.kind == "video"


class Shot(NamedTuple):
    """Planes between two cuts, or planes that are all unrelated."""

    planes: slice
    relation: Relation


def find_shots(
    volume: Array,
    sigma: float,
    levels: Array | None = None,
    *,
    components: bool = True,
    motion: bool = True,
) -> list[Shot]:
    """For (channels, depth, height, width), with white noise of `sigma` times `levels`.

    `components` and `motion` say whether the caller can make use of them.
    """
    depth = volume.shape[1]
    if depth == 1:
        return [Shot(slice(0, 1), Relation("unrelated"))]
    blocks = Blocks.of(volume, sigma, levels)
    runs = [slice(*ends) for ends in pairwise((0, *_cuts(blocks, motion), depth))]
    parts = [_Mixture.of(blocks, run) if components else _Mixture(0, False) for run in runs]
    if components and len(runs) > 1:
        # A spectrum may change so much between two bands that they pass for a cut.
        whole = _Mixture.of(blocks, slice(None))
        if whole.pays and whole.pictures < _SHARED * sum(part.pictures for part in parts):
            return [Shot(slice(0, depth), Relation("components"))]
    shots: list[Shot] = []
    for planes, part in zip(runs, parts, strict=True):
        first, end = planes.start, planes.stop
        if end - first == 1:
            if shots and shots[-1].relation.kind == "unrelated":
                planes = slice(shots.pop().planes.start, end)
            relation = Relation("unrelated")
        elif part.pays:
            relation = Relation("components")
        else:
            relation = _local_relation(blocks, first, end, motion)
        shots.append(Shot(planes, relation))
    return shots


def _cuts(blocks: Blocks, motion: bool) -> list[int]:
    """Each plane that has nothing to do with the one before it."""
    earlier = np.arange(len(blocks.spectra) - 1)
    still = blocks.compare(earlier, 1)
    standard_error = NOISE_SPREAD / math.sqrt(blocks.spectra[0].size)
    is_cut = still.difference > _ALIKE * still.apart + 3 * standard_error
    if is_cut.mean() > 0.5:  # Then it is a likeness that needs proof.
        is_cut = still.difference > _ALIKE * still.apart - 3 * standard_error
    is_cut &= still.saved < _WORTH_JOINING * still.apart + standard_error
    if motion and is_cut.any():
        suspects = earlier[is_cut]
        moved = blocks.compare(suspects, 1, "motion")
        saved = moved.saved - 2 * standard_error
        if (fits := saved > _WORTH_JOINING * moved.apart).any():
            chance = blocks.compare(suspects[fits], 1, "decoy").saved
            is_cut[suspects[fits]] = saved[fits] < chance + standard_error
    return [int(plane) + 1 for plane in earlier[is_cut]]


def _local_relation(blocks: Blocks, first: int, end: int, motion: bool) -> Relation:
    def shares(lag: int, search: Search) -> tuple[float, float]:
        places = (np.arange(_PAIRS) + 0.5) / _PAIRS * (end - first - lag)
        pairs = blocks.compare(first + np.unique(places.astype(int)), lag, search)
        apart = max(float(pairs.apart.mean()), NOISE_SPREAD / 10)
        return float(pairs.saved.mean()) / apart, float(pairs.difference.mean()) / apart

    saved, difference = shares(1, "none")
    moves = motion and (
        end - first <= _LAG
        or shares(_LAG, "motion")[0] > _LASTING
        or shares(1, "motion")[0] > saved + _MOVING
    )
    weight = _MOST_WEIGHT * min(max(1 - difference / _UNLIKE, 0.05), 1)
    return Relation("video" if moves else "volume", weight)


class _Mixture(NamedTuple):
    """How well some planes are described as mixtures of a few pictures."""

    pictures: int
    pays: bool

    @classmethod
    def of(cls, blocks: Blocks, planes: slice) -> "_Mixture":
        spectra = blocks.spectra[planes]
        most = max(min(_MOST_PLANES, spectra[0].size // 4), 1)
        chosen = spectra[:: math.ceil(len(spectra) / most)]
        if len(chosen) == 1:
            return cls(1, False)
        _, directions, visible = principal_components(chosen.reshape(len(chosen), -1), 1.0)
        own, smooth = (
            float(blocks.cost(np.einsum("kb,bij->kij", basis, chosen)).mean())
            for basis in (directions, cosines(len(chosen)))
        )
        # Whatever changes smoothly is a mixture too, but its shares are mere cosines.
        fixed = min(float(blocks.cost(chosen).mean()), smooth)
        pays = (
            visible <= 1
            or _is_still(chosen)
            or own < _MIXTURE[visible <= 1 + len(chosen) // 8] * fixed
        )
        return cls(max(visible, 1), pays)


def _is_still(spectra: Array) -> bool:
    """Whether most blocks of (planes, blocks, cosines) change by no more than their noise.

    Cosines along the depth describe a few changing places about as well, but average far less.
    """
    if len(spectra) < _LONG_SERIES:
        return False
    changes = spectra[..., 1:] - spectra[..., 1:].mean(axis=0)
    variances = np.square(changes).mean(axis=(0, 2)) * len(spectra) / (len(spectra) - 1)
    return bool(
        np.percentile(variances, _STILL_BLOCKS) < _STILL_SPREAD * np.percentile(variances, 10)
    )
