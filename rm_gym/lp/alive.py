"""The LP over the requests that are alive at one moment, for problems with `holding`.

A request is *alive* from its arrival until its duration is over, whether or not it was sold. Its
*rate* is its price per unit of time. The LP serves the living requests that have the highest total
rate and fit the capacities. Hindsight is the integral of its value over time, so the LP is solved
again whenever a request comes or goes.

With one resource that all classes use, no simplex is needed. The resource goes to the requests in
order of *density*, which is the rate per unit used. With 3 units, and two requests that use 2 each
at rates 10 and 6, the first is served in full and the second by half. The value is 13, and the dual
is the second one's density, 3.

So the LP has four forms: for one resource or a network, and by class or by request. The forms by
class are quicker, but need all requests of a class to have the same rate.
"""

from typing import NamedTuple, Protocol

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.lp.basis import AT_ZERO
from rm_gym.lp.items import Items, add_request, new_items, solve_items
from rm_gym.lp.planner import TIE, Planner, bid_price_of, new_planner, plan_value, restart_plan
from rm_gym.lp.program import REVENUE, set_bound, set_demand
from rm_gym.lp.simplex import optimise
from rm_gym.lp.values import dual_of
from rm_gym.model.network import cost_of
from rm_gym.model.problem import Problem, mean_durations
from rm_gym.support.arrays import Floats, Ints, Records, frozen

_REQUEST = np.dtype([("rate", np.float64), ("density", np.float64), ("class", np.int64)])

# The small LP of `NetworkByRequest` has room for this multiple of the mean number of requests
# alive, and for a few more.
_SMALL_LP_MULTIPLE = 1.5
_SMALL_LP_EXTRA = 8


class AliveLP(Protocol):
    """The LP over the requests that are alive at one moment, kept up to date as they change."""

    def clear(self) -> None:
        """Remove all requests."""

    def change(self, j: int, rate: float, count: float) -> float:
        """Add a request of class j if `count` is 1, or remove it if -1. Return the LP's value."""

    def write_duals(self, duals: Floats) -> None:
        """Write each resource's dual price in the latest solution."""


@by_reference
class OneResourceByClass(NamedTuple):
    """An `AliveLP` that gives one resource to the classes in order of density."""

    capacity: float
    ranks: Ints  # [class] its place in the order, with 0 for the highest density
    densities: Floats  # [rank]
    counts: Floats  # [rank] the requests alive
    uses: Floats  # [rank] the units that one request takes

    def clear(self) -> None:
        self.counts[:] = 0.0

    def change(self, j: int, rate: float, count: float) -> float:
        self.counts[np.uint32(self.ranks[j])] += count
        room = self.capacity
        value = 0.0
        for rank in range(len(self.counts)):
            units_served = min(self.counts[rank] * self.uses[rank], room)
            room -= units_served
            value += units_served * self.densities[rank]
        return value

    def write_duals(self, duals: Floats) -> None:
        room = self.capacity
        duals[0] = 0.0
        for rank in range(len(self.counts)):
            room -= self.counts[rank] * self.uses[rank]
            if room < 0.0:
                duals[0] = self.densities[rank]
                return


@by_reference
class OneResourceByRequest(NamedTuple):
    """An `AliveLP` that gives one resource to the requests in order of density."""

    capacity: float
    uses: Floats  # [class] the units that one request takes
    alive: Records  # of _REQUEST, with the highest density first
    alive_count: Ints  # [1]
    dual: Floats  # [1]

    def clear(self) -> None:
        self.alive_count[0] = 0
        self.dual[0] = 0.0

    def change(self, j: int, rate: float, count: float) -> float:
        _add_or_remove(self.alive, self.alive_count, j, rate, rate / self.uses[j], count)
        room = self.capacity
        value = 0.0
        self.dual[0] = 0.0
        for request in self.alive[: self.alive_count[0]]:
            use = self.uses[request["class"]]
            if use > room:
                self.dual[0] = request["density"]
                return float(value + room * request["density"])
            room -= use
            value += request["rate"]
        return value

    def write_duals(self, duals: Floats) -> None:
        duals[0] = self.dual[0]


@inline
def _add_or_remove(
    alive: Records, alive_count: Ints, j: int, rate: float, density: float, count: float
) -> None:
    """Add a request to the list if `count` is 1, or remove it if -1. The list stays sorted."""
    if count > 0.0:
        place = alive_count[0]
        while place > 0 and alive[place - 1]["density"] < density:
            alive[place] = alive[place - 1]
            place -= 1
        alive[place]["rate"] = rate
        alive[place]["density"] = density
        alive[place]["class"] = j
        alive_count[0] += 1
    else:
        found = 0
        while alive[found]["rate"] != rate or alive[found]["class"] != j:
            found += 1
        alive_count[0] -= 1
        for place in range(found, alive_count[0]):
            alive[place] = alive[place + 1]


@by_reference
class NetworkByClass(NamedTuple):
    """An `AliveLP` that runs the re-solver, with each class's count as its demand."""

    planner: Planner  # Its prices are the classes' rates.
    counts: Floats  # [class] the requests alive
    value: Floats  # [1] the LP's latest value

    def clear(self) -> None:
        self.counts[:] = 0.0
        self.value[0] = 0.0
        restart_plan(self.planner)
        set_demand(self.planner.solver.program, self.counts)
        optimise(self.planner.solver.program, self.planner.solver.basis, False)

    def change(self, j: int, rate: float, count: float) -> float:
        program = self.planner.solver.program
        basis = self.planner.solver.basis
        self.counts[j] += count
        set_bound(program, j, self.counts[j], 0.0)
        # A class at zero is priced out, and stays so whatever its count.
        if basis.variables[j]["side"] != AT_ZERO:
            optimise(program, basis, False)
            self.value[0] = plan_value(self.planner)
        return float(self.value[0])

    def write_duals(self, duals: Floats) -> None:
        for resource in range(len(duals)):
            duals[resource] = max(bid_price_of(self.planner, resource), 0.0)


@by_reference
class NetworkByRequest(NamedTuple):
    """An `AliveLP` that builds an LP over single requests anew at each change.

    The time that this takes grows with the LP's room, so a small LP serves whenever it can.
    """

    small_lp: Items
    large_lp: Items  # It has room for a whole episode.
    capacities: Floats  # [resource]
    alive: Records  # of _REQUEST, in order of arrival, since all densities are given as 0
    alive_count: Ints  # [1]
    duals: Floats  # [resource]
    value: Floats  # [1] the LP's latest value

    def clear(self) -> None:
        self.alive_count[0] = 0
        self.duals[:] = 0.0
        self.value[0] = 0.0

    def change(self, j: int, rate: float, count: float) -> float:
        _add_or_remove(self.alive, self.alive_count, j, rate, 0.0, count)
        fits_small_lp = self.alive_count[0] <= len(self.small_lp.classes)
        items = self.small_lp if fits_small_lp else self.large_lp
        # A request that pays less than its cost at the duals is not served, so it changes nothing.
        if rate >= cost_of(items.usage, j, self.duals) * (1.0 - TIE):
            for number, request in enumerate(self.alive[: self.alive_count[0]]):
                add_request(items, number, request["class"], request["rate"])
            item_count = items.item_count[0]  # Solving resets this count.
            self.value[0] = 0.0
            solve_items(items, self.capacities)
            for item in range(item_count):
                self.value[0] += items.quantities[item] * items.program.objectives[REVENUE, item]
            for resource in range(len(self.duals)):
                self.duals[resource] = max(dual_of(items.basis, resource), 0.0)
        return float(self.value[0])

    def write_duals(self, duals: Floats) -> None:
        for resource in range(len(duals)):
            duals[resource] = self.duals[resource]


def new_alive_lp(problem: Problem, longest: int, own_prices: bool) -> AliveLP:
    """Return the quickest form that suits the problem, for episodes of up to `longest` requests.

    `own_prices` says whether the requests of a class can have different rates.
    """
    all_use_one_resource = problem.num_resources == 1 and problem.usage[0].all()
    if all_use_one_resource and own_prices:
        return _one_resource_by_request(problem, longest)
    if all_use_one_resource:
        return _one_resource_by_class(problem)
    if own_prices:
        return _network_by_request(problem, longest)
    return _network_by_class(problem)


def _one_resource_by_class(problem: Problem) -> OneResourceByClass:
    uses = problem.usage[0]
    densities = problem.prices / mean_durations(problem) / uses
    order = np.argsort(-densities, kind="stable")
    return OneResourceByClass(
        capacity=float(problem.capacities[0]),
        ranks=frozen(order.argsort()),
        densities=frozen(densities[order]),
        counts=np.zeros(problem.num_classes),
        uses=frozen(uses[order]),
    )


def _one_resource_by_request(problem: Problem, longest: int) -> OneResourceByRequest:
    return OneResourceByRequest(
        capacity=float(problem.capacities[0]),
        uses=frozen(problem.usage[0].copy()),
        alive=np.zeros(longest, _REQUEST),
        alive_count=np.zeros(1, np.int64),
        dual=np.zeros(1),
    )


def _network_by_class(problem: Problem) -> NetworkByClass:
    prices_per_time = problem.prices / mean_durations(problem)
    priced_per_time = Problem(prices_per_time, problem.rates, problem.capacities, problem.usage)
    return NetworkByClass(
        planner=new_planner(priced_per_time),
        counts=np.zeros(problem.num_classes),
        value=np.zeros(1),
    )


def _network_by_request(problem: Problem, longest: int) -> NetworkByRequest:
    # By Little's law, the mean number alive is the arrival rate times the mean duration.
    durations = np.minimum(mean_durations(problem), 1)
    usual_most = int(_SMALL_LP_MULTIPLE * problem.rates @ durations) + _SMALL_LP_EXTRA
    return NetworkByRequest(
        small_lp=new_items(problem, min(usual_most, longest), are_distinct=True),
        large_lp=new_items(problem, longest, are_distinct=True),
        capacities=problem.capacities,
        alive=np.zeros(longest, _REQUEST),
        alive_count=np.zeros(1, np.int64),
        duals=np.zeros(problem.num_resources),
        value=np.zeros(1),
    )
