"""The three kinds of observation."""

import math
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from rm_gym.model.forecast import Forecast, demand_after, piece_at, tabulate
from rm_gym.model.network import Network, span
from rm_gym.model.problem import Problem, forecast_of, largest_usage_of, network_of
from rm_gym.support.arrays import Floats, Ints, Singles, frozen
from rm_gym.support.jit import inline, kernel

_SURPLUS_CLIP = 5.0
_LOG_RATIO_CLIP = 40.0  # Beyond any capacity allowed; it gives the space finite bounds.


class Observer(NamedTuple):
    with_features: bool
    pace: Forecast  # per resource: its capacity times the share of its demand still to come
    relative_prices: Floats  # [class]
    largest_usage: Floats  # [resource]


def new_observer(problem: Problem, kind: str) -> Observer:
    ends, later, rates = forecast_of(problem)
    load = Forecast(ends, frozen(later @ problem.usage.T), frozen(rates @ problem.usage.T))
    total = tabulate(load, np.zeros(1))[0]
    per_unit = problem.capacities / np.where(total > 0, total, np.inf)
    return Observer(
        kind == "features",
        Forecast(ends, frozen(load.later * per_unit), frozen(load.rates * per_unit)),
        frozen(problem.prices / (problem.prices.mean() or 1.0)),
        largest_usage_of(problem),
    )


def vector_width(problem: Problem, kind: str) -> int:
    """The length of the vector that `observe` writes. A "dict" observation has no use for it."""
    flat = problem.num_resources + 1 + problem.num_classes
    return flat + 3 * problem.num_resources + 1 if kind == "features" else flat


def observation_space(problem: Problem, kind: str) -> spaces.Space[Any]:
    resources, classes = problem.usage.shape
    if kind == "dict":
        most = np.where(problem.capacities > 0, problem.capacities, 1.0)
        return spaces.Dict(
            {
                "remaining": spaces.Box(np.zeros(resources), most, dtype=np.float64),
                "time": spaces.Box(0.0, 1.0, (1,), np.float64),
                "class": spaces.Discrete(classes + 1),
            }
        )
    ranges = [(0.0, 1.0)] * vector_width(problem, "flat")
    if kind == "features":
        ranges += [(-_SURPLUS_CLIP / 2, _SURPLUS_CLIP / 2)] * resources
        ranges += [(-_LOG_RATIO_CLIP, _LOG_RATIO_CLIP)] * resources
        ranges += [(0.0, classes)] + [(0.0, 1.0)] * resources
    low, high = np.array(ranges, np.float32).T
    return spaces.Box(low, high, dtype=np.float32)


def dict_observation(time: Any, customer_class: Any, remaining: Floats) -> dict[str, Any]:
    """A new "dict" observation, of one env or of a batch."""
    return {
        "class": np.array(customer_class, np.int64)[()],
        "remaining": remaining.copy(),
        "time": np.array(time, np.float64)[..., None],
    }


class BatchObserver:
    """Makes observations outside an env, as the env would."""

    def __init__(self, problem: Problem, kind: str) -> None:
        self._problem, self._kind, self._observer = problem, kind, new_observer(problem, kind)

    def __call__(self, times: Floats, classes: Ints, remaining: Floats) -> Any:
        if self._kind == "dict":
            return dict_observation(times, classes, remaining)
        out = np.empty((len(times), vector_width(self._problem, self._kind)), np.float32)
        observe(self._observer, network_of(self._problem), times, classes, remaining, out)
        return out


@kernel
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
            _write_pace(observer.pace, times[row], remaining[row], features)
            if classes[row] < no_request:
                _write_request(observer, network, classes[row], features[2 * resources :])


@inline
def _write_pace(paces: Forecast, time: float, remaining: Floats, out: Singles) -> None:
    piece = piece_at(paces.ends, time)
    for resource in range(len(remaining)):
        pace = demand_after(paces, piece, time, resource)
        surplus = (remaining[resource] - pace) / math.sqrt(pace + 1.0)
        out[resource] = min(max(surplus, -_SURPLUS_CLIP), _SURPLUS_CLIP) / 2.0
        out[len(remaining) + resource] = math.log((remaining[resource] + 1.0) / (pace + 1.0))


@inline
def _write_request(observer: Observer, network: Network, j: int, out: Singles) -> None:
    usage = network.usage
    out[0] = observer.relative_prices[j]
    for entry in range(*span(usage, j)):
        resource = usage.resources[entry]
        out[1 + resource] = usage.amounts[entry] / observer.largest_usage[resource]
