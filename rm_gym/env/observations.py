"""The three kinds of observation."""

import math
from typing import Any, NamedTuple

import numpy as np

from rm_gym.model.cancellations import NO_CANCELLATIONS
from rm_gym.model.forecast import Forecast, demand_after, piece_at, tabulate
from rm_gym.model.net import net_problem
from rm_gym.model.network import Network, span
from rm_gym.model.problem import Problem, forecast_of, largest_usage_of
from rm_gym.support.arrays import Floats, Ints, Singles, frozen
from rm_gym.support.jit import inline

_SURPLUS_CLIP = 5.0
_LOG_RATIO_CLIP = 40.0  # Beyond any capacity allowed; it gives the space finite bounds.


class Observer(NamedTuple):
    with_features: bool
    pace: Forecast  # per resource: its capacity times the share of its demand still to come
    relative_prices: Floats  # [class]
    largest_usage: Floats  # [resource]


def new_observer(problem: Problem, kind: str) -> Observer:
    """With cancellations, the pace is that of the requests that will stay."""
    ends, later, rates = forecast_of(
        net_problem(problem, 1, False).problem if problem.cancellations else problem
    )
    load = Forecast(ends, frozen(later @ problem.usage.T), frozen(rates @ problem.usage.T))
    total = tabulate(load, np.zeros(1))[0]
    per_unit = problem.capacities / np.where(total > 0, total, np.inf)
    return Observer(
        kind == "features",
        Forecast(ends, frozen(load.later * per_unit), frozen(load.rates * per_unit)),
        frozen(problem.prices / (problem.prices.mean() or 1.0)),
        largest_usage_of(problem),
    )


def textbook_ranges(problem: Problem, kind: str) -> list[tuple[float, float]]:
    """The bounds of each number that `observe` writes."""
    resources, classes = problem.usage.shape
    overbooking = (problem.cancellations or NO_CANCELLATIONS).overbooking
    ranges = [(0.0 - overbooking, 1.0)] * resources + [(0.0, 1.0)] * (1 + classes)
    if kind == "features":
        ranges += [(-_SURPLUS_CLIP / 2, _SURPLUS_CLIP / 2)] * resources
        ranges += [(-_LOG_RATIO_CLIP, _LOG_RATIO_CLIP)] * resources
        ranges += [(0.0, classes)] + [(0.0, 1.0)] * resources
    return ranges


def dict_observation(time: Any, customer_class: Any, remaining: Floats) -> dict[str, Any]:
    """A new "dict" observation, of one env or of a batch."""
    return {
        "class": np.array(customer_class, np.int64)[()],
        "remaining": remaining.copy(),
        "time": np.array(time, np.float64)[..., None],
    }


@inline
def observe(
    observer: Observer,
    network: Network,
    times: Floats,
    classes: Ints,
    remaining: Floats,
    out: Singles,
) -> None:
    """Write a "flat" or "features" vector per row. A class past the last means no request."""
    resources, no_request = len(network.capacities), len(network.prices)
    cells = out.flat
    for cell in range(out.size):
        cells[cell] = 0.0
    for resource in range(resources):
        unit_share = 1.0 / max(network.capacities[resource], 1e-300)
        for row in range(len(times)):
            out[row, resource] = remaining[row, resource] * unit_share
    for row in range(len(times)):
        out[row, resources] = 1.0 - times[row]
        if classes[row] < no_request:
            out[row, np.uint32(resources + 1 + classes[row])] = 1.0
    if observer.with_features:
        for row in range(len(times)):
            features = out[row][resources + 1 + no_request :]
            write_pace(observer.pace, times[row], remaining[row], features)
            if classes[row] < no_request:
                write_request(observer, network, classes[row], features[2 * resources :])


@inline
def write_pace(paces: Forecast, time: float, remaining: Floats, out: Singles) -> None:
    piece = piece_at(paces.ends, time)
    for resource in range(len(remaining)):
        pace = demand_after(paces, piece, time, resource)
        surplus = (remaining[resource] - pace) / math.sqrt(pace + 1.0)
        out[resource] = min(max(surplus, -_SURPLUS_CLIP), _SURPLUS_CLIP) / 2.0
        out[len(remaining) + resource] = math.log(
            (max(remaining[resource], 0.0) + 1.0) / (pace + 1.0)
        )


@inline
def write_request(observer: Observer, network: Network, j: int, out: Singles) -> None:
    usage = network.usage
    out[0] = observer.relative_prices[j]
    for entry in range(*span(usage, j)):
        resource = usage.resources[entry]
        out[1 + resource] = usage.amounts[entry] / observer.largest_usage[resource]
