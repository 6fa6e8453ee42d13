"""The "features" observation, against its formulas in plain Python."""

import math

import numpy as np

import rm_gym
from rm_gym.env.observations.pace import PaceBlock, _compare_with_paces


def log_ratios(free_capacity, paces):
    singles = [np.zeros((len(paces), 1), np.float32) for _ in range(2)]
    block = PaceBlock(free_capacity[:, None].copy(), paces[:, None].copy(), *singles)
    _compare_with_paces(block, len(paces))
    return block.log_ratios[:, 0]


def test_the_features_of_many_lanes_follow_the_formulas():
    problem = rm_gym.load_problem("reiman-wang")
    envs = rm_gym.NetworkRMVectorEnv(200, problem, observation="features")  # three blocks
    envs.reset(seed=0)
    for actions in np.random.default_rng(0).integers(0, 2, (150, 200)):
        vectors, *_, infos = envs.step(actions)
    paces = np.outer(1 - infos["time"], problem.capacities)
    surpluses = np.clip((infos["remaining"] - paces) / np.sqrt(paces + 1), -5, 5) / 2
    logs = np.log((infos["remaining"] + 1) / (paces + 1))
    prices = problem.prices[infos["class"], None] / problem.prices.mean()
    expected = np.hstack([surpluses, logs, prices, problem.usage.T[infos["class"]]])
    assert np.allclose(vectors[:, 15:], expected, atol=1e-6)


def test_a_log_ratio_rounds_as_math_log_does_even_halfway_between_two_singles():
    singles = np.random.default_rng(0).uniform(0.1, 5, 3000).astype(np.float32)
    halfway = (singles.astype(float) + np.nextafter(singles, np.float32(9))) / 2
    for free_capacity in (np.expm1(halfway), np.expm1(singles.astype(float)), np.zeros(3)):
        expected = np.array([math.log(value + 1.0) for value in free_capacity], np.float32)
        assert np.array_equal(log_ratios(free_capacity, np.zeros(len(expected))), expected)
