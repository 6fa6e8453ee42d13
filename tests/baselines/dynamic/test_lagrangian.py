import pytest

import rm_gym
from rm_gym import Periods, Problem


def test_the_lagrangian_bound_is_the_best_split_of_the_price():
    demand = Periods([[1, 0], [0, 0.5]])
    problem = Problem([10, 16], None, [1, 1], [[1, 1], [1, 0]], demand=demand)
    # An even split gives max(5, 8) + 5 = 13. Giving A at least 8 of the price gives 10.
    assert rm_gym.bounds(problem).lagrangian == pytest.approx(10, abs=0.05)
