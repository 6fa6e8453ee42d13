"""The static rules that follow the steady-state LP."""

import numpy as np
from helpers import one_leg

import rm_gym
from rm_gym import Holding


def test_the_static_rules_decide_as_worked_by_hand():
    # The plan holds 2 of the dear class, 1 of the middle one's 2, and none of the cheap one.
    problem = one_leg([1, 5, 9], [20, 20, 20], 3, holding=Holding(0.1))
    log = {"time": np.arange(6) / 100, "class": [0, 1, 1, 2, 2, 2], "duration": [1] * 6}
    policies = ["lp", "oa", "t2,admission=counter", "trunk-reservation,levels=3:2:0"]
    result = rm_gym.evaluate(problem, policies, arrivals=[log])
    sales = [one.sales.tolist() for one in result.breakdown().values()]
    assert sales == [[0, 1, 2], [0, 2, 1], [0, 1, 2], [0, 1, 2]]
    assert any("never fires" in note for note in result.notes)
