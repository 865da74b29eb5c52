"""Faint stars and beads, which a prior leaves as wide, low and too heavy blobs.

Each lone blob is gathered towards a point, whose flux is fitted by least squares. The point
replaces the blob unless it explains the samples worse.
"""

import math
from dataclasses import dataclass

import numpy as np

from burnish._arrays.boxes import box_mean, highest_within, lowest_within
from burnish._arrays.values import Array
from burnish._inverse.linear import Convolution
from burnish._inverse.observation import Observation

_REACH = 3.0  # Of a blob, in widths of the PSF's core.
_LONGEST_REACH = 9
_NOISE, _DETECTED = 3.0, 4.5  # In standard deviations of the matched filter.
_LEAST_SPREAD = 0.6
_BRIGHTEST = 20.0  # In sigmas. The skirt of a brighter point would hide its faint neighbors.
_ALONE = 0.7  # A blob's share of the light within twice its reach. A line has 0.5.
# The lone blobs' share of all fine detail: from a photograph's, to a field of points.
_FIELD = 0.15, 0.3
_POWER = 16  # On the matched filter's response. It leaves a third of the PSF's width.
_MISFITS = 2.0, 7.0  # The rise in chi squared up to which a point is taken, and from which not.
_ROUNDS = 3


def _reaches(psf: Array) -> list[int]:
    """From the width at half the height: a microscope's wide skirt says nothing of a blob."""
    core = psf.mean(axis=0) >= psf.mean(axis=0).max() / 2
    axes = range(core.ndim)
    widths = (core.any(axis=tuple(a for a in axes if a != axis)).sum() / 2.355 for axis in axes)
    pairs = zip(widths, core.shape, strict=True)
    return [math.ceil(_REACH * width) if side > 1 else 0 for width, side in pairs]


def _box_sum(values: Array, reaches: list[int]) -> Array:
    return box_mean(values, reaches) * np.float32(math.prod(2 * r + 1 for r in reaches))


def _lone_peaks(light: Array, reaches: list[int]) -> Array:
    is_alone = _box_sum(light, reaches) > _ALONE * _box_sum(light, [2 * r for r in reaches])
    return np.asarray(is_alone & (light > 0) & (light == highest_within(light, reaches)))


def _opened(picture: Array, reaches: list[int]) -> Array:
    """Without what is narrower than the reaches."""
    return highest_within(lowest_within(picture, reaches), reaches)


def _around(peaks: Array, values: Array | np.float32, reaches: list[int]) -> Array:
    """Spread the `values` at the peaks, which are not negative, over their blobs."""
    return highest_within(np.where(peaks, values, np.float32(0)), reaches)


def _field_of_points(picture: Array, sigma: Array, reaches: list[int]) -> float:
    """From 0 to 1: how far the picture's fine detail is lone blobs."""
    light = np.maximum(picture - _opened(picture, reaches) - sigma, 0)
    blobs = _around(_lone_peaks(light, reaches), np.float32(1), reaches) > 0
    detail = np.sqrt(light)  # So that one bright star, or one lamp, does not decide.
    share = detail.sum(where=blobs, dtype=np.float64) / (detail.sum(dtype=np.float64) + 1e-30)
    return float(np.interp(share, _FIELD, (0, 1)))


def _detected(operator: Convolution, samples: Array, sigma: Array, reaches: list[int]) -> Array:
    """The lone peaks of the matched filter, in samples whose ground was taken off."""
    length = math.sqrt(np.square(operator.psf).sum() / len(operator.psf))
    scores = operator.crop(operator.adjoint(samples)) / (length * sigma)
    scores -= box_mean(_opened(scores, reaches), reaches).clip(0)  # Their skirts.
    # The ground took part of the noise with it, and more the wider the PSF's skirt is.
    low, middle = np.quantile(scores.ravel()[:: scores.size // 9973 + 1], [0.1587, 0.5])
    scores = (scores - middle) / np.float32(max(middle - low, _LEAST_SPREAD))
    return np.asarray(_lone_peaks(np.maximum(scores - _NOISE, 0), reaches) & (scores > _DETECTED))


def _above_ground(picture: Array, blobs: Array, reaches: list[int]) -> Array:
    """The light of the `blobs`, over the mean of what lies around each."""
    weights = box_mean(1 - blobs, reaches, 2)
    ground = box_mean(picture * (1 - blobs), reaches, 2) / np.maximum(weights, 1e-6)
    return np.where(weights > 1e-3, blobs * (picture - ground), 0)


def _image_of(operator: Convolution, picture: Array) -> Array:
    """With nothing beyond the frame."""
    scene = operator.extend(np.zeros_like(picture))
    operator.crop(scene)[...] = picture
    return operator.forward(scene)


@dataclass(frozen=True)
class _PointFit:
    operator: Convolution
    peaks: Array
    reaches: list[int]
    precision: Array

    def sums(self, values: Array) -> Array:
        return _box_sum(self.precision * values, self.reaches)

    def points_for(self, samples: Array) -> Array:
        """One for each peak, where the samples correlate best with the PSF."""
        response = self.operator.crop(self.operator.adjoint(samples))
        near = [math.ceil(reach / 2) for reach in self.reaches]
        best = _around(self.peaks, highest_within(response, near).clip(0), self.reaches)
        points = np.divide(response, best, out=np.zeros_like(best), where=best > 0).clip(0, 1)
        points = _around(self.peaks, np.float32(1), [n + (n > 0) for n in near]) * points**_POWER
        points *= best
        for number in range(_ROUNDS):  # Their skirts overlap, so each flux depends on the others.
            model = _image_of(self.operator, points)
            lack = self.sums(model * (samples - model))
            gains = 1 + lack / (self.sums(np.square(model)) + 1e-30)
            points *= _around(self.peaks, gains.clip(0, 2 if number else np.inf), self.reaches)
        return np.asarray(points)


def gather_spots(observation: Observation, scene: Array, operator: Convolution) -> None:
    """In place."""
    reaches, picture = _reaches(operator.psf), operator.crop(scene)
    if not 0 < max(reaches) <= _LONGEST_REACH:
        return
    sigma = observation.local_sigma()
    if not (trust := _field_of_points(picture, sigma, reaches)):
        return
    expected = operator.forward(scene)
    active = observation.active(expected)
    precision = (1 if active is None else active) / observation.variance(expected)
    before = (observation.values - expected) * (precision > 0)
    detail = picture - box_mean(_opened(picture, reaches), reaches)
    detail = np.clip(detail, 0, _BRIGHTEST * sigma, out=detail)
    peaks = _detected(operator, before + _image_of(operator, detail), sigma, reaches)
    light = _above_ground(picture, _around(peaks, np.float32(1), reaches), reaches)
    fit = _PointFit(operator, peaks, reaches, precision)
    samples = before + _image_of(operator, light)
    points = fit.points_for(samples)
    after = samples - _image_of(operator, points)
    shares = np.interp(fit.sums((after - before) * (after + before)), _MISFITS, (trust, 0))
    picture += _around(peaks, shares.astype(np.float32), reaches) * (points - light)
