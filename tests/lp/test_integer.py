import pytest

import rm_gym
from rm_gym import Problem


@pytest.mark.parametrize("use", [0.6666667, 0.66666667, 0.666666668])
def test_the_integer_hindsight_sells_only_what_fits(use):
    problem, arrivals = Problem([10], [5], [2], [[use]]), [([0.1, 0.2, 0.3, 0.4], [0] * 4)]
    result = rm_gym.evaluate(problem, ["fcfs"], arrivals=arrivals, integer=True)
    assert result.hindsight[0] == result.revenue["fcfs"][0] == 20
