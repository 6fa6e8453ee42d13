"""Asking any form of policy about one request at a time, in an episode that someone else steps.

An `Agent` does that in an env, and a `Seller` in the user's own program. A *decider* holds what its
policy remembers of the episode, and asks that policy exactly as `evaluate` would. The request waits
in the first lane of the books.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from rm_gym.compiling import bind
from rm_gym.env.observations.observing import Observations
from rm_gym.model.problem import Problem
from rm_gym.policies.playable import Playable
from rm_gym.simulation.asking import BookReader, ask_batch, asker, reset_policy
from rm_gym.simulation.books import Books
from rm_gym.simulation.play import ask_rule_once
from rm_gym.simulation.policy import (
    Batched,
    CompiledPolicy,
    Policy,
    StatefulPolicy,
    begin_batch,
    ledger_of,
)
from rm_gym.support.arrays import working_copy
from rm_gym.support.pickling import FrozenMarks

_ONLY_LANE = np.zeros(1, np.int64)
# These attributes point into the books' arrays, so a copy leaves them out.
_ATTACHED = ("_books", "_read_books")


class Decider(ABC):
    """A policy that decides the request in some books. A copy must be attached to its own books."""

    _books: Books
    _read_books: Callable[..., Any]  # what `_reader_of` returned for those books

    def attach(self, books: Books) -> None:
        """Read these books from now on. The policy keeps what it remembers."""
        self._read_books = self._reader_of(books)
        self._books = books

    @abstractmethod
    def begin(self, coin_key: np.uint64) -> None:
        """Start a new episode, whose coin flips come from the random stream with this key."""

    @abstractmethod
    def decide(self, time: float, customer_class: int) -> bool:
        """Say whether the policy accepts the waiting request, which has this time and class.

        A policy that can remember is asked even if the request does not fit.
        """

    @abstractmethod
    def _reader_of(self, books: Books) -> Callable[..., Any]:
        """Return the function through which this form of policy sees the books."""

    @abstractmethod
    def _kernel_arguments(self) -> object:
        """Return a tuple or a dict that holds all the arrays which the policy gives to kernels."""

    def __getstate__(self) -> dict[str, Any]:
        state = {key: value for key, value in vars(self).items() if key not in _ATTACHED}
        return state | {"_frozen_marks": FrozenMarks(self._kernel_arguments())}


def new_decider(policy: Playable, problem: Problem, forecast: Problem) -> Decider:
    """Return the decider of a policy that plays `problem` and expects `forecast`."""
    if isinstance(policy, CompiledPolicy):
        return _CompiledDecider(policy)
    if isinstance(policy, Batched):
        return _BatchDecider(policy, Observations(problem, forecast, policy.observation))
    return _PythonDecider(policy, forecast)


class _CompiledDecider(Decider):
    """The decider of a compiled rule, which has its own copy of that rule's state."""

    def __init__(self, policy: CompiledPolicy) -> None:
        self._rule = working_copy(policy.rule)
        self._resolves = np.zeros(1, np.int64)
        self._first_resolve = np.zeros(1)

    def begin(self, coin_key: np.uint64) -> None:
        self._coin_key = coin_key
        self._is_first_request = True

    def decide(self, time: float, customer_class: int) -> bool:
        is_accepted: bool = self._read_books(self._coin_key, self._is_first_request)
        self._is_first_request = False
        return is_accepted and bool(self._books.action_mask[0, 1])

    def _reader_of(self, books: Books) -> Callable[..., Any]:
        ledger = ledger_of(books)._replace(
            resolves=self._resolves, first_resolve=self._first_resolve
        )
        return bind(ask_rule_once, self._rule, books, ledger, example=(np.uint64(0), True))

    def _kernel_arguments(self) -> object:
        return self._rule


class _BatchDecider(Decider):
    """The decider of a function of observations, which gets batches of one."""

    def __init__(self, policy: Batched, observations: Observations) -> None:
        self._policy = policy
        self._observations = observations

    def begin(self, coin_key: np.uint64) -> None:
        self._actor = begin_batch(self._policy, 1)

    def decide(self, time: float, customer_class: int) -> bool:
        can_sell = bool(self._books.action_mask[0, 1])
        if not can_sell and not isinstance(self._policy, StatefulPolicy):
            return False
        actions = ask_batch(self._actor, self._read_books(_ONLY_LANE), _ONLY_LANE)
        return bool(actions[0]) and can_sell

    def _reader_of(self, books: Books) -> Callable[..., Any]:
        return self._observations.batch_observer(books)

    def _kernel_arguments(self) -> object:
        return self._observations.observer


class _PythonDecider(Decider):
    """The decider of a policy in Python, which may also accept a request that does not fit."""

    def __init__(self, policy: Policy | BookReader, forecast: Problem) -> None:
        self._policy = policy
        self._forecast = forecast

    def begin(self, coin_key: np.uint64) -> None:
        reset_policy(self._policy, self._forecast, int(coin_key))

    def decide(self, time: float, customer_class: int) -> bool:
        is_accepted: bool = self._read_books(time, customer_class)
        return is_accepted

    def _reader_of(self, books: Books) -> Callable[..., Any]:
        return asker(self._policy, books)

    def _kernel_arguments(self) -> object:
        return vars(self._policy) if isinstance(self._policy, BookReader) else ()
