"""The "flat" and "features" observations."""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.compiling.bits import unsigned
from rm_gym.kinds import Kind, kind_of
from rm_gym.kinds.shared.extras import Extras
from rm_gym.model.demand_curve import DemandCurve, demand_after, piece_at
from rm_gym.model.network import Usage, copy_into, span
from rm_gym.model.problem import Problem, largest_usage_of, usage_of
from rm_gym.simulation.books import Books
from rm_gym.support.arrays import Floats, Ints, Singles, frozen

_SURPLUS_CLIP = 5.0
_LOG_RATIO_CLIP = 40.0  # Beyond any capacity allowed; it gives the space finite bounds.


@by_reference
class FlatObserver(NamedTuple):
    with_features: bool
    usage: Usage
    unit_shares: Floats  # [resource] 1 over its capacity
    pace: DemandCurve  # per resource: its capacity times the share of its demand still to come
    relative_prices: Floats  # [class]
    largest_usage: Floats  # [resource]
    extras: Extras
    net: Floats  # [resource] work space

    def write_vectors(self, books: Books, lanes: Ints, out: Singles) -> None:
        resources, classes = len(self.unit_shares), len(self.relative_prices)
        cells = out.flat
        for cell in range(out.size):
            cells[cell] = 0.0
        for row in range(len(lanes)):
            lane, vector = np.uint32(lanes[row]), out[row]
            for resource in range(resources):
                vector[resource] = books.remaining[lane, resource] * self.unit_shares[resource]
            vector[np.uint32(resources)] = 1.0 - books.time[lane]
            if books.customer_class[lane] < classes:
                vector[np.uint32(resources + 1 + books.customer_class[lane])] = 1.0
        for row in range(len(lanes)):
            lane, rest = unsigned(lanes[row]), out[row][resources + 1 + classes :]
            if not self.with_features:
                self.extras.write_extras(books, lane, rest, self.net)
                continue
            copy_into(self.net, books.remaining[lane])
            self.extras.write_extras(books, lane, rest[3 * resources + 1 :], self.net)
            _write_pace(self.pace, books.time[lane], self.net, rest)
            if books.customer_class[lane] < classes:
                _write_request(self, books.customer_class[lane], rest[2 * resources :])


def new_flat_observer(kind: Kind, observation: str) -> FlatObserver:
    problem = kind.forecast
    return FlatObserver(
        observation == "features",
        usage_of(problem),
        frozen(1.0 / np.maximum(problem.capacities, 1e-300)),
        kind.pace(),
        frozen(problem.prices / (problem.prices.mean() or 1.0)),
        largest_usage_of(problem),
        kind.new_extras(),
        np.zeros(problem.num_resources),
    )


def textbook_ranges(problem: Problem, observation: str) -> list[tuple[float, float]]:
    """The bounds of each number before the extras."""
    resources, classes = problem.usage.shape
    overbooking = kind_of(problem).overbooking
    ranges = [(0.0 - overbooking, 1.0)] * resources + [(0.0, 1.0)] * (1 + classes)
    if observation == "features":
        ranges += [(-_SURPLUS_CLIP / 2, _SURPLUS_CLIP / 2)] * resources
        ranges += [(-_LOG_RATIO_CLIP, _LOG_RATIO_CLIP)] * resources
        ranges += [(0.0, classes)] + [(0.0, 1.0)] * resources
    return ranges


@inline
def _write_pace(paces: DemandCurve, time: float, remaining: Floats, out: Singles) -> None:
    piece = piece_at(paces.ends, time)
    for resource in range(len(remaining)):
        pace = demand_after(paces, piece, time, resource)
        surplus = (remaining[resource] - pace) / math.sqrt(pace + 1.0)
        out[resource] = min(max(surplus, -_SURPLUS_CLIP), _SURPLUS_CLIP) / 2.0
        out[len(remaining) + resource] = math.log(
            (max(remaining[resource], 0.0) + 1.0) / (pace + 1.0)
        )


@inline
def _write_request(observer: FlatObserver, j: int, out: Singles) -> None:
    usage = observer.usage
    out[0] = observer.relative_prices[j]
    for entry in range(*span(usage, j)):
        resource = usage.resources[entry]
        out[1 + resource] = usage.amounts[entry] / observer.largest_usage[resource]
