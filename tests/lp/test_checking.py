"""The re-solver on LPs whose numbers differ widely in size."""

import numpy as np
import pytest
from helpers import one_leg

from rm_gym import InputError, Problem, Resolver


def test_a_huge_dual_leaves_no_error_behind():
    resolver = Resolver(Problem([1e7, 1e-3], [1, 1], [1000], [[0.01, 100]]))
    resolver.solve([0], [1, 2])
    assert resolver.solve([1000], [0, 5]).allocation.tolist() == [0, 5]
    with pytest.raises(InputError, match="span 24 orders of magnitude"):
        Resolver(one_leg([1e12, 1e-12], [1, 1], 1))


@pytest.mark.parametrize("seed", range(6))
def test_each_answer_is_proved_by_its_bid_prices_when_scales_span_many_orders(seed):
    rng = np.random.default_rng(seed)
    usage = (rng.random((10, 60)) < 0.3) * 10 ** rng.uniform(-3, 3, (10, 60))
    problem = Problem(rng.choice([1e-3, 2e-3, 1, 1e7], 60), np.ones(60), np.ones(10), usage)
    resolver = Resolver(problem)
    for _ in range(300):
        demand = rng.integers(0, 4, 60) * (rng.random(60) < rng.choice([0.1, 1]))
        capacities = usage @ (demand * (rng.random(60) < 0.5)) * (rng.random(10) < 0.9)
        found = resolver.solve(capacities, demand)
        margins = np.maximum(problem.prices - found.bid_prices @ usage, 0)
        bound = found.bid_prices @ capacities + margins @ demand
        slack = 1e-11 * (problem.prices @ demand)
        assert bound == pytest.approx(found.value, rel=1e-8, abs=slack)
        assert (
            usage @ found.allocation <= capacities * (1 + 1e-8) + 1e-11 * (usage @ demand)
        ).all()


def test_bid_prices_of_a_sold_out_network_cover_every_price():
    rng = np.random.default_rng(0)
    for _ in range(60):
        usage = (rng.random((10, 20)) < 0.25) * 10 ** rng.uniform(-3, 3, (10, 20))
        usage[rng.integers(0, 10, 20), np.arange(20)] += 1
        resolver = Resolver(Problem(prices := rng.uniform(1, 20, 20), np.ones(20), [9] * 10, usage))
        resolver.solve(rng.uniform(0, 5000, 10), rng.integers(1, 4, 20))
        found = resolver.solve(np.zeros(10), np.ones(20))
        assert (prices - found.bid_prices @ usage).max() < 1e-10
