"""What a kind of problem adds to the "flat", "features" and "dict" observations."""

from typing import NamedTuple, Protocol

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.model.demand_curve import DemandCurve, tabulate
from rm_gym.model.problem import Problem, demand_curve_of
from rm_gym.simulation.books import Books
from rm_gym.support.arrays import Floats, Singles, frozen

# The lowest and the highest value of each number, under its key in a "dict" observation.
ExtraRanges = dict[str, list[tuple[float, float]]]


class Extras(Protocol):
    """The part that writes the numbers which follow the textbook's in an observation."""

    def write_extras(self, books: Books, lane: int, out: Singles, net: Floats) -> None:
        """Write the numbers into `out`, which holds zeros.

        `net` is the capacity left. If less of it is really free, lower it: the features of pace
        are then worked out from it.
        """


@by_reference
class NoExtras(NamedTuple):
    """The `Extras` of a kind that adds nothing to an observation."""

    def write_extras(self, books: Books, lane: int, out: Singles, net: Floats) -> None:
        pass


def pace_of_demand(problem: Problem) -> DemandCurve:
    """Return, by resource, its capacity times the share of its demand that is still to come."""
    ends, later, rates = demand_curve_of(problem)
    load = DemandCurve(ends, frozen(later @ problem.usage.T), frozen(rates @ problem.usage.T))
    whole_load = tabulate(load, np.zeros(1))[0]
    # A resource that nobody asks for gets a pace of 0.
    capacity_per_load = problem.capacities / np.where(whole_load > 0, whole_load, np.inf)
    return DemandCurve(
        ends, frozen(load.later * capacity_per_load), frozen(load.rates * capacity_per_load)
    )
