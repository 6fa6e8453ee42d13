"""Re-solving during an episode gives what fresh solves give."""

import numpy as np
from helpers import decisions

import rm_gym
from rm_gym import Resolver


def test_bayes_on_a_large_network_decides_as_fresh_solves_would():
    problem = rm_gym.generators.random_network(70, 900, 2500)
    problem = problem.replace(demand=rm_gym.TimeVarying([np.ones(900), np.arange(900) % 3 + 1]))
    ((times, classes),) = rm_gym.sample_arrivals(problem, 1)
    resolver, remaining, expected = Resolver(problem), problem.capacities.copy(), []
    for time, j in zip(times, classes, strict=True):
        demand, use = problem.expected_after(time), problem.usage[:, j]
        share = resolver.solve(remaining, demand).allocation[j] / demand[j]
        expected.append(int(share >= 0.5 - 1e-9 and (use <= remaining).all()))
        remaining -= expected[-1] * use
    assert decisions("bayes", problem, times, classes) == expected
