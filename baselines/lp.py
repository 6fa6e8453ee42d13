"""A fixed limit on the sales of each class."""

from typing import NamedTuple

import numpy as np

from rm_gym.lp.fluid import solve_fluid
from rm_gym.lp.planner import TIE
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Floats, frozen


class BookingLimits(NamedTuple):
    limits: Floats

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        j = request.customer_class
        within: bool = ledger.sales[j] + 1.0 <= self.limits[j]
        return within


def with_limits(limits: Floats, note: str = "") -> CompiledPolicy:
    return CompiledPolicy(BookingLimits(frozen(np.floor(limits * (1 + TIE)))), note=note)


def fcfs(problem: Problem) -> CompiledPolicy:
    """First come, first served: accept whatever fits."""
    return with_limits(np.full(problem.num_classes, np.inf))


def lp(problem: Problem) -> CompiledPolicy:
    """Booking limits from the fluid LP at time 0."""
    return with_limits(solve_fluid(problem).allocation)
