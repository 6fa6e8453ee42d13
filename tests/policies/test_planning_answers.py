"""`now.solve(demand)`, beside HiGHS and `now.solve()`, in Python and compiled."""

import numpy as np
import pytest
from helpers import InPython, booking_problem, highs_value, holding_problem, small_problem

import rm_gym
from rm_gym import PolicyError, evaluate


def test_each_solution_keeps_its_own_figures_and_has_the_value_that_highs_finds():
    problem = small_problem()
    found = []

    def look(now):
        demands = [now.demand, now.seen, [9, 0, 1, 0, 2]]
        plans = [now.solve(), now.solve(demands[1]), now.solve(demand=demands[2])]
        for plan, demand in zip(plans, demands, strict=True):
            found.append((plan.value, highs_value(problem, now.capacity, demand)))
            # The LP's dual has the same value, if these are this plan's bid prices.
            margins = np.maximum(problem.prices - plan.bid_prices @ problem.usage, 0)
            found.append((plan.value, plan.bid_prices @ now.capacity + margins @ demand))
        return now.coin < 0.5

    evaluate(problem, [InPython(look)], 1)
    assert len(found) > 50
    np.testing.assert_allclose(*zip(*found, strict=True), atol=1e-7)


@pytest.mark.parametrize("problem", [booking_problem(), holding_problem(known=True, price_cv=0.3)])
def test_the_demand_means_what_now_demand_does_on_every_kind(problem):
    values = []

    def look(now):
        values.append([now.solve().value, now.solve(now.demand).value, now.solve([0] * 5).value])
        return True

    evaluate(problem, [InPython(look)], 2)
    usual, given, nothing = np.transpose(values)
    np.testing.assert_allclose(given, usual, atol=1e-7)
    assert usual.max() > 0 and not nothing.any()


def learner(now, lengths=5, sign=1.0):
    rates = (now.seen + 1) / (now.time + 1 / 5)
    return now.solve(sign * rates[: int(lengths)] * (1 - now.time)).share >= 0.5


def test_a_compiled_rule_that_learns_the_rates_is_adaptive():
    problem = small_problem().replace(rates=[1, 9, 2, 8, 5])
    policies = {"compiled": rm_gym.rule(learner), "python": InPython(learner), "ours": "adaptive"}
    result = evaluate(problem, policies, 30, forecast="unknown")
    assert len(result.notes) == 1  # No note says that the rule ran in Python.
    np.testing.assert_array_equal(result.revenue["compiled"], result.revenue["ours"])
    np.testing.assert_array_equal(result.revenue["python"], result.revenue["ours"])


@pytest.mark.parametrize(
    ("options", "message"),
    [({"lengths": 4}, "has 4 numbers; give 5"), ({"sign": -1.0}, r"demand\[0\] is -")],
)
def test_a_compiled_rules_bad_demand_is_refused_with_its_line(options, message):
    with pytest.raises(PolicyError, match=message) as refusal:
        evaluate(small_problem(), [rm_gym.rule(learner).options(**options)], 2, forecast="unknown")
    assert f"line {learner.__code__.co_firstlineno + 2}" in str(refusal.value)


@pytest.mark.parametrize("demand", [3, "many", [[1] * 5], [1, 1, np.nan, 1, 1], [np.inf] * 5])
def test_anything_but_an_amount_for_each_class_is_refused(demand):
    with pytest.raises(PolicyError, match=r"now\.solve's demand"):
        evaluate(small_problem(), [InPython(lambda now: now.solve(demand).share > 0)], 1)
