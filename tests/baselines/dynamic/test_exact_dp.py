"""The exact program against brute force and closed forms, and what all the programs share."""

from functools import cache

import numpy as np
import pytest
from helpers import decisions, exact_value, one_leg, small_problem
from scipy import stats
from scipy.integrate import solve_ivp

import rm_gym
from rm_gym import InputError, Periods, Problem
from rm_gym.baselines.dynamic import exact_dp


def brute_force(problem):
    @cache
    def value(period, remaining):
        if period == len(problem.demand.probabilities):
            return 0.0
        total = wait = value(period + 1, remaining)
        for j, chance in enumerate(problem.demand.probabilities[period]):
            left = np.array(remaining) - problem.usage[:, j]
            if (left >= 0).all():
                total += chance * max(problem.prices[j] + value(period + 1, tuple(left)) - wait, 0)
        return total

    return value(0, tuple(problem.capacities))


@pytest.mark.parametrize("seed", range(4))
def test_the_exact_value_matches_brute_force_and_the_bounds_are_ordered(seed):
    problem = small_problem("periods", seed)
    bounds = rm_gym.bounds(problem, exact=True)
    assert bounds.exact == pytest.approx(brute_force(problem), rel=1e-12)
    assert bounds.exact - 1e-9 <= bounds.lagrangian <= bounds.fluid
    assert bounds.exact <= bounds.hindsight.interval[1] <= bounds.fluid + bounds.hindsight.halfwidth


def test_the_exact_value_of_one_class_is_its_expected_sales():
    expected = 7 * stats.poisson(6).sf(np.arange(5)).sum()
    assert exact_value(one_leg([7], [6], 5)) == pytest.approx(expected, rel=1e-6)


def test_the_exact_value_under_time_varying_demand_solves_the_ode():
    problem = one_leg([10, 4], [3, 6], 4, demand=rm_gym.TimeVarying([[0, 3], [2, 1]]))
    values = np.zeros(5)
    for rates in ([6, 3], [0, 9]):

        def slope(_, values, rates=rates):
            return [0, *(np.maximum(problem.prices - np.diff(values)[:, None], 0) @ rates)]

        values = solve_ivp(slope, (0, 0.5), values, rtol=1e-10, atol=1e-10).y[:, -1]
    assert exact_value(problem) == pytest.approx(values[-1], rel=1e-6)


@pytest.mark.parametrize("demand", ["poisson", "time-varying", "periods"])
def test_the_exact_policy_earns_the_exact_value(demand):
    problem = small_problem(demand)
    revenue = rm_gym.evaluate(problem, ["exact-dp"], 100_000).revenue["exact-dp"]
    assert revenue.mean() == pytest.approx(exact_value(problem), abs=4 * stats.sem(revenue))


def test_keeping_few_snapshots_costs_the_exact_policy_little(monkeypatch):
    problem = rm_gym.load_problem("two-class")
    full = rm_gym.evaluate(problem, ["exact-dp"], 3000).regret["exact-dp"].mean()
    monkeypatch.setattr(exact_dp, "_MOST_STORED_VALUES", 51 * 40)
    sparse = rm_gym.evaluate(problem, ["exact-dp,steps=4000"], 3000).regret["exact-dp,steps=4000"]
    assert sparse.mean() == pytest.approx(full, rel=0.02)


@pytest.mark.parametrize("policy", ["exact-dp", "decomposition", "lagrangian"])
def test_one_seat_is_kept_while_waiting_is_worth_more(policy):
    # Each period to come brings a 10 with chance 0.3. Waiting is worth 3 before the last period,
    # and 3 + 0.3 * 7 = 5.1 before the last two; the low fare pays 4.
    problem = one_leg([10, 4], None, 1, demand=Periods([[0, 1], [0.3, 0], [0.3, 0]]))
    assert decisions(policy, problem, [1 / 3, 2 / 3], [1, 1]) == [0, 1]
    assert exact_value(problem) == pytest.approx(5.1)


@pytest.mark.parametrize(
    ("problem", "policy", "message"),
    [
        (rm_gym.load_problem("hotel"), "exact-dp", "897,410,677,851 states.*lagrangian"),
        (rm_gym.generators.random_network(200, 300), "exact-dp", r"about 10\^\d+ states"),
        (rm_gym.load_problem("hotel").scaled(500), "decomposition", "Lower the scale"),
        (Problem([1, 2], [3, 3], [9], [[1, np.pi]]), "lagrangian", "no common unit"),
    ],
)
def test_what_cannot_be_tabulated_is_refused_with_the_reason(problem, policy, message):
    with pytest.raises(InputError, match=message):
        rm_gym.evaluate(problem, [policy], 1)
