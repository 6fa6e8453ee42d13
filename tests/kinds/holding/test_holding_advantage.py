import numpy as np
import pytest

import rm_gym


def test_with_holding_advantages_sum_on_average_to_the_gain_over_the_tables():
    problem = rm_gym.generators.servers(durations=10)
    envs = rm_gym.NetworkRMVectorEnv(300, problem, reward="advantage")
    envs.reset(seed=0)
    done, total = np.zeros(300, bool), 0.0
    while not done.all():
        _, rewards, ended, _, _ = envs.step(np.ones(300, int))
        total, done = total + rewards @ ~done, done | ended
    gain = rm_gym.evaluate(problem, ["fcfs", "mean-field"], 3000).compare("fcfs", "mean-field")
    assert total / 300 == pytest.approx(gain.difference, rel=0.1)
