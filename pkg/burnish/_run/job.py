"""What a one-call function does to a plane: measure the damage, and undo what was described."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, Literal, TypeAlias, TypeVar, get_args

from burnish._arrays.stack import Index
from burnish._kernels import native
from burnish._run.run import Task
from burnish._run.sample import WINDOW, Sample
from burnish._run.tiles import Beyond, Tiling

Quality: TypeAlias = Literal["fast", "balanced", "best"]
QUALITIES = get_args(Quality)
D = TypeVar("D")

TILE = native.TILE_SIDE
SLAB = 2**24  # The voxels in a piece of a volume. A worker then needs under 1 GB.


@dataclass(frozen=True)
class Done:
    """What became of a plane, or of a tile."""

    is_averaged: (
        bool  # So that it is finer than whole counts. False if pixels were at most replaced.
    )
    residual: float | None = None  # As in `Report`.
    outliers: int = 0  # The samples that were replaced as hot pixels or cosmic rays.


@dataclass(frozen=True)
class Outcome(Generic[D]):
    index: Index
    description: D
    done: Done


class Job(ABC, Generic[D]):
    """A call's arguments, as a frozen dataclass. `D` describes the damage to one plane."""

    @abstractmethod
    def measure(self, sample: Sample, known: Sequence[D]) -> D:
        """Describe the damage. `known` holds descriptions of other planes of the stack.

        Returning the first of them that fits treats those planes alike, so that none flickers.
        """

    @abstractmethod
    def undo(self, task: Task, description: D) -> Done:
        """Fill `task.out`."""

    @property
    @abstractmethod
    def halo(self) -> int:
        """How far a pixel's surroundings matter, in pixels of the input."""

    @property
    def depth_halo(self) -> int:
        """The same along the depth of a volume, in planes."""
        return 6

    @property
    def volume_halo(self) -> int:
        """And within the planes of a volume, where a halo costs far more memory."""
        return min(self.halo, 48)

    @property
    def slab(self) -> int:
        """About the most voxels in a gray piece of a volume, with its halo."""
        return SLAB

    @property
    def factor(self) -> float:
        """How many times larger the result is."""
        return 1

    @property
    def overshoots(self) -> bool:
        """Whether the result may pass the range of the input."""
        return False

    @property
    def is_local(self) -> bool:
        """Whether the arguments say so much that each tile can measure the rest by itself."""
        return False

    @property
    def window(self) -> int:
        """The side of the windows in the sample of a large plane: 64, 128 or 256."""
        return WINDOW

    @property
    def tile(self) -> int:
        """About the longest side of a gray tile, in pixels of the input."""
        return TILE

    @property
    def beyond(self) -> Beyond:
        """What a tile's halo holds past the edge of the plane."""
        return "none"

    def tiling(self, shape: tuple[int, ...]) -> Tiling:
        if len(shape) == 4:
            halos = self.depth_halo, self.volume_halo
            return Tiling.of_volume(shape, self.slab, halos, self.beyond)
        return Tiling.of(shape, self.tile, self.halo, self.beyond)
