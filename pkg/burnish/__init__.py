"""Image restoration with no training data, no GPU and nothing to tune."""

import sys as _sys

from burnish._damage.microscope import microscope_psf
from burnish._damage.noise import Noise
from burnish._damage.psf import disc_psf, gaussian_psf, motion_psf
from burnish._damage.report import Report
from burnish._deblur.call import deblur, upscale
from burnish._deblur.psf.call import estimate_psf
from burnish._denoise.call import denoise
from burnish._documents.call import restore_file
from burnish._files.reading import imread
from burnish._files.writing import imwrite
from burnish._holes.call import inpaint
from burnish._inverse.operators import Blur, Downsample, Mask
from burnish._kernels.native import VERSION as _VERSION
from burnish._measure.call import estimate_noise
from burnish._package.c_library import get_include
from burnish._package.pickles import claim_public_names as _claim_public_names
from burnish._stripes.call import destripe
from burnish.methods._result import Result
from burnish.methods.diffusivity import AdaptiveDiffusivity
from burnish.methods.impulse import TwoPhase, adaptive_median
from burnish.methods.multiquadratic import EdgePotential, MultiQuadratic, lower_envelope
from burnish.methods.non_local import NonLocal
from burnish.methods.ordering import PatchOrdering, order_patches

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
    "Report",
    "Result",
    "TwoPhase",
    "adaptive_median",
    "deblur",
    "denoise",
    "destripe",
    "disc_psf",
    "estimate_noise",
    "estimate_psf",
    "gaussian_psf",
    "get_include",
    "imread",
    "imwrite",
    "inpaint",
    "lower_envelope",
    "microscope_psf",
    "motion_psf",
    "order_patches",
    "restore_file",
    "upscale",
]

_claim_public_names(_sys.modules[__name__])
