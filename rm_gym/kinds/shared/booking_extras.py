"""The numbers that real bookings add to the "flat", "features" and "dict" observations.

An observation gains only what its problem has, in this order:

| With | Key | Content |
|---|---|---|
| Own prices | `relative_price` | The request's price over the mean of the classes' prices. |
| Cancellations | `expected_use` | By resource, the bookings' expected use over the capacity. |
| | `use_spread` | Its standard deviation, over √(the capacity × the largest use). |
| | `stay_chance` | The chance that the request would come if it were booked. |
| Uncertain volume | `volume` | (the requests so far + 1) / (those expected so far + 1). |
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.kinds.shared.extras import ExtraRanges
from rm_gym.model.demand import Uncertain
from rm_gym.model.demand_curve import DemandCurve, demand_after, piece_at
from rm_gym.model.problem import Problem, demand_curve_of, has_own_prices, largest_usage_of
from rm_gym.simulation.books import Books, has_request
from rm_gym.support.arrays import TINY, Floats, Singles, frozen
from rm_gym.valuation.net_demand import NetDemand, assess_bookings, new_net_demand, stay_chance

# The numbers are capped, so that the observation space has finite bounds.
_MOST_RELATIVE_PRICE = 100.0
_MOST_VOLUME = 10.0
_MOST_SPREAD = 10.0


@by_reference
class BookingExtras(NamedTuple):
    """The `Extras` of a problem with real bookings."""

    net_demand: NetDemand
    arrivals: DemandCurve  # with one column, for the requests of all classes together
    mean_price: float
    use_scales: Floats  # [resource] 1 / capacity
    variance_scales: Floats  # [resource] 1 / (capacity × largest use)
    shows_price: bool
    shows_use: bool
    shows_volume: bool

    def write_extras(self, books: Books, lane: int, out: Singles, net: Floats) -> None:
        net_demand = self.net_demand
        time = books.time[lane]
        cell = 0  # the next one to write
        if self.shows_price:
            out[0] = min(books.price[lane] / self.mean_price, _MOST_RELATIVE_PRICE)
            cell = 1
        if self.shows_use:
            assess_bookings(net_demand, time, books.booked[lane])
            resources = len(net)
            for resource, capacity in enumerate(net_demand.capacities):
                use = net_demand.use[resource]
                variance = net_demand.use_variance[resource] * self.variance_scales[resource]
                net[resource] = capacity - use
                out[cell + resource] = use * self.use_scales[resource]
                out[cell + resources + resource] = min(math.sqrt(variance), _MOST_SPREAD)
            cell += 2 * resources
            if has_request(books, lane):
                out[cell] = stay_chance(net_demand, books.customer_class[lane])
            cell += 1
        if self.shows_volume:
            in_all = demand_after(self.arrivals, 0, 0.0, 0)
            to_come = demand_after(self.arrivals, piece_at(self.arrivals.ends, time), time, 0)
            expected = in_all - to_come
            seen = books.number[lane] + has_request(books, lane)  # A waiting request counts too.
            out[cell] = min((seen + 1.0) / (expected + 1.0), _MOST_VOLUME)


def new_booking_extras(problem: Problem, forecast: Problem) -> BookingExtras:
    """Return the part that writes the numbers which the problem has, as the forecast sees them."""
    curve = demand_curve_of(forecast)
    arrivals = DemandCurve(
        curve.ends,
        frozen(curve.later.sum(axis=1, keepdims=True)),
        frozen(curve.rates.sum(axis=1, keepdims=True)),
    )
    capacities = problem.capacities
    return BookingExtras(
        net_demand=new_net_demand(forecast),
        arrivals=arrivals,
        mean_price=float(problem.prices.mean()) or 1.0,
        use_scales=frozen(1.0 / np.maximum(capacities, TINY)),
        variance_scales=frozen(1.0 / np.maximum(capacities * largest_usage_of(problem), TINY)),
        shows_price=has_own_prices(problem),
        shows_use=problem.cancellations is not None,
        shows_volume=isinstance(problem.demand, Uncertain),
    )


def booking_ranges(problem: Problem) -> ExtraRanges:
    """Return the bounds of each number that `BookingExtras` writes, in its order."""
    ranges = {}
    if has_own_prices(problem):
        ranges["relative_price"] = [(0.0, _MOST_RELATIVE_PRICE)]
    if problem.cancellations:
        most_use = 1.0 + problem.cancellations.overbooking
        ranges["expected_use"] = [(0.0, most_use)] * problem.num_resources
        ranges["use_spread"] = [(0.0, _MOST_SPREAD)] * problem.num_resources
        ranges["stay_chance"] = [(0.0, 1.0)]
    if isinstance(problem.demand, Uncertain):
        ranges["volume"] = [(0.0, _MOST_VOLUME)]
    return ranges
