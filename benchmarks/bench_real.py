"""Real noise."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

import burnish
from protocol import QUALITIES, Array, Images, bm3d, psnr, table

# The files of each set, and whether its truths had another exposure.
_SETS = {
    "Confocal and two-photon (FMD)": ("real/fmd/*_noisy.png", "real/fmd/*_truth.png", False),
    "Widefield (W2S)": ("real/w2s/*_noisy.png", "real/w2s/*_truth.png", True),
    "Fluorescence (Hagen)": ("real/hagen/*_noisy.png", "real/hagen/*_truth.png", True),
    "Retinal OCT": ("real/oct/*_noisy.png", "real/oct/*_truth.png", False),
    "Phones": ("real/phone/*_noisy.png", "real/phone/*_truth.png", False),
    "Phones (SIDD)": ("real/sidd/*_noisy.png", "real/sidd/*_truth.png", False),
    "Path tracing": ("real/render/*_noisy.png", "real/render/*_truth.png", False),
    "Camera JPEGs (PolyU)": ("camera-noise/*_real.JPG", "camera-noise/*_mean.JPG", False),
}
_WIDTHS = 0.5, 0.7, 1, 1.3, 1.6, 2, 2.5, 3, 4


def _middle(image: Array) -> Array:
    top, left = (max(n - 256, 0) // 32 * 16 for n in image.shape[:2])
    return image[top : top + 256, left : left + 256]


def _scorer(
    images: Images, name: str, *, middle: bool = False
) -> Callable[[Callable[[Array], Array]], Array]:
    inputs, truths, is_refitted = _SETS[name]
    pairs = list(zip(images.matching(inputs), images.matching(truths), strict=True))
    if middle:
        pairs = [(_middle(noisy), _middle(truth)) for noisy, truth in (pairs[0], pairs[-1])]

    def score(truth: Array, result: Array) -> float:
        if is_refitted:
            result = np.polyval(np.polyfit(result.ravel(), truth.ravel(), 1), result)
        return psnr(truth, result)

    return lambda restore: np.array(
        [score(truth, restore(noisy.astype(np.uint8)).astype(float)) for noisy, truth in pairs]
    )


def _with_sigma(restore: Callable[[Array, float], Array]) -> Callable[[Array], Array]:
    """The peers want a sigma, and get scikit-image's estimate."""
    from skimage.restoration import estimate_sigma

    def run(noisy: Array) -> Array:
        axis = -1 if noisy.ndim == 3 else None
        sigma = estimate_sigma(noisy, average_sigmas=True, channel_axis=axis)
        return restore(noisy.astype(float), float(sigma))

    return run


def _opencv(noisy: Array, sigma: float) -> Array:
    import cv2

    if noisy.ndim == 2:
        return cv2.fastNlMeansDenoising(noisy.astype(np.uint8), h=sigma)
    return cv2.fastNlMeansDenoisingColored(noisy[..., ::-1].astype(np.uint8))[..., ::-1]


def pairs(images: Images) -> None:
    rows = []
    for name in _SETS:
        scores = _scorer(images, name)
        before, ours = scores(np.asarray), scores(burnish.denoise)
        blur = max(
            scores(lambda y, w=w: ndimage.gaussian_filter(1.0 * y, w, axes=(0, 1))).mean()
            for w in _WIDTHS
        )
        peer = scores(_with_sigma(_opencv)).mean()
        rows.append(
            (name, len(ours), before.mean(), blur, peer, ours.mean(), (ours - before).min())
        )
    header = ("Set", "Pictures", "Input", "Best blur", "OpenCV", "`denoise`", "Its least gain")
    table("With no arguments: PSNR, dB", header, rows)


def beside_bm3d(images: Images) -> None:
    rows = []
    for name in _SETS:
        scores = _scorer(images, name, middle=True)
        ours = [scores(lambda y, q=q: burnish.denoise(y, quality=q)).mean() for q in QUALITIES]
        rows.append((name, scores(_with_sigma(bm3d)).mean(), *ours))
    table("The middle 256² of two pictures from each set", ("Set", "`bm3d`", *QUALITIES), rows)


TABLES = [pairs, beside_bm3d]
