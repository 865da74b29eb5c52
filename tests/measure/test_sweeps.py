"""A small form of the sweeps in benchmarks/."""

import numpy as np
import pytest

import sweeps


@pytest.mark.parametrize(("gap_share", "most"), [(0, 0.04), (0.25, 0.07)])
def test_few_results_are_worse_than_their_input(gap_share, most):
    harmed, _, gains = np.transpose([sweeps.outcome(x, gap_share) for x in sweeps.cases(7, 150)])
    assert harmed.mean() <= most
    assert gains.mean() > 3


def test_a_small_change_flips_next_to_nothing():
    flips = [sweeps.flips(case) for case in sweeps.cases(8, 50, sides=(48, 64, 100))]
    assert sum(map(len, flips)) <= 2
