"""Deblurring without a PSF."""

import io
import itertools
from functools import partial

import numpy as np
from PIL import Image
from scipy import ndimage

import burnish
from protocol import Array, Images, MissingImageError, gaussian, psnr, race, table

_MARGIN, _REACH = 15, 8


def _shaken(images: Images) -> list[dict[str, Array]]:
    paths = sorted(images.root.glob("shake/*.npz"))
    if not paths:
        raise MissingImageError("shake/*.npz")
    return [{name: a.astype(float) for name, a in np.load(path).items()} for path in paths]


def _aligned_psnr(sharp: Array, restored: Array) -> float:
    """At the best shift in quarters of a pixel, since a blur does not say where the scene was."""
    inside = np.s_[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]

    def whole(shift: tuple[int, ...]) -> float:
        return psnr(sharp[inside], np.roll(restored, shift, (0, 1))[inside])

    best = np.array(max(itertools.product(range(-_REACH, _REACH + 1), repeat=2), key=whole))
    shifts = best + np.array(list(itertools.product(np.arange(-3, 4) / 4, repeat=2)))
    return max(psnr(sharp[inside], ndimage.shift(restored, s, order=1)[inside]) for s in shifts)


def shake(images: Images) -> None:
    scores = []
    for case in _shaken(images):
        blurred = case["blurred"]
        results = blurred, burnish.deblur(blurred), burnish.deblur(blurred, case["psf"])
        scores.append([_aligned_psnr(case["sharp"], result) for result in results])
    columns = np.transpose(scores)
    rows = [
        (name, column.mean(), column.min(), (column - columns[0]).min())
        for name, column in zip(("Input", "No PSF", "The recorded PSF"), columns, strict=True)
    ]
    table("Real camera shake", ("", "PSNR, dB", "Worst", "Least gain"), rows)


def _correlated_psnr(sharp: Array, restored: Array, margin: int) -> float:
    """The same for a shift of any size, which the edges' correlation finds."""
    slopes = [np.gradient(picture.mean(axis=2)) for picture in (sharp, restored)]
    spectrum = sum(np.fft.rfft2(a) * np.fft.rfft2(b).conj() for a, b in zip(*slopes, strict=True))
    matches = ndimage.gaussian_filter(np.fft.irfft2(spectrum, sharp.shape[:2]), 1, mode="wrap")
    restored = np.roll(restored, np.unravel_index(matches.argmax(), matches.shape), (0, 1))
    inside, gray, truth = (
        np.s_[margin:-margin, margin:-margin],
        restored.mean(axis=2),
        sharp.mean(axis=2),
    )
    best = np.zeros(2)
    for step in 1, 0.5, 0.25:
        shifts = best + step * np.array(list(itertools.product((-1, 0, 1), repeat=2)))
        best = max(shifts, key=lambda s: psnr(truth[inside], ndimage.shift(gray, s)[inside]))
    return psnr(sharp[inside], ndimage.shift(restored, (*best, 0))[inside])


def color(images: Images) -> None:
    rows = []
    for name, patterns in ("Small shakes", ["0[134]"]), ("Large shakes", ["08", "1[01]"]):
        scores = []
        for scene, pattern in itertools.product("12", patterns):
            sharp = images.named(f"shake-color/{scene}_sharp")
            for blurred in images.matching(f"shake-color/{scene}_{pattern}.png"):
                results = blurred, burnish.deblur(blurred)
                scores.append([_correlated_psnr(sharp, result, 60) for result in results])
        rows.append((name, len(scores), *np.mean(scores, axis=0), np.diff(scores).min()))
    header = ("Blur", "Pictures", "Input, dB", "No PSF", "Least gain")
    table("Real camera shake in color, of up to 140 pixels", header, rows)


def _as_jpeg(image: Array) -> Array:
    file = io.BytesIO()
    Image.fromarray(np.rint(image).clip(0, 255).astype(np.uint8)).save(file, "JPEG", quality=85)
    return np.asarray(Image.open(file), float)


def simulated(images: Images) -> None:
    cleans, rows = images.matching("set12/0[1-7].png"), []
    noisy = partial(gaussian, sigma=2)
    for name, psf, damage in (
        ("`gaussian_psf(2)`", burnish.gaussian_psf(2), noisy),
        ("`disc_psf(4)`", burnish.disc_psf(4), noisy),
        ("`motion_psf(15, 30)`", burnish.motion_psf(15, 30), noisy),
        ("The same, as a JPEG", burnish.motion_psf(15, 30), lambda x: _as_jpeg(noisy(x))),
        ("The same, noise 8", burnish.motion_psf(15, 30), partial(gaussian, sigma=8)),
    ):
        scores = []
        for clean in cleans:
            blurred = damage(ndimage.convolve(clean, psf))
            results = blurred, burnish.deblur(blurred), burnish.deblur(blurred, psf)
            scores.append([psnr(clean, result) for result in results])
        before, blind, told = np.transpose(scores)
        rows.append((name, before.mean(), blind.mean(), told.mean(), (blind - before).min()))
    header = ("Blur", "Input, dB", "No PSF", "The true PSF", "Least gain with no PSF")
    table("Simulated blurs, noise 2", header, rows)


def sharp(images: Images) -> None:
    rows = []
    for pattern in "set12/*.png", "set5/*.png", "classic/*.png", "camera-noise/*_real.JPG":
        pictures = images.matching(pattern)
        pairs = [(picture, burnish.deblur(picture)) for picture in pictures]
        changes = [psnr(*pair) for pair in pairs if not np.array_equal(*pair)]
        name = pattern.partition("/")[0]
        rows.append((name, len(pictures), len(pictures) - len(changes), min(changes, default="")))
    header = ("Set", "Pictures", "Unchanged", "Least PSNR from the input, dB")
    table("Pictures that nobody blurred", header, rows)


def speed(images: Images) -> None:
    first, psf = _shaken(images)[0], burnish.motion_psf(15, 30)
    large = gaussian(ndimage.convolve(images.square(2048), psf), 2)
    estimate, restore = race(
        partial(burnish.estimate_psf, first["blurred"]),
        partial(burnish.deblur, first["blurred"], first["psf"], workers=1),
    )
    rows = [
        ("`deblur` with its PSF, 255 x 255", restore, 1.0),
        ("`estimate_psf`, 255 x 255", estimate, estimate / restore),
    ]
    (seconds,) = race(partial(burnish.estimate_psf, large), rounds=2)
    rows.append(("`estimate_psf`, 2048 x 2048", seconds, seconds / restore))
    table("The time to find a PSF", ("Call", "Seconds", "Times the first row"), rows)


TABLES = [shake, color, simulated, sharp, speed]
