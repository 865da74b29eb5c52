"""A blur of any shape, from the edges that it has smeared.

Two steps take turns. One finds the cartoon, a picture of flat areas and a few hard edges, that the
blur would turn into the image (an L0 penalty on the gradient). The other finds the blur that best
turns the cartoon's edges into the image's.
"""

import numpy as np

from burnish._arrays.values import Array
from burnish._deblur.psf import trail
from burnish._deblur.psf.canvas import Canvas
from burnish._deblur.psf.fourier import power, response, sectors
from burnish._deblur.psf.windows import Windows

# Fitted on simulated shakes of the tuning images and of scikit-image's photographs.
_EDGE_PRICES = 0.7, 0.1  # At the first and last turn, in mean squared gradients.
_COUPLINGS = np.geomspace(2, 50, 5).tolist()
_SMOOTHNESS = 0.02, 0.7  # At least, and for each unit of noise over the mean squared gradient.
_SPARSITY = 0.02
_MOMENTUM = 0.6
_DIRECTIONS = 24


def fit_to_edges(
    windows: Windows,
    psf: Array,
    softness: float,
    turns: int,
    prices: tuple[float, float] = _EDGE_PRICES,
) -> Array:
    """Improve a square PSF. The sharp picture's own edges have a Gaussian blur of `softness`."""
    canvas = Canvas(windows, len(psf))
    lens, noisiness = canvas.lens(softness), canvas.noisiness
    sector, coarse = sectors(canvas.angle, _DIRECTIONS), canvas.lens(1.2)
    counts = np.maximum(np.bincount(sector.ravel(), coarse.ravel()), 1e-9)
    for turn, share in enumerate(np.geomspace(*prices, turns).tolist()):
        blur = response(psf, canvas.grid)
        price = canvas.energy * (share * (1 - 3 * noisiness) + 4 * noisiness)
        if not (edges := cartoon_edges(canvas, blur * lens, price, _COUPLINGS)).any():
            continue
        edges = canvas.fft.rfft2(edges) * lens
        normal = power(edges).sum(axis=(0, 1))
        target = ((edges.conj() * canvas.steps[:, None]).sum(axis=0) * canvas.observed).sum(axis=0)
        # Each direction gets an equal say, or stripes would pass for a streak.
        means = np.bincount(sector.ravel(), (normal * coarse).ravel()) / counts
        balance = (1 / (means / means.mean() + 0.2)).astype(np.float32)[sector]
        normal, target = normal * balance, target * balance
        weight = float(normal.mean())
        normal += (_SMOOTHNESS[0] + _SMOOTHNESS[1] * noisiness) * weight * canvas.roughness
        slope = canvas.lags(normal * blur - target, len(psf) // 2)
        slope += _SPARSITY * weight * np.sum(psf**2) * trail.haze(psf)
        fitted = trail.descended(psf, slope, canvas.lags(normal, len(psf) - 1))
        psf = trail.pruned(fitted + (_MOMENTUM if 0 < turn < turns - 1 else 0) * (fitted - psf))
    return psf


def cartoon_edges(
    canvas: Canvas, blur: Array, price: float, couplings: list[float], black: float | None = None
) -> Array:
    """Half-quadratic splitting. The cartoon is nowhere below `black`."""
    passed = power(blur)
    inverse = blur.conj() * (1 / (passed + 0.6 * price * canvas.roughness))
    canvas.fill(blur * inverse * canvas.observed)
    scene, data = inverse * canvas.observed, blur.conj() * canvas.observed
    for coupling in couplings:
        edges = canvas.gradients(scene, black)
        edges *= edges[0] ** 2 + edges[1] ** 2 > 1 / coupling
        scene = data + canvas.gathered(edges) * (coupling * price)
        scene *= 1 / (passed + coupling * price * canvas.roughness)
    canvas.fill(blur * scene)
    return edges
