import pytest

import rm_gym
from rm_gym.agents.weighting import regret_scales
from rm_gym.problems.pools import pool_of


def test_rewards_count_for_more_where_there_is_less_regret_whatever_the_money():
    flight = rm_gym.load_problem("single-leg")
    problems = [flight, flight.replace(prices=flight.prices * 100), flight.scaled(4)]
    scale = regret_scales(pool_of(problems, 1, None, "train"))
    small, dear, large = map(scale, problems)
    assert dear == pytest.approx(small / 100, rel=0.01)
    assert large > 1.3 * small
