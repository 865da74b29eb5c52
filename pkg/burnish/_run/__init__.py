"""One job over an array: its planes, samples and tiles, in memory or under dask."""
