import numpy as np
import pytest
from helpers import decisions

import rm_gym
from rm_gym import Periods, Problem


def test_decomposition_nets_the_other_resources_bid_price():
    # B's bid price is 8, so the connection is worth 2 to A: keeping A's seat is worth 0.5 * 2.
    demand = Periods([[0, 0, 0, 0], [0, 1, 0, 0], [0, 1, 0, 0], [0.5, 0, 0, 0]])
    problem = Problem([10, 8, 0.9, 1.1], None, [1, 1], [[1, 0, 1, 1], [1, 1, 0, 0]], demand=demand)
    assert decisions("decomposition", problem, [0.25, 0.25], [2, 3]) == [0, 1]


@pytest.mark.parametrize("policy", ["decomposition", "lagrangian"])
def test_resolving_on_one_resource_changes_nothing(policy):
    result = rm_gym.evaluate("single-leg", [policy, f"{policy},resolves=3"], 100)
    np.testing.assert_array_equal(*result.revenue.values())
    assert (result.resolves[f"{policy},resolves=3"] == 3).all()
