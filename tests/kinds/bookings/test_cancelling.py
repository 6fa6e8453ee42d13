import numpy as np
import pytest
from helpers import one_leg
from scipy import stats

import rm_gym
from rm_gym import Cancellations


def test_the_best_overbooking_limit_is_the_binomial_one():
    problem = one_leg([100], [80], 20, cancellations=Cancellations(no_show=0.2, penalty=1.5))
    limits = range(22, 28)
    policies = {str(n): lambda seen, n=n: 20 * (1 - seen[:, 0]) < n - 0.5 for n in limits}
    revenues = rm_gym.evaluate(problem, policies, 4000).revenue.values()
    shows = np.arange(30)
    worth = 100 * np.minimum(shows, 20) - 150 * np.maximum(shows - 20, 0)
    expected = [stats.binom(n, 0.8).pmf(shows) @ worth for n in limits]
    assert np.argmax([revenue.mean() for revenue in revenues]) == np.argmax(expected)
    for revenue, value in zip(revenues, expected, strict=True):
        assert revenue.mean() == pytest.approx(value, abs=4 * stats.sem(revenue))
