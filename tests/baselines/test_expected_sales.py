"""`probabilistic` and `fp`, against brute force."""

import itertools

import numpy as np
import pytest
from helpers import one_leg
from scipy import stats

from rm_gym import Problem
from rm_gym.baselines.table import BASELINES


def expected_sales(rate, limits):
    counts = np.arange(60)
    return np.minimum(np.asarray(limits)[..., None], counts) @ stats.poisson(rate).pmf(counts)


def limits_of(policy, problem):
    return BASELINES[policy](problem).rule.limits


@pytest.mark.parametrize("seed", range(5))
def test_probabilistic_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    usage = [[1, 0, 2, 1], [0, 1, 1, 1.5]]
    problem = Problem(rng.uniform(10, 99, 4), rng.uniform(1, 5, 4), [7, 6], usage)

    def value(limits):
        return sum(
            problem.prices[j] * expected_sales(problem.rates[j], limits[j]) for j in range(4)
        )

    grid = np.array(list(itertools.product(range(8), repeat=4))).T
    feasible = grid[:, (problem.usage @ grid <= [[7], [6]]).all(axis=0)]
    chosen = limits_of("probabilistic", problem)
    assert (problem.usage @ chosen <= problem.capacities).all()
    assert value(chosen) == pytest.approx(value(feasible).max())


@pytest.mark.parametrize("seed", range(6))
def test_fp_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    problem = one_leg(rng.uniform(10, 99, 2), rng.uniform(2, 7, 2), 8)
    grid = np.linspace(0, 8, 1601)
    first, second = (expected_sales(rate, grid) for rate in problem.rates)
    feasible = (grid[:, None] + second <= 8) & (first[:, None] + grid <= 8)
    value = np.where(feasible, problem.prices[0] * first[:, None] + problem.prices[1] * second, 0)
    best = grid[list(np.unravel_index(value.argmax(), value.shape))]
    np.testing.assert_allclose(limits_of("fp", problem), best, atol=0.52)
