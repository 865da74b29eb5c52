"""What a job does, and what it is told of the picture at hand."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from burnish._arrays.series import DepthAxes
from burnish._arrays.values import Array
from burnish._damage.noise import Noise
from burnish._damage.report import Report
from burnish._documents.options import Options
from burnish._files.picture import Picture
from burnish._run.budget import Progress


@dataclass
class Log:
    """What has been found and done in one picture, over all its parts."""

    steps: list[Report.Step] = field(default_factory=list)
    filled: int = 0
    in_stretches: bool = False
    noise: Noise | None = None  # That of the last stretch.

    def add(self, report: Report, if_lazy: Report.Step) -> None:
        """A lazy result is computed when it is written, and tells of nothing that it finds."""
        self.steps += report.steps or [if_lazy]


@dataclass(frozen=True)
class Call:
    """The arguments that follow from the picture, and from the part of it at hand."""

    picture: Picture
    channel_axis: int | None
    depth_axis: DepthAxes
    progress: Progress
    part: Callable[[Array], Array]  # The same part of an array that has the picture's shape.
    log: Log

    def shared(self, options: Options) -> dict[str, Any]:
        # Without a cluster, `workers` counts dask's tasks, and each has one thread.
        under_dask = self.picture.chunked and not options.scheduler
        arguments = {
            "channel_axis": self.channel_axis,
            "workers": None if under_dask else options.workers,
            "progress": self.progress,
        }
        return arguments | ({} if self.depth_axis is None else {"depth_axis": self.depth_axis})

    def spread(self, array: Array, name: str) -> Array:
        """This part of a mask or a map, which may leave out the picture's other axes."""
        *sides, samples = self.picture.pixels.shape
        shape = (*sides, samples - self.picture.alpha)
        if array.shape[-3:-1] != shape[-3:-1]:
            sizes = [f"{x[-2]} x {x[-3]}" for x in (shape, array.shape)]
            raise ValueError(f"it is {sizes[0]} pixels, but {name} is {sizes[1]}")
        try:
            whole = np.broadcast_to(array, shape)
        except ValueError:
            raise ValueError(f"it has shape {shape}, but {name} has {array.shape}") from None
        return self.part(whole)


@dataclass(frozen=True)
class Action:
    """`restore` gets the gaps as a masked array, or as NaN if the array is lazy."""

    restore: Callable[[Any, Call], Any]
    factor: float = 1
    centered: bool = True  # As in `Change`.
    takes_depth: bool = True
    takes_series: bool = False  # Two depth axes, z and time.
    needs_depth: bool = False
    prefers_depth: bool = False  # It takes a z axis, if there is one.
    takes_mosaics: bool = False
    fills: bool = False
    mask: Array | None = field(default=None, repr=False)
