"""Admit a request whose price per time covers the marginal values of its resources.

The values come from one birth-and-death program for each resource, which
`rm_gym/kinds/holding/birth_death.py` explains. The two policies differ in what such a program takes
a request's other resources to cost. `decomposition` uses their bid prices, and `mean-field` their
own marginal values over their stationary laws.
"""

from typing import NamedTuple

from rm_gym.kinds.holding.steady_values import new_steady_values
from rm_gym.lp.planner import TIE
from rm_gym.model.grids import has_memoryless_demand
from rm_gym.model.net import net_problem
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, price_per_time
from rm_gym.support.arrays import Ints
from rm_gym.valuation.marginal_values import MarginalValues, table_cost, table_row


class SteadyDecomposition(NamedTuple):
    """The rule that sets a request's price per time against its cost by the tables."""

    tables: MarginalValues  # whose classes are price bands
    first_bands: Ints  # [class + 1] its first band in the tables; all its bands cost the same

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        if len(self.tables.values) == 0:  # No class takes any capacity.
            return True
        row, weight = table_row(self.tables, request.time)
        band = self.first_bands[request.customer_class]
        cost = table_cost(self.tables, band, row, weight, ledger.remaining, 1.0, 0.0)
        return price_per_time(request) * (1.0 + TIE) >= cost


def decomposition(problem: Problem) -> CompiledPolicy:
    """A birth-and-death program per resource, on prices less the other bid prices."""
    return _new_policy(problem, is_mean_field=False)


def mean_field(problem: Problem) -> CompiledPolicy:
    """The same, with the others' marginal values averaged over their stationary laws."""
    return _new_policy(problem, is_mean_field=True)


def _new_policy(problem: Problem, is_mean_field: bool) -> CompiledPolicy:
    first_bands = net_problem(problem, "few", False).bands.starts
    tables = new_steady_values(problem, is_mean_field).tables
    note = "" if has_memoryless_demand(problem) else "Its tables take the demand as Poisson."
    return CompiledPolicy(SteadyDecomposition(tables, first_bands), note=note)
