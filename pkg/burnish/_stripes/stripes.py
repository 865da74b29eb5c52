"""Stripes that run down the columns of one channel. Those along rows are its transpose's."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from burnish._arrays.values import Array

WIDEST = 8  # Columns. A lone band that is wider belongs to the scene.


class Run(NamedTuple):
    """A partial stripe: an offset in the rows from `start` up to `stop` of one column."""

    column: int
    start: int
    stop: int
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Stripes:
    """``seen = gains * (scene + runs) + offsets``, with a gain and an offset for each column."""

    offsets: Array
    gains: Array
    runs: tuple[Run, ...] = ()
    dead: tuple[Run, ...] = ()  # Stretches that say nothing of the scene.
    rogue: tuple[int, ...] = ()  # Columns so far off that they clip where their neighbors do not.
    # Gains are not trusted beyond these values, where a small error in one would do much harm.
    measured: tuple[float, float] = (-np.inf, np.inf)

    def added_to(self, observed: Array) -> Array:
        """What the stripes added: `observed` less this is the scene."""
        gains, offsets = (x.astype(observed.dtype) for x in (self.gains, self.offsets))
        levels, rogue = np.clip(observed, *self.measured), list(self.rogue)
        levels[:, rogue] = observed[:, rogue]
        added = (levels * (gains - 1) + offsets) / gains
        for run in self.runs:
            added[run.start : run.stop, run.column] += run.offset
        return np.asarray(added)

    def lost_in(self, observed: Array) -> Array:
        """The samples that no correction brings back."""
        lost = np.zeros(observed.shape, bool)
        for run in self.dead:
            lost[run.start : run.stop, run.column] = True
        for column in self.rogue:
            for end in np.nanmin(observed[:, column]), np.nanmax(observed[:, column]):
                if np.count_nonzero(stuck := observed[:, column] == end) > 2:
                    lost[:, column] |= stuck
        return lost
