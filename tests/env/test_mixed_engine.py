"""Envs of many problems."""

import numpy as np
import pytest
from helpers import booking_problem, one_leg

import rm_gym
from rm_gym import InputError


def test_a_list_of_problems_shows_what_each_would_alone():
    problems = [booking_problem(), one_leg([9], [20], 5)]
    mixed = rm_gym.NetworkRMEnv(problems, observation="portable")
    met = set()
    for seed in range(5):
        infos = [mixed.reset(seed=seed)[1]]
        alone, ended = rm_gym.NetworkRMEnv(mixed.problem, observation="portable"), False
        pairs = [(alone.reset(seed=seed)[1], infos[0])]
        while not ended:
            *_, ended, _, info = alone.step(1)
            pairs.append((info, mixed.step(1)[4]))
        for own, other in pairs:
            for key, value in own.items():
                assert np.ravel(other[key])[: np.size(value)].tolist() == np.ravel(value).tolist()
        met.add(mixed.problem.num_classes)
    assert met == {1, 5}


def test_a_list_plays_each_problems_own_episodes():
    problems = ["two-class", booking_problem()]
    envs = rm_gym.NetworkRMVectorEnv(num_envs=6, problem=problems, observation="portable")
    envs.reset(seed=0)
    sums, found = np.zeros(6), {}
    while len(found) < 6:
        _, rewards, ended, _, infos = envs.step(np.ones(6, np.int64))
        sums += rewards
        for lane in set(np.flatnonzero(ended)) - found.keys():
            found[lane] = infos["hindsight"][lane]
            assert sums[lane] == pytest.approx(infos["revenue"][lane])
    own = [
        [rm_gym.evaluate(one, ["fcfs"], 1, int(lane)).hindsight[0] for one in problems]
        for lane in found
    ]
    matches = np.isclose(own, np.array(list(found.values()))[:, None])
    assert matches.any(axis=1).all() and matches.any(axis=0).all()
    with pytest.raises(InputError, match='observation="portable"'):
        rm_gym.NetworkRMEnv(problems)
