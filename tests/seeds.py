"""Where tests get their random numbers, so that no test leans on one draw."""

import os

import numpy as np

# The environment shifts every seed, and the `several_seeds` mark shifts those of one test further.
shift = int(os.environ.get("BURNISH_SEED_SHIFT", "0"))


def random(seed=0):
    return np.random.default_rng([*np.atleast_1d(seed), shift] if shift else seed)


def mean_over_draws(measure, count=4):
    """The mean of what `measure()` returns, each time with other seeds."""
    global shift
    first, results = shift, []
    try:
        for draw in range(count):
            shift = first + 1000 * draw
            results.append(measure())
    finally:
        shift = first
    return np.mean(results, axis=0)
