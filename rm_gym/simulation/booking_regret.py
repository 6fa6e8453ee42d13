"""The hindsight optimum of real bookings, and regret by its cause.

With y the duals of the hindsight LP, a staying request has the margin `price - y·usage`. Regret is
the positive margins not sold, the negative ones served, y times the capacity left empty, the
penalties and positive margins of those turned away, and the fees missed.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rm_gym.lp.hindsight import hindsight_values, integer_optimum
from rm_gym.lp.items import add_request, solve_items, take_share
from rm_gym.lp.values import dual_of
from rm_gym.model.episodes import Episodes
from rm_gym.model.network import copy_into, cost_of
from rm_gym.model.problem import Problem, is_textbook
from rm_gym.simulation.books import Desk, Terms, desk_for
from rm_gym.support.arrays import Floats, Ints, Records
from rm_gym.support.jit import inline, kernel


class Causes(NamedTuple):
    """Means per episode, which sum to the regret against the LP."""

    wrong_rejects: float
    wrong_accepts: float
    empty_capacity: float
    turned_away: float
    missed_fees: float


@kernel
def best_in_hindsight(desk: Desk, first: int, count: int, duals: Floats) -> float:
    """The LP over the requests that never cancel, plus all others' fees. Writes the LP's duals."""
    terms, items, requests = desk.terms, desk.items, desk.requests[first : first + count]
    items.filled[0] = 0
    for number, request in enumerate(requests):
        if math.isnan(request["cancelled"]):
            add_request(items, number, request["class"], request["price"])
    solve_items(items, terms.capacities)
    for resource in range(len(duals)):
        duals[resource] = max(dual_of(items.basis, resource), 0.0)
    total = 0.0  # It is summed as revenue is, so that equal sales give a regret of exactly 0.
    for number, request in enumerate(requests):
        if math.isnan(request["cancelled"]):
            request["planned"] = take_share(items, number)
            total += request["price"] * request["planned"]
        else:
            total += request["price"] * terms.fees[request["class"]]
    return total


@kernel
def best_after_decision(desk: Desk, lane: int, before: float, free: Floats) -> float:
    """The most that the lane's episode can still earn in all, given that it was `before` until the
    last decision. `free` is work space, one number per resource."""
    terms, items, cursor = desk.terms, desk.items, desk.cursors[lane]
    requests = desk.requests[cursor["first"] : cursor["first"] + cursor["count"]]
    decided = cursor["number"]
    last = requests[decided - 1]
    if decided == len(requests):
        return float(desk.totals[lane]["revenue"])
    if not math.isnan(last["cancelled"]):
        return before if last["sold"] else float(before - last["price"] * terms.fees[last["class"]])
    if last["planned"] == last["sold"]:  # A decision that follows the plan leaves it optimal.
        return before
    total, may_turn_away = 0.0, terms.allowances.sum() > 0.0
    items.filled[0] = 0
    copy_into(free, terms.capacities)
    for number, request in enumerate(requests):
        j, price, is_past = request["class"], request["price"], number < decided
        if is_past and not request["sold"]:
            continue
        if not math.isnan(request["cancelled"]):
            total += price * terms.fees[j]
        elif is_past and not may_turn_away:
            total += price
            for entry in range(terms.usage.starts[j], terms.usage.starts[j + 1]):
                resource = terms.usage.resources[entry]
                free[resource] = max(free[resource] - terms.usage.amounts[entry], 0.0)
        else:
            total -= price * terms.penalties[j] * is_past
            add_request(items, number, j, price * (1.0 + terms.penalties[j] * is_past))
    solve_items(items, free)
    for number, request in enumerate(requests):
        is_past = number < decided
        if math.isnan(request["cancelled"]) and (
            not is_past or (request["sold"] and may_turn_away)
        ):
            request["planned"] = take_share(items, number)
            total += (
                request["planned"]
                * request["price"]
                * (1.0 + terms.penalties[request["class"]] * is_past)
            )
    return total


@inline
def causes_of(terms: Terms, requests: Records, at: int, duals: Floats) -> Causes:
    """One decided request's part. Turning it away counts as leaving its capacity empty."""
    request = requests[at]
    j, price, denied = request["class"], request["price"], request["denied"]
    if not math.isnan(request["cancelled"]):
        return Causes(0.0, 0.0, 0.0, 0.0, 0.0 if request["sold"] else price * terms.fees[j])
    cost = cost_of(terms.usage, j, duals)
    gain, shortfall = max(price - cost, 0.0), max(cost - price, 0.0)
    if not request["sold"]:
        return Causes(gain, 0.0, 0.0, 0.0, 0.0)
    turned_away = denied * (price * terms.penalties[j] + gain)
    return Causes(0.0, (1.0 - denied) * shortfall, denied * cost, turned_away, 0.0)


def hindsight_of(problem: Problem, episodes: Episodes, integer: bool = False) -> Floats:
    """The best revenue of each episode of any problem, for a seller who knows its future."""
    if is_textbook(problem):
        return hindsight_values(problem, episodes, integer)
    desk, values = desk_for(problem, episodes, 1), np.empty(len(episodes.coin_keys))
    _solve_episodes(desk, episodes.starts, np.zeros(problem.num_resources), values)
    for episode, (first, last) in enumerate(pairwise(episodes.starts) if integer else ()):
        requests = desk.requests[first:last]
        stay, go = requests[np.isnan(requests["cancelled"])], requests[requests["cancelled"] <= 1]
        if len(stay):
            usage = problem.usage[:, stay["class"]]
            whole = integer_optimum(stay["price"], usage, problem.capacities, np.ones(len(stay)))
            values[episode] = min(
                values[episode], whole + go["price"] @ desk.terms.fees[go["class"]]
            )
    return values


@kernel
def _solve_episodes(desk: Desk, starts: Ints, duals: Floats, values: Floats) -> None:
    for episode in range(len(values)):
        count = starts[episode + 1] - starts[episode]
        values[episode] = best_in_hindsight(desk, starts[episode], count, duals)
