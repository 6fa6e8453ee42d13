"""The regret reward among real bookings: the change in what the episode can still earn.

The *attainable* revenue is the most that a seller who knows the future can earn in the whole
episode, given the decisions so far. It starts as the hindsight optimum and ends as the revenue. A
decision is paid the change in it, so the rewards of an episode sum to minus its regret.

The attainable revenue is the value of the hindsight LP, in which rejected requests are left out,
and bookings that stay must be served or else be paid the penalty.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, kernel
from rm_gym.compiling.bits import signed
from rm_gym.kinds.bookings.hindsight import RequestHindsight
from rm_gym.lp.items import add_request, solve_items, take_share
from rm_gym.model.network import copy_into, entry_span
from rm_gym.model.terms import Terms
from rm_gym.simulation.books import has_request
from rm_gym.simulation.hindsight import best_in_hindsight
from rm_gym.simulation.simulator import Simulator, class_of, decide, is_sold
from rm_gym.support.arrays import Floats


@by_reference
class RequestRegret(NamedTuple):
    """The `Reward` that pays each decision the change in the attainable revenue."""

    hindsight: RequestHindsight
    terms: Terms
    shares: Floats  # [lane, number] how much of each request the best remaining plan serves
    attainable: Floats  # [lane] the revenue of that plan
    free: Floats  # [resource] work space: the capacity that the plan can allocate

    def follow(self, simulator: Simulator, lane: int) -> None:
        if simulator.books.number[lane] > 0:
            self.attainable[lane] = _replan(self, simulator, signed(lane))
            return
        first = signed(simulator.spans[lane]["first"])
        count = signed(simulator.spans[lane]["count"])
        self.attainable[lane] = best_in_hindsight(self.hindsight, simulator.episodes, first, count)
        copy_into(self.shares[lane], self.hindsight.shares[:count])

    def pay(self, simulator: Simulator, lane: int, accepted: bool) -> float:
        books = simulator.books
        number = books.number[lane]
        j = class_of(books, lane)
        price = books.price[lane]
        sold = is_sold(books, lane, accepted)
        row = simulator.spans[lane]["first"] + number
        before = self.attainable[lane]

        decide(simulator, lane, accepted)
        if not has_request(books, lane):
            self.attainable[lane] = simulator.totals[lane]["revenue"]
        elif not math.isnan(simulator.episodes.cancelled[row]):  # Only its fee is at stake.
            self.attainable[lane] = before if sold else before - price * self.terms.fees[j]
        elif self.shares[lane, number] != sold:  # A decision that follows the plan changes nothing.
            self.attainable[lane] = _replan(self, simulator, signed(lane))
        return float(self.attainable[lane] - before)


def new_request_regret(hindsight: RequestHindsight, terms: Terms, lanes: int) -> RequestRegret:
    """Return the reward for so many lanes, which share the hindsight's LP."""
    return RequestRegret(
        hindsight=hindsight,
        terms=terms,
        shares=np.zeros((lanes, len(hindsight.shares))),
        attainable=np.zeros(lanes),
        free=np.zeros(len(terms.allowances)),
    )


@kernel
def _replan(regret: RequestRegret, simulator: Simulator, lane: int) -> float:
    """Find the best plan given the lane's decisions so far, and return the attainable revenue."""
    terms = regret.terms
    items = regret.hindsight.items
    free = regret.free
    usage = simulator.network.usage
    first = simulator.spans[lane]["first"]
    count = simulator.spans[lane]["count"]
    classes = simulator.episodes.classes[first:]
    prices = simulator.episodes.prices[first:]
    cancelled = simulator.episodes.cancelled[first:]
    sold = simulator.books.sold[lane]
    decided = simulator.books.number[lane]
    may_turn_away = terms.allowances.sum() > 0.0

    # Count the money that is certain, and put the requests whose fate is open into the LP.
    revenue = 0.0
    items.item_count[0] = 0
    copy_into(free, simulator.network.capacities)
    for number in range(count):
        j = classes[number]
        price = prices[number]
        is_past = number < decided
        if is_past and not sold[number]:
            continue
        if not math.isnan(cancelled[number]):
            revenue += price * terms.fees[j]
        elif is_past and not may_turn_away:
            revenue += price
            for entry in range(*entry_span(usage, j)):
                resource = usage.resources[entry]
                free[resource] = max(free[resource] - usage.amounts[entry], 0.0)
        else:
            # A booking is charged its penalty here, and wins it back if the LP serves it. A later
            # request has none, and the product with `is_past` says so without a branch.
            penalty = terms.penalties[j] * is_past
            revenue -= price * penalty
            add_request(items, number, j, price * (1.0 + penalty))

    solve_items(items, free)
    for number in range(count):
        is_past = number < decided
        is_open = not is_past or (sold[number] and may_turn_away)
        if is_open and math.isnan(cancelled[number]):
            share = take_share(items, number)
            regret.shares[lane, number] = share
            penalty = terms.penalties[classes[number]] * is_past
            revenue += share * prices[number] * (1.0 + penalty)
    return revenue
