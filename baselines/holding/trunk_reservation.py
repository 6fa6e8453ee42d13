"""Trunk reservation, after Miller: admit a class while enough units stay free.

Each class has a *level* on each of its resources, and is admitted if at least that much stays free
after the sale. A class that takes 1 unit and has the level 2 is admitted while 3 or more are free.

Unless the user gives the levels, they come from the tables of `mean-field`. A class offers each
resource a *fare*: its price per time, less the typical costs of its other resources. Its level is
the number of states in which that resource's marginal value is above the fare.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.holding.steady import (
    SteadyPlan,
    band_of_request,
    new_steady_plan,
    steady_note,
)
from rm_gym.kinds.holding.steady_values import new_steady_values
from rm_gym.lp.planner import TIE
from rm_gym.model.net import net_problem
from rm_gym.model.network import Usage, entry_classes, entry_span
from rm_gym.model.problem import Problem, usage_of
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Floats, checked_amounts, frozen
from rm_gym.support.errors import InputError, shown


class TrunkReservation(NamedTuple):
    """The rule that keeps some units of each resource back from each price band."""

    plan: SteadyPlan  # which is used only to find a request's band
    usage: Usage  # by price band
    levels: Floats  # [entry] the capacity that must stay free after the sale

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        band = band_of_request(self.plan, request)
        for entry in range(*entry_span(self.usage, band)):
            needed = (self.usage.amounts[entry] + self.levels[entry]) * (1.0 - TIE)
            if ledger.remaining[self.usage.resources[entry]] < needed:
                return False
        return True


def trunk_reservation(problem: Problem, *, levels: str | None = None) -> CompiledPolicy:
    """Admit a class while enough units stay free (Miller). Levels are by class, as in 4:2:0."""
    plan = new_steady_plan(problem, "few")
    usage = usage_of(net_problem(problem, "few", False).problem)
    if levels is not None:
        by_class = _parse_levels(levels, problem.num_classes)
        by_band = by_class.repeat(np.diff(plan.bands.starts))
        return CompiledPolicy(TrunkReservation(plan, usage, frozen(by_band[entry_classes(usage)])))

    # The levels are fixed in time, so they are found for steady Poisson demand.
    by_entry = _levels_from_tables(problem.replace(demand=None))
    chosen = {}
    # The result lists the levels if the option could have given them.
    if problem.num_resources == 1 and len(by_entry) == problem.num_classes:
        chosen["levels"] = ":".join(f"{level:g}" for level in by_entry)
    rule = TrunkReservation(plan, usage, frozen(by_entry))
    return CompiledPolicy(rule, chosen, steady_note(problem, "few"))


def _parse_levels(text: str, class_count: int) -> Floats:
    """Return each class's level from a text such as "4:2:0", or raise an `InputError`."""
    try:
        levels = [float(level) for level in text.split(":")]
    except ValueError:
        levels = []
    if len(levels) != class_count:
        raise InputError(
            f"levels is {shown(text)}; give {class_count} numbers between colons, one per class."
        )
    return checked_amounts("levels", levels, "one number per class")


def _levels_from_tables(problem: Problem) -> Floats:
    """Return the level of each price band on each of its resources, by entry of the usage."""
    tables, typical_costs = new_steady_values(problem, is_mean_field=True)
    net = net_problem(problem, "few", False).problem
    bands = entry_classes(tables.usage)
    typical_costs = np.minimum(typical_costs, net.prices[bands])  # Some may be infinite.
    surpluses = net.prices - np.bincount(bands, typical_costs, net.num_classes)  # [band]
    fares = surpluses[bands] + typical_costs  # [entry]

    levels = np.zeros(len(fares))
    for entry, resource in enumerate(tables.usage.resources):
        size = tables.takes[entry]
        unit_values = tables.values[0, tables.offsets[resource] : tables.offsets[resource + 1]]
        values = unit_values.cumsum(dtype=float)  # [units free] at time 0
        costs = values[size:] - values[: max(len(values) - size, 0)]  # [units free after a sale]
        levels[entry] = tables.units[resource] * (costs > fares[entry]).sum()
    return levels
