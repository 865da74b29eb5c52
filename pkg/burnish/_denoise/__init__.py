"""Removing noise."""

# Pickles from the first release look for it here.
from burnish._denoise.call import denoise as denoise
