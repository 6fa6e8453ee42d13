"""Dynamic programming decomposition, which values each resource by a program of its own.

In the program of resource l, the other resources have no limit, but charge the fluid LP's bid
prices b. Class j therefore offers resource l

    fare = r[j] - Σ over the other resources k of a[k][j] · b[k].

For example, a trip over legs A and B that pays 10 is worth 2 to A, if B's bid price is 8. A request
is accepted if its price covers the marginal values of all its resources. On a single resource that
is the optimal policy.

With `resolves=N`, the bid prices and the tables are computed again at the first request after each
of N evenly spaced times. `resource_values.py` has the program, its terms and the option `periods`.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.dynamic.resource_values import (
    TableGrid,
    approximation_note,
    covers_marginal_values,
    fill_values,
    new_table,
    new_table_grid,
    next_period,
)
from rm_gym.baselines.planning.replanning import replan
from rm_gym.baselines.planning.timetable import Timetable, evenly_spaced
from rm_gym.compiling import inline, kernel
from rm_gym.lp.planner import Planner, bid_price_of, margin, new_planner, restart_plan
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Floats, frozen


class Decomposition(NamedTuple):
    """The rule that compares a request's price with the marginal values of its resources."""

    grid: TableGrid
    planner: Planner
    timetable: Timetable
    fares: Floats  # [piece, entry] work space for a re-solve
    first_table: Floats  # [period + 1, cell] the values as planned at time 0
    resolved_table: Floats  # [period + 1, cell] the values of the latest re-solve

    def start(self) -> None:
        restart_plan(self.planner)
        self.timetable.stage[0] = 0

    def accept(self, request: Request, ledger: Ledger) -> bool:
        grid = self.grid
        remaining = ledger.remaining
        if self.timetable.advance_to(request.time):
            replan(self.planner, request.time, ledger)
            _fill_fares(grid, self.planner, self.fares)
            period = next_period(grid, request.time)
            fill_values(grid, self.fares, remaining, period, self.resolved_table)
        if self.timetable.stage[0] == 0:
            return covers_marginal_values(grid, self.first_table, request, remaining)
        return covers_marginal_values(grid, self.resolved_table, request, remaining)


@inline
def _fill_fares(grid: TableGrid, planner: Planner, fares: Floats) -> None:
    """Set each entry's fare to its class's price less the bid prices of the other resources."""
    usage = grid.capacity.usage
    for j in range(len(grid.prices)):
        # The margin is net of all bid prices, so each resource's own is added back.
        class_margin = margin(planner, j, grid.prices[j])
        for entry in range(usage.starts[j], usage.starts[j + 1]):
            own_cost = usage.amounts[entry] * bid_price_of(planner, usage.resources[entry])
            fares[:, entry] = class_margin + own_cost


@kernel
def _fill_first_table(
    grid: TableGrid, planner: Planner, fares: Floats, capacities: Floats, table: Floats
) -> None:
    """Fill the table for the whole horizon, from the bid prices at time 0."""
    _fill_fares(grid, planner, fares)
    fill_values(grid, fares, capacities, 0, table)


def decomposition(
    problem: Problem, *, resolves: int = 0, periods: int | None = None
) -> CompiledPolicy:
    """A dynamic program per resource, on prices less the other bid prices."""
    return decomposition_policy(problem, new_table_grid(problem, periods), resolves=resolves)


def decomposition_policy(
    problem: Problem, grid: TableGrid, first_table: Floats | None = None, resolves: int = 0
) -> CompiledPolicy:
    """Return the policy that plays by `first_table`, which by default comes from the bid prices."""
    timetable = evenly_spaced(resolves)
    planner = new_planner(problem)
    num_pieces = len(grid.time.probabilities)
    num_entries = len(grid.capacity.takes)
    fares = np.zeros((num_pieces, num_entries))
    if first_table is None:
        first_table = new_table(grid)
        # The copy is writable, as a ledger's capacities are, so `fill_values` is compiled once.
        _fill_first_table(grid, planner, fares, problem.capacities.copy(), first_table)
    rule = Decomposition(
        grid=grid,
        planner=planner,
        timetable=timetable,
        fares=fares,
        first_table=frozen(first_table),
        resolved_table=new_table(grid, needed=resolves > 0),
    )
    return CompiledPolicy(rule, note=approximation_note(problem, grid))
