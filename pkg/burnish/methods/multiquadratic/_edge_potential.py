"""Minima of quadratics: the edge potential, and the lower envelope."""

import math
import sys
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from burnish._arrays import checks
from burnish._kernels import native

_LARGEST = sys.float_info.max
_LARGEST_IN_ENVELOPE = 1e70


@dataclass(frozen=True, init=False)
class EdgePotential:
    """The cost of a difference t between neighbors, ``min(curvatures * t**2 + offsets)``.

    Calling it evaluates that cost.

    Parameters
    ----------
    curvatures : sequence of float
        One for each piece, from 0 to infinity. They have no unit.
    offsets : sequence of float
        One for each piece, in the image's units squared.

    Examples
    --------
    >>> import burnish
    >>> burnish.EdgePotential.truncated(2, 3)([0, 1, 10]).tolist()
    [0.0, 2.0, 18.0]
    """

    curvatures: tuple[float, ...]
    offsets: tuple[float, ...]

    def __init__(self, curvatures: ArrayLike, offsets: ArrayLike) -> None:
        slopes = checks.vector("curvatures", curvatures, low=0)
        levels = checks.vector("offsets", offsets, low=-_LARGEST, high=_LARGEST)
        if len(slopes) != len(levels):
            raise ValueError(
                f"curvatures has {len(slopes)} entries and offsets {len(levels)}; "
                "pass one of each for every piece"
            )
        object.__setattr__(self, "curvatures", tuple(slopes.tolist()))
        object.__setattr__(self, "offsets", tuple(levels.tolist()))

    @classmethod
    def truncated(cls, u: float, delta: float) -> Self:
        """``u * min(t**2, delta**2)``: smooth with stiffness `u`, and break past `delta`."""
        u, delta = checks.real("u", u), checks.real("delta", delta)
        return cls([u, 0], [0, u * delta * delta])

    @classmethod
    def flexible(cls, u: float, delta: float) -> Self:
        """Pham and Kopylov's ``u * min(t**2, 0.2 * t**2 + 0.5 * delta**2, delta**2)``."""
        u, delta = checks.real("u", u), checks.real("delta", delta)
        return cls([u, 0.2 * u, 0], [0, 0.5 * u * delta * delta, u * delta * delta])

    @classmethod
    def potts(cls, penalty: float) -> Self:
        """`penalty` for any difference at all, which makes the result piecewise constant."""
        return cls([math.inf, 0], [0, checks.real("penalty", penalty)])

    def __call__(self, t: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(self._pieces(t).min(axis=0))

    def _pieces(self, t: ArrayLike) -> NDArray[np.float64]:
        t = np.asarray(t, np.float64)
        with np.errstate(invalid="ignore", over="ignore"):
            costs = [np.where(t == 0, 0, curvature * t * t) for curvature in self.curvatures]
            return np.array([cost + d for cost, d in zip(costs, self.offsets, strict=True)])


def find_jumps(potential: EdgePotential, signal: NDArray[np.float64]) -> NDArray[np.intp]:
    """The samples that differ from the one before by enough to be on the flattest piece."""
    flattest = np.equal(potential.curvatures, min(potential.curvatures))
    with np.errstate(over="ignore"):
        steps = np.diff(signal)
    if flattest.all():
        return np.flatnonzero((steps != 0) & (potential.curvatures[0] == 0)) + 1
    costs = potential._pieces(steps)
    broken = costs[flattest].min(axis=0) < costs[~flattest].min(axis=0)
    return np.flatnonzero(broken & (steps != 0)) + 1


def lower_envelope(
    curvatures: ArrayLike, centers: ArrayLike, offsets: ArrayLike
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Find where each of ``curvatures * (x - centers)**2 + offsets`` is the lowest.

    This is Algorithm 1 of Pham and Kopylov, made exact. It takes O(n log n) time.

    Parameters
    ----------
    curvatures, centers, offsets : sequence of float
        One entry for each quadratic, of size at most 1e70. A curvature of 0 is a constant.

    Returns
    -------
    indices : ndarray of int
        The lowest quadratic on each interval, from left to right. One can appear several times.
    breakpoints : ndarray
        The rising boundaries between the intervals, so that the lowest quadratic at `x` is
        ``indices[np.searchsorted(breakpoints, x)]``.

    Examples
    --------
    >>> import burnish
    >>> burnish.lower_envelope([1, 0, 1], [0, 0, 0], [0, 4, 9])
    (array([1, 0, 1]), array([-2.,  2.]))
    """
    top = _LARGEST_IN_ENVELOPE
    arrays = (
        checks.vector("curvatures", curvatures, low=0, high=top),
        checks.vector("centers", centers, low=-top, high=top),
        checks.vector("offsets", offsets, low=-top, high=top),
    )
    if len(set(lengths := [len(array) for array in arrays])) > 1:
        raise ValueError(
            f"curvatures, centers and offsets have lengths {lengths}; "
            "pass one of each for every quadratic"
        )
    return native.lower_envelope(*arrays)
