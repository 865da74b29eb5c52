"""Finding and removing the stripes of scanners and detectors."""
