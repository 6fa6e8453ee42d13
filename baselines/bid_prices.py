"""Bid-price controls: accept when the price covers the LP's value of the resources."""

from typing import Literal, NamedTuple

import numpy as np

from rm_gym.baselines.planning.replanning import replan
from rm_gym.baselines.planning.timetable import Timetable, evenly_spaced, is_due
from rm_gym.compiling import inline
from rm_gym.lp.fluid import warm_solver
from rm_gym.lp.planner import (
    Planner,
    bid_price_of,
    margin,
    new_planner,
    plan_with,
    restart_plan,
    surplus_over,
)
from rm_gym.model.episodes import sampled_demand
from rm_gym.model.network import Usage, copy_into, cost_of
from rm_gym.model.problem import Problem, usage_of
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, note_resolve
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, frozen
from rm_gym.support.errors import whole_number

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
        surplus = margin(self.planner, request.customer_class, request.price)
        return surplus >= 0.0 if self.accept_ties else surplus > 0.0


def bid_price(
    problem: Problem, *, ties: Literal["accept", "reject"] = "accept", resolves: int = 0
) -> CompiledPolicy:
    """Accept when the price covers the fluid LP's bid prices."""
    return CompiledPolicy(BidPrice(new_planner(problem), evenly_spaced(resolves), ties == "accept"))


class RandomizedLP(NamedTuple):
    planner: Planner
    timetable: Timetable
    usage: Usage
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
        cost = cost_of(self.usage, request.customer_class, self.bids)
        return surplus_over(request.price, cost) >= 0.0


@inline
def _average_bids(rule: RandomizedLP, remaining: Floats) -> None:
    samples = rule.samples[rule.timetable.stage[0]]
    rule.bids[:] = 0.0
    for sample in range(len(samples)):
        plan_with(rule.planner, samples[sample], remaining)
        for resource in range(len(remaining)):
            rule.bids[resource] += bid_price_of(rule.planner, resource) / len(samples)


def randomized_lp(problem: Problem, *, samples: int = 50, resolves: int = 0) -> CompiledPolicy:
    """Bid prices averaged over LPs on sampled demand (Talluri and van Ryzin)."""
    timetable = evenly_spaced(resolves)
    samples = whole_number("samples", samples, least=1)
    _SAMPLED.check(samples * (resolves + 1) * problem.num_classes, "The policy")
    demands = frozen(sampled_demand(problem, samples, np.append(0.0, timetable.times)))
    solve = warm_solver(problem)
    bids = np.mean([solve(problem.capacities, one).bid_prices for one in demands[0]], 0)
    return CompiledPolicy(
        RandomizedLP(
            new_planner(problem), timetable, usage_of(problem), demands, frozen(bids.copy()), bids
        )
    )
