"""What a user's rule sees. The same classes serve in compiled code and in Python."""

from typing import Any, NamedTuple

import numpy as np

from rm_gym.compiling.facades import facade, read_only
from rm_gym.model.streams import uniform_at
from rm_gym.policies.planning_answers import (
    PlanningAnswers,
    find_capacity,
    find_demand,
    price_plan,
    solve_for,
    value_of_plan,
)
from rm_gym.simulation.policy import Ledger, Request, note_resolve
from rm_gym.support.arrays import Floats


class Parts(NamedTuple):
    request: Request
    ledger: Ledger
    planning: PlanningAnswers
    handle: Any  # the view, as kernels take it
    memory: Floats
    data: Any


@facade
class Solution:
    """The LP, re-solved for one request. It holds until the next."""

    def __init__(self, parts: tuple[Parts, float]) -> None:
        self._parts = parts

    @property
    def share(self) -> float:
        """Of the requests like this one, that the plan serves."""
        return self._parts[1]

    @property
    def cost(self) -> float:
        """Of this request's resources at the bid prices; with `holding`, for its duration."""
        parts = self._parts[0]
        return price_plan(parts.handle, parts.request)

    @property
    def bid_prices(self) -> Floats:
        """By resource."""
        parts = self._parts[0]
        price_plan(parts.handle, parts.request)
        return read_only(parts.planning.bid_prices)

    @property
    def value(self) -> float:
        """What the plan earns from the demand to come; with `holding`, per unit of time."""
        return value_of_plan(self._parts[0].handle)


@facade
class Situation:
    """A request and all that the seller knows. Each part is worked out only when it is read."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts

    @property
    def time(self) -> float:
        return self._parts.request.time

    @property
    def customer_class(self) -> int:
        return self._parts.request.customer_class

    @property
    def price(self) -> float:
        return self._parts.request.price

    @property
    def use(self) -> Floats:
        """What it would take of each resource."""
        use: Floats = self._parts.planning.usage[self._parts.request.customer_class]
        return use

    @property
    def duration(self) -> float:
        """Its class's mean where it is hidden, and infinite without `holding`."""
        return self._parts.request.duration

    @property
    def coin(self) -> float:
        """Its uniform number, which is the same for every policy."""
        return uniform_at(np.uint64(self._parts.request.coin_key), self._parts.request.number)

    @property
    def remaining(self) -> Floats:
        """By resource: capacity less the bookings on hand."""
        return read_only(self._parts.ledger.remaining)

    @property
    def booked(self) -> Floats:
        """By class: the bookings on hand."""
        return read_only(self._parts.ledger.booked)

    @property
    def capacity(self) -> Floats:
        """By resource: what is left after the bookings that will come; with `holding`, all."""
        parts = self._parts
        find_capacity(parts.handle, parts.request.time, parts.ledger.remaining, parts.ledger.booked)
        return read_only(parts.planning.capacity)

    @property
    def demand(self) -> Floats:
        """By class: the requests to come that will stay; with `holding`, the offered load."""
        find_demand(self._parts.handle, self._parts.request.time)
        return read_only(self._parts.planning.demand)

    @property
    def memory(self) -> Floats:
        """The rule's own numbers, which are 0 at each episode's start."""
        return self._parts.memory

    @property
    def data(self) -> Any:
        """What the rule's `prepare` returned."""
        return self._parts.data

    def solve(self) -> Solution:
        """Re-solve the fluid LP on `capacity` and `demand`."""
        parts, request, ledger = self._parts, self._parts.request, self._parts.ledger
        note_resolve(ledger, request.time)
        share = solve_for(parts.handle, request, ledger.remaining, ledger.booked)
        return Solution((parts, share))
