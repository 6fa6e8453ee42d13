"""One birth-and-death program per resource."""

from typing import NamedTuple

from rm_gym.kinds.holding.birth_death import steady_values
from rm_gym.lp.planner import TIE
from rm_gym.model.grids import has_memoryless_demand
from rm_gym.model.net import net_problem
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, price_per_time
from rm_gym.support.arrays import Ints
from rm_gym.valuation.marginal_values import MarginalValues, table_cost, table_row


class SteadyDecomposition(NamedTuple):
    tables: MarginalValues
    first_bands: Ints  # [class]

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        if len(self.tables.values) == 0:  # Nothing uses capacity.
            return True
        (row, weight), band = (
            table_row(self.tables, request.time),
            self.first_bands[request.customer_class],
        )
        cost = table_cost(self.tables, band, row, weight, ledger.remaining, 1.0, 0.0)
        return price_per_time(request) * (1.0 + TIE) >= cost


def decomposition(problem: Problem) -> CompiledPolicy:
    """A birth-and-death program per resource, on prices less the other bid prices."""
    return _build(problem, averages=False)


def mean_field(problem: Problem) -> CompiledPolicy:
    """The same, with the others' marginal values averaged over their stationary laws."""
    return _build(problem, averages=True)


def _build(problem: Problem, averages: bool) -> CompiledPolicy:
    firsts = net_problem(problem, "few", False).bands.starts
    note = "Its tables take the demand as Poisson." * (not has_memoryless_demand(problem))
    return CompiledPolicy(
        SteadyDecomposition(steady_values(problem, averages).tables, firsts), note=note
    )
