"""What "flat" and "features" observations gain on a problem with real bookings."""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.model.demand import Uncertain
from rm_gym.model.demand_curve import DemandCurve, demand_after, piece_at
from rm_gym.model.problem import Problem, demand_curve_of, has_own_prices, largest_usage_of
from rm_gym.simulation.books import Books, has_request
from rm_gym.support.arrays import Floats, Singles, frozen
from rm_gym.valuation.net_demand import NetDemand, assess_bookings, new_net_demand, stay_chance

_MOST_PRICE = 100.0  # over the mean price
_MOST_VOLUME = 10.0
_MOST_SPREAD = 10.0


@by_reference
class BookingExtras(NamedTuple):
    net_demand: NetDemand
    arrivals: DemandCurve  # of all requests together
    mean_price: float
    shares: Floats  # [resource] 1 over its capacity
    variance_shares: Floats  # [resource] and over its largest use
    shows_price: bool
    shows_use: bool
    shows_volume: bool

    def write_extras(self, books: Books, lane: int, out: Singles, net: Floats) -> None:
        net_demand, time, at = self.net_demand, books.time[lane], 0
        if self.shows_price:
            out[0], at = min(books.price[lane] / self.mean_price, _MOST_PRICE), 1
        if self.shows_use:
            assess_bookings(net_demand, time, books.booked[lane])
            for resource, capacity in enumerate(net_demand.capacities):
                net[resource] = capacity - net_demand.use[resource]
                out[at + resource] = net_demand.use[resource] * self.shares[resource]
                spread = math.sqrt(
                    net_demand.use_variance[resource] * self.variance_shares[resource]
                )
                out[at + len(net) + resource] = min(spread, _MOST_SPREAD)
            at += 2 * len(net) + 1
            if has_request(books, lane):
                out[at - 1] = stay_chance(net_demand, books.customer_class[lane])
        if self.shows_volume:
            expected = demand_after(self.arrivals, 0, 0.0, 0)
            expected -= demand_after(self.arrivals, piece_at(self.arrivals.ends, time), time, 0)
            seen = books.number[lane] + has_request(books, lane)
            out[at] = min((seen + 1.0) / (expected + 1.0), _MOST_VOLUME)


def booking_extras(problem: Problem, forecast: Problem) -> BookingExtras:
    """The layout is the problem's, and the expectations are the forecast's."""
    ends, later, rates = demand_curve_of(forecast)
    return BookingExtras(
        new_net_demand(forecast),
        DemandCurve(ends, *(frozen(part.sum(axis=1, keepdims=True)) for part in (later, rates))),
        float(problem.prices.mean()) or 1.0,
        frozen(1.0 / np.maximum(problem.capacities, 1e-300)),
        frozen(1.0 / np.maximum(problem.capacities * largest_usage_of(problem), 1e-300)),
        has_own_prices(problem),
        problem.cancellations is not None,
        isinstance(problem.demand, Uncertain),
    )


def booking_ranges(problem: Problem) -> dict[str, list[tuple[float, float]]]:
    """The parts that these extras write, with the bounds of each number."""
    parts = {}
    if has_own_prices(problem):
        parts["relative_price"] = [(0.0, _MOST_PRICE)]
    if problem.cancellations:
        parts["expected_use"] = [
            (0.0, 1.0 + problem.cancellations.overbooking)
        ] * problem.num_resources
        parts["use_spread"] = [(0.0, _MOST_SPREAD)] * problem.num_resources
        parts["stay_chance"] = [(0.0, 1.0)]
    if isinstance(problem.demand, Uncertain):
        parts["volume"] = [(0.0, _MOST_VOLUME)]
    return parts
