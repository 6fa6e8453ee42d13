"""The regret reward among real bookings: the change in what the episode can still earn."""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, kernel
from rm_gym.compiling.bits import signed
from rm_gym.kinds.bookings.hindsight import RequestHindsight
from rm_gym.lp.items import add_request, solve_items, take_share
from rm_gym.model.net import Terms
from rm_gym.model.network import copy_into, span
from rm_gym.simulation.books import has_request
from rm_gym.simulation.hindsight import best_in_hindsight
from rm_gym.simulation.simulator import Simulator, class_of, decide, is_sold
from rm_gym.support.arrays import Floats


@by_reference
class RequestRegret(NamedTuple):
    hindsight: RequestHindsight
    terms: Terms
    shares: Floats  # [lane, number] that the best plan serves, given the decisions so far
    attainable: Floats  # [lane] its revenue
    free: Floats  # [resource] work space

    def follow(self, simulator: Simulator, lane: int) -> None:
        if simulator.books.number[lane] > 0:
            self.attainable[lane] = _replan(self, simulator, signed(lane))
            return
        first, count = (
            signed(simulator.spans[lane]["first"]),
            signed(simulator.spans[lane]["count"]),
        )
        self.attainable[lane] = best_in_hindsight(self.hindsight, simulator.episodes, first, count)
        copy_into(self.shares[lane], self.hindsight.shares[:count])

    def pay(self, simulator: Simulator, lane: int, accepted: bool) -> float:
        books, before = simulator.books, self.attainable[lane]
        number, j, price = books.number[lane], class_of(books, lane), books.price[lane]
        sold = is_sold(books, lane, accepted)
        decide(simulator, lane, accepted)
        if not has_request(books, lane):
            self.attainable[lane] = simulator.totals[lane]["revenue"]
        elif not math.isnan(simulator.episodes.cancelled[simulator.spans[lane]["first"] + number]):
            self.attainable[lane] = before if sold else before - price * self.terms.fees[j]
        elif self.shares[lane, number] != sold:  # Following the plan leaves it optimal.
            self.attainable[lane] = _replan(self, simulator, signed(lane))
        return float(self.attainable[lane] - before)


def new_request_regret(hindsight: RequestHindsight, terms: Terms, lanes: int) -> RequestRegret:
    shares, free = np.zeros((lanes, len(hindsight.shares))), np.zeros(len(terms.allowances))
    return RequestRegret(hindsight, terms, shares, np.zeros(lanes), free)


@kernel
def _replan(regret: RequestRegret, simulator: Simulator, lane: int) -> float:
    """The most that the lane's episode can still earn in all."""
    terms, items, usage, free = (
        regret.terms,
        regret.hindsight.items,
        simulator.network.usage,
        regret.free,
    )
    episodes, first = simulator.episodes, simulator.spans[lane]["first"]
    classes, prices, cancelled = (
        episodes.classes[first:],
        episodes.prices[first:],
        episodes.cancelled[first:],
    )
    sold, decided = simulator.books.sold[lane], simulator.books.number[lane]
    total, may_turn_away = 0.0, terms.allowances.sum() > 0.0
    items.filled[0] = 0
    copy_into(free, simulator.network.capacities)
    for number in range(simulator.spans[lane]["count"]):
        j, price, is_past = classes[number], prices[number], number < decided
        if is_past and not sold[number]:
            continue
        if not math.isnan(cancelled[number]):
            total += price * terms.fees[j]
        elif is_past and not may_turn_away:
            total += price
            for entry in range(*span(usage, j)):
                resource = usage.resources[entry]
                free[resource] = max(free[resource] - usage.amounts[entry], 0.0)
        else:
            total -= price * terms.penalties[j] * is_past
            add_request(items, number, j, price * (1.0 + terms.penalties[j] * is_past))
    solve_items(items, free)
    for number in range(simulator.spans[lane]["count"]):
        is_past = number < decided
        if math.isnan(cancelled[number]) and (not is_past or (sold[number] and may_turn_away)):
            regret.shares[lane, number] = share = take_share(items, number)
            total += share * prices[number] * (1.0 + terms.penalties[classes[number]] * is_past)
    return total
