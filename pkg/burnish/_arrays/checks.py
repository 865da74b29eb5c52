"""Checks of scalar arguments. Each error names the argument, its value and what would do."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

_INT_MAX = 2**31 - 1


def real(
    name: str, value: Any, *, low: float = 0, high: float = math.inf, positive: bool = False
) -> float:
    """Return `value` as a finite float in [low, high], which `positive` opens at `low`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {value!r}; pass a single real number")
    number = float(value)
    if not (math.isfinite(number) and low <= number <= high) or (positive and number == low):
        limits = [f"above {low:g}" if positive else f"of at least {low:g}"] * (low > -math.inf)
        limits += [f"at most {high:g}"] * (high < math.inf)
        raise ValueError(
            f"{name} is {number!r}; pass a finite number {' and '.join(limits)}".strip()
        )
    return number


def vector(name: str, value: Any, *, low: float = -math.inf, high: float = math.inf) -> Any:
    """Return `value` as a non-empty 1-D float64 array with entries in [low, high]."""
    array = np.asarray(value)
    if array.dtype.kind not in "uif":
        raise TypeError(f"{name} is {value!r}; pass a sequence of real numbers")
    if array.ndim != 1 or array.size == 0:
        raise ValueError(f"{name} has shape {array.shape}; pass a flat, non-empty sequence")
    array = np.ascontiguousarray(array, np.float64)
    outside = ~((array >= low) & (array <= high))
    if outside.any():
        raise ValueError(f"{name} holds {array[outside][0]}; pass numbers from {low:g} to {high:g}")
    return array


def optional_positive(name: str, value: Any) -> float | None:
    return None if value is None else real(name, value, positive=True)


def integer(name: str, value: Any, *, low: int = 1, high: int = _INT_MAX) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} is {value!r}; pass an integer")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} is {value}; pass an integer from {low} to {high}")
    return int(value)


def choice(name: str, value: Any, options: Collection[Any]) -> None:
    scalar = isinstance(value, str | numbers.Integral | None) and not isinstance(value, bool)
    if not (scalar and value in options):
        raise ValueError(f"{name} is {value!r}; pass one of {', '.join(map(repr, options))}")


def sigma(value: Any) -> float | None:
    return None if value is None else real("sigma", value)


def seed(rng: Any) -> int:
    """Draw the seed of a kernel from anything that `numpy.random.default_rng` takes."""
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng is {rng!r}; pass a non-negative integer or a Generator") from None


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} is {value!r}; pass True or False")
    return bool(value)
