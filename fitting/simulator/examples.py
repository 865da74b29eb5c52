"""One example from a seed: a scene, an instrument that looks at it, and the handling afterwards."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fitting.simulator import cameras, handling, instruments
from fitting.simulator.pairs import Pair, Trait
from fitting.simulator.photographs import Photographs
from fitting.simulator.scenes import ANYTHING, scene
from fitting.simulator.tools import Array, Random, Size, chance, log_uniform, pick


class Instrument(NamedTuple):
    damage: Callable[[Random, Array], Pair]
    weight: float
    subjects: Mapping[str, float] = ANYTHING  # What it looks at four times in five.
    color: float = 0.45  # This and the rest are shares of its examples.
    resized: float = 0.1
    compressed: float = 0.1
    bytes: float = 0.4
    is_overexposed: bool = False  # Both ends of the scene lie near or past those of the range.
    saturated: float = 0.13  # If it responds to light in a line.


_OUTDOORS = {"soft": 10, "sharp": 3, "texture": 1.5, "print": 1, "room": 1.5}
_UNDER_A_LENS = {"cells": 6, "spots": 2, "soft": 1, "sharp": 1}
_DECEPTIVE = ANYTHING | {"texture": 22, "pixel art": 7, "halftone": 6, "screen": 9, "soft": 6}
INSTRUMENTS = (
    Instrument(instruments.nothing, 27, _DECEPTIVE, compressed=0.25, bytes=0.6),
    Instrument(instruments.white, 22, resized=0.17, compressed=0.15),
    Instrument(instruments.correlated, 6, resized=0.03, compressed=0.05),
    Instrument(instruments.uneven, 2.5, resized=0.03, compressed=0.03),
    Instrument(instruments.unknown, 6),
    Instrument(instruments.photon_counter, 5, resized=0.02, compressed=0.02, bytes=0.15),
    Instrument(instruments.detector, 8, _UNDER_A_LENS, 0.25, 0.04, 0.02, 0.55),
    Instrument(instruments.mosaic, 2, _OUTDOORS | {"sharp": 10}, 1, 0, 0, 0.3),
    Instrument(instruments.speckle, 4, color=0.12, resized=0.04, compressed=0.02, bytes=0.2),
    Instrument(instruments.log_speckle, 1.5, {"layers": 3, "body": 1}, 0, 0.15, 0.05, 0.9),
    Instrument(instruments.back_projection, 3, {"body": 1}, 0, 0.15, 0.03, 0.6),
    Instrument(instruments.magnitude, 1.5, {"body": 3, "cells": 1}, 0, 0.05, 0.03, 0.6),
    Instrument(instruments.path_tracing, 2.5, {"room": 3, "soft": 1}, 0.9, 0.03, 0.05, 0.85),
    Instrument(cameras.developed_raw, 10, _OUTDOORS, 0.9, 0.3, 0.1, 0.9),
    Instrument(cameras.finished_photograph, 14, _OUTDOORS, 0.9, 0.1, 0.55, 0.95),
)
_FEW_TONES = {"chart": 6, "print": 2, "screen": 1, "mask": 1, "sharp": 2, "soft": 1, "spots": 1}
_TARGETS = {"step wedge": 2, "gradient": 1, "cells": 3, "photograph": 2}
_GRAINY = {"texture": 4, "photograph": 4, "print": 2, "sharp": 1, "spots": 1, "halftone": 1}
# Kinds of picture that are too rare above to be learned there, and the clean ones most like them.
RARITIES = (
    Instrument(instruments.white, 20, _FEW_TONES, 0.3, 0, 0, 1, is_overexposed=True),
    Instrument(instruments.nothing, 6, _FEW_TONES, 0.3, 0, 0.1, 1, is_overexposed=True),
    Instrument(instruments.nothing, 18, _GRAINY, 0.4, 0, 0.05, 0.9),
    Instrument(instruments.white, 5, _GRAINY, 0.3, 0, 0),
    Instrument(instruments.speckle, 12, color=0.05, resized=0, compressed=0, bytes=0.05),
    Instrument(instruments.log_speckle, 3, {"layers": 3, "body": 1}, 0, 0.3, 0, 0.9),
    Instrument(instruments.detector, 9, _TARGETS, 0.15, 0, 0, 0.1),
    Instrument(instruments.mosaic, 5, {"photograph": 1, "sharp": 1}, 1, 0, 0, 0.1, saturated=0.5),
    Instrument(instruments.telescope, 7, {"spots": 5, "cells": 1}, 0.1, 0.03, 0, 0),
    Instrument(instruments.back_projection, 5, {"body": 1}, 0, 0.1, 0, 0.4),
    Instrument(instruments.blotches, 9, {"soft": 1}, 0.9, 0, 0.3, 0.9),
    Instrument(cameras.finished_photograph, 14, {"soft": 1}, 1, 0, 0.75, 1),
)
_ADDITIVE = instruments.nothing, instruments.white, instruments.correlated
_LINEAR = instruments.photon_counter, instruments.detector, instruments.mosaic


def _size(rng: Random) -> Size:
    side = log_uniform(rng, 16, 64) if chance(rng, 0.3) else log_uniform(rng, 64, 280)
    other = side * (1 if chance(rng, 0.6) else log_uniform(rng, 0.5, 1.5))
    return round(side), max(round(other), 16)


def _store(rng: Random, pair: Pair, instrument: Instrument) -> None:
    leaves_range = pair.truth.min() < -5 or pair.truth.max() > 260
    if instrument.damage in _LINEAR and chance(rng, instrument.saturated):
        handling.saturate(rng, pair)
    elif instrument.damage in _ADDITIVE and leaves_range and chance(rng, 0.6):
        handling.to_bytes(rng, pair)
    elif chance(rng, instrument.compressed):
        handling.compress(rng, pair)
        pair.names.append("jpeg")
        if chance(rng, 0.08):  # The grid is lost.
            size = tuple(max(round(side * rng.uniform(0.6, 1)), 16) for side in pair.truth.shape)
            handling.resize(rng, pair, (size[0], size[1]))
            pair.traits &= ~Trait.JPEG
    elif chance(rng, 0.2 if instrument.damage is instruments.nothing else 0.02):
        handling.posterize(rng, pair)
        pair.names.append("posterized")
    elif chance(rng, instrument.bytes):
        handling.to_bytes(rng, pair)
    elif pair.truth.shape[2] == 3 and chance(rng, 0.12):
        handling.as_bands(rng, pair)
    elif chance(rng, 0.15):
        handling.to_fine_counts(rng, pair)


def _stands_out(pair: Pair, noise: float) -> bool:
    """Faint noise counts only where it is not rounding, and the scene is smoother still."""
    if noise > 1.3 * pair.floor:
        return True
    if noise < 1e-3 or pair.floor == handling.BYTE_FLOOR:
        return False
    checks = np.diff(np.diff(pair.truth, axis=0), axis=1) / 2
    return bool(noise > 4 * np.median(np.square(checks)))


def _overexposed(rng: Random, scene: Array) -> Array:
    low, high = np.quantile(scene, [rng.uniform(0, 0.4), rng.uniform(0.7, 1)]).tolist()
    black, white = rng.uniform(-45, 20), rng.uniform(235, 300)
    return np.asarray(black + (scene - low) * min((white - black) / (high - low + 1e-3), 6))


def example(rng: Random, photos: Photographs, among: Sequence[Instrument] = INSTRUMENTS) -> Pair:
    instrument = among[pick(rng, {i: one.weight for i, one in enumerate(among)})]
    size = _size(rng)
    zoom = 1.0
    if chance(rng, instrument.resized):
        is_reduced = chance(rng, 0.85 if instrument.subjects is _OUTDOORS else 0.4)
        zoom = log_uniform(rng, 0.3, 0.9) if is_reduced else log_uniform(rng, 1.1, 3)
        zoom = max(zoom, max(size) / 400)
    subjects = instrument.subjects if chance(rng, 0.8) else ANYTHING
    taken = max(round(size[0] / zoom), 8), max(round(size[1] / zoom), 8)
    if instrument.damage is instruments.mosaic:
        size = min(size[0], 160), min(size[1], 160)
        taken = 2 * size[0], 2 * size[1]
    family, truth = scene(rng, photos, subjects, taken, 3 if chance(rng, instrument.color) else 1)
    if instrument.is_overexposed:
        truth = _overexposed(rng, truth)
    elif instrument.damage in _ADDITIVE and chance(rng, 0.2):  # The ends leave the range.
        truth = 128 + rng.uniform(1.1, 2) * (truth - rng.uniform(95, 150))
    elif instrument.damage in _LINEAR and chance(rng, 0.12):
        truth = rng.uniform(1.1, 2) * truth
    pair = instrument.damage(rng, truth)
    pair.names += [family, instrument.damage.__name__]

    if zoom != 1:
        handling.resize(rng, pair, size)
        pair.names.append("resized")
    if chance(rng, 0.07):
        handling.sharpen(rng, pair)
    if chance(rng, 0.03):
        handling.bend_tones(rng, pair)
    _store(rng, pair, instrument)
    if pair.truth.shape[2] == 1 and chance(rng, 0.04):
        handling.gray_as_color(pair)
    noise = float(np.mean(np.square(pair.noisy - pair.truth)))
    if _stands_out(pair, noise):
        pair.traits |= Trait.NOISE
        pair.floor = min(pair.floor, noise / 1.3)
    if chance(rng, 0.07):
        handling.blank_out(rng, pair)
    if chance(rng, 0.06):
        handling.add_outliers(rng, pair)
    elif noise < 30**2 and chance(rng, 0.1 if Trait.NOISE not in pair.traits else 0.02):
        handling.add_impulses(rng, pair)
    if chance(rng, 0.12):
        handling.add_gaps(rng, pair)
    return pair
