"""Everything that restores an image. One line here holds it to the whole contract suite."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import burnish
from pictures import add_noise


def gaussian_noise(clean):
    return add_noise(clean, 20)


@dataclass(frozen=True)
class Entry:
    name: str
    call: Callable  # (image, sigma, **shared options) -> array
    damage: Callable = gaussian_noise
    takes_sigma: bool = True

    def __call__(self, image, sigma=None, **options):
        if self.takes_sigma:
            return self.call(image, sigma, **options)
        return self.call(image, **options)


def solved(method):
    return lambda *arguments, **options: method.solve(*arguments, **options).image


ENTRIES = [
    Entry("denoise-fast", partial(burnish.denoise, quality="fast")),
    Entry("diffusivity", burnish.AdaptiveDiffusivity()),
    Entry("diffusivity-solve", solved(burnish.AdaptiveDiffusivity(0.6, 2))),
    Entry("diffusivity-curvature", burnish.AdaptiveDiffusivity("curvature")),
    Entry("multiquadratic", burnish.MultiQuadratic()),
    Entry("multiquadratic-tree", solved(burnish.MultiQuadratic(solver="tree"))),
]
