"""Making observations of any kind, for the envs, the harness and agents alike."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np

from rm_gym.compiling import bind, kernel
from rm_gym.env.observations.dicts import as_dict, extra_parts
from rm_gym.env.observations.flat import new_flat_observer
from rm_gym.env.observations.portable import PortableObserver
from rm_gym.env.observations.spaces import vector_width
from rm_gym.kinds import kind_of
from rm_gym.model.problem import Problem
from rm_gym.simulation.books import Books
from rm_gym.simulation.policy import OBSERVATIONS, PORTABLE
from rm_gym.support.arrays import Ints, Singles
from rm_gym.support.errors import one_of

Writer = Callable[[Ints, Singles], None]  # of some lanes, and a row for each


class Observer(Protocol):
    """The part that writes observations as vectors."""

    def write_vectors(self, books: Books, lanes: Ints, out: Singles) -> None:
        """Write into `out` a row for each of the lanes."""


@kernel
def observe(observer: Observer, books: Books, lanes: Ints, out: Singles) -> None:
    observer.write_vectors(books, lanes, out)


class Observations:
    """Observations that show the requests of `problem`, and expect what `forecast` says."""

    def __init__(self, problem: Problem, forecast: Problem, name: str) -> None:
        self.name = one_of("observation", name, OBSERVATIONS)
        self.width = vector_width(problem, name)
        self.dict_parts = extra_parts(problem)
        kind = kind_of(problem, forecast)
        self.observer: Observer
        if name in PORTABLE:
            self.observer = PortableObserver(kind.new_describer(name))
        else:
            self.observer = new_flat_observer(kind, name)

    def writer(self, books: Books) -> Writer:
        example = np.zeros(1, np.int64), np.zeros((1, 1), np.float32)
        return bind(observe, self.observer, books, example=example)

    def of(self, books: Books) -> Callable[[Ints], Any]:
        """A function from some lanes to a new batch of their observations."""
        return partial(self._batch, self.writer(books), books)

    def _batch(self, write: Writer, books: Books, lanes: Ints) -> Any:
        write(np.ascontiguousarray(lanes), out := np.empty((len(lanes), self.width), np.float32))
        if self.name != "dict":
            return out
        seen = books.time[lanes], books.customer_class[lanes], books.remaining[lanes]
        return as_dict(*seen, out, self.dict_parts)
