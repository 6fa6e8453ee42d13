"""First come, first served."""

from typing import NamedTuple

from rm_gym.model.network import Usage
from rm_gym.model.problem import Problem, usage_of
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.simulation.selling import fits


class FirstCome(NamedTuple):
    usage: Usage

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        return fits(self.usage, request.customer_class, ledger.remaining)


def fcfs(problem: Problem) -> CompiledPolicy:
    """First come, first served: accept whatever fits, and never overbook."""
    return CompiledPolicy(FirstCome(usage_of(problem)))
