"""Making any observation from its name, for the envs, `evaluate` and agents alike."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np

from rm_gym.compiling import bind, kernel
from rm_gym.env.observations.dicts import as_dict, extra_parts
from rm_gym.env.observations.flat import new_flat_observer
from rm_gym.env.observations.pace import new_pace_observer
from rm_gym.env.observations.portable import PortableObserver
from rm_gym.env.observations.spaces import vector_width
from rm_gym.kinds import kind_of
from rm_gym.model.problem import Problem
from rm_gym.simulation.books import Books
from rm_gym.simulation.policy import OBSERVATIONS, PORTABLE
from rm_gym.support.arrays import Ints, Singles
from rm_gym.support.errors import one_of

# A writer takes some lanes and an array with a row for each, and fills the rows with their vectors.
VectorWriter = Callable[[Ints, Singles], None]


class Observer(Protocol):
    """The part that writes observations as vectors."""

    def write_vectors(self, books: Books, lanes: Ints, out: Singles) -> None:
        """Write into `out` a row for each of the lanes."""


@kernel
def observe(observer: Observer, books: Books, lanes: Ints, out: Singles) -> None:
    """Call `observer.write_vectors` from Python, where only a kernel runs compiled."""
    observer.write_vectors(books, lanes, out)


class Observations:
    """A maker of observations that show the requests of `problem`, and expect its `forecast`.

    Attributes:
        name: The name of the observation, such as "flat".
        width: The length of one vector.
        dict_parts: Where a "flat" vector holds each extra key of a "dict" observation.
        observer: The compiled part that writes the vectors.
    """

    def __init__(self, problem: Problem, forecast: Problem, name: str) -> None:
        self.name = one_of("observation", name, OBSERVATIONS)
        self.width = vector_width(problem, name)
        self.dict_parts = extra_parts(problem)
        kind = kind_of(problem, forecast)
        self.observer: Observer
        if name in PORTABLE:
            self.observer = PortableObserver(kind.new_describer(name))
        elif name == "features":
            self.observer = new_pace_observer(kind)
        else:
            self.observer = new_flat_observer(kind)

    def writer(self, books: Books) -> VectorWriter:
        """Return a function that writes vectors from these books into the caller's array."""
        example_lanes = np.zeros(1, np.int64)
        example_out = np.zeros((1, 1), np.float32)
        return bind(observe, self.observer, books, example=(example_lanes, example_out))

    def batch_observer(self, books: Books) -> Callable[[Ints], Any]:
        """Return a function from some lanes of these books to a new batch of their observations."""
        return partial(self._new_batch, self.writer(books), books)

    def _new_batch(
        self, write: VectorWriter, books: Books, lanes: Ints
    ) -> Singles | dict[str, Any]:
        vectors = np.empty((len(lanes), self.width), np.float32)
        write(np.ascontiguousarray(lanes), vectors)
        if self.name != "dict":
            return vectors
        return as_dict(
            books.time[lanes],
            books.customer_class[lanes],
            books.remaining[lanes],
            vectors,
            self.dict_parts,
        )
