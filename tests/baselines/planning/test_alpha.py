import numpy as np

import rm_gym
from rm_gym import Problem
from rm_gym.baselines.planning.alpha import find_alpha


def alpha_of(usage):
    resources, classes = np.shape(usage)
    return find_alpha(Problem(np.ones(classes), np.ones(classes), np.ones(resources), usage))


def test_alpha_is_exact_where_it_can_be_enumerated_or_recognised():
    odd_superdiagonals = np.eye(7) + sum(np.eye(7, k=k) for k in (1, 3, 5))
    assert alpha_of(odd_superdiagonals) == (8, "")
    assert alpha_of([[0.25, 1]]) == (4, "")
    assert alpha_of([[2, 1], [1, 1]]) == (2, "")
    assert find_alpha(rm_gym.load_problem("reiman-wang")) == (1, "")
    assert find_alpha(rm_gym.generators.hotel(nights=40)) == (1, "")
    assert find_alpha(rm_gym.generators.hub_and_spoke(spokes=12)) == (1, "")


def test_an_estimated_alpha_is_called_one():
    result = rm_gym.evaluate(rm_gym.generators.random_network(), ["t2"], 1)
    assert "is an estimate" in result.notes[0]
