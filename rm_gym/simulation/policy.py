"""The forms that a policy can take. Whatever a user gives to `evaluate` becomes one of these.

- A `Policy` is a Python object that decides one request at a time.
- A `BatchPolicy` is a function of the observations of many episodes at once, as a neural network
  is. A `StatefulPolicy` is the same with a memory.
- A `CompiledPolicy` holds a *rule*, a named tuple whose methods Numba compiles. The baselines are
  of this form. A rule sees the `Request` and the episode's `Ledger`.
"""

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
# A portable observation has the same length and meaning on every problem. The oldest comes first.
PORTABLE: tuple[ObservationName, ...] = ("portable", "portable-v2")


class Policy(Protocol):
    """A policy in plain Python, which decides one request at a time.

    Any object with an `accept` method is a policy: it need not inherit from this class, and it
    needs `reset` only if it has something to prepare or to forget. Give it to `evaluate`,
    `backtest` or `as_agent`. An exception in either method ends `evaluate` with a `PolicyError`.

    Example:
        This policy keeps the last seat for class 0. It sells one seat for 40, refuses the second
        cheap request, and sells the other seat for 100.

        >>> import rm_gym
        >>> class KeepLastSeat:
        ...     def accept(self, time, customer_class, remaining):
        ...         return customer_class == 0 or remaining[0] > 1
        >>> problem = rm_gym.Problem(prices=[100, 40], rates=[1, 2], capacities=[2], usage=[[1, 1]])
        >>> arrivals = [([0.2, 0.5, 0.8], [1, 1, 0])]
        >>> result = rm_gym.evaluate(problem, {"mine": KeepLastSeat()}, arrivals=arrivals)
        >>> result.revenue["mine"].tolist()
        [140.0]
    """

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        """Forget the previous episode. This method is called before each episode, if it exists.

        Args:
            problem: The problem as the policy may know it. If `evaluate` was given a forecast,
                this is the forecast.
            rng: The episode's own generator. Draw coin flips from it, and results will repeat.
        """

    def accept(self, time: float, customer_class: int, remaining: Floats) -> bool:
        """Decide one request. An accepted request that does not fit is not sold.

        The method also gets each of these that its signature names after the usual three:

        - `price`, the request's own price;
        - `duration`, how long the request would hold its capacity, or its class's mean if that is
          hidden; it is infinite if capacity never comes back;
        - `booked`, the number of sales on hand in each class;
        - `now`, a `Situation`, which can also be the only argument.

        Args:
            time: When the request arrives, from 0 to 1.
            customer_class: The request's class, from 0.
            remaining: A copy of the capacity left of each resource, which is negative where the
                resource is overbooked.

        Returns:
            True to accept the request, or False to reject it.
        """


@dataclass(frozen=True)
class BatchPolicy:
    """A policy that decides for many episodes in one call, as a neural network can.

    `evaluate` plays episodes side by side, and calls `act` with one observation from each. A call
    holds only requests that fit, so the batch varies in size. The function must have no memory,
    since it is not told which episode an observation is from.

    Args:
        act: A function from a batch of observations to one action for each: 0 to reject or 1 to
            accept. The batch is an array `[episode, feature]`, or for "dict" a dict of arrays.
        observation: Which observation `act` takes, as `NetworkRMEnv` names them.

    Attributes:
        act: The function.
        observation: The name of its observation.

    Raises:
        InputError: If `act` cannot be called, or `observation` is unknown.

    Example:
        With one resource, a "flat" observation is the share of capacity left, the time to go and
        the one-hot class. This policy takes class 1 only while over half of the seats are left.

        >>> import rm_gym
        >>> def act(observations):
        ...     share_left = observations[:, 0]
        ...     is_class_0 = observations[:, 2] == 1
        ...     return is_class_0 | (share_left > 0.5)
        >>> policy = rm_gym.BatchPolicy(act, observation="flat")
        >>> problem = rm_gym.Problem(prices=[100, 40], rates=[1, 2], capacities=[2], usage=[[1, 1]])
        >>> arrivals = [([0.2, 0.5, 0.8], [1, 1, 0]), ([0.3, 0.6], [1, 1])]
        >>> rm_gym.evaluate(problem, {"mine": policy}, arrivals=arrivals).revenue["mine"].tolist()
        [140.0, 40.0]
    """

    act: Callable[[Any], ArrayLike]
    observation: ObservationName = "flat"

    def __post_init__(self) -> None:
        one_of("observation", self.observation, OBSERVATIONS)
        if not callable(self.act):
            raise InputError(f"act is {shown(self.act)}; give a function of the observations.")


# An actor takes a batch of observations and the episode of each, and returns an action for each.
BatchActor = Callable[[Any, Ints], ArrayLike]


@dataclass(frozen=True)
class StatefulPolicy:
    """A batch policy with a memory of each episode. It sees every request, fitting or not."""

    begin: Callable[[int], BatchActor]  # returns an actor with a blank memory of so many episodes
    observation: str


Batched = BatchPolicy | StatefulPolicy


def begin_batch(policy: Batched, episodes: int) -> BatchActor:
    """Return the actor that plays so many new episodes, with or without a memory."""
    if isinstance(policy, StatefulPolicy):
        return policy.begin(episodes)
    return partial(_act_without_memory, policy)


def _act_without_memory(policy: BatchPolicy, observations: object, episodes: Ints) -> ArrayLike:
    return policy.act(observations)


class Request(NamedTuple):
    """The request that a rule is asked to decide."""

    time: float
    customer_class: int
    number: int  # its place within the episode, from 0
    coin_key: np.uint64  # the key of the episode's random stream for coin flips; see `coin`
    price: float
    duration: float  # the class's mean if hidden; infinite if capacity never comes back


@by_reference
class Ledger(NamedTuple):
    """One episode so far. A rule can see only this, the request and the problem.

    A rule reads a ledger and not the books for two reasons. The rule need not know about lanes.
    And on real bookings it plays a simpler problem than the true one, whose ledger
    `baselines/planning/reduction.py` hands it.
    """

    remaining: Floats  # [resource] capacity less the sales on hand; negative when overbooked
    sales: Floats  # [class] all sales so far
    booked: Floats  # [class] the sales on hand
    requests: Floats  # [class] the requests so far; empty if the books do not count them
    resolves: Ints  # [1] how often the rule has re-solved its LP
    first_resolve: Floats  # [1] the time of the first re-solve; NaN until then
    volume: Floats  # [class] estimated demand over forecast demand; empty unless `learns_volume`
    books: Books  # whose first lane the ledger views, for code that rules share with the env


class BaselineRule(Protocol):
    """A baseline: a `NamedTuple` of arrays with two methods, which Numba compiles.

    Writable arrays are the state of one episode; frozen ones are shared between threads.
    """

    def start(self) -> None:
        """Reset the writable arrays for a new episode."""

    def accept(self, request: Request, ledger: Ledger) -> bool:
        """Say whether to accept the request. The rule is also asked if the request does not fit."""


@dataclass(frozen=True, eq=False)
class CompiledPolicy:
    """A rule that has been planned for one problem, with what others must know of it.

    Attributes:
        rule: A `BaselineRule`. Code that knows which rule it has also reads the rule's fields.
        chosen: The options that the rule's builder worked out for itself, for the result to list.
        note: A caveat to print beside the policy's results.
        textbook_only: Whether the rule refuses own prices, cancellations and holding.
        learns_volume: Whether the rule reads `Ledger.volume`.
        pooled: A function that returns the rule to play instead if the classes have been cut into
            price bands. Its argument holds the first band of each class.
    """

    rule: Any
    chosen: Mapping[str, object] = field(default_factory=dict)
    note: str = ""
    textbook_only: bool = False
    learns_volume: bool = False
    pooled: Callable[[Ints], Any] | None = None

    def noting(self, note: str) -> "CompiledPolicy":
        """Return a copy whose note ends with this one."""
        return replace(self, note=f"{self.note} {note}".strip())


def ledger_of(books: Books) -> Ledger:
    """Return a ledger that views the first lane of the books, and so keeps up with them."""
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
    """Return the request's uniform random number from 0 to 1, which is the same for every rule."""
    return uniform(request.coin_key, request.number)


@inline
def price_per_time(request: Request) -> float:
    """Return what the request pays for each unit of time that it holds its capacity."""
    return request.price / request.duration


@inline
def note_resolve(ledger: Ledger, time: float) -> None:
    """Record that the rule has re-solved its LP at this time."""
    if ledger.resolves[0] == 0:
        ledger.first_resolve[0] = time
    ledger.resolves[0] += 1
