"""Unknown noise."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import ndimage

import burnish
import sweeps
from protocol import (
    Array,
    Images,
    as_jpeg,
    gaussian,
    photons,
    psnr,
    random_impulses,
    salt_and_pepper,
    table,
)


def white(images: Images) -> None:
    rows = []
    for sigma in (10, 25, 50):
        found = np.array([burnish.estimate_noise(gaussian(x, sigma)).sigma for x in images.all])
        scores = [
            np.mean([psnr(x, burnish.denoise(gaussian(x, sigma), given)) for x in images.all])
            for given in (sigma, None)
        ]
        rows.append((sigma, 100 * np.abs(found / sigma - 1).mean(), *scores))
    table("White noise", ("Sigma", "Mean error, %", "PSNR, sigma given", "Not given"), rows)


def _correlated(clean: Array, sigma: float) -> Array:
    noise = ndimage.gaussian_filter(gaussian(0 * clean, 1), 0.7, axes=(0, 1))
    return clean + noise * sigma / noise.std()


def kinds(images: Images) -> None:
    cases = {
        "gaussian": (gaussian, (10, 25, 50)),
        "correlated": (_correlated, (5, 10, 20)),
        "poisson": (photons, (1, 10, 100)),
        "salt-and-pepper": (salt_and_pepper, (0.05, 0.5, 0.9)),
        "random-impulse": (random_impulses, (0.1, 0.3, 0.6)),
    }
    rows = []
    for kind, (damage, strengths) in cases.items():
        found = [burnish.estimate_noise(damage(x, s)).kind for x in images.all for s in strengths]
        rows.append((kind, ", ".join(map(str, strengths)), f"{found.count(kind)} of {len(found)}"))
    table("Kinds", ("Kind", "Sigma, peak or density", "Recognised"), rows)


def clean(images: Images) -> None:
    scores = [psnr(x, burnish.denoise(x.astype(np.uint8))) for x in images.all]
    table(
        "Clean images, against the input",
        ("Median PSNR", "Lowest"),
        [(np.median(scores), min(scores))],
    )


def _speckled(clean: Array, looks: int) -> Array:
    return clean * np.sqrt(np.random.default_rng(0).gamma(looks, 1 / looks, clean.shape))


def parts(images: Images) -> None:
    cleans, ramp = images.matching("set12/0[1-7].png"), np.linspace(5, 40, 256) * np.ones((256, 1))

    def uneven(clean: Array) -> Array:
        return clean + ramp * gaussian(0 * clean, 1)

    cases = {
        "Sigma from 5 to 40 across the frame": (uneven, None),
        "The same, with the map given": (uneven, ramp),
        "Correlated, sigma 10": (partial(_correlated, sigma=10), None),
        "Speckle, 4 looks": (partial(_speckled, looks=4), None),
        "Speckle, 1 look": (partial(_speckled, looks=1), None),
        "JPEG of quality 10": (partial(as_jpeg, quality=10), None),
    }
    rows = []
    for name, (damage, sigma) in cases.items():
        pairs = [(x, damage(x)) for x in cleans]
        scores = [(psnr(x, y), psnr(x, burnish.denoise(y, sigma))) for x, y in pairs]
        rows.append((name, *np.mean(scores, axis=0)))
    table("Simulated on Set12 01-07: PSNR, dB", ("Noise", "Input", "`denoise`"), rows)


def no_harm(images: Images) -> None:
    def changes(
        pattern: str, damage: Callable[[Array], Array], rival: Callable[[Array], Array]
    ) -> tuple[float, ...]:
        pairs = [(x, damage(x)) for x in images.matching(pattern)]
        found = [psnr(x, burnish.denoise(y)) - psnr(x, rival(y)) for x, y in pairs]
        return len(found), np.mean(found), min(found)

    faint, told = partial(gaussian, sigma=5), partial(burnish.denoise, sigma=5)
    saved = partial(as_jpeg, quality=90)
    rows = [
        ("Berkeley crops at sigma 5, against sigma given", *changes("tuning/*", faint, told)),
        (
            "Set5 as JPEG of quality 90, against the input",
            *changes("set5/*.png", saved, np.asarray),
        ),
    ]
    table("What measuring can lose: dB", ("Case", "Pictures", "Mean change", "Worst"), rows)


def harm(images: Images) -> None:
    cases = list(sweeps.cases(seed=0, count=900))
    groups = {
        "16 to 40 pixels": ([case for case in cases if len(case.truth) <= 40], 0.0),
        "64 to 256 pixels": ([case for case in cases if len(case.truth) > 40], 0.0),
        "All sizes, with a quarter of the pixels missing": (cases[:300], 0.25),
    }
    rows = []
    for name, (chosen, gap_share) in groups.items():
        harmed, warned, gains = np.transpose([sweeps.outcome(x, gap_share) for x in chosen])
        counts = len(chosen), harmed.sum(), warned.sum(), (harmed * warned).sum()
        rows.append((name, *map(int, counts), gains.mean()))
    header = "Pictures", "Cases", "Harmed", "Warned of", "Both", "Mean gain, dB"
    table("Results over 0.5 dB and half a gray level worse than their input", header, rows)


def stability(images: Images) -> None:
    count = 300
    found = [sweeps.flips(case) for case in sweeps.cases(1, count, sweeps.SIDES[2:])]
    rows = [(name, f"{sum(name in x for x in found)} of {count}") for name in sweeps.CHANGES]
    table("Results whose error moves by over 1.5 dB", ("Change of the input", "Cases"), rows)


TABLES = [white, kinds, parts, clean, no_harm, harm, stability]
