"""What the methods share for planes that resemble each other: volumes, video and spectra."""
