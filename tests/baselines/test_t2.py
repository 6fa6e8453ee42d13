"""T² on cases worked by hand, and its trigger and OA's against a second implementation."""

import numpy as np
import pytest
from hand_cases import EARLY, SMALL, resolves
from helpers import decisions

import rm_gym


def test_the_counter_accepts_every_other_request_at_a_share_of_one_half():
    assert decisions("t2,admission=counter", SMALL.scaled(9), EARLY[:6], [1] * 6) == [0, 1] * 3


def test_t2_fires_once_when_the_deviation_meets_the_threshold():
    # With no sales, G = 2t and the lowest threshold is 2(1 - t) - 2t. They meet at t = 1/3.
    assert resolves("t2", SMALL, [0.33], [0])[0] == 0
    assert resolves("t2", SMALL, [0.34, 0.9, 0.99], [0, 0, 0]) == (1, 0.34)
    assert resolves("relaxed-t2", SMALL, [0.34, 0.9, 0.99], [0, 0, 0]) == (3, 0.34)
    assert resolves("t2,alpha=2", SMALL, [0.26], [0]) == (1, 0.26)


def plain_python(policy, problem, times, classes):
    """T² with counters, or OA, straight from their definitions and without shortcuts."""
    resolver, usage, remaining = rm_gym.Resolver(problem), problem.usage, problem.capacities.copy()
    bounds, sold, counters = problem.rates, np.zeros(len(usage.T)), np.zeros(len(usage.T))
    plan, solves, actions = resolver.solve(remaining, bounds).allocation, 0, []
    for time, j in zip(times, classes, strict=True):
        to_come = problem.expected_after(time) / bounds
        deviation = abs(sold - plan * (1 - to_come))
        low, high = to_come * plan - deviation, to_come * (bounds - plan) - deviation
        trigger = deviation[plan == bounds].sum()
        fires = (trigger >= np.append(low[plan > 0], high[plan < bounds])).any()
        if policy == "oa" and ((plan > 0) & (plan < bounds)).any():
            needs = usage * to_come * plan
            fires = (needs.sum(1) - remaining >= np.where(needs > 0, needs, np.inf).min(1)).any()
        if fires and not (policy == "t2" and solves):
            bounds, sold, solves = problem.expected_after(time), 0 * sold, solves + 1
            plan = resolver.solve(remaining, bounds).allocation
        counters[j] += plan[j] / bounds[j]
        accept = plan[j] > 0 if policy == "oa" else counters[j] >= 1 - 1e-9
        counters[j] -= accept
        actions.append(int(accept and (usage[:, j] <= remaining).all()))
        remaining, sold[j] = remaining - actions[-1] * usage[:, j], sold[j] + actions[-1]
    return actions


@pytest.mark.parametrize("policy", ["t2", "relaxed-t2", "oa"])
@pytest.mark.parametrize("varying", [False, True])
def test_triggers_match_a_plain_implementation(policy, varying):
    profile = np.random.default_rng(0).uniform(0.1, 3, (4, 11))
    problem = rm_gym.load_problem("reiman-wang").scaled(6)
    problem = problem.replace(demand=rm_gym.TimeVarying(profile) if varying else None)
    text = policy if policy == "oa" else f"{policy},admission=counter"
    for episode in rm_gym.sample_arrivals(problem, 3):
        assert decisions(text, problem, *episode) == plain_python(policy, problem, *episode)
