"""Making observations of any kind, for the envs, the harness and agents alike."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rm_gym.compiling import bind, kernel
from rm_gym.env.observations.bookings import booking_extras
from rm_gym.env.observations.dicts import as_dict, extra_parts
from rm_gym.env.observations.flat import NoExtras, new_flat_observer
from rm_gym.env.observations.holding import extra_ranges, holding_extras
from rm_gym.env.observations.portable.observer import new_portable_observer
from rm_gym.env.observations.spaces import vector_width
from rm_gym.model.problem import Problem
from rm_gym.simulation.books import Books
from rm_gym.simulation.policy import OBSERVATIONS, PORTABLE
from rm_gym.support.arrays import Ints, Singles
from rm_gym.support.errors import one_of

Writer = Callable[[Ints, Singles], None]  # of some lanes, and a row for each


@kernel
def observe(observer: Any, books: Books, lanes: Ints, out: Singles) -> None:
    observer.write_vectors(books, lanes, out)


class Observations:
    """They show the requests of `problem`, and expect what `forecast` says."""

    def __init__(self, problem: Problem, forecast: Problem, kind: str) -> None:
        self.kind = one_of("observation", kind, OBSERVATIONS)
        self.width, self.dict_parts = vector_width(problem, kind), extra_parts(problem)
        if kind in PORTABLE:
            self.observer: Any = new_portable_observer(problem, forecast, kind)
        else:
            make = holding_extras if problem.holding else booking_extras
            extras = make(problem, forecast) if extra_ranges(problem) else NoExtras()
            self.observer = new_flat_observer(forecast, kind, extras)

    def writer(self, books: Books) -> Writer:
        example = np.zeros(1, np.int64), np.zeros((1, 1), np.float32)
        return bind(observe, self.observer, books, example=example)

    def of(self, books: Books) -> Callable[[Ints], Any]:
        """A function from some lanes to a new batch of their observations."""
        return partial(self._batch, self.writer(books), books)

    def _batch(self, write: Writer, books: Books, lanes: Ints) -> Any:
        write(np.ascontiguousarray(lanes), out := np.empty((len(lanes), self.width), np.float32))
        if self.kind != "dict":
            return out
        seen = books.time[lanes], books.customer_class[lanes], books.remaining[lanes]
        return as_dict(*seen, out, self.dict_parts)
