"""Bid-price controls: accept when the price covers the LP's value of the resources."""

from typing import Literal, NamedTuple

import numpy as np

from rm_gym.baselines.planning.planner import (
    Planner,
    Timetable,
    bid_price_of,
    evenly_spaced,
    is_due,
    margin,
    margin_at,
    new_planner,
    replan,
    restart_plan,
)
from rm_gym.lp.fluid import Resolver
from rm_gym.lp.simplex import solve
from rm_gym.model.episodes import sampled_demand
from rm_gym.model.network import copy_into
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, note_resolve
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, frozen
from rm_gym.support.errors import whole_number
from rm_gym.support.jit import expand

_SAMPLED = limits.Limit(50_000_000, "sampled demands", "Lower samples or resolves.")


class BidPrice(NamedTuple):
    planner: Planner
    timetable: Timetable
    accept_ties: bool

    def start(self) -> None:
        restart_plan(self.planner)
        self.timetable.stage[0] = 0

    def accept(self, request: Request, ledger: Ledger) -> bool:
        if is_due(self.timetable, request.time):
            replan(self.planner, request.time, ledger)
        surplus = margin(self.planner, request.customer_class)
        return surplus >= 0.0 if self.accept_ties else surplus > 0.0


def bid_price(
    problem: Problem, *, ties: Literal["accept", "reject"] = "accept", resolves: int = 0
) -> CompiledPolicy:
    """Accept when the price covers the fluid LP's bid prices."""
    return CompiledPolicy(BidPrice(new_planner(problem), evenly_spaced(resolves), ties == "accept"))


class RandomizedLP(NamedTuple):
    planner: Planner
    timetable: Timetable
    samples: Floats  # [stage, sample, class] demand from the start of the stage
    first_bids: Floats
    bids: Floats

    def start(self) -> None:
        restart_plan(self.planner)
        self.timetable.stage[0] = 0
        copy_into(self.bids, self.first_bids)

    def accept(self, request: Request, ledger: Ledger) -> bool:
        if is_due(self.timetable, request.time):
            _average_bids(self, ledger.remaining)
            note_resolve(ledger, request.time)
        return margin_at(self.planner, request.customer_class, self.bids) >= 0.0


@expand
def _average_bids(rule: RandomizedLP, remaining: Floats) -> None:
    program, basis, _ = rule.planner.solver
    samples = rule.samples[rule.timetable.stage[0]]
    rule.bids[:] = 0.0
    for sample in range(len(samples)):
        copy_into(program.bounds, samples[sample])
        solve(program, basis, remaining)
        for resource in range(len(remaining)):
            rule.bids[resource] += bid_price_of(rule.planner, resource) / len(samples)


def randomized_lp(problem: Problem, *, samples: int = 50, resolves: int = 0) -> CompiledPolicy:
    """Bid prices averaged over LPs on sampled demand (Talluri and van Ryzin)."""
    timetable = evenly_spaced(resolves)
    samples = whole_number("samples", samples, least=1)
    _SAMPLED.check(samples * (resolves + 1) * problem.num_classes, "The policy")
    demands = frozen(sampled_demand(problem, samples, np.append(0.0, timetable.times)))
    resolver = Resolver(problem)
    bids = np.mean([resolver.solve(problem.capacities, one).bid_prices for one in demands[0]], 0)
    return CompiledPolicy(
        RandomizedLP(new_planner(problem), timetable, demands, frozen(bids.copy()), bids)
    )
