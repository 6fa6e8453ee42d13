"""How rules for the textbook problem play real bookings."""

import numpy as np
import pytest
from helpers import NEVER, decisions, one_leg

import rm_gym
from rm_gym import Cancellations


def test_rules_plan_on_net_capacity_and_take_the_dearest_requests():
    times, marks = np.linspace(0.9, 0.99, 8), {"cancelled": [NEVER] * 8}
    flight = one_leg([10], [1], 2, cancellations=Cancellations(no_show=0.5))
    # Each booking is expected to use half a seat, with a standard deviation of 0.5 * sqrt(n).
    sold = [
        sum(decisions(name, flight, times, [0] * 8, **marks))
        for name in ("fcfs", "bayes", "bayes,safety=1")
    ]
    assert sold == [2, 4, 2]
    priced = one_leg([100], [40], 10, price_cv=0.3)  # The dearest quarter pays over 117.
    for name in ("t2", "oa", "lp", "bayes", "decomposition"):
        assert decisions(name, priced, [0, 0, 0], [0] * 3, price=[105, 140, 60]) == [0, 1, 0], name


def test_ignoring_a_feature_costs_a_point_of_index():
    for name, change in (("overbooking", "cancellations"), ("busy-hotel", "price_cv")):
        problem = rm_gym.load_problem(name)
        aware, blind = (
            rm_gym.evaluate(problem, ["bayes"], 100, forecast=one).index["bayes"]
            for one in (None, problem.replace(**{change: None}))
        )
        assert aware.mean() > blind.mean() + 0.01
    index = rm_gym.evaluate("uncertain-demand", ["adaptive", "bayes"], 500).index
    assert index["adaptive"].mean() > index["bayes"].mean() + 0.01


@pytest.mark.parametrize("penalty", [0.5, 5, 30])
def test_safety_auto_and_general_are_near_the_best_fixed_margin(penalty):
    terms = rm_gym.Cancellations(hazard=0.5, no_show=0.1, penalty=penalty)
    problem = rm_gym.load_problem("single-leg").with_demand_scaled(1.3).replace(cancellations=terms)
    fixed = [f"bayes,safety={z}" for z in (-1, -0.5, 0.5, 1, 1.5, 2)]
    regret = rm_gym.evaluate(problem, ["bayes,safety=auto", "general", *fixed], 1000).regret
    best = min(regret[name].mean() for name in fixed)
    assert max(regret["bayes,safety=auto"].mean(), regret["general"].mean()) < 1.06 * best
