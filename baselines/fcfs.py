"""First come, first served, which accepts a request whenever it fits.

Class j fits if a[l][j] <= remaining[l] on every resource l. The rule checks that itself, because
the simulator would let it sell beyond capacity where a problem allows overbooking.
"""

from typing import NamedTuple

from rm_gym.model.network import Usage
from rm_gym.model.problem import Problem, usage_of
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.simulation.selling import fits


class FirstCome(NamedTuple):
    """The rule that accepts whatever fits in the remaining capacity."""

    usage: Usage

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        return fits(self.usage, request.customer_class, ledger.remaining)


def fcfs(problem: Problem) -> CompiledPolicy:
    """First come, first served: accept whatever fits, and never overbook."""
    return CompiledPolicy(FirstCome(usage_of(problem)))
