"""Restoring files: alpha, nodata, streams, raw data, and masks and PSFs that are files too."""
