"""The kernels behind `now.capacity`, `now.demand` and `now.solve()` in a user's rule.

Each answer is worked out only when the rule asks for it. The problem's kind supplies the LP, as a
`Planning` part, and the answers are written into arrays that the rule then reads.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.planning.replanning import planned_share_of_class
from rm_gym.compiling import by_reference, kernel
from rm_gym.kinds import kind_of
from rm_gym.kinds.shared.planning import Planning
from rm_gym.lp.planner import TIE, bid_price_of, plan_value, restart_plan
from rm_gym.model.net import net_problem
from rm_gym.model.network import Usage, cost_of
from rm_gym.model.problem import Problem, usage_of
from rm_gym.simulation.policy import Request
from rm_gym.support.arrays import Bools, Floats, frozen


@by_reference
class PlanningAnswers(NamedTuple):
    """A rule's LP, and the latest answers to the rule's questions."""

    planning: Planning  # the LP that stands for the rest of an episode in this kind of problem
    usage: Floats  # [class, resource] as `now.use` shows it
    sparse_usage: Usage  # the same amounts without the zeros, to price a request quickly
    is_stale: Bools  # [1] whether the LP's solution is still that of an earlier episode
    capacity: Floats  # [resource] the latest answer to `now.capacity`
    demand: Floats  # [class] the latest answer to `now.demand`
    bid_prices: Floats  # [resource] the latest answer to `now.solve().bid_prices`


def new_planning_answers(problem: Problem, forecast: Problem) -> PlanningAnswers:
    """Set up the LP of a rule that plays `problem` and expects `forecast`."""
    return PlanningAnswers(
        planning=kind_of(problem, forecast).new_planning(),
        usage=frozen(problem.usage.T),
        sparse_usage=usage_of(forecast),
        is_stale=np.ones(1, np.bool_),
        capacity=np.zeros(problem.num_resources),
        demand=np.zeros(problem.num_classes),
        bid_prices=np.zeros(problem.num_resources),
    )


def planning_note(forecast: Problem) -> str:
    """Return the caveat of a rule that re-solves the LP, if a limit has lowered its price bands."""
    return net_problem(forecast, "growing", True).band_note


@kernel
def find_capacity(answers: PlanningAnswers, time: float, remaining: Floats, booked: Floats) -> None:
    """Write into `answers.capacity` what the LP may allocate at this time."""
    answers.planning.write_capacity(time, remaining, booked, answers.capacity)


@kernel
def find_demand(answers: PlanningAnswers, time: float) -> None:
    """Write into `answers.demand` what the LP may serve from this time on."""
    answers.planning.write_demand(time, answers.demand)


@kernel
def solve_for(
    answers: PlanningAnswers, request: Request, remaining: Floats, booked: Floats
) -> float:
    """Re-solve the LP, and return the share of requests like this one that it serves."""
    planning = answers.planning
    # Each episode starts from the same basis, so that its decisions depend on no other episode.
    # That waits for the first solve, since many rules never solve.
    if answers.is_stale[0]:
        restart_plan(planning.planner)
        answers.is_stale[0] = False
    planning.write_capacity(request.time, remaining, booked, answers.capacity)
    planned = planning.solve(request, answers.capacity)
    if not planned.has_room:
        return 0.0
    share = planned_share_of_class(planning.planner, planned.lp_class, planned.price)
    # Rules compare the share with a half, and rounding must not decide that.
    return 0.5 if abs(share - 0.5) <= TIE else share


@kernel
def price_plan(answers: PlanningAnswers, request: Request) -> float:
    """Find the bid prices of the latest plan, and return what the request costs at them."""
    for resource in range(len(answers.bid_prices)):
        bid_price = bid_price_of(answers.planning.planner, resource)
        answers.bid_prices[resource] = max(bid_price, 0.0)
    lp_cost = cost_of(answers.sparse_usage, request.customer_class, answers.bid_prices)
    return answers.planning.cost_of_sale(request, lp_cost)


@kernel
def value_of_plan(answers: PlanningAnswers) -> float:
    """Return the optimal value of the latest LP."""
    return plan_value(answers.planning.planner)
