"""The portable observations of one episode."""

import numpy as np

import rm_gym
from rm_gym.kinds.shared.features import FEATURE_NAMES, FEATURES


def features(problem, actions=None, arrivals=None, **options):
    env = rm_gym.NetworkRMEnv(problem, observation="portable", arrivals=arrivals, **options)
    seen, ended = [env.reset(seed=0)[0]], False
    while not ended:
        observation, _, ended, _, _ = env.step(len(seen) % 2 if actions is None else actions)
        assert observation in env.observation_space
        seen.append(observation)
    return np.array(seen)


def column(name):
    return FEATURES.index(name)


def second_features(problem, arrivals=None):
    env = rm_gym.NetworkRMEnv(problem, observation="portable-v2", arrivals=arrivals)
    seen, ended = [env.reset(seed=0)[0]], False
    while not ended and len(seen) < 150:
        observation, _, ended, _, _ = env.step(len(seen) % 3 > 0)
        assert observation in env.observation_space
        seen.append(observation)
    return dict(zip(FEATURE_NAMES["portable-v2"], np.transpose(seen), strict=True))
