"""Undoing a blur or a reduction."""

# Pickles from the first release look for them here.
from burnish._deblur.call import deblur as deblur
from burnish._deblur.call import upscale as upscale
