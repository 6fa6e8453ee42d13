"""The LP over the requests that are alive at one moment, as they come and go.

It has four forms, by whether there is one resource and whether a class's requests are alike.
"""

from typing import NamedTuple, Protocol

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.lp.basis import AT_ZERO
from rm_gym.lp.items import Items, add_request, new_items, solve_items
from rm_gym.lp.planner import Planner, bid_price_of, new_planner, plan_value, restart_plan
from rm_gym.lp.program import REVENUE, set_bound, set_demand
from rm_gym.lp.simplex import optimise
from rm_gym.lp.values import dual_of
from rm_gym.model.network import cost_of
from rm_gym.model.problem import Problem, mean_durations
from rm_gym.support.arrays import Floats, Ints, Records, frozen

_REQUEST = np.dtype([("rate", np.float64), ("density", np.float64), ("class", np.int64)])


class AliveLP(Protocol):
    """The LP over the requests that are alive at one moment, kept up to date as they change."""

    def clear(self) -> None:
        """Let nobody be alive."""

    def change(self, j: int, rate: float, count: float) -> float:
        """Add 1 or -1 request of class j, which pays `rate` per time. Return the LP's value."""

    def write_duals(self, duals: Floats) -> None:
        """Write each resource's dual price in the latest solution."""


@by_reference
class RankedClasses(NamedTuple):
    """One resource, which goes to the classes that pay most for a unit."""

    capacity: float
    ranks: Ints  # [class]
    densities: Floats  # [rank] price per time and unit
    counts: Floats  # [rank] alive
    ranked_uses: Floats

    def clear(self) -> None:
        self.counts[:] = 0.0

    def change(self, j: int, rate: float, count: float) -> float:
        self.counts[np.uint32(self.ranks[j])] += count
        left, value = self.capacity, 0.0
        for rank in range(len(self.counts)):
            served = min(self.counts[rank] * self.ranked_uses[rank], left)
            left, value = left - served, value + served * self.densities[rank]
        return value

    def write_duals(self, duals: Floats) -> None:
        left, duals[0] = self.capacity, 0.0
        for rank in range(len(self.counts)):
            left -= self.counts[rank] * self.ranked_uses[rank]
            if left < 0.0:
                duals[0] = self.densities[rank]
                return


@by_reference
class RankedRequests(NamedTuple):
    """One resource, which goes to the requests that pay most for a unit."""

    capacity: float
    uses: Floats  # [class]
    alive: Records  # of _REQUEST, the best first
    size: Ints  # [1]
    dual: Floats  # [1]

    def clear(self) -> None:
        self.size[0], self.dual[0] = 0, 0.0

    def change(self, j: int, rate: float, count: float) -> float:
        _rank(self.alive, self.size, j, rate, rate / self.uses[j], count)
        left, value, self.dual[0] = self.capacity, 0.0, 0.0
        for request in self.alive[: self.size[0]]:
            if self.uses[request["class"]] > left:
                self.dual[0] = request["density"]
                return float(value + left * request["density"])
            left, value = left - self.uses[request["class"]], value + request["rate"]
        return value

    def write_duals(self, duals: Floats) -> None:
        duals[0] = self.dual[0]


@inline
def _rank(alive: Records, size: Ints, j: int, rate: float, density: float, count: float) -> None:
    """Put a request into the list, or take it out."""
    at = size[0]
    if count > 0.0:
        while at > 0 and alive[at - 1]["density"] < density:
            alive[at] = alive[at - 1]
            at -= 1
        alive[at]["rate"], alive[at]["density"], alive[at]["class"] = rate, density, j
        size[0] += 1
        return
    at = 0
    while alive[at]["rate"] != rate or alive[at]["class"] != j:
        at += 1
    size[0] -= 1
    for place in range(at, size[0]):
        alive[place] = alive[place + 1]


@by_reference
class NetworkClasses(NamedTuple):
    """The re-solver, on each class's count."""

    planner: Planner
    counts: Floats  # [class]
    value: Floats  # [1]

    def clear(self) -> None:
        self.counts[:], self.value[0] = 0.0, 0.0
        restart_plan(self.planner)
        set_demand(self.planner.solver.program, self.counts)
        optimise(self.planner.solver.program, self.planner.solver.basis, False)

    def change(self, j: int, rate: float, count: float) -> float:
        program, basis = self.planner.solver.program, self.planner.solver.basis
        self.counts[j] += count
        set_bound(program, j, self.counts[j], 0.0)
        if basis.places[j]["side"] != AT_ZERO:  # Else the class is priced out, however many.
            optimise(program, basis, False)
            self.value[0] = plan_value(self.planner)
        return float(self.value[0])

    def write_duals(self, duals: Floats) -> None:
        for resource in range(len(duals)):
            duals[resource] = max(bid_price_of(self.planner, resource), 0.0)


@by_reference
class NetworkRequests(NamedTuple):
    """An LP that is built anew. That takes as long as it has room, so there are two sizes."""

    few: Items
    many: Items
    capacities: Floats
    alive: Records
    size: Ints  # [1]
    duals: Floats
    value: Floats  # [1]

    def clear(self) -> None:
        self.size[0], self.duals[:], self.value[0] = 0, 0.0, 0.0

    def change(self, j: int, rate: float, count: float) -> float:
        _rank(self.alive, self.size, j, rate, 0.0, count)
        items = self.few if self.size[0] <= len(self.few.classes) else self.many
        if rate >= cost_of(items.usage, j, self.duals) * (1.0 - 1e-9):  # Else it is priced out.
            for number, request in enumerate(self.alive[: self.size[0]]):
                add_request(items, number, request["class"], request["rate"])
            filled, self.value[0] = items.filled[0], 0.0
            solve_items(items, self.capacities)
            for item in range(filled):
                self.value[0] += items.left[item] * items.program.objectives[REVENUE, item]
            for resource in range(len(self.duals)):
                self.duals[resource] = max(dual_of(items.basis, resource), 0.0)
        return float(self.value[0])

    def write_duals(self, duals: Floats) -> None:
        for resource in range(len(duals)):
            duals[resource] = self.duals[resource]


def new_alive_lp(problem: Problem, longest: int, own_prices: bool) -> AliveLP:
    means, uses = mean_durations(problem), frozen(problem.usage[0].copy())
    is_ranked, capacity = problem.num_resources == 1 and uses.all(), float(problem.capacities[0])
    alive, size = np.zeros(longest * own_prices, _REQUEST), np.zeros(1, np.int64)
    if is_ranked and own_prices:
        return RankedRequests(capacity, uses, alive, size, np.zeros(1))
    if is_ranked:
        densities = problem.prices / means / uses
        order = np.argsort(-densities, kind="stable")
        return RankedClasses(
            capacity,
            frozen(order.argsort()),
            frozen(densities[order]),
            np.zeros(len(uses)),
            frozen(uses[order]),
        )
    if own_prices:
        few = min(int(1.5 * problem.rates @ np.minimum(means, 1)) + 8, longest)
        sizes = (new_items(problem, most, are_distinct=True) for most in (few, longest))
        duals = np.zeros(problem.num_resources)
        return NetworkRequests(
            next(sizes), next(sizes), problem.capacities, alive, size, duals, np.zeros(1)
        )
    per_time = Problem(problem.prices / means, problem.rates, problem.capacities, problem.usage)
    return NetworkClasses(new_planner(per_time), np.zeros(problem.num_classes), np.zeros(1))
