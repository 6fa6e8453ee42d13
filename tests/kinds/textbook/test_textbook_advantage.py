import numpy as np
import pytest

import rm_gym
from rm_gym import InputError


def test_advantages_sum_on_average_to_the_gain_over_the_tables():
    envs = rm_gym.NetworkRMVectorEnv(
        num_envs=2000, problem="two-class", observation="portable", reward="advantage"
    )

    def totals(threshold):
        observations = envs.reset(seed=0)[0]
        done = np.zeros(2000, bool)
        rewards, revenue = np.zeros((2, 2000))
        while not done.all():
            observations, reward, ended, _, infos = envs.step(1 * (observations[:, 0] > threshold))
            rewards += reward * ~done
            revenue += np.where(ended & ~done, infos.get("revenue", 0), 0)
            done |= ended
        return rewards.mean(), revenue.mean()

    (nothing, advised), (rewards, eager) = totals(0), totals(-0.4)
    assert abs(nothing) < 0.1 and eager < advised - 50
    assert rewards == pytest.approx(eager - advised, rel=0.15)
    with pytest.raises(InputError, match='needs observation="portable"'):
        rm_gym.NetworkRMEnv(reward="advantage")
