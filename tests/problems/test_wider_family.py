import pytest
from portable_features import second_features

import rm_gym
from rm_gym import InputError
from rm_gym.problems.wider_family import any_network_v2


def test_the_wider_family_has_holding_and_steep_penalties():
    problems = [any_network_v2(seed).problem for seed in range(150)]
    assert {one.holding.known for one in problems if one.holding} == {False, True}
    assert 15 < max(one.cancellations.penalty for one in problems if one.cancellations) <= 30
    for problem in problems[:12]:
        assert second_features(problem)["fits"].any()
    with pytest.raises(InputError, match="portable-v2"):
        rm_gym.NetworkRMEnv("any-network-v2", observation="portable")
