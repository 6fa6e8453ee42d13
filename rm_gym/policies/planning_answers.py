"""The kernels behind `now.capacity`, `now.demand` and `now.solve()` in a user's rule.

Each answer is worked out only when the rule asks for it. The problem's kind supplies the LP, as a
`Planning` part, and the answers are written into arrays that the rule then reads.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.baselines.planning.replanning import planned_share_of_class
from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.compiling.facades import compiled_as
from rm_gym.kinds import kind_of
from rm_gym.kinds.shared.planning import Planning
from rm_gym.lp.planner import TIE, bid_price_of, plan_value, restart_plan
from rm_gym.model.net import net_problem
from rm_gym.model.network import Usage, cost_of
from rm_gym.model.problem import Problem, usage_of
from rm_gym.simulation.policy import Request
from rm_gym.support.arrays import Bools, Floats, checked_amounts, frozen
from rm_gym.support.errors import InputError
from rm_gym.support.limits import LARGEST_VALUE


@by_reference
class PlanningAnswers(NamedTuple):
    """A rule's LP, and the latest answers to the rule's questions."""

    planning: Planning  # the LP that stands for the rest of an episode in this kind of problem
    usage: Floats  # [class, resource] as `now.use` shows it
    sparse_usage: Usage  # the same amounts without the zeros, to price a request quickly
    is_stale: Bools  # [1] whether the LP's solution is still that of an earlier episode
    has_own_demand: Bools  # [1] whether that solution is for a demand that the rule gave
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
        has_own_demand=np.zeros(1, np.bool_),
        capacity=np.zeros(problem.num_resources),
        demand=np.zeros(problem.num_classes),
        bid_prices=np.zeros(problem.num_resources),
    )


def planning_note(forecast: Problem) -> str:
    """Return a note if the LP had to make do with fewer price bands than usual, or else nothing."""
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
    _prepare_to_solve(answers, request.time, remaining, booked)
    answers.planning.solve(request.time, answers.capacity)
    answers.has_own_demand[0] = False
    return _planned_share(answers, request)


@kernel
def price_plan(answers: PlanningAnswers, request: Request) -> float:
    """Find the bid prices of the plan of `solve_for`, and return what the request costs at them."""
    _return_to_forecast(answers, request.time)
    return _price_request(answers, request, answers.bid_prices)


@kernel
def value_of_plan(answers: PlanningAnswers, time: float) -> float:
    """Return the value of the plan of `solve_for`."""
    _return_to_forecast(answers, time)
    return plan_value(answers.planning.planner)


@kernel
def solve_for_demand(
    answers: PlanningAnswers,
    request: Request,
    remaining: Floats,
    booked: Floats,
    demand: Floats,
    bid_prices: Floats,
) -> tuple[float, float, float]:
    """Re-solve the LP on a rule's own demand. Write its bid prices, and return all its figures.

    Those are the share, the request's cost and the value. All are computed now, since the rule
    may solve for another demand before it asks for them.
    """
    _prepare_to_solve(answers, request.time, remaining, booked)
    answers.planning.solve_with(demand, answers.capacity)
    answers.has_own_demand[0] = True
    share = _planned_share(answers, request)
    cost = _price_request(answers, request, bid_prices)
    return share, cost, plan_value(answers.planning.planner)


@inline
def _prepare_to_solve(
    answers: PlanningAnswers, time: float, remaining: Floats, booked: Floats
) -> None:
    # Each episode starts from the same basis, so that its decisions depend on no other episode.
    # That waits for the first solve, since many rules never solve.
    if answers.is_stale[0]:
        restart_plan(answers.planning.planner)
        answers.is_stale[0] = False
    answers.planning.write_capacity(time, remaining, booked, answers.capacity)


@inline
def _return_to_forecast(answers: PlanningAnswers, time: float) -> None:
    """Solve on the forecast's demand again, if the rule has since solved on its own."""
    if answers.has_own_demand[0]:
        answers.planning.solve(time, answers.capacity)
        answers.has_own_demand[0] = False


@inline
def _planned_share(answers: PlanningAnswers, request: Request) -> float:
    """Return the share of requests like this one that the latest plan serves."""
    planned = answers.planning.as_planned(request, answers.capacity)
    if not planned.has_room:
        return 0.0
    share = planned_share_of_class(answers.planning.planner, planned.lp_class, planned.price)
    # Rules compare the share with a half, and rounding must not decide that.
    return 0.5 if abs(share - 0.5) <= TIE else share


@inline
def _price_request(answers: PlanningAnswers, request: Request, bid_prices: Floats) -> float:
    """Write the bid prices of the latest plan, and return what the request costs at them."""
    for resource in range(len(bid_prices)):
        bid_prices[resource] = max(bid_price_of(answers.planning.planner, resource), 0.0)
    lp_cost = cost_of(answers.sparse_usage, request.customer_class, bid_prices)
    return answers.planning.cost_of_sale(request, lp_cost)


def _checked_in_compiled_code(demand: ArrayLike, classes: int) -> Floats:
    """Do as `checked_demand` does. After an error, Python plays the rule again and explains it."""
    amounts = np.asarray(demand).astype(np.float64)
    if len(amounts) != classes:
        raise ValueError("its demand has the wrong length")
    for j in range(classes):
        if not 0.0 <= amounts[j] <= LARGEST_VALUE:
            raise ValueError("its demand is negative or not finite")
    return amounts


@compiled_as(_checked_in_compiled_code)
def checked_demand(demand: ArrayLike, classes: int) -> Floats:
    """Return the demand that a rule gave to `now.solve` as floats, or raise an `InputError`."""
    amounts = checked_amounts("now.solve's demand", demand, "one number per class")
    if len(amounts) != classes:
        raise InputError(
            f"now.solve's demand has {len(amounts)} numbers; give {classes}, one per class."
        )
    return amounts
