"""Noise estimation."""

import numpy as np

import burnish
from protocol import Images, gaussian, table


def white(images: Images) -> None:
    rows = []
    for sigma in (10, 25, 50):
        found = np.array([burnish.estimate_noise(gaussian(x, sigma)).sigma for x in images.all])
        errors = 100 * np.abs(found / sigma - 1)
        rows.append((sigma, errors.mean(), errors.max()))
    table("White noise", ("Sigma", "Mean error, %", "Worst error, %"), rows)


TABLES = [white]
