import itertools

import numpy as np
import pytest
from helpers import decisions, highs_value, one_leg, small_problem
from scipy.optimize import linprog

import rm_gym
from rm_gym import InputError, Problem, Resolver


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


def test_the_fluid_solution_of_the_papers_network():
    fluid = rm_gym.solve_fluid(rm_gym.load_problem("reiman-wang"))
    assert fluid.allocation.tolist() == [45, 35, 30, 30, 25, 21, 0, 0, 0, 14, 16]
    assert fluid.bid_prices.tolist() == [90, 90, 0]
    assert fluid.value == 23040


def test_hindsight_agrees_with_highs_and_its_integer_form_with_brute_force():
    problem = small_problem().with_demand_scaled(0.5).replace(capacities=[3.3, 2.7])
    relaxed, whole = (
        rm_gym.evaluate(problem, ["fcfs"], 15, integer=integer).hindsight
        for integer in (False, True)
    )
    for episode, (_, classes) in enumerate(rm_gym.sample_arrivals(problem, 15)):
        counts = np.bincount(classes, minlength=5)
        plans = np.array(list(itertools.product(*(range(count + 1) for count in counts))))
        feasible = plans[(plans @ problem.usage.T <= problem.capacities).all(axis=1)]
        assert whole[episode] == (feasible @ problem.prices).max()
        assert relaxed[episode] == pytest.approx(highs_value(problem, problem.capacities, counts))
    assert (whole < relaxed).any()


def test_rounding_neither_blocks_the_last_sale_nor_makes_regret():
    problem = one_leg([7], [5], 0.3).replace(usage=[[0.1]])
    result = rm_gym.evaluate(problem, ["fcfs"], arrivals=[([0.1, 0.2, 0.3, 0.4], [0] * 4)])
    assert result.revenue["fcfs"][0] == result.hindsight[0] == 21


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


def test_threads_can_share_a_resolver():
    from concurrent.futures import ThreadPoolExecutor

    problem, rng = rm_gym.generators.random_network(30, 300), np.random.default_rng(0)
    sides = [(problem.capacities * rng.random(30), rng.poisson(problem.rates)) for _ in range(300)]
    resolver = Resolver(problem)
    with ThreadPoolExecutor(4) as pool:
        shared = [found.value for found in pool.map(resolver.solve, *zip(*sides, strict=True))]
    assert shared == pytest.approx([resolver.solve(*pair).value for pair in sides], rel=1e-12)


@pytest.mark.parametrize("use", [0.6666667, 0.66666667, 0.666666668])
def test_the_integer_hindsight_sells_only_what_fits(use):
    problem, arrivals = Problem([10], [5], [2], [[use]]), [([0.1, 0.2, 0.3, 0.4], [0] * 4)]
    result = rm_gym.evaluate(problem, ["fcfs"], arrivals=arrivals, integer=True)
    assert result.hindsight[0] == result.revenue["fcfs"][0] == 20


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


def test_a_name_serves_wherever_a_problem_does(tmp_path):
    assert rm_gym.solve_fluid("two-class").value == 5700
    assert Resolver("two-class").solve([1], [5, 5]).value == 130
    rm_gym.save_problem("two-class", tmp_path / "p.toml")
    assert rm_gym.solve_fluid(tmp_path / "p.toml").value == 5700


def test_bid_prices_of_a_sold_out_network_cover_every_price():
    rng = np.random.default_rng(0)
    for _ in range(60):
        usage = (rng.random((10, 20)) < 0.25) * 10 ** rng.uniform(-3, 3, (10, 20))
        usage[rng.integers(0, 10, 20), np.arange(20)] += 1
        resolver = Resolver(Problem(prices := rng.uniform(1, 20, 20), np.ones(20), [9] * 10, usage))
        resolver.solve(rng.uniform(0, 5000, 10), rng.integers(1, 4, 20))
        found = resolver.solve(np.zeros(10), np.ones(20))
        assert (prices - found.bid_prices @ usage).max() < 1e-10
