import numpy as np
import pytest
from helpers import InPython, highs_value, small_problem

import rm_gym
from rm_gym import evaluate


def test_the_situation_holds_what_highs_and_the_episode_say():
    problem, seen = small_problem(), []

    def look(now):
        plan = now.solve()
        np.testing.assert_allclose(now.demand, problem.expected_after(now.time))
        assert plan.value == pytest.approx(highs_value(problem, now.capacity, now.demand))
        assert plan.cost == pytest.approx(plan.bid_prices @ problem.usage[:, now.customer_class])
        seen.append((now.time, now.customer_class, now.price))
        return True

    evaluate(problem, [InPython(look)], 1)
    (episode,) = rm_gym.sample_arrivals(problem, 1)
    assert seen == list(zip(*episode, episode.prices, strict=True))
