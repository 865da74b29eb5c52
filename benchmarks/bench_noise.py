"""Unknown noise."""

import numpy as np
from scipy import ndimage

import burnish
from protocol import Array, Images, gaussian, photons, psnr, random_impulses, salt_and_pepper, table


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


def cameras(images: Images) -> None:
    import cv2

    noisy = [x.astype(np.uint8) for x in images.matching("camera-noise/*_real.JPG")]
    means = images.matching("camera-noise/*_mean.JPG")
    contenders = {
        "The photographs": np.asarray,
        "`cv2.fastNlMeansDenoisingColored`": lambda y: cv2.fastNlMeansDenoisingColored(
            y[..., ::-1].copy()
        )[..., ::-1],
        "`denoise`": burnish.denoise,
    }
    rows = [
        (name, np.mean([psnr(x, restore(y)) for x, y in zip(means, noisy, strict=True)]))
        for name, restore in contenders.items()
    ]
    table("Real camera noise, no arguments", ("Method", "PSNR, dB"), rows)


TABLES = [white, kinds, clean, cameras]
