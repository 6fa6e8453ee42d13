"""`air`, on cases worked by hand and beside a plain Python form of its rule."""

import numpy as np
import pytest
from hand_cases import EARLY, resolves
from helpers import decisions, one_leg

import rm_gym


def test_it_accepts_while_half_of_the_demand_to_come_is_planned():
    # The plan sells u = 3 of the low class's d = 8. Then (u, d) goes (3, 7), (3, 6), (2, 5) ...
    problem = one_leg([10, 5], [2, 8], 5)
    assert decisions("air", problem, EARLY, [1] * 8) == [0, 0, 1, 0, 1, 0, 1, 0]


def test_it_resolves_near_the_end_and_with_unknown_rates_near_the_start_and_the_middle_too():
    # With T = 100, the milestones are 25.1, 9.5, 4.9, 3.02 and 2.2 requests.
    problem = one_leg([10, 5], [50, 50], 60)
    times = np.arange(1, 1000) / 1000
    classes = [0] * len(times)
    assert resolves("air", problem, times, classes) == (5, 0.749)
    result = rm_gym.evaluate(problem, "air", arrivals=[(times, classes)], forecast="unknown")
    assert (result.resolves["air"][0], result.first_resolve["air"][0]) == (11, 0.022)


def revenue_by_hand(problem, times, classes):
    """The rule on one resource, with unknown rates and prices that fall from class to class."""
    total = problem.rates.sum()
    mean_rate = problem.rates.mean()
    milestones = [total**0.7]
    while milestones[-1] > 3:
        milestones.append(milestones[-1] ** 0.7)
    shares = np.array(milestones) / total
    waiting = sorted([*shares, 0.5, *(1 - shares)])

    def plan(demand, seats):
        return np.diff(np.minimum(np.cumsum(demand), seats), prepend=0), demand

    seats = problem.capacities[0]
    seen = np.zeros(problem.num_classes)
    u, d = plan(np.full(problem.num_classes, mean_rate), seats)
    revenue = 0.0
    for time, j in zip(times, classes, strict=True):
        seen[j] += 1
        if waiting and waiting[0] <= time:
            waiting = [later for later in waiting if later > time]
            # An exponential prior on a Poisson rate has this posterior mean.
            rates = (1 + seen) / (1 / mean_rate + time)
            u, d = plan(rates * (1 - time), seats)
        if u[j] >= d[j] / 2 - 1e-9 and seats >= 1:
            u[j] -= 1
            seats -= 1
            revenue += problem.prices[j]
        d[j] -= 1
    return revenue


def test_with_unknown_rates_it_earns_what_its_rule_in_plain_python_does():
    problem = one_leg([10, 7, 3], [15, 60, 26], 50)
    episodes = rm_gym.sample_arrivals(problem, 40)
    result = rm_gym.evaluate(problem, "air", 40, forecast="unknown")
    assert result.revenue["air"].tolist() == [revenue_by_hand(problem, *one) for one in episodes]


def test_with_cancellations_a_request_counts_as_its_chance_of_staying():
    # Half of the bookings do not show up, so u = 1.5 and d = 4, and each step is half as large.
    terms = rm_gym.Cancellations(no_show=0.5, overbooking=1)
    problem = one_leg([10, 5], [3, 8], 3, cancellations=terms)
    never = [np.nan] * 8
    assert decisions("air", problem, EARLY, [1] * 8, cancelled=never) == [0, 0, 1, 0, 1, 0, 1, 0]


def test_regret_with_unknown_rates_grows_far_more_slowly_than_the_root_of_the_scale():
    small, large = (
        rm_gym.evaluate("reiman-wang", ["air", "adaptive"], 60, scale=scale, forecast="unknown")
        for scale in (4, 64)
    )
    assert large.regret["air"].mean() < 3 * small.regret["air"].mean()
    assert large.regret["adaptive"].mean() < 2 * small.regret["adaptive"].mean()
    assert large.resolves["air"].max() < 20


def test_with_holding_it_is_refused_as_the_other_rules_that_resolve_are():
    with pytest.raises(rm_gym.InputError, match=r"only problems without holding.*thinning"):
        rm_gym.evaluate("servers", "air", 1)
