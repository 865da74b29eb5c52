"""Image restoration with no training data, no GPU and nothing to tune."""

from burnish._denoise import denoise
from burnish._files import imread, imwrite
from burnish._inpaint import inpaint
from burnish._kernels.core import VERSION as _VERSION
from burnish._noise import Noise, estimate_noise
from burnish.methods._base import Result
from burnish.methods.diffusivity import AdaptiveDiffusivity
from burnish.methods.edge_potential import EdgePotential, lower_envelope
from burnish.methods.impulse import TwoPhase, adaptive_median
from burnish.methods.multiquadratic import MultiQuadratic
from burnish.methods.non_local import NonLocal
from burnish.methods.ordering import PatchOrdering, order_patches

__version__ = _VERSION

__all__ = [
    "AdaptiveDiffusivity",
    "EdgePotential",
    "MultiQuadratic",
    "Noise",
    "NonLocal",
    "PatchOrdering",
    "Result",
    "TwoPhase",
    "adaptive_median",
    "denoise",
    "estimate_noise",
    "imread",
    "imwrite",
    "inpaint",
    "lower_envelope",
    "order_patches",
]
