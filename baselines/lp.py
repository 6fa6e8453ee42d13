"""A fixed limit on the sales of each class."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rm_gym.lp.fluid import solve_fluid
from rm_gym.lp.planner import TIE
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Floats, Ints, frozen


class BookingLimits(NamedTuple):
    limits: Floats

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        j = request.customer_class
        within: bool = ledger.sales[j] + 1.0 <= self.limits[j]
        return within


class PooledLimits(NamedTuple):
    """Price bands share their class's limit, since each band's own would round down to little."""

    limits: Floats  # [band] of its class; 0 for a band outside the plan
    firsts: Ints  # [band] of its class
    ends: Ints

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        band = request.customer_class
        sold = ledger.sales[self.firsts[band] : self.ends[band]].sum()
        return bool(sold + 1.0 <= self.limits[band])


def with_limits(limits: Floats, note: str = "") -> CompiledPolicy:
    rule = BookingLimits(frozen(np.floor(limits * (1 + TIE))))
    return CompiledPolicy(rule, note=note, pooled=partial(_pooled, limits))


def _pooled(limits: Floats, starts: Ints) -> PooledLimits:
    counts, totals = np.diff(starts), np.add.reduceat(limits, starts[:-1]) * (1 + TIE)
    firsts, ends = starts[:-1].repeat(counts), starts[1:].repeat(counts)
    return PooledLimits(frozen(totals.repeat(counts) * (limits > 0)), frozen(firsts), frozen(ends))


def lp(problem: Problem) -> CompiledPolicy:
    """Booking limits from the fluid LP at time 0."""
    return with_limits(solve_fluid(problem).allocation)
