"""How a one-call function runs: measure a plane, fix a recipe, and apply it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from numpy.typing import ArrayLike

from burnish._arrays import Array, ChannelAxis
from burnish._pipeline import Pipeline, Progress, Task

Quality: TypeAlias = Literal["fast", "balanced", "best"]
QUALITIES = get_args(Quality)


@dataclass(frozen=True)
class Recipe:
    """A restoration whose measuring is done, so that it treats every part of an image alike."""

    apply: Callable[[Task], object]
    halo: int  # How far a pixel's surroundings matter, in pixels of the input.
    averages: bool = True  # False if it only replaces pixels, so that rounding loses nothing.


Planner: TypeAlias = Callable[[Array], Recipe]


def follow(
    plan: Planner,
    image: ArrayLike,
    channel_axis: ChannelAxis,
    workers: int | None,
    progress: Progress,
    factor: int = 1,
) -> Array:
    """Restore each plane by its own recipe."""

    def restore(task: Task) -> bool:
        recipe = plan(task.plane)
        recipe.apply(task)
        return recipe.averages

    return Pipeline(image, channel_axis, workers, progress).run(
        restore, averages=bool, factor=factor
    )[0]
