"""A model that was trained on the episodes that judge it."""

from helpers import ENV
from sb3_models import PROBLEM, reloaded, trained
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import rm_gym


def test_training_on_the_judging_episodes_is_noted():
    envs = make_vec_env(ENV, 2, seed=0, env_kwargs={"problem": PROBLEM})
    model = PPO("MlpPolicy", envs, n_steps=32, seed=0).learn(64)
    for one in (model, reloaded(model)):
        notes = [rm_gym.evaluate(PROBLEM, {"it": one}, 1, seed).notes for seed in (1, 2)]
        assert [len(found) for found in notes] == [1, 0]
        assert "was trained on the episodes that judge it" in notes[0][0]
    log = rm_gym.sample_arrivals(PROBLEM, 5)
    model = trained(lambda envs: envs, arrivals=log[:3])
    assert "on 2 of the recorded" in rm_gym.evaluate(PROBLEM, [model], arrivals=log[1:]).notes[0]
