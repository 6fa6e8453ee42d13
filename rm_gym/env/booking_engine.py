"""The engine of a problem with real bookings."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from rm_gym.env.booking_lanes import (
    BookingStock,
    BookingWorld,
    load_bookings,
    restart_bookings,
    step_bookings,
    step_first_booking,
)
from rm_gym.env.booking_observations import new_booking_observer
from rm_gym.env.engine import StockedEngine, widened
from rm_gym.env.lanes import SLOTS
from rm_gym.env.spaces import extra_parts
from rm_gym.lp.items import new_items
from rm_gym.model.episodes import Episodes, EpisodeSource
from rm_gym.model.problem import SETTLED, has_own_prices
from rm_gym.simulation.books import REQUEST, as_records, new_desk
from rm_gym.support.arrays import Floats, Ints, Singles
from rm_gym.support.jit import bind


class BookingEngine(StockedEngine):
    def __init__(self, source: EpisodeSource, count: int, observation: str, reward: str) -> None:
        super().__init__(source, count, observation, reward)
        problem, slots = source.problem, count * SLOTS
        desk = new_desk(problem, count, np.zeros(slots, REQUEST), 1)
        self.books = books = desk.books
        self.lanes = self.lanes._replace(
            time=books.time,
            customer_class=books.customer_class,
            remaining=books.remaining,
            sales=books.sales,
        )
        stock = BookingStock(
            counts=np.zeros(slots, np.int64),
            hindsight=np.zeros(slots),
            loaded=self._loaded,
            attainable=np.zeros(count),
            scratch=np.zeros(problem.num_resources),
        )
        observer = new_booking_observer(problem, problem, observation)
        self._world = BookingWorld(
            desk, observer, stock, self.lanes, np.arange(count), self.by_regret
        )
        self.dict_parts = extra_parts(problem)
        self.totals += SETTLED
        if has_own_prices(problem):
            self.shown["price"] = books.price
        if problem.cancellations:
            self.shown["booked"] = books.booked

    def turn(self, lane: int) -> int:
        return int(self._world.desk.cursors[lane]["number"])

    def total(self, name: str) -> Floats:
        if name in SETTLED:
            return np.where(self.lanes.ended, self._world.desk.totals[name], 0.0)
        return super().total(name)

    def price_of(self, lane: int) -> float:
        return float(self.books.price[lane])

    @cached_property
    def step_first(self) -> Callable[[int], tuple[float, bool, float, int]]:
        state = self._world, self.first_vector, np.zeros(1, np.int64)
        return bind(step_first_booking, *state, example=(0,))

    @cached_property
    def _restart(self) -> Callable[[Ints, Singles], None]:
        return self._bound(restart_bookings, self._world)

    @cached_property
    def _step_all(self) -> Callable[[Ints, Singles], tuple[bool, bool]]:
        return self._bound(step_bookings, self._world)

    def _load(self, chosen: Ints, episodes: Episodes) -> None:
        problem, desk, slots = self.source.problem, self._world.desk, len(self._coin_keys)
        if (length := int(np.diff(episodes.starts).max())) > (old := len(desk.requests) // slots):
            requests = widened(desk.requests, slots, length)
            desk.cursors["first"] = desk.cursors["first"] // old * (len(requests) // slots)
            desk = desk._replace(
                requests=requests, items=new_items(problem, len(requests) // slots)
            )
            self._world = self._world._replace(desk=desk)
            self._unbind(vars(self))
        load_bookings(self._world, chosen, as_records(problem, episodes), episodes.starts)
