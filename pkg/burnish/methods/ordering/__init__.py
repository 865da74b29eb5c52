"""Patch ordering as a regularizer."""

from burnish.methods.ordering._method import PatchOrdering
from burnish.methods.ordering._tour import order_patches

__all__ = ["PatchOrdering", "order_patches"]
