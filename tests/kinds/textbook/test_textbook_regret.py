import gymnasium
import numpy as np
import pytest
from helpers import ENV, highs_value, small_problem

import rm_gym


def test_each_regret_reward_is_the_hindsight_revenue_given_up():
    problem, rng = small_problem(), np.random.default_rng(0)
    env = gymnasium.make(ENV, problem=problem, reward="regret")
    for episode, (_, classes) in enumerate(rm_gym.sample_arrivals(problem, 4)):
        _, info = env.reset(seed=0 if episode == 0 else None)
        before = highs_value(problem, problem.capacities, np.bincount(classes, minlength=5))
        total = 0
        for number, j in enumerate(classes, 1):
            action, fits = rng.integers(2), info["action_mask"][1]
            _, reward, _, _, info = env.step(action)
            after = highs_value(
                problem, info["remaining"], np.bincount(classes[number:], minlength=5)
            )
            assert reward == pytest.approx(
                after + problem.prices[j] * action * fits - before, abs=1e-8
            )
            before, total = after, total + reward
        assert total == pytest.approx(-info["regret"])
