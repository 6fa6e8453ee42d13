"""Dynamic programming decomposition by resource."""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.dynamic.resource_values import (
    Layout,
    covers_marginal_values,
    fill_values,
    layout_note,
    new_layout,
    new_table,
    next_period,
)
from rm_gym.baselines.planning.replanning import replan
from rm_gym.baselines.planning.timetable import Timetable, evenly_spaced, is_due
from rm_gym.compiling import inline, kernel
from rm_gym.lp.planner import Planner, bid_price_of, margin, new_planner, restart_plan
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Floats, frozen


class Decomposition(NamedTuple):
    layout: Layout
    planner: Planner
    timetable: Timetable
    fares: Floats  # [piece, entry]
    first_values: Floats
    values: Floats  # after a re-solve

    def start(self) -> None:
        restart_plan(self.planner)
        self.timetable.stage[0] = 0

    def accept(self, request: Request, ledger: Ledger) -> bool:
        layout, remaining = self.layout, ledger.remaining
        if is_due(self.timetable, request.time):
            replan(self.planner, request.time, ledger)
            _net_fares(layout, self.planner, self.fares)
            period = next_period(layout, request.time)
            fill_values(layout, self.fares, remaining, period, self.values)
        if self.timetable.stage[0] == 0:
            return covers_marginal_values(layout, self.first_values, request, remaining)
        return covers_marginal_values(layout, self.values, request, remaining)


@inline
def _net_fares(layout: Layout, planner: Planner, fares: Floats) -> None:
    """Each price less the bid prices of the class's other resources."""
    usage = layout.capacity.usage
    for j in range(len(layout.prices)):
        surplus = margin(planner, j, layout.prices[j])
        for entry in range(usage.starts[j], usage.starts[j + 1]):
            own_bid = usage.amounts[entry] * bid_price_of(planner, usage.resources[entry])
            fares[:, entry] = surplus + own_bid


@kernel
def _first_values(
    layout: Layout, planner: Planner, fares: Floats, capacities: Floats, values: Floats
) -> None:
    _net_fares(layout, planner, fares)
    fill_values(layout, fares, capacities, 0, values)


def decomposition(
    problem: Problem, *, resolves: int = 0, periods: int | None = None
) -> CompiledPolicy:
    """A dynamic program per resource, on prices less the other bid prices."""
    return with_values(problem, new_layout(problem, periods), None, resolves)


def with_values(
    problem: Problem, layout: Layout, first_values: Floats | None, resolves: int = 0
) -> CompiledPolicy:
    """The rule on a table of values, by default the decomposition's own."""
    timetable, planner = evenly_spaced(resolves), new_planner(problem)
    fares = np.zeros((len(layout.time.probabilities), len(layout.capacity.takes)))
    if first_values is None:
        first_values = new_table(layout)
        _first_values(layout, planner, fares, problem.capacities.copy(), first_values)
    later_values = new_table(layout, resolves > 0)
    rule = Decomposition(layout, planner, timetable, fares, frozen(first_values), later_values)
    return CompiledPolicy(rule, note=layout_note(problem, layout))
