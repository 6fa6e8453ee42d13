"""Bid-price controls, which accept a request when its price covers the value of what it uses.

With a bid price b[l] for each resource, class j is accepted if

    price >= Σ a[l][j] · b[l].

For example, if two legs have bid prices of 80 and 50, a trip over both must pay at least 130.

- `bid-price` takes b from the duals of the fluid LP. With `ties=reject`, a price that only equals
  the sum is rejected.
- `randomized-lp` (Talluri and van Ryzin) solves one LP for each of `samples` sampled demands, and
  takes the mean of their duals.

With `resolves=N`, both compute b again at the first request after each of N evenly spaced times.
"""

from typing import Literal, NamedTuple

import numpy as np

from rm_gym.baselines.planning.replanning import replan
from rm_gym.baselines.planning.timetable import Timetable, evenly_spaced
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

_SAMPLED_DEMANDS = limits.Limit(50_000_000, "sampled demands", "Lower samples or resolves.")


class BidPrice(NamedTuple):
    """The rule that compares a request's price with the duals of the fluid LP."""

    planner: Planner
    timetable: Timetable
    accept_ties: bool

    def start(self) -> None:
        restart_plan(self.planner)
        self.timetable.stage[0] = 0

    def accept(self, request: Request, ledger: Ledger) -> bool:
        if self.timetable.advance_to(request.time):
            replan(self.planner, request.time, ledger)
        surplus = margin(self.planner, request.customer_class, request.price)
        return surplus >= 0.0 if self.accept_ties else surplus > 0.0


def bid_price(
    problem: Problem, *, ties: Literal["accept", "reject"] = "accept", resolves: int = 0
) -> CompiledPolicy:
    """Accept when the price covers the fluid LP's bid prices."""
    rule = BidPrice(new_planner(problem), evenly_spaced(resolves), accept_ties=ties == "accept")
    return CompiledPolicy(rule)


class RandomizedLP(NamedTuple):
    """The rule that compares a request's price with the mean duals of LPs on sampled demand."""

    planner: Planner
    timetable: Timetable
    usage: Usage
    sampled_demands: Floats  # [stage, sample, class] the demand after the start of the stage
    first_bid_prices: Floats  # [resource] at time 0
    bid_prices: Floats  # [resource] in the present stage

    def start(self) -> None:
        restart_plan(self.planner)
        self.timetable.stage[0] = 0
        copy_into(self.bid_prices, self.first_bid_prices)

    def accept(self, request: Request, ledger: Ledger) -> bool:
        if self.timetable.advance_to(request.time):
            _renew_bid_prices(self, ledger.remaining)
            note_resolve(ledger, request.time)
        cost = cost_of(self.usage, request.customer_class, self.bid_prices)
        return surplus_over(request.price, cost) >= 0.0


@inline
def _renew_bid_prices(rule: RandomizedLP, remaining: Floats) -> None:
    """Set the bid prices to the mean duals over the present stage's sampled demands."""
    demands = rule.sampled_demands[rule.timetable.stage[0]]
    rule.bid_prices[:] = 0.0
    for sample in range(len(demands)):
        plan_with(rule.planner, demands[sample], remaining)
        for resource in range(len(remaining)):
            rule.bid_prices[resource] += bid_price_of(rule.planner, resource) / len(demands)


def randomized_lp(problem: Problem, *, samples: int = 50, resolves: int = 0) -> CompiledPolicy:
    """Bid prices averaged over LPs on sampled demand (Talluri and van Ryzin)."""
    timetable = evenly_spaced(resolves)
    samples = whole_number("samples", samples, least=1)
    _SAMPLED_DEMANDS.check(samples * (resolves + 1) * problem.num_classes, "The policy")

    stage_starts = np.append(0.0, timetable.times)
    demands = frozen(sampled_demand(problem, samples, stage_starts))
    solve = warm_solver(problem)
    duals = [solve(problem.capacities, demand).bid_prices for demand in demands[0]]
    bid_prices = np.mean(duals, axis=0)
    rule = RandomizedLP(
        planner=new_planner(problem),
        timetable=timetable,
        usage=usage_of(problem),
        sampled_demands=demands,
        first_bid_prices=frozen(bid_prices.copy()),
        bid_prices=bid_prices,
    )
    return CompiledPolicy(rule)
