"""What the baselines plan on, worked out for a user's rule when it asks."""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.planning.replanning import share_of
from rm_gym.compiling import by_reference, kernel, subroutine
from rm_gym.lp.planner import (
    TIE,
    Planner,
    bid_price_of,
    new_planner,
    plan_from,
    plan_value,
    plan_with,
    restart_plan,
)
from rm_gym.model.demand_curve import demand_after, piece_at
from rm_gym.model.net import Bands, band_of, net_problem
from rm_gym.model.network import cost_of
from rm_gym.model.problem import Problem, is_textbook, mean_durations
from rm_gym.simulation.selling import fits
from rm_gym.support.arrays import Bools, Floats, frozen
from rm_gym.valuation.net_demand import (
    NetDemand,
    find_net_capacity,
    net_price,
    new_net_demand,
    stay_chance,
)


@by_reference
class PlanningView(NamedTuple):
    planner: Planner  # of the net problem
    net_demand: NetDemand
    bands: Bands
    usage: Floats  # [class, resource]
    means: Floats  # [class] of the durations
    no_margins: Floats  # [resource]
    is_net: bool
    holds: bool
    is_stale: Bools  # [1] whether the planner is still in an earlier episode
    # The latest answers:
    capacity: Floats
    demand: Floats  # [class]
    bid_prices: Floats


def planning_view(problem: Problem, forecast: Problem) -> PlanningView:
    net, bands, *_ = net_problem(forecast, "growing", True)
    resources = problem.num_resources
    return PlanningView(
        new_planner(net),
        new_net_demand(forecast),
        bands,
        frozen(problem.usage.T),
        mean_durations(forecast),
        frozen(np.zeros(resources)),
        is_net=not (is_textbook(problem) and is_textbook(forecast)),
        holds=bool(problem.holding),
        is_stale=np.ones(1, np.bool_),
        capacity=problem.capacities.copy(),
        demand=np.zeros(problem.num_classes),
        bid_prices=np.zeros(resources),
    )


def planning_note(forecast: Problem) -> str:
    """Return the caveat of a rule that re-solves the LP, if a limit has lowered its price bands."""
    return net_problem(forecast, "growing", True).band_note


@kernel
def find_capacity(view: PlanningView, time: float, remaining: Floats, booked: Floats) -> None:
    if not view.is_net:
        for resource in range(len(remaining)):
            view.capacity[resource] = remaining[resource]
    elif not view.holds:  # Else the plan is for all of it.
        find_net_capacity(view.net_demand, time, booked, view.no_margins, view.capacity)


@kernel
def find_demand(view: PlanningView, time: float) -> None:
    forecast, piece = view.planner.demand_curve, piece_at(view.planner.demand_curve.ends, time)
    for j in range(len(view.demand)):
        view.demand[j] = 0.0
        for band in range(view.bands.starts[j], view.bands.starts[j + 1]):
            view.demand[j] += (
                forecast.rates[piece, band]
                if view.holds
                else demand_after(forecast, piece, time, band)
            )


@kernel
def solve_for(
    view: PlanningView,
    time: float,
    j: int,
    price: float,
    duration: float,
    remaining: Floats,
    booked: Floats,
) -> float:
    """Re-solve the LP, and return the share of such requests that it serves."""
    if view.is_stale[0]:
        restart_plan(view.planner)
        view.is_stale[0] = False
    if view.is_net:
        share = _solve_net(view, time, j, price, duration, remaining, booked)
    else:
        plan_from(view.planner, time, remaining)
        share = share_of(view.planner, j, price)
    return 0.5 if abs(share - 0.5) <= TIE else share


@subroutine
def _solve_net(
    view: PlanningView,
    time: float,
    j: int,
    price: float,
    duration: float,
    remaining: Floats,
    booked: Floats,
) -> float:
    planner, net_demand = view.planner, view.net_demand
    find_capacity(view, time, remaining, booked)
    if view.holds:
        plan_with(
            planner,
            planner.demand_curve.rates[piece_at(planner.demand_curve.ends, time)],
            view.capacity,
        )
        band, price = band_of(view.bands, j, price / duration * view.means[j]), price / duration
    else:
        plan_from(planner, time, view.capacity)
        band, price = band_of(view.bands, j, price), net_price(net_demand, j, price)
    if not fits(net_demand.usage, j, view.capacity, stay_chance(net_demand, j)):
        return 0.0
    return share_of(planner, band, price)


@kernel
def price_plan(view: PlanningView, j: int) -> float:
    """Find the latest plan's bid prices, and return what class j costs at them."""
    for resource in range(len(view.bid_prices)):
        view.bid_prices[resource] = max(bid_price_of(view.planner, resource), 0.0)
    return cost_of(view.net_demand.usage, j, view.bid_prices)


@kernel
def value_of_plan(view: PlanningView) -> float:
    return plan_value(view.planner)
