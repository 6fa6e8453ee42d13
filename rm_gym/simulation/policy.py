"""The three kinds of policy: a user's own, a batch function, and a compiled rule."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, NamedTuple, Protocol, get_args

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.compiling import by_reference, inline
from rm_gym.model.problem import Problem
from rm_gym.model.streams import uniform
from rm_gym.simulation.books import Books
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.errors import InputError, one_of, shown

ObservationName = Literal["flat", "dict", "features", "portable", "portable-v2"]
OBSERVATIONS: tuple[ObservationName, ...] = get_args(ObservationName)
PORTABLE: tuple[ObservationName, ...] = ("portable", "portable-v2")


class Policy(Protocol):
    """A policy in plain Python."""

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        """Forget the previous episode. `rng` is this episode's stream for coin flips."""

    def accept(self, time: float, customer_class: int, remaining: Floats) -> bool:
        """Decide one request. An accepted request that does not fit is not sold.

        It also gets `price`, the request's own, `duration`, `booked`, the bookings on hand by
        class, and `now`, a `Situation`, if its signature names them.
        """


@dataclass(frozen=True)
class BatchPolicy:
    """A function without memory from a batch of observations to one action, 0 or 1, for each.

    It is asked only about requests that fit.
    """

    act: Callable[[Any], ArrayLike]
    observation: ObservationName = "flat"

    def __post_init__(self) -> None:
        one_of("observation", self.observation, OBSERVATIONS)
        if not callable(self.act):
            raise InputError(f"act is {shown(self.act)}; give a function of the observations.")


BatchActor = Callable[[Any, Ints], ArrayLike]  # of observations, and the episode of each


@dataclass(frozen=True)
class StatefulPolicy:
    """Like `BatchPolicy`, with a memory of each episode. It sees every request, fitting or not."""

    begin: Callable[[int], BatchActor]  # Starts that many episodes.
    observation: str


Batched = BatchPolicy | StatefulPolicy


def begin_batch(policy: Batched, episodes: int) -> BatchActor:
    if isinstance(policy, StatefulPolicy):
        return policy.begin(episodes)
    return partial(_without_memory, policy)


def _without_memory(policy: BatchPolicy, observations: Any, episodes: Ints) -> ArrayLike:
    return policy.act(observations)


class Request(NamedTuple):
    time: float
    customer_class: int
    number: int  # within the episode
    coin_key: np.uint64
    price: float
    duration: float


@by_reference
class Ledger(NamedTuple):
    """One episode so far. This, the request and the problem are all that a rule can see.

    A rule reads a ledger and not the books for two reasons. It need not know about lanes, and the
    reduction can hand it the ledger of a simpler problem than the one that is played.
    """

    remaining: Floats  # negative when overbooked
    sales: Floats
    booked: Floats
    requests: Floats
    resolves: Ints  # [1]
    first_resolve: Floats  # [1] its time; NaN until then
    volume: Floats  # [class] its demand over the forecast; empty unless the policy `learns_volume`
    books: Books  # whose first lane the arrays above are, for code that the env shares


class BaselineRule(Protocol):
    """A baseline: a `NamedTuple` of arrays with two methods, which Numba compiles.

    Writable arrays are the state of one episode; frozen ones are shared between threads.
    """

    def start(self) -> None: ...

    def accept(self, request: Request, ledger: Ledger) -> bool: ...


@dataclass(frozen=True, eq=False)
class CompiledPolicy:
    """A rule, planned for one problem."""

    rule: Any
    chosen: Mapping[str, object] = field(default_factory=dict)  # options that it worked out itself
    note: str = ""  # a caveat to print beside its results
    textbook_only: bool = False
    learns_volume: bool = False
    # Where each class is cut into bands: from the first band of each, the rule to play instead.
    pooled: Callable[[Ints], Any] | None = None

    def noting(self, note: str) -> "CompiledPolicy":
        return replace(self, note=f"{self.note} {note}".strip())


def ledger_of(books: Books) -> Ledger:
    """A view of the first lane."""
    return Ledger(
        remaining=books.remaining[0],
        sales=books.sales[0],
        booked=books.booked[0],
        requests=books.requests[0],
        resolves=np.zeros(1, np.int64),
        first_resolve=np.full(1, np.nan),
        volume=np.zeros(0),
        books=books,
    )


@inline
def coin(request: Request) -> float:
    """The uniform number that the episode holds for this request."""
    return uniform(request.coin_key, request.number)


@inline
def price_per_time(request: Request) -> float:
    return request.price / request.duration


@inline
def note_resolve(ledger: Ledger, time: float) -> None:
    if ledger.resolves[0] == 0:
        ledger.first_resolve[0] = time
    ledger.resolves[0] += 1
