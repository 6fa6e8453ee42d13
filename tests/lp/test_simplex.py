"""The re-solver on awkward LPs, against HiGHS and its own duals."""

import numpy as np
import pytest
from helpers import highs_value
from scipy.optimize import linprog

import rm_gym
from rm_gym import Problem, Resolver


def awkward_problem(kind, rng):
    resources, classes = rng.integers(1, 9), rng.integers(1, 25)
    usage = (rng.random((resources, classes)) < 0.4).astype(float)
    prices = rng.uniform(1, 100, classes)
    if kind == "tied prices":
        prices = usage.sum(axis=0) * 10 + rng.integers(0, 2, classes) * 10
    elif kind == "duplicate rows and columns":
        usage, prices = np.tile(usage, (2, 2)), np.tile(np.round(prices, -1), 2)
    elif kind == "wide prices":
        prices = 10 ** rng.uniform(-3, 7, classes)
    elif kind == "wide tied prices":
        prices = rng.choice([1e-3, 2e-3, 0.1, 1e7], classes)
    elif kind == "fractions":
        usage *= rng.choice([0.1, 1 / 3, 0.7, 2.5, 40], usage.shape)
    elif kind == "mixed units":
        usage *= rng.uniform(0.05, 2, usage.shape) * 10 ** rng.uniform(-3, 3, (resources, 1))
        prices = 10 ** rng.uniform(-3, 7, classes)
    return Problem(prices, np.ones(len(prices)), np.ones(len(usage)), usage)


KINDS = [
    "plain",
    "tied prices",
    "duplicate rows and columns",
    "wide prices",
    "wide tied prices",
    "fractions",
    "mixed units",
]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_the_resolver_stays_optimal_over_long_sequences(kind, seed):
    rng = np.random.default_rng(seed)
    problem = awkward_problem(kind, rng)
    resolver = Resolver(problem)
    for step in range(800):
        # Small whole numbers make most of these LPs degenerate, with zeros on both sides.
        capacities = rng.integers(0, 7, problem.num_resources) * rng.choice([1, 1, 0.1])
        demand = rng.integers(0, 4, problem.num_classes) * rng.choice([1, 1, 0.3])
        found = resolver.solve(capacities, demand)
        assert (problem.usage @ found.allocation <= capacities + 1e-9).all()
        assert ((found.allocation >= 0) & (found.allocation <= demand)).all()
        margins = np.maximum(problem.prices - found.bid_prices @ problem.usage, 0)
        dual_value = found.bid_prices @ capacities + margins @ demand
        assert dual_value == pytest.approx(found.value, rel=1e-9, abs=1e-6)
        if step % 10 == 0:
            assert found.value == pytest.approx(highs_value(problem, capacities, demand), rel=1e-9)


@pytest.mark.parametrize("kind", KINDS[1:3])
@pytest.mark.parametrize("seed", range(4))
def test_ties_go_to_the_least_capacity_whatever_came_before(kind, seed):
    rng = np.random.default_rng(seed)
    problem = awkward_problem(kind, rng)
    resolver, weights = Resolver(problem), problem.usage.sum(axis=0)
    for _ in range(40):
        capacities = rng.integers(0, 9, problem.num_resources)
        demand = rng.integers(0, 4, problem.num_classes)
        found = resolver.solve(capacities, demand)
        least = linprog(
            weights,
            np.vstack([problem.usage, -problem.prices]),
            [*capacities, 1e-9 - found.value],
            bounds=[(0, most) for most in demand],
        )
        assert weights @ found.allocation == pytest.approx(least.fun, abs=1e-6)
        fresh = Resolver(problem).solve(capacities, demand)
        np.testing.assert_allclose(found.allocation, fresh.allocation, atol=1e-9)


def test_a_large_network_agrees_with_highs():
    problem = rm_gym.generators.random_network(60, 800, 3000)
    resolver, rng = Resolver(problem), np.random.default_rng(0)
    for share in np.linspace(1, 0.01, 12):
        capacities = np.floor(problem.capacities * share)
        demand = rng.poisson(problem.rates * share)
        value = resolver.solve(capacities, demand).value
        assert value == pytest.approx(highs_value(problem, capacities, demand), rel=1e-9)
