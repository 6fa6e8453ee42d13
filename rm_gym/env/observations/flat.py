"""The "flat" and "features" observations.

For L resources and J classes, the vector holds these numbers in order:

| Length | Content | In |
|---|---|---|
| L | The share of each capacity left. | both |
| 1 | The time to go. | both |
| J | The one-hot class, which is all zeros once the episode is over. | both |
| L | Each resource's surplus. | "features" |
| L | Each resource's log ratio. | "features" |
| 1 | The class's price over the mean price of all classes. | "features" |
| L | The class's usage of each resource, over the largest usage of it. | "features" |
| any | The extras, which the kind of problem adds. | both |

A resource's *pace* is the capacity that a good seller would have left by now. On a textbook problem
that is its capacity times the share of its expected demand that is still to come. Then

    surplus = (remaining − pace) / √(pace + 1), clipped to ±5 and halved,
    log ratio = log((remaining + 1) / (pace + 1)).

With 30 units left against a pace of 24, the surplus is 6 / 5 / 2 = 0.6, and the log ratio is
log(31 / 25) = 0.22.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.compiling.bits import unsigned
from rm_gym.kinds import Kind, kind_of
from rm_gym.kinds.shared.extras import Extras
from rm_gym.model.demand_curve import DemandCurve, demand_after, piece_at
from rm_gym.model.network import Usage, copy_into, entry_span
from rm_gym.model.problem import Problem, largest_usage_of, usage_of
from rm_gym.simulation.books import Books
from rm_gym.support.arrays import Floats, Ints, Singles, frozen

_SURPLUS_CLIP = 5.0
_LOG_RATIO_BOUND = 40.0  # No capacity that is allowed reaches it; it only keeps the space finite.
_TINY_CAPACITY = 1e-300  # It stands in for a capacity of 0, which cannot be divided by.


@by_reference
class FlatObserver(NamedTuple):
    """The `Observer` that writes "flat" or "features" vectors."""

    with_features: bool
    usage: Usage
    inverse_capacities: Floats  # [resource] 1 over its capacity
    pace: DemandCurve  # each resource's pace over time, with resources in the place of classes
    relative_prices: Floats  # [class] its price over the mean price
    largest_usage: Floats  # [resource] the most that any class uses of it
    extras: Extras
    free_capacity: Floats  # [resource] work space: what is left, as the extras may correct it

    def write_vectors(self, books: Books, lanes: Ints, out: Singles) -> None:
        resources = len(self.inverse_capacities)
        classes = len(self.relative_prices)
        # One loop over all cells is faster than one for each short row.
        cells = out.flat
        for cell in range(out.size):
            cells[cell] = 0.0

        # Indices are unsigned, so that compiled code skips the test for negative ones.
        for row in range(len(lanes)):
            lane = np.uint32(lanes[row])
            vector = out[row]
            for resource in range(resources):
                share_left = books.remaining[lane, resource] * self.inverse_capacities[resource]
                vector[resource] = share_left
            vector[np.uint32(resources)] = 1.0 - books.time[lane]
            if books.customer_class[lane] < classes:
                vector[np.uint32(resources + 1 + books.customer_class[lane])] = 1.0

        # The rest of each vector follows the one-hot class.
        request_start = 2 * resources
        extras_start = 3 * resources + 1
        for row in range(len(lanes)):
            lane = unsigned(lanes[row])
            rest = out[row][resources + 1 + classes :]
            if not self.with_features:
                self.extras.write_extras(books, lane, rest, self.free_capacity)
                continue
            # The extras come first, since they may lower the capacity that is set against the pace.
            copy_into(self.free_capacity, books.remaining[lane])
            self.extras.write_extras(books, lane, rest[extras_start:], self.free_capacity)
            _write_pace(self.pace, books.time[lane], self.free_capacity, rest)
            if books.customer_class[lane] < classes:
                _write_request(self, books.customer_class[lane], rest[request_start:])


def new_flat_observer(kind: Kind, observation: str) -> FlatObserver:
    """Return the observer of "features" if that is the `observation`, and otherwise of "flat"."""
    forecast = kind.forecast
    mean_price = forecast.prices.mean() or 1.0
    return FlatObserver(
        with_features=observation == "features",
        usage=usage_of(forecast),
        inverse_capacities=frozen(1.0 / np.maximum(forecast.capacities, _TINY_CAPACITY)),
        pace=kind.pace(),
        relative_prices=frozen(forecast.prices / mean_price),
        largest_usage=largest_usage_of(forecast),
        extras=kind.new_extras(),
        free_capacity=np.zeros(forecast.num_resources),
    )


def textbook_ranges(problem: Problem, observation: str) -> list[tuple[float, float]]:
    """Return the lowest and the highest value of each number that comes before the extras."""
    resources, classes = problem.usage.shape
    lowest_share = 0.0 - kind_of(problem).overbooking  # A plain minus would turn 0 into -0.0.
    shares_left = [(lowest_share, 1.0)] * resources
    time_to_go = [(0.0, 1.0)]
    one_hot_class = [(0.0, 1.0)] * classes
    ranges = shares_left + time_to_go + one_hot_class
    if observation == "features":
        surpluses = [(-_SURPLUS_CLIP / 2, _SURPLUS_CLIP / 2)] * resources
        log_ratios = [(-_LOG_RATIO_BOUND, _LOG_RATIO_BOUND)] * resources
        relative_price = [(0.0, float(classes))]
        relative_usage = [(0.0, 1.0)] * resources
        ranges += surpluses + log_ratios + relative_price + relative_usage
    return ranges


@inline
def _write_pace(curve: DemandCurve, time: float, remaining: Floats, out: Singles) -> None:
    """Write each resource's surplus, and then each one's log ratio."""
    resources = len(remaining)
    piece = piece_at(curve.ends, time)
    for resource in range(resources):
        pace = demand_after(curve, piece, time, resource)
        surplus = (remaining[resource] - pace) / math.sqrt(pace + 1.0)
        out[resource] = min(max(surplus, -_SURPLUS_CLIP), _SURPLUS_CLIP) / 2.0
        ratio = (max(remaining[resource], 0.0) + 1.0) / (pace + 1.0)
        out[resources + resource] = math.log(ratio)


@inline
def _write_request(observer: FlatObserver, j: int, out: Singles) -> None:
    """Write the relative price of class j, and then its relative usage of each resource."""
    usage = observer.usage
    out[0] = observer.relative_prices[j]
    for entry in range(*entry_span(usage, j)):
        resource = usage.resources[entry]
        out[1 + resource] = usage.amounts[entry] / observer.largest_usage[resource]
