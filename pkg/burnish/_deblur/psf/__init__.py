"""Finding the blur of a picture from the picture alone."""
