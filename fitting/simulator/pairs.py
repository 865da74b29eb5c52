"""A damaged picture, its truth, and what is true of its noise."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Flag, auto

from fitting.simulator.tools import Array


class Trait(Flag):
    """In the order of the model's verdicts."""

    NOISE = auto()  # There is any.
    SPECTRUM = auto()  # It is not white, or channels share it.
    CURVE = auto()  # Its level follows the tone.
    MAP = auto()  # Its level follows the place.
    LINE = auto()  # Its variance is linear in the tone.
    SPECKLE = auto()
    AMPLITUDE = auto()  # The speckle is the root of an intensity.
    TONE_CURVE = auto()  # A camera's, which came after the noise.
    CLIPPED = auto()
    IMPULSES = auto()
    JPEG = auto()  # Blocks and ringing are most of it.
    OUTLIERS = auto()  # Hot or dead pixels, or a few impulses.


NO_TRAITS = Trait(0)
LAWS = Trait.LINE | Trait.SPECKLE | Trait.AMPLITUDE


@dataclass
class Pair:
    truth: Array
    noisy: Array
    traits: Trait = NO_TRAITS
    names: list[str] = field(default_factory=list)
    unclipped: Array | None = None  # The noise before it was cut, which is what is to be measured.
    silent: Array | None = None  # Pixels that the instrument never saw.
    gaps: Array | None = None
    floor: float = 0.25  # The squared error below which no one sees a difference.

    def apply(self, change: Callable[[Array], Array]) -> None:
        self.truth, self.noisy = change(self.truth), change(self.noisy)
