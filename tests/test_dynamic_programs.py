from functools import cache

import numpy as np
import pytest
from helpers import decisions, one_leg, small_problem
from scipy import stats
from scipy.integrate import solve_ivp

import rm_gym
from rm_gym import InputError, Periods, Problem
from rm_gym.baselines.dynamic import exact_dp
from rm_gym.model.grids import capacity_grid, time_grid
from rm_gym.valuation.field_tables import binned_values


def exact(problem):
    return rm_gym.bounds(problem, episodes=1, exact=True).exact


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
    assert exact(one_leg([7], [6], 5)) == pytest.approx(expected, rel=1e-6)


def test_the_exact_value_under_time_varying_demand_solves_the_ode():
    problem = one_leg([10, 4], [3, 6], 4, demand=rm_gym.TimeVarying([[0, 3], [2, 1]]))
    values = np.zeros(5)
    for rates in ([6, 3], [0, 9]):

        def slope(_, values, rates=rates):
            return [0, *(np.maximum(problem.prices - np.diff(values)[:, None], 0) @ rates)]

        values = solve_ivp(slope, (0, 0.5), values, rtol=1e-10, atol=1e-10).y[:, -1]
    assert exact(problem) == pytest.approx(values[-1], rel=1e-6)


@pytest.mark.parametrize("demand", ["poisson", "time-varying", "periods"])
def test_the_exact_policy_earns_the_exact_value(demand):
    problem = small_problem(demand)
    revenue = rm_gym.evaluate(problem, ["exact-dp"], 100_000).revenue["exact-dp"]
    assert revenue.mean() == pytest.approx(exact(problem), abs=4 * stats.sem(revenue))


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
    assert exact(problem) == pytest.approx(5.1)


def test_decomposition_nets_the_other_resources_bid_price():
    # B's bid price is 8, so the connection is worth 2 to A: keeping A's seat is worth 0.5 * 2.
    demand = Periods([[0, 0, 0, 0], [0, 1, 0, 0], [0, 1, 0, 0], [0.5, 0, 0, 0]])
    problem = Problem([10, 8, 0.9, 1.1], None, [1, 1], [[1, 0, 1, 1], [1, 1, 0, 0]], demand=demand)
    assert decisions("decomposition", problem, [0.25, 0.25], [2, 3]) == [0, 1]


def test_the_lagrangian_bound_is_the_best_split_of_the_price():
    demand = Periods([[1, 0], [0, 0.5]])
    problem = Problem([10, 16], None, [1, 1], [[1, 1], [1, 0]], demand=demand)
    # An even split gives max(5, 8) + 5 = 13. Giving A at least 8 of the price gives 10.
    assert rm_gym.bounds(problem).lagrangian == pytest.approx(10, abs=0.05)


@pytest.mark.parametrize("policy", ["decomposition", "lagrangian"])
def test_resolving_on_one_resource_changes_nothing(policy):
    result = rm_gym.evaluate("single-leg", [policy, f"{policy},resolves=3"], 100)
    np.testing.assert_array_equal(*result.revenue.values())
    assert (result.resolves[f"{policy},resolves=3"] == 3).all()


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


def test_mean_field_takes_its_passes_on_a_large_hotel():
    hotel = rm_gym.generators.hotel(longest_stay=7, rooms=120, load=1.6)
    problem = Problem(
        np.outer(hotel.prices, [0.7, 0.9, 1.1, 1.3]).ravel(), hotel.rates.repeat(4) / 4,
        hotel.capacities, hotel.usage.repeat(4, axis=1),
    )  # fmt: skip
    result = rm_gym.evaluate(problem, ["mean-field", "mean-field,passes=10,periods=400"], 400)
    assert result.policies["mean-field"].options["passes"] == 10
    assert "bins" in result.notes[0]
    binned, exact_passes = (regret.mean() for regret in result.regret.values())
    assert binned < 1.03 * exact_passes


def test_mean_field_says_when_it_takes_fewer_passes():
    result = rm_gym.evaluate("bandwidth", ["mean-field"], 2)
    assert result.policies["mean-field"].options["passes"] == 3
    assert "3 of 10 passes" in result.notes[0]


def test_binned_values_of_one_resource_match_the_exact_value():
    problem = rm_gym.load_problem("single-leg")
    grids = capacity_grid(problem), time_grid(problem, 500)
    assert binned_values(problem, *grids, np.zeros(1), 0, 48)[0, -1] == pytest.approx(
        exact(problem), rel=1e-4
    )
