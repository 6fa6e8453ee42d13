"""The engine of a problem without real bookings."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from rm_gym.env.engine import StockedEngine, widened
from rm_gym.env.lanes import (
    REQUEST,
    SLOTS,
    Stock,
    World,
    load,
    restart,
    slot_length,
    step_all,
    step_first,
)
from rm_gym.env.observations import new_observer
from rm_gym.lp.hindsight import hindsight_values, new_oracle
from rm_gym.model.episodes import Episodes, EpisodeSource
from rm_gym.model.network import unrolled
from rm_gym.model.problem import network_of
from rm_gym.support.arrays import Ints, Singles
from rm_gym.support.jit import bind


class TextbookEngine(StockedEngine):
    def __init__(
        self, source: EpisodeSource, count: int, observation: str, reward: str, unroll: bool = True
    ) -> None:
        """Loops that `unroll` are a little quicker, but are compiled for each length of route."""
        super().__init__(source, count, observation, reward)
        problem = source.problem
        self._oracle = new_oracle(problem, count) if self.by_regret else None
        stock = Stock(np.zeros(count * SLOTS, REQUEST), np.zeros(count * SLOTS), self._loaded)
        observer = new_observer(problem, observation)
        network = unrolled(network_of(problem)) if unroll else network_of(problem)
        self._world = World(network, observer, stock, self.lanes)

    def turn(self, lane: int) -> int:
        return int(self.lanes.position[lane]) % slot_length(self._world.stock)

    @cached_property
    def step_first(self) -> Callable[[int], tuple[float, bool, float, int]]:
        return bind(step_first, self._world, self._oracle, self.first_vector, example=(0,))

    @cached_property
    def _restart(self) -> Callable[[Ints, Singles], None]:
        return self._bound(restart, self._world, self._oracle)

    @cached_property
    def _step_all(self) -> Callable[[Ints, Singles], tuple[bool, bool]]:
        return self._bound(step_all, self._world, self._oracle)

    def _load(self, chosen: Ints, episodes: Episodes) -> None:
        problem, stock = self.source.problem, self._world.stock
        if (length := int(np.diff(episodes.starts).max()) + 1) > (old := slot_length(stock)):
            stock = stock._replace(requests=widened(stock.requests, len(stock.hindsight), length))
            self.lanes.position[:] += self.lanes.position // old * (slot_length(stock) - old)
            self._world = self._world._replace(stock=stock)
            self._unbind(vars(self))
        load(stock, chosen, episodes, hindsight_values(problem, episodes), problem.num_classes)
