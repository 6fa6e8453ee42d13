"""Asking a policy in Python for its decisions, and checking its answers.

A user's `accept` gets only the arguments that its signature names. Reading a signature is slow, so
`asker` does that once, and returns a quick function to call at each request.
"""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rm_gym.model.problem import Problem
from rm_gym.simulation.books import Books
from rm_gym.simulation.policy import BatchActor, Policy
from rm_gym.support.arrays import Bools, Ints
from rm_gym.support.errors import PolicyError, shown
from rm_gym.support.tracebacks import describe_error

# An `Ask` takes the time and the class of the request in lane 0, and says whether to accept it.
Ask = Callable[[float, int], bool]

_USUAL_ARGUMENTS = 3  # They are time, customer_class and remaining, under any names.
_VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


class BookReader(ABC):
    """A policy in Python that reads the books for itself, as one that builds a `Situation` must."""

    @abstractmethod
    def begin(self, problem: Problem, coin_key: int) -> None:
        """Start a new episode, whose coin flips come from the random stream with this key."""

    @abstractmethod
    def asker(self, books: Books) -> Ask:
        """Return the function that decides the request in the first lane of these books."""

    @abstractmethod
    def resolves(self) -> tuple[int, float]:
        """Return how often the LP was re-solved in this episode, and the time of the first."""


def reset_policy(policy: Policy | BookReader, problem: Problem, coin_key: int) -> None:
    """Tell the policy that a new episode begins, if it has a method for that."""
    if isinstance(policy, BookReader):
        policy.begin(problem, coin_key)
    elif hasattr(policy, "reset"):
        policy.reset(problem, np.random.default_rng(coin_key))


class AcceptSignature(NamedTuple):
    """What a policy's `accept` asks for."""

    names: set[str]  # of its arguments beyond the usual three
    takes_only_now: bool  # whether it takes `now` instead of the usual three


def accept_signature(policy: Policy) -> AcceptSignature:
    """Read the signature of `accept`. One that cannot be read is taken to be the usual one."""
    try:
        parameters = list(inspect.signature(policy.accept).parameters.values())
    except (TypeError, ValueError):
        parameters = []
    if len(parameters) == 1 and parameters[0].name == "now" and parameters[0].kind not in _VARIADIC:
        return AcceptSignature({"now"}, takes_only_now=True)
    names = {
        parameter.name
        for place, parameter in enumerate(parameters)
        if place >= _USUAL_ARGUMENTS or parameter.kind is parameter.KEYWORD_ONLY
    }
    return AcceptSignature(names, takes_only_now=False)


def asker(
    policy: Policy | BookReader, books: Books, situation: Callable[[], object] = object
) -> Ask:
    """Return the function that asks the policy about the request in the first lane of the books.

    `situation` makes the argument `now`. A policy that names `now` is wrapped in a `BookReader`
    when it is loaded, and that wrapper passes `situation`; no other caller needs to.
    """
    if isinstance(policy, BookReader):
        return policy.asker(books)
    names, takes_only_now = accept_signature(policy)
    offered: dict[str, Callable[[], object]] = {
        "now": situation,
        "price": books.price.item,
        "duration": books.duration.item,
        "booked": books.booked[0].copy,
    }
    getters = {name: offered[name] for name in names & offered.keys()}
    remaining = books.remaining[0]

    def ask(time: float, j: int) -> bool:
        # Most policies name nothing more, and even an empty comprehension takes time.
        extras = {name: get() for name, get in getters.items()} if getters else {}
        if takes_only_now:
            answer = policy.accept(**extras)  # type: ignore[arg-type]
        else:
            answer = policy.accept(time, j, remaining.copy(), **extras)
        is_array = getattr(answer, "ndim", 0)
        if is_array or answer not in (True, False):
            raise TypeError(f"accept() returned {shown(answer)}; return True or False")
        return bool(answer)

    return ask


def ask_batch(act: BatchActor, observations: object, episodes: Ints) -> Bools:
    """Return whether the actor accepts each request, given one observation for each episode."""
    actions = np.asarray(act(observations, episodes))
    count = len(episodes)
    if actions.shape != (count,) or not ((actions == 0) | (actions == 1)).all():
        raise TypeError(
            f"it returned {shown(actions)} with shape {actions.shape}; "
            f"return {count} actions, each 0 or 1"
        )
    return actions.astype(np.bool_)


def policy_failure(name: str, place: str, error: Exception) -> PolicyError:
    """Return the error for a policy that raised `error` at a `place` such as "episode 3"."""
    return PolicyError(f"Policy {name!r} failed in {place}: {describe_error(error)}")
