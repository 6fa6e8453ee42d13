"""The fluid LP of a problem with real bookings or `holding`."""

import numpy as np

from rm_gym.lp.fluid import FluidSolution, solve_fluid
from rm_gym.model.marks import log_spreads
from rm_gym.model.net import fees_of, net_problem
from rm_gym.model.problem import Problem, has_marks, mean_durations
from rm_gym.support import limits
from rm_gym.support.arrays import frozen

_BANDS = 64


def net_fluid_solution(problem: Problem) -> FluidSolution:
    """The plan for the requests that will stay, and a bound on every policy's expected revenue.

    Price bands would give a little less than the bound, so the value is that of their duals: the
    capacity at those prices, each staying request's expected margin over them, and all fees.
    """
    from scipy.special import ndtr

    if not has_marks(problem):
        return solve_fluid(problem)
    room = min(limits.USAGE_CELLS.most / problem.usage.size, 20_000 / problem.num_classes)
    net, bands, *_ = net_problem(problem, int(np.clip(room, 1, _BANDS)), False)
    plan = solve_fluid(net)
    staying, allocation = (
        np.add.reduceat(one, bands.starts[:-1]) for one in (net.rates, plan.allocation)
    )
    means = mean_durations(problem)
    prices, costs, spreads = (
        problem.prices / means,
        plan.bid_prices @ problem.usage,
        log_spreads(problem),
    )
    margins = np.maximum(prices - costs, 0.0)
    varies = (spreads > 0) & (costs > 0) & (prices > 0)
    price, cost, spread = prices[varies], costs[varies], spreads[varies]
    depth = np.log(price / cost) / spread + spread / 2
    margins[varies] = price * ndtr(depth) - cost * ndtr(depth - spread)
    fees = (fees_of(problem) * prices) @ (problem.rates - staying)
    value = plan.bid_prices @ problem.capacities + staying @ margins + fees
    return FluidSolution(float(value), frozen(allocation / means), plan.bid_prices)
