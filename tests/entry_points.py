"""Everything that restores an image. One line here holds it to the whole contract suite."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

import burnish
import seeds
from burnish._arrays.stack import Stack
from pictures import add_impulses, add_noise, salt_and_pepper


def gaussian_noise(clean):
    return add_noise(clean, 20)


@dataclass(frozen=True)
class Entry:
    name: str
    call: Callable  # (image, sigma, **shared options) -> array
    damage: Callable = gaussian_noise
    takes_sigma: bool = True
    factor: int = 1  # How many times larger the image that it works on is.
    averages: bool = True  # False if it only replaces pixels, so that rounding loses nothing.
    takes_signals: bool = True
    pools_planes: bool = False  # Whether a stack's planes may share a measurement, sigma or not.

    def __call__(self, image, sigma=None, **options):
        if self.takes_sigma:
            return self.call(image, sigma, **options)
        return self.call(image, **options)


def solved(method):
    return lambda *arguments, **options: method.solve(*arguments, **options).image


def dead_pixels(image, channel_axis="auto"):
    stack = Stack(image, channel_axis)
    mask = np.zeros(stack.array.shape, bool)
    stack.as_planes(mask)[..., ::2, 2::3, :] = True
    return mask


def inpaint(image, **options):
    return burnish.inpaint(
        image, dead_pixels(image, options.get("channel_axis", "auto")), **options
    )


def kill_pixels(clean):
    return np.where(dead_pixels(clean, -1 if clean.shape[-1] == 7 else "auto"), 0, clean)


def deblur(image, sigma, **options):
    return burnish.deblur(image, [[0.05, 0.9, 0.05]], sigma, **options)


def upscale(image, sigma, **options):
    """The pixels of the enlargement that lie on the input's."""
    large = burnish.upscale(image, 3, sigma, quality="fast", **options)
    pairs = zip(large.shape, Stack(image, None).array.shape, strict=True)
    return large[tuple(slice(None) if a == b else slice(1, None, 3) for a, b in pairs)].copy()


def stripes(clean):
    striped = np.array(clean)
    planes = Stack(striped, -1 if clean.shape[-1] == 7 else "auto").planes
    planes += add_noise(np.zeros(planes.shape[-2:]), 25)
    return striped


def photons(clean):
    return 4.0 * seeds.random(0).poisson(clean / 4)


peppered = partial(salt_and_pepper, level=0.3)
speckled = partial(add_impulses, level=0.2)

ENTRIES = [
    Entry("denoise-fast", partial(burnish.denoise, quality="fast")),
    Entry("denoise", burnish.denoise),
    Entry("denoise-best", partial(burnish.denoise, quality="best")),
    Entry("denoise-flux", partial(burnish.denoise, keep_flux=True)),
    Entry(
        "denoise-poisson",
        partial(burnish.denoise, noise="poisson"),
        photons,
        False,
        pools_planes=True,
    ),
    Entry(
        "denoise-correlated",
        partial(burnish.denoise, noise="correlated"),
        takes_sigma=False,
        pools_planes=True,
    ),
    Entry("deblur", deblur),
    Entry("deblur-best", partial(deblur, quality="best", boundary="reflect")),
    Entry("upscale", upscale, factor=3),
    Entry("non-local", solved(burnish.NonLocal(3))),
    Entry("ordering", solved(burnish.PatchOrdering(patch_size=5, tile_size=64, max_iterations=8))),
    Entry("diffusivity", burnish.AdaptiveDiffusivity()),
    Entry("diffusivity-solve", solved(burnish.AdaptiveDiffusivity(0.6, 2))),
    Entry("diffusivity-curvature", burnish.AdaptiveDiffusivity("curvature")),
    Entry("multiquadratic", burnish.MultiQuadratic()),
    Entry("multiquadratic-tree", solved(burnish.MultiQuadratic(solver="tree"))),
    Entry(
        "denoise-salt",
        partial(burnish.denoise, noise="salt-and-pepper"),
        peppered,
        False,
        averages=False,
    ),
    Entry("two-phase-sqrt", solved(burnish.TwoPhase("sqrt")), peppered, averages=False),
    Entry("two-phase-random", burnish.TwoPhase(noise="random-impulse"), speckled, averages=False),
    Entry(
        "adaptive-median",
        partial(burnish.adaptive_median, max_window=9),
        peppered,
        False,
        averages=False,
    ),
    Entry("inpaint", inpaint, kill_pixels, False, averages=False),
    Entry("inpaint-best", partial(inpaint, quality="best"), kill_pixels, False, averages=False),
    Entry("destripe", burnish.destripe, stripes, False, averages=False, takes_signals=False),
]
