"""A model that cannot be fed as it was in training is refused."""

import gymnasium
import pytest
from gymnasium.wrappers import TransformObservation
from helpers import ENV, one_leg
from sb3_models import PROBLEM, reloaded, revenue_of, trained
from stable_baselines3 import PPO

import rm_gym
from rm_gym import InputError


def test_another_problem_of_the_same_width_is_refused_and_other_prices_are_noted():
    model = reloaded(trained(lambda envs: envs))
    with pytest.raises(InputError, match="trained on 2 resources and 5 classes"):
        rm_gym.evaluate(one_leg([1] * 6, [1] * 6, 3), [model], 1)
    notes = rm_gym.evaluate(PROBLEM.replace(prices=[1] * 5), [model], 1).notes
    assert "other prices or usage" in notes[0]
    assert rm_gym.evaluate(PROBLEM, [model], 1, scale=2).notes == []


def test_an_observation_wrapper_is_refused_before_and_after_saving():
    env = gymnasium.make(ENV, problem=PROBLEM)
    model = PPO("MlpPolicy", TransformObservation(env, lambda seen: seen / 2, None), n_steps=64)
    for one in (model.learn(64), reloaded(model)):
        with pytest.raises(InputError, match="BatchPolicy"):
            revenue_of(one)
