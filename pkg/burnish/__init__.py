"""Image restoration with no training data, no GPU and nothing to tune."""

from burnish._c_library import get_include
from burnish._deblur import deblur, upscale
from burnish._denoise import denoise
from burnish._files.reading import imread
from burnish._files.writing import imwrite
from burnish._inpaint import inpaint
from burnish._kernels.core import VERSION as _VERSION
from burnish._noise.description import Noise
from burnish._noise.estimate import estimate_noise
from burnish._operators import Blur, Downsample, Mask
from burnish._psf import disc_psf, gaussian_psf, motion_psf
from burnish.methods._base import Result
from burnish.methods.diffusivity import AdaptiveDiffusivity
from burnish.methods.edge_potential import EdgePotential, lower_envelope
from burnish.methods.impulse import TwoPhase, adaptive_median
from burnish.methods.multiquadratic import MultiQuadratic
from burnish.methods.non_local import NonLocal
from burnish.methods.ordering import PatchOrdering
from burnish.methods.tour import order_patches

__version__ = _VERSION

__all__ = [
    "AdaptiveDiffusivity",
    "Blur",
    "Downsample",
    "EdgePotential",
    "Mask",
    "MultiQuadratic",
    "Noise",
    "NonLocal",
    "PatchOrdering",
    "Result",
    "TwoPhase",
    "adaptive_median",
    "deblur",
    "denoise",
    "disc_psf",
    "estimate_noise",
    "gaussian_psf",
    "get_include",
    "imread",
    "imwrite",
    "inpaint",
    "lower_envelope",
    "motion_psf",
    "order_patches",
    "upscale",
]
