"""Gaussian noise."""

import numpy as np
from skimage.restoration import denoise_tv_chambolle

import burnish
from protocol import COMPARISON, Array, Images, compare, gaussian, table


def _noisy(clean: Array) -> Array:
    return gaussian(clean, 25).astype(np.float32)


def fast(images: Images) -> None:
    contenders = {
        '`denoise`, "fast"': lambda y: burnish.denoise(y, 25, quality="fast", workers=1),
        "`AdaptiveDiffusivity()`": lambda y: burnish.AdaptiveDiffusivity()(y, 25, workers=1),
        "`denoise_tv_chambolle(weight=19)`": lambda y: denoise_tv_chambolle(
            y, weight=19, channel_axis=2 if y.ndim == 3 else None
        ),
    }
    table("Local methods, sigma 25", COMPARISON, compare(contenders, images.all, _noisy))
    table("The same at 512²", COMPARISON, compare(contenders, [images.square(512)], _noisy, 15))


TABLES = [fast]
