"""Impulse noise."""

from functools import partial

import numpy as np
from scipy.ndimage import median_filter
from skimage.data import shepp_logan_phantom
from skimage.restoration import inpaint_biharmonic

import burnish
from burnish import TwoPhase
from protocol import (
    COMPARISON,
    Array,
    Images,
    compare,
    psnr,
    random_impulses,
    salt_and_pepper,
    table,
)

_LEVELS = (0.5, 0.7, 0.9, 0.95)


def _best_median(clean: Array, noisy: Array) -> float:
    return max(psnr(clean, median_filter(noisy, size)) for size in (3, 5, 7, 9))


def _biharmonic(noisy: Array) -> Array:
    return inpaint_biharmonic(noisy, (noisy == 0) | (noisy == 255))


def regularizers(images: Images) -> None:
    cleans = [images.named(f"set12/{n}") for n in ("08", "10", "11")]
    methods = {
        '"steered"': TwoPhase(),
        '"sqrt"': TwoPhase("sqrt", tolerance=1e-4),
        '"sqrt", `noisy_edge_weight=0.5`': TwoPhase("sqrt", noisy_edge_weight=0.5, tolerance=1e-4),
        "`adaptive_median`": burnish.adaptive_median,
    }
    rows = [
        (name, *[np.mean([psnr(x, f(salt_and_pepper(x, p))) for x in cleans]) for p in _LEVELS])
        for name, f in methods.items()
    ]
    table(
        "Salt and pepper, Set12 images 8, 10, 11: dB",
        ("Method", *map("{:.0%}".format, _LEVELS)),
        rows,
    )


def speed(images: Images) -> None:
    contenders = {
        "`TwoPhase()`": partial(TwoPhase(), workers=1),
        "`inpaint_biharmonic`": _biharmonic,
    }
    rows = compare(contenders, [images.square(512)], partial(salt_and_pepper, level=0.7), 5)
    table("Salt and pepper at 70 %, 512²", COMPARISON, rows)


def cycles(images: Images) -> None:
    rows = []
    for side in (512, 2048):
        clean = images.square(side)
        noisy = salt_and_pepper(clean, 0.95)
        final = psnr(clean, TwoPhase("sqrt", beta=100)(noisy))
        scores = (
            psnr(clean, TwoPhase("sqrt", beta=100, max_iterations=n)(noisy)) for n in range(1, 99)
        )
        rows.append(
            (f"{side}²", final, next(n for n, s in enumerate(scores, 1) if abs(s - final) < 0.05))
        )
    table('"sqrt" at 95 %', ("Size", "The minimiser, dB", "Cycles to come within 0.05 dB"), rows)


def hard_cases(images: Images) -> None:
    phantom, lena = shepp_logan_phantom() * 255, images.named("set12/08")
    cases = [
        (
            "Phantom, salt and pepper at 50 %",
            phantom,
            salt_and_pepper(phantom, 0.5),
            "salt-and-pepper",
        ),
        ("Lena, random values at 40 %", lena, random_impulses(lena, 0.4), "random-impulse"),
        ("Lena, random values at 60 %", lena, random_impulses(lena, 0.6), "random-impulse"),
    ]
    rows = [
        (name, psnr(x, burnish.denoise(y, noise=kind)), _best_median(x, y))
        for name, x, y, kind in cases
    ]
    table("Hard cases: dB", ("Case", "`denoise`", "Best median filter"), rows)


TABLES = [regularizers, speed, cycles, hard_cases]
