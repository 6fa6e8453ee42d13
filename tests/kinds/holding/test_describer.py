import numpy as np
import pytest
from helpers import holding_problem
from portable_features import second_features

import rm_gym


@pytest.mark.parametrize("known", [False, True])
def test_with_holding_units_and_numbering_change_no_feature(known):
    problem = holding_problem(known=known, seed=2)
    (one,), holding = rm_gym.sample_arrivals(problem, 1), problem.holding
    recoded = rm_gym.Problem(
        problem.prices[::-1] * 1024,
        problem.rates[::-1],
        (problem.capacities * [8, 0.5])[::-1],
        (problem.usage * [[8], [0.5]])[::-1, ::-1],
        holding=rm_gym.Holding(holding.mean[::-1], holding.cv[::-1], known),
    )
    log = {"time": one.times, "class": one.classes, "duration": one.durations}
    before, after = (
        second_features(problem, [log]),
        second_features(recoded, [log | {"class": 4 - one.classes}]),
    )
    for name, values in before.items():  # The tables pair the resources' quantiles by their order.
        assert np.abs(values - after[name]).mean() < 0.03, name
