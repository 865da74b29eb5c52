"""Operators and splitting, which deblurring and patch ordering share."""
