"""Fitting the noise model. `make fit IMAGES=folder` runs it all; docs/noise.md describes it."""
