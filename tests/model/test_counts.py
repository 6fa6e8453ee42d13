import numpy as np
import pytest
from helpers import one_leg
from scipy import stats

from rm_gym import Periods, Renewal
from rm_gym.model.counts import demand_tails


@pytest.mark.parametrize(
    ("problem", "law", "tolerance"),
    [
        (one_leg([1], [500], 1), stats.poisson(500), 1e-6),
        (one_leg([1], None, 1, demand=Periods([[0.3]] * 4, 250)), stats.binom(1000, 0.3), 1e-6),
        (one_leg([1], [20], 1, demand=Renewal(1)), stats.poisson(20), 0.02),
    ],
)
def test_demand_tails_match_closed_forms(problem, law, tolerance):
    (tail,), _ = demand_tails(problem)
    at_least = np.concatenate([np.ones(tail.certain), tail.chances, np.zeros(5)])
    np.testing.assert_allclose(at_least, law.sf(np.arange(len(at_least))), atol=tolerance)
