"""What a user's rule sees: `Situation`, and the `Solution` that its `solve` returns.

The same classes serve in compiled code and in Python. Under `@facade`, Numba compiles each property
and method, and an object may hold nothing but its constructor's one argument, as `_parts`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.compiling.facades import facade, read_only
from rm_gym.model.streams import uniform_at
from rm_gym.policies.planning_answers import (
    PlanningAnswers,
    checked_demand,
    find_capacity,
    find_demand,
    price_plan,
    solve_for,
    solve_for_demand,
    value_of_plan,
)
from rm_gym.policies.request_counter import RequestCounter, check_none_missed
from rm_gym.policies.rule_values import RuleData
from rm_gym.simulation.policy import Ledger, Request, note_resolve
from rm_gym.support.arrays import Floats


class SituationParts(NamedTuple):
    """All that a `Situation` reads."""

    request: Request
    ledger: Ledger  # the episode so far
    answers: PlanningAnswers  # the rule's LP, and the arrays that kernels write their answers to
    # The same answers, to pass to kernels. In Python they are `Framed`, which makes a call quick.
    kernel_answers: PlanningAnswers
    counter: RequestCounter
    memory: Floats
    data: RuleData


class SolutionParts(NamedTuple):
    """All that a `Solution` reads."""

    situation: SituationParts
    share: float
    # If the plan is for the forecast's demand, the rest is found only when a rule asks for it.
    is_complete: bool
    cost: float
    value: float
    bid_prices: Floats  # [resource]


@facade
class Solution:
    """The fluid LP, re-solved for one request. `Situation.solve` returns it.

    The LP plans how many requests x of each class to accept from now on. It maximises
    `prices @ x`, subject to `usage @ x <= now.capacity` and `0 <= x <= demand`, where the demand is
    `now.demand` or the rule's own. A solution is valid until the next request, so do not keep it.
    `Situation` has an example.

    Args:
        parts: What the situation reads, and the plan's figures. Only rm-gym makes a solution.
    """

    def __init__(self, parts: SolutionParts) -> None:
        self._parts = parts

    @property
    def share(self) -> float:
        """The fraction of this class's remaining demand that the LP plans to accept, from 0 to 1.

        Where requests have their own prices, the fraction is that of this request's price band. If
        no such demand is expected, the share is 1 if the price covers the cost, and else 0. On real
        bookings or with `holding`, it is 0 if the request does not fit into `now.capacity`.
        """
        return self._parts.share

    @property
    def cost(self) -> float:
        """What this request's resources are worth at the bid prices, to set beside `now.price`.

        With `holding`, that is their worth over the request's duration.
        """
        if self._parts.is_complete:
            return self._parts.cost
        situation = self._parts.situation
        return price_plan(situation.kernel_answers, situation.request)

    @property
    def bid_prices(self) -> Floats:
        """What one more unit of each resource would add to `value`, as a read-only array."""
        if not self._parts.is_complete:
            situation = self._parts.situation
            price_plan(situation.kernel_answers, situation.request)
        return read_only(self._parts.bid_prices)

    @property
    def value(self) -> float:
        """What the plan earns from the demand to come; with `holding`, per unit of time."""
        if self._parts.is_complete:
            return self._parts.value
        situation = self._parts.situation
        return value_of_plan(situation.kernel_answers, situation.request.time)


@facade
class Situation:
    """A request, and all that the seller knows when it arrives.

    A function under `rule` gets a situation as its first argument, by custom called `now`. So does
    a Python policy whose `accept` names `now`. Each property is worked out only when it is read, so
    a rule pays only for what it uses. Every array but `memory` is read-only.

    Args:
        parts: The simulator's state. Only rm-gym makes a situation.

    Example:
        A flight has four seats, and expects two requests at 300 and eight at 100. The first request
        comes at half time and offers 100. The LP keeps one seat for the dear request that is still
        expected, and sells the other three to the four cheap ones.

        >>> import rm_gym
        >>> flight = rm_gym.Problem(prices=[300, 100], rates=[2, 8], capacities=[4], usage=[[1, 1]])
        >>> class Talkative:
        ...     def accept(self, now):
        ...         print(now.time, now.price, now.remaining.tolist(), now.demand.tolist())
        ...         plan = now.solve()
        ...         print(round(plan.share, 2), round(plan.cost), round(plan.value))
        ...         return plan.share >= 0.5
        >>> result = rm_gym.evaluate(flight, Talkative(), arrivals=[([0.5], [1])])
        0.5 100.0 [4.0] [1.0, 4.0]
        0.75 100 600
    """

    def __init__(self, parts: SituationParts) -> None:
        self._parts = parts

    @property
    def time(self) -> float:
        """The time at which the request arrives. An episode runs from 0 to 1."""
        return self._parts.request.time

    @property
    def customer_class(self) -> int:
        """The number of the request's class, counted from 0."""
        return self._parts.request.customer_class

    @property
    def price(self) -> float:
        """The request's own price if it has one, and else the price of its class."""
        return self._parts.request.price

    @property
    def use(self) -> Floats:
        """How much of each resource the request would take."""
        use: Floats = self._parts.answers.usage[self._parts.request.customer_class]
        return use

    @property
    def duration(self) -> float:
        """How long the request would hold its resources, which is infinite without `holding`.

        Where durations are hidden, this is the mean of the request's class.
        """
        return self._parts.request.duration

    @property
    def coin(self) -> float:
        """A uniform random number from 0 to 1, which is fixed for this request.

        Every policy gets the same number, and the seed repeats it. To accept with a chance of 30%,
        return `now.coin < 0.3`.
        """
        request = self._parts.request
        return uniform_at(np.uint64(request.coin_key), request.number)

    @property
    def remaining(self) -> Floats:
        """Each resource's capacity less the bookings on hand, which is negative if overbooked."""
        return read_only(self._parts.ledger.remaining)

    @property
    def booked(self) -> Floats:
        """Each class's bookings on hand, which are its sales that have not cancelled or left."""
        return read_only(self._parts.ledger.booked)

    @property
    def seen(self) -> Floats:
        """The number of requests of each class so far in the episode, this one included.

        Every request counts, whether it was sold, was rejected or has cancelled since.
        """
        parts = self._parts
        if len(parts.ledger.requests) > 0:
            return read_only(parts.ledger.requests)
        check_none_missed(parts.counter, parts.request.number)
        return read_only(parts.counter.by_class)

    @property
    def capacity(self) -> Floats:
        """The capacity of each resource that the LP may allocate.

        In the textbook problem, this is `remaining`. With cancellations, it is the capacity less
        the bookings on hand that are expected to show up. With `holding`, it is the whole capacity.
        """
        parts = self._parts
        ledger = parts.ledger
        find_capacity(parts.kernel_answers, parts.request.time, ledger.remaining, ledger.booked)
        return read_only(parts.answers.capacity)

    @property
    def demand(self) -> Floats:
        """The expected number of requests of each class that are still to come.

        With cancellations, only requests that would show up are counted. With `holding`, this is
        the offered load: the present rate of requests times their mean duration.
        """
        parts = self._parts
        find_demand(parts.kernel_answers, parts.request.time)
        return read_only(parts.answers.demand)

    @property
    def memory(self) -> Floats:
        """An array that the rule may write to, which is all 0 at the start of each episode.

        `@rm_gym.rule(memory=n)` gives it the length n.
        """
        return self._parts.memory

    @property
    def data(self) -> Any:
        """What the rule's `prepare` function returned, or an empty tuple if it has none.

        The entries of a dict can be read as `now.data["prices"]` or as `now.data.prices`.
        """
        return self._parts.data

    def solve(self, demand: ArrayLike | None = None) -> Solution:
        """Re-solve the fluid LP on `capacity`, and on the forecast's demand or your own.

        The fluid LP treats the demand to come as certain, and plans how much of it to accept. Each
        call counts as one re-solve.

        Args:
            demand: Your own estimate, with one number per class, to plan on in place of
                `now.demand`. It means what `now.demand` does on this kind of problem.

        Returns:
            The solution, which has the `share` of such requests that the plan accepts, this
            request's `cost` at the plan's `bid_prices`, and the plan's `value`.

        Raises:
            InputError: If `demand` is not one finite, non-negative number per class. `evaluate`
                reports that as a `PolicyError`, with the rule's line.

        Example:
            The first request comes at half time, and offers 100. If three more at 300 are expected,
            only one of the four seats is left for four more at 100.

            >>> import rm_gym
            >>> flight = rm_gym.Problem([300, 100], rates=[2, 8], capacities=[4], usage=[[1, 1]])
            >>> class Hopeful:
            ...     def accept(self, now):
            ...         plan = now.solve([3, 4])
            ...         print(now.seen.tolist(), round(plan.share, 2), round(plan.value))
            ...         return plan.share >= 0.5
            >>> result = rm_gym.evaluate(flight, Hopeful(), arrivals=[([0.5], [1])])
            [0.0, 1.0] 0.25 1000
        """
        parts = self._parts
        request = parts.request
        ledger = parts.ledger
        answers = parts.kernel_answers
        note_resolve(ledger, request.time)
        if demand is None:
            share = solve_for(answers, request, ledger.remaining, ledger.booked)
            return Solution(SolutionParts(parts, share, False, 0.0, 0.0, parts.answers.bid_prices))
        own_demand = checked_demand(demand, len(ledger.sales))
        bid_prices = np.empty(len(ledger.remaining))
        share, cost, value = solve_for_demand(
            answers, request, ledger.remaining, ledger.booked, own_demand, bid_prices
        )
        return Solution(SolutionParts(parts, share, True, cost, value, bid_prices))
