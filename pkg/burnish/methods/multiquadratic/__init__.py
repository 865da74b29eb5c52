"""Multi-quadratic dynamic programming."""

from burnish.methods.multiquadratic._edge_potential import EdgePotential, lower_envelope
from burnish.methods.multiquadratic._method import MultiQuadratic

__all__ = ["EdgePotential", "MultiQuadratic", "lower_envelope"]
