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
    """A restoration whose measuring is done."""

    apply: Callable[[Task], object]
    averages: bool = True  # False if it only replaces pixels, so that rounding loses nothing.


# Takes a plane, and whether that is only a sample, whose recipe must treat many chunks alike.
Planner: TypeAlias = Callable[[Array, bool], Recipe]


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
        recipe = plan(task.plane, False)
        recipe.apply(task)
        return recipe.averages

    pipeline = Pipeline(image, channel_axis, workers, progress)
    return pipeline.run(restore, averages=bool, factor=factor)[0]
