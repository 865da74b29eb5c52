"""The light that is lost when a result is saturated to an integer type."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from burnish._arrays.values import Array
from burnish._arrays.warning import warn

_MOST_LOST = 1e-3


@dataclass
class Saturation:
    """A tally over the tiles of a plane. Light counts from the input's `darkest` sample."""

    dtype: np.dtype[Any]
    darkest: float
    light: float = 0.0
    lost: float = 0.0

    def add(self, unrounded: Array) -> None:
        """Ringing below zero is no light, and is better gone."""
        limits = np.iinfo(self.dtype)
        self.light += abs(float(unrounded.sum(dtype=np.float64)) - self.darkest * unrounded.size)
        self.lost += float((unrounded[unrounded > limits.max] - limits.max).sum(dtype=np.float64))
        if limits.min:
            beyond = limits.min - unrounded[unrounded < limits.min]
            self.lost += float(beyond.sum(dtype=np.float64))

    @property
    def share(self) -> float:
        return self.lost / max(self.light, self.lost) if self.lost else 0.0

    def warn_if_notable(self) -> None:
        if self.share > _MOST_LOST:
            warn(
                f"the result passes the range of {self.dtype.name}, so {100 * self.share:.2g} % of "
                "its light is clipped; to keep it, pass floats, as in image.astype('float32')"
            )
