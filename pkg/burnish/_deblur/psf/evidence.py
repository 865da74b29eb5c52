"""The blur under which the image is likeliest, with the unknown scene integrated out.

A cartoon leaves out texture, and so misjudges a blur's weights where there is much of it. Here the
scene's gradients are a mixture of Gaussians, handled by expectation propagation. That gives a
prediction of the scene in which the data's own say has been taken out again, and its variance. The
image's spectrum is then Gaussian about the blurred prediction, and the blur is fitted to both its
mean and its variance.
"""

import math

import numpy as np

from burnish._arrays.values import Array
from burnish._deblur.psf import trail
from burnish._deblur.psf.canvas import Canvas
from burnish._deblur.psf.fourier import power, response, sectors
from burnish._deblur.psf.windows import Windows

# The mixture's variances in mean squared gradients, and their shares before any are learned.
_VARIANCES = np.geomspace(3e-3, 300, 9)
_SHARES = np.array([1, 1, 1, 1, 1, 0.7, 0.3, 0.06, 0.005])
_BINS, _BINS_AN_E_FOLD = 64, 5

# Fitted on simulated shakes of the tuning images and of scikit-image's photographs.
_LEAST_UNCERTAINTY = 0.1, 0.05  # At the first and last turn. A surer prediction freezes the blur.
_DAMPING = 0.7
_MOMENTUM = 0.5
_TAILS = 4  # Degrees of freedom of the residual, which stripes and the frame make heavy-tailed.
_SPARSITY = 4.0  # In standard errors.
_SMOOTHNESS = 30.0
_SOFTNESS, _SOFTNESS_GAIN = 0.5, 0.15
_DIRECTIONS = 32
# In mean squared gradients. Real blurs vary over the frame; a check on real shakes showed that.
_LEAST_NOISE = 0.02


class _Scene:
    """The predicted spectrum of the scene. Its gradients err by the variance `uncertainty`."""

    def __init__(self, canvas: Canvas) -> None:
        self.canvas = canvas
        self.noise = max(canvas.windows.noise**2, _LEAST_NOISE * canvas.energy)
        self.uncertainty, self.shares = 2 * canvas.energy, _SHARES
        self.gradients = np.zeros((2, len(canvas.observed), *canvas.grid), np.float32)
        self.spectrum = np.zeros_like(canvas.observed)
        self.unknown = np.ones(self.gradients.shape[1:], np.float32)
        self.unknown[canvas.frame] = ~canvas.windows.known

    def update(self, blur: Array, least_uncertainty: float, is_first: bool = False) -> None:
        canvas = self.canvas
        prior = self.noise / self.uncertainty * canvas.roughness
        inverse = 1 / (power(blur) + prior)
        prior *= inverse
        residual = self._residual(blur * self.spectrum, prior, 8 if is_first else 2)
        posterior = canvas.gradients(self.spectrum + blur.conj() * inverse * residual)
        own = float(prior.mean()) / 2
        gradients, uncertainty = self._shrunk(
            (posterior - own * self.gradients) / (1 - own),
            self.uncertainty * own / (1 - own),
            least_uncertainty,
        )
        step = 1 if is_first else _DAMPING
        self.gradients += step * (gradients - self.gradients)
        self.uncertainty += step * (uncertainty - self.uncertainty)
        self.spectrum = canvas.gathered(self.gradients) / canvas.roughness
        self.spectrum[:, 0, 0] = 0

    def _residual(self, expected: Array, weights: Array, steps: int) -> Array:
        """Choose the unknown pixels to make it least, by conjugate gradients."""
        canvas = self.canvas
        residual, direction, last = canvas.observed - expected, np.zeros_like(expected), 1.0
        for _ in range(steps):
            slope = canvas.fft.rfft2(canvas.picture(weights * residual) * self.unknown)
            size = _total(power(slope)) + 1e-20
            direction, last = slope + size / last * direction, size
            residual -= size / (_total(weights * power(direction)) + 1e-12) * direction
        canvas.observed = residual + expected
        return np.asarray(residual)

    def _shrunk(
        self, noisy: Array, variance: float, least_uncertainty: float
    ) -> tuple[Array, float]:
        """Denoise by the mixture, less the part that is linear in `noisy`, through a table."""
        squares = noisy[0] ** 2 + noisy[1] ** 2
        bins = (np.log(squares * (2 / variance) + 1) * _BINS_AN_E_FOLD).astype(np.intp)
        np.minimum(bins, _BINS - 1, out=bins)
        counts = np.bincount(bins[self.canvas.frame].ravel(), minlength=_BINS)
        counts = counts / counts.sum()
        middles = np.expm1((np.arange(_BINS) + 0.5) / _BINS_AN_E_FOLD) * variance / 2
        totals = _VARIANCES * self.canvas.energy + variance
        logs = -np.log(totals) - middles[:, None] / (2 * totals)
        likelihoods = np.exp(logs - logs.max(axis=1, keepdims=True))
        for _ in range(4):
            chances = likelihoods * self.shares
            chances /= chances.sum(axis=1, keepdims=True)
            self.shares = (counts[:, None] * chances).sum(axis=0) + 1e-5
        gains = (chances * (1 - variance / totals)).sum(axis=1)
        linear = float(np.sum(counts * (gains + middles * np.gradient(gains, middles))))
        linear = min(max(linear, 0.02), 0.95)
        uncertainty = max(
            variance * linear / (1 - linear), least_uncertainty * np.sum(counts * middles) / 2
        )
        return noisy * ((gains - linear) / (1 - linear)).astype(np.float32)[bins], float(
            uncertainty
        )


def _total(half: Array) -> float:
    """The sum over a whole spectrum, of which `half` is what a real transform keeps."""
    return float(2 * half.sum() - half[..., 0].sum())


def _concentration(psf: Array) -> float:
    from scipy import ndimage

    return float(np.sum(ndimage.gaussian_filter(psf, 0.5) ** 2))


def fit_to_evidence(windows: Windows, psf: Array, turns: int) -> Array:
    """Improve a square PSF that is roughly right, by Fisher scoring."""
    canvas = Canvas(windows, len(psf))
    scene, count = _Scene(canvas), max(int(np.count_nonzero(windows.known)), 1)
    sector, importance = sectors(canvas.angle, _DIRECTIONS), 1 / (canvas.radius + 0.03)
    concentration, softness, last = _concentration(psf), _SOFTNESS**2, psf
    for turn, least_uncertainty in enumerate(np.geomspace(*_LEAST_UNCERTAINTY, turns).tolist()):
        # A soft scene and a thick trail look alike here, so the edges' verdict on that stands.
        softness += _SOFTNESS_GAIN * math.log(concentration / _concentration(psf))
        softness = min(max(softness, 0), 2)
        lens, shake = canvas.lens(math.sqrt(softness)), response(psf, canvas.grid)
        blur = shake * lens
        for sweep in range(1 if turn else 3):
            scene.update(blur, least_uncertainty, turn + sweep == 0)

        residual, passed = canvas.observed - blur * scene.spectrum, power(blur)
        errors, uncertainty = (
            power(residual).sum(axis=0) / count,
            scene.uncertainty / canvas.roughness,
        )
        errors[0, 0] = 0
        # The prediction errs more in the directions in which the picture has more edges.
        variance = passed * uncertainty + scene.noise
        weights = (passed * uncertainty / variance) ** 2 * importance
        weights[0, 0] = 0
        found, due = (
            np.bincount(sector.ravel(), (weights * a).ravel()) + 20 for a in (errors / variance, 1)
        )
        uncertainty *= (found / due).astype(np.float32)[sector]
        precision = 1 / (passed * uncertainty + scene.noise)
        precision[0, 0] = 0
        errors *= precision
        robustness = (_TAILS + 1) / (_TAILS + errors)
        errors *= robustness
        scene.noise *= float(np.sum(errors * precision**2) / np.sum(precision**2)) ** 0.7
        scene.noise = max(scene.noise, _LEAST_NOISE * canvas.energy)

        pull = (scene.spectrum.conj() * residual).sum(axis=0) * (robustness / count)
        slope = (blur * (uncertainty * (1 - errors)) - pull) * (precision * lens)
        normal = (
            power(scene.spectrum).sum(axis=0) * (robustness / count)
            + passed * uncertainty**2 * precision
        )
        smoothing = _SMOOTHNESS / count / float(np.sum(psf**2)) * canvas.roughness
        normal = normal * precision * lens**2 + smoothing
        slope = canvas.lags(slope + smoothing * shake, len(psf) // 2)
        slope += _SPARSITY * math.sqrt(normal.mean() / count) * trail.haze(psf)
        fitted = trail.descended(psf, slope, canvas.lags(normal / _DAMPING, len(psf) - 1))
        psf = trail.pruned(fitted + (_MOMENTUM if 0 < turn < turns - 1 else 0) * (fitted - last))
        last = fitted
    return psf
