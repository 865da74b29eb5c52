"""Deblurring, upscaling and photon noise."""

from functools import partial

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.restoration import wiener

import burnish
from protocol import (
    COMPARISON,
    QUALITIES,
    Array,
    Images,
    bm3d,
    compare,
    gaussian,
    photons,
    psnr,
    race,
    table,
)

_OFFSETS = np.arange(-7, 8)
_BINOMIAL = np.array([1, 4, 6, 4, 1])

# The PSF, the variance of the noise (None is 40 dB below the blurred image's) and the paper's mean.
_TABLE_6 = [
    (1 / (1 + np.add.outer(_OFFSETS**2, _OFFSETS**2)), 2, 33.56),
    (1 / (1 + np.add.outer(_OFFSETS**2, _OFFSETS**2)), 8, 31.43),
    (np.ones((9, 9)), None, 33.05),
    (np.outer(_BINOMIAL, _BINOMIAL), 49, 31.02),
    (burnish.gaussian_psf(1.6, 25), 4, 30.53),
    (burnish.gaussian_psf(0.4, 25), 64, 35.79),
]
_TABLE_11 = {4: 26.87, 2: 25.06, 1: 22.79, 0.5: 21.79, 0.2: 20.20, 0.1: 18.51}
_TABLE_11_IMAGES = ["set12/01", "set12/02", "set12/03"]
_TABLE_11_IMAGES += [f"classic/{name}" for name in ("bridge", "flag", "saturn", "swoosh")]
_PSF = burnish.gaussian_psf(1.6, 13)


def _blurred(clean: Array, psf: Array) -> Array:
    return ndimage.convolve(clean, psf / psf.sum(), mode="wrap")


def table_6(images: Images) -> None:
    cleans, rows = images.matching("set12/0[1289].png"), []
    for number, (psf, variance, theirs) in enumerate(_TABLE_6, 1):
        scores = []
        for clean in cleans:
            blurred = _blurred(clean, psf)
            sigma = np.sqrt(variance or blurred.var() / 1e4)
            restore = partial(burnish.deblur, gaussian(blurred, sigma), psf, sigma, boundary="wrap")
            scores.append([psnr(clean, restore(quality=q)) for q in QUALITIES])
        rows.append((number, *np.mean(scores, axis=0), theirs))
    table("Table 6: deblurring", ("Scenario", *QUALITIES, "Paper"), rows)


def deblurring(images: Images) -> None:
    cleans = images.matching("set12/0[1-7].png")

    def damage(clean: Array) -> Array:
        return gaussian(_blurred(clean, _PSF), 2)

    contenders = {
        f'`deblur`, "{q}"': partial(burnish.deblur, psf=_PSF, boundary="wrap", quality=q, workers=1)
        for q in QUALITIES
    }
    contenders["`wiener`, tuned"] = partial(wiener, psf=_PSF, balance=0.002, clip=False)
    table("Gaussian blur of 1.6, sigma 2", COMPARISON, compare(contenders, cleans, damage, 1))

    inside, rows = np.s_[6:-6, 6:-6], []
    rim = np.pad(np.zeros((212, 212), bool), 16, constant_values=True)
    for clean in cleans:
        informed = burnish.deblur(damage(clean), _PSF, boundary="wrap", quality="best")[inside]
        cropped = burnish.deblur(damage(clean)[inside], _PSF, quality="best")
        rows.append(
            [psnr(clean[inside][part], x[part]) for x in (informed, cropped) for part in (..., rim)]
        )
    means = np.mean(rows, axis=0)
    header = ("Boundary", "All of the crop", "Its outer 16 pixels")
    table('The same, cropped; "best"', header, [("known", *means[:2]), ("unknown", *means[2:])])

    blurred = damage(cleans[0])
    ours, peer = race(
        partial(burnish.deblur, blurred, _PSF, quality="best", workers=1),
        partial(bm3d, blurred, 25),
        rounds=2,
    )
    table('"best" at 256²', ("Seconds", "Share of a `bm3d` call"), [(ours, ours / peer)])


def _resized(image: Array, side: int, how: Image.Resampling) -> Array:
    return np.asarray(Image.fromarray(image.astype(np.float32)).resize((side, side), how))


def upscaling(images: Images) -> None:
    cleans = [clean[:255, :255] for clean in images.matching("set12/0[1-7].png")]
    contenders = {
        f'`upscale`, "{q}"': partial(burnish.upscale, factor=3, quality=q, workers=1)
        for q in QUALITIES
    }
    contenders["Lanczos"] = partial(_resized, side=255, how=Image.Resampling.LANCZOS)
    reduce = partial(_resized, side=85, how=Image.Resampling.BICUBIC)
    table("Bicubic reduction by 3", COMPARISON, compare(contenders, cleans, reduce, 1))


def table_8(images: Images) -> None:
    luminance = 16 + images.named("set5/butterfly")[:255, :255] @ [65.481, 128.553, 24.966] / 255
    psf, rows = burnish.gaussian_psf(1.6, 7), []
    for sigma, theirs in (0, 29.43), (5, 28.00):
        small = gaussian(ndimage.convolve(luminance, psf)[::3, ::3], sigma)
        scores = [
            psnr(luminance, burnish.upscale(small, 3, sigma, psf=psf, quality=q)) for q in QUALITIES
        ]
        rows.append((sigma, *scores, theirs))
    table(
        "Table 8: the butterfly, blurred and decimated by 3", ("Sigma", *QUALITIES, "Paper"), rows
    )


def _photon_scores(cleans: list[Array], peak: float) -> list[float]:
    restore = partial(burnish.denoise, noise="poisson")
    return [
        np.mean([psnr(x, restore(photons(x, peak), quality=q) * 255 / peak) for x in cleans])
        for q in QUALITIES
    ]


def table_11(images: Images) -> None:
    cleans = [images.named(name) for name in _TABLE_11_IMAGES]
    rows = [
        (str(peak), *_photon_scores(cleans, peak), theirs) for peak, theirs in _TABLE_11.items()
    ]
    table("Table 11: photon noise", ("Peak", *QUALITIES, "Paper"), rows)


def photon_noise(images: Images) -> None:
    cleans = images.matching("set12/0[1-7].png")
    for peak in 4, 1:
        contenders = {
            f'`denoise`, "{q}"': lambda y, q=q, peak=peak: (
                burnish.denoise(y, noise="poisson", quality=q, workers=1) * 255 / peak
            )
            for q in QUALITIES
        }
        table(
            f"Photon noise at peak {peak}",
            COMPARISON,
            compare(contenders, cleans, partial(photons, peak=peak), 1),
        )


TABLES = [deblurring, table_6, upscaling, table_8, photon_noise, table_11]
