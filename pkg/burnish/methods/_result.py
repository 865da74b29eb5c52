"""How a solve went: for one plane, and for a whole call."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from burnish._arrays.values import Array
from burnish._kernels.native import Call

M = TypeVar("M")

# The most steps whose energy is recorded.
MAX_ENERGY_STEPS = 10_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Generic[M]):
    """What a method's ``solve`` returns.

    Attributes
    ----------
    image : ndarray
        The restored image, with the input's shape, dtype and units.
    iterations : int
        The steps taken; for a stack, the most that any plane took.
    converged : bool
        Whether the method ended by its own rule rather than by its cap, on every plane.
    energy : ndarray
        The method's objective after each step, in the input's units, summed over a stack.
    method : object
        The method, with the values that it derived in place of each None; for a stack, those of
        the first plane. They stay None if there was no noise to derive them from.
    jumps : ndarray or None
        From `MultiQuadratic` on a 1-D signal: the index of the first sample after each jump,
        ready for `numpy.split`.
    mask : ndarray or None
        From `TwoPhase`: True for each sample that was filled in.
    """

    image: Array = field(repr=False)
    iterations: int
    converged: bool
    energy: NDArray[np.float64] = field(repr=False)
    method: M
    jumps: NDArray[np.intp] | None = field(default=None, repr=False)
    mask: NDArray[np.bool_] | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Trace(Generic[M]):
    """How the solve of one plane went. The defaults describe a plane that needed no work."""

    method: M
    iterations: int = 0
    converged: bool = True
    energy: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, method: M, call: Call) -> "Trace[M]":
        return cls(method, call.iterations, call.converged, call.energy)


def combined(traces: list[Trace[M]]) -> Trace[M]:
    """For several planes. One that stopped early keeps its last energy."""
    energy = np.zeros(max(len(trace.energy) for trace in traces))
    for trace in traces:
        if steps := len(trace.energy):
            energy[:steps] += trace.energy
            energy[steps:] += trace.energy[-1]
    return Trace(
        next((trace for trace in traces if trace.iterations), traces[0]).method,
        max(trace.iterations for trace in traces),
        all(trace.converged for trace in traces),
        energy,
    )


def gather(image: Array, traces: list[Trace[M]], **extras: Any) -> Result[M]:
    return Result(image=image, **vars(combined(traces)), **extras)
