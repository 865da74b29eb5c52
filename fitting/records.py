"""What is kept of an example: the model's features, and the true powers in the same blocks."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from burnish._kernels import native
from fitting.simulator.pairs import Pair, Trait
from fitting.simulator.tools import Array, Random, chance

SIDE = 16
BANDS = 25
GRAY_FEATURES = 64
MOST_BLOCKS = 160  # That are kept of an example.

_BAND_OF = np.repeat(np.arange(5), np.diff([0, 2, 4, 7, 11, 16]))
_MEMBERS = ((5 * _BAND_OF[:, None] + _BAND_OF).reshape(-1, 1) == np.arange(BANDS)).astype("f4")
_MEMBERS[0] = 0  # The mean belongs to no band.
BAND_SHARES = _MEMBERS.sum(axis=0) / _MEMBERS.sum()
_BAND_MEANS = _MEMBERS / _MEMBERS.sum(axis=0)
_COSINES = fft.dct(np.eye(SIDE, dtype=np.float32), axis=0, norm="ortho")


def opponents(channels: int) -> Array:
    """From channels to brightness and color differences."""
    return np.asarray(fft.dct(np.eye(channels, dtype=np.float32), axis=0, norm="ortho"))


class Record(NamedTuple):
    """Powers are in the features' units, and a band's is the mean over its cosines.

    Channels are brought to one level of noise before they are turned into opponents, as the
    denoiser does it.
    """

    features: Array  # (blocks, features)
    places: Array  # (blocks, 2), from -1 to 1.
    observed: Array  # (blocks, opponents, bands): the power of the damaged picture,
    shared: Array  # the product of that picture and its noise,
    noise: Array  # and the power of the noise before any clipping.
    levels: Array  # (blocks, channels): the variance of that noise.
    errors: Array  # (blocks,): the mean squared error of the input.
    counted_blocks: Array  # (blocks,): whether the instrument saw all of the block.
    balance: Array  # (channels,): the variances by which they were divided.
    whole: Array
    traits: Array
    floor: Array  # The squared error below which no one sees a difference.


def with_gaps(pair: Pair) -> Array:
    return pair.noisy if pair.gaps is None else np.where(pair.gaps, np.nan, pair.noisy)


def hint_for(rng: Random, traits: Trait) -> str:
    """A kind that a caller who knows the instrument might ask for, or more often "auto"."""
    if Trait.NOISE not in traits or Trait.JPEG in traits or chance(rng, 0.9):
        return "auto"
    if Trait.SPECKLE in traits:
        return "speckle"
    if Trait.LINE in traits:
        return "poisson"
    return "correlated" if Trait.SPECTRUM in traits else "gaussian"


def _blocks(picture: Array, corners: Array) -> Array:
    windows = np.lib.stride_tricks.sliding_window_view(picture, (SIDE, SIDE), (0, 1))
    return np.asarray(windows[corners[:, 0], corners[:, 1]], np.float32)


def _cosines(picture: Array, corners: Array, sigmas: Array) -> Array:
    blocks = _blocks(picture, corners)
    blocks -= blocks[..., :1, :1].copy()
    cosines = (_COSINES @ blocks @ _COSINES.T).reshape(*blocks.shape[:2], -1)
    return np.asarray(cosines / sigmas.astype(np.float32)[:, None])


def record_of(pair: Pair, hint: str = "auto", most: int = MOST_BLOCKS) -> Record | None:
    """None if the model would see nothing."""
    features, whole, corners, sigmas = native.noise_features(with_gaps(pair), hint, 1024)
    if not len(features) or sigmas.min() < 1e-12:  # A constant channel never reaches it.
        return None
    features, corners = features[:most], corners[:most]
    channels = len(sigmas)
    actual = _cosines(pair.noisy - pair.truth, corners, sigmas)
    own = actual if pair.unclipped is None else _cosines(pair.unclipped, corners, sigmas)
    levels = np.square(own[..., 1:]).mean(axis=2)
    balance = levels.mean(axis=0) + levels.mean() / 16 + np.float32(1e-12)
    balance /= balance.mean()
    rotation = opponents(channels) / np.sqrt(balance)
    observed = rotation @ _cosines(pair.noisy, corners, sigmas)
    actual = rotation @ actual
    counted_blocks: Array = np.ones(len(corners), bool)
    if pair.silent is not None:
        counted_blocks = np.asarray(~_blocks(pair.silent, corners).any(axis=(1, 2, 3)))
    return Record(
        features=features[:, : GRAY_FEATURES if channels == 1 else None],
        places=(2 * corners + SIDE) / pair.truth.shape[:2] - 1,
        observed=np.square(observed) @ _BAND_MEANS,
        shared=(observed * actual) @ _BAND_MEANS,
        noise=np.square(rotation @ own) @ _BAND_MEANS,
        levels=levels,
        errors=np.square(actual[..., 1:]).mean(axis=(1, 2)),
        counted_blocks=counted_blocks,
        balance=balance,
        whole=whole,
        traits=np.array([trait in pair.traits for trait in Trait]),
        floor=np.mean(pair.floor / sigmas**2 / balance),
    )
