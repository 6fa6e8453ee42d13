"""What observations gain on a problem with real bookings."""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.env.observations import Observer, new_observer, write_pace, write_request
from rm_gym.model.demand import Uncertain
from rm_gym.model.forecast import Forecast, demand_after, piece_at
from rm_gym.model.network import Network
from rm_gym.model.problem import Problem, forecast_of, has_own_prices, network_of
from rm_gym.simulation.books import Books, has_request
from rm_gym.simulation.outlook import Outlook, assess_bookings, new_outlook, stay_chance
from rm_gym.support.arrays import Floats, Ints, Singles, frozen
from rm_gym.support.jit import inline, kernel
from rm_gym.support.references import by_reference

_MOST_PRICE = 100.0  # over the mean price
_MOST_VOLUME = 10.0
_MOST_SPREAD = 10.0


@by_reference
class BookingObserver(NamedTuple):
    plain: Observer
    network: Network
    outlook: Outlook
    arrivals: Forecast  # of all requests together
    mean_price: float
    shows_price: bool
    shows_use: bool
    shows_volume: bool
    net: Floats  # [resource] work space


def new_booking_observer(problem: Problem, forecast: Problem, kind: str) -> BookingObserver:
    """The layout is the problem's, and the expectations are the forecast's."""
    ends, later, rates = forecast_of(forecast)
    return BookingObserver(
        new_observer(forecast, kind),
        network_of(problem),
        new_outlook(forecast),
        Forecast(ends, *(frozen(part.sum(axis=1, keepdims=True)) for part in (later, rates))),
        float(problem.prices.mean()) or 1.0,
        has_own_prices(problem),
        problem.cancellations is not None,
        isinstance(problem.demand, Uncertain),
        np.zeros(problem.num_resources),
    )


def extra_ranges(problem: Problem) -> dict[str, list[tuple[float, float]]]:
    """The parts that follow the textbook's in a vector, with the bounds of each number."""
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


@kernel
def observe_books(observer: BookingObserver, books: Books, lanes: Ints, out: Singles) -> None:
    """Write a "flat" or "features" vector for each of the lanes."""
    outlook, capacities = observer.outlook, observer.network.capacities
    resources, classes = len(capacities), len(observer.network.prices)
    for row, lane in enumerate(lanes):
        vector, time, j = out[row], books.time[lane], books.customer_class[lane]
        for cell in range(len(vector)):
            vector[cell] = 0.0
        if observer.shows_use:
            assess_bookings(outlook, time, books.booked[lane])
        for resource, capacity in enumerate(capacities):
            vector[resource] = books.remaining[lane, resource] / max(capacity, 1e-300)
            net = capacity - outlook.use[resource]
            observer.net[resource] = net if observer.shows_use else books.remaining[lane, resource]
        vector[resources], at = 1.0 - time, resources + 1 + classes
        if j < classes:
            vector[resources + 1 + j] = 1.0
        if observer.plain.with_features:
            write_pace(observer.plain.pace, time, observer.net, vector[at:])
            if j < classes:
                write_request(observer.plain, observer.network, j, vector[at + 2 * resources :])
            at += 3 * resources + 1
        _write_extras(observer, books, lane, vector[at:])


@inline
def _write_extras(observer: BookingObserver, books: Books, lane: int, out: Singles) -> None:
    outlook, capacities, at = observer.outlook, observer.network.capacities, 0
    if observer.shows_price:
        out[0], at = min(books.price[lane] / observer.mean_price, _MOST_PRICE), 1
    if observer.shows_use:
        for resource, capacity in enumerate(capacities):
            out[at + resource] = outlook.use[resource] / max(capacity, 1e-300)
            typical = max(capacity * observer.plain.largest_usage[resource], 1e-300)
            spread = math.sqrt(outlook.use_variance[resource] / typical)
            out[at + len(capacities) + resource] = min(spread, _MOST_SPREAD)
        at += 2 * len(capacities) + 1
        if has_request(books, lane):
            out[at - 1] = stay_chance(outlook, books.customer_class[lane])
    if observer.shows_volume:
        arrivals, time = observer.arrivals, books.time[lane]
        expected = demand_after(arrivals, 0, 0.0, 0)
        expected -= demand_after(arrivals, piece_at(arrivals.ends, time), time, 0)
        out[at] = min((books.requests[lane].sum() + 1.0) / (expected + 1.0), _MOST_VOLUME)
