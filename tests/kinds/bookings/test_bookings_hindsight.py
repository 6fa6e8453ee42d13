import pytest
from helpers import booking_problem

import rm_gym
from rm_gym import InputError


def test_the_integer_hindsight_needs_a_problem_without_overbooking():
    problem = booking_problem(seed=2)
    lp, whole = (rm_gym.evaluate(problem, ["fcfs"], 10, integer=flag) for flag in (False, True))
    assert (whole.revenue["fcfs"] <= whole.hindsight + 1e-9).all()
    assert (whole.hindsight <= lp.hindsight).all()
    assert (whole.hindsight < lp.hindsight).any()
    with pytest.raises(InputError, match="drop integer"):
        rm_gym.evaluate("overbooking", integer=True)
