"""Playing episodes one after another, with a compiled rule or a Python policy."""

import inspect
import threading
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rm_gym.compiling import Framed, bind, by_reference, inline, kernel
from rm_gym.compiling.references import is_by_reference
from rm_gym.model.episodes import Episodes
from rm_gym.model.problem import Problem
from rm_gym.simulation.books import Books
from rm_gym.simulation.policy import (
    BaselineRule,
    BatchActor,
    CompiledPolicy,
    Ledger,
    Policy,
    Request,
    ledger_of,
)
from rm_gym.simulation.simulator import TOTAL, Simulator, begin, class_of, decide, is_sold
from rm_gym.support.arrays import Bools, Floats, Ints, Records, working_copy
from rm_gym.support.background import stop_flag
from rm_gym.support.errors import PolicyError, shown
from rm_gym.support.tracebacks import described


@by_reference
class Outcome(NamedTuple):
    totals: Records  # [episode] of TOTAL
    resolves: Ints  # [episode]
    first_resolve: Floats  # [episode]
    sold: Bools  # [request]


def new_outcome(episodes: Episodes) -> Outcome:
    count, sold = len(episodes.coin_keys), np.zeros(len(episodes.times), np.bool_)
    return Outcome(np.zeros(count, TOTAL), np.zeros(count, np.int64), np.full(count, np.nan), sold)


_threads = threading.local()


def _own_rule(policy: CompiledPolicy) -> Any:
    """This thread's copy of the rule. Making one for each chunk would slow a quick rule by 5%."""
    copies = vars(_threads).setdefault("copies", weakref.WeakKeyDictionary())
    if policy not in copies:
        rule: Any = working_copy(policy.rule)
        copies[policy] = Framed(rule) if is_by_reference(rule) else rule
    return copies[policy]


def play_compiled(policy: CompiledPolicy, simulator: Simulator) -> Outcome:
    outcome = new_outcome(simulator.episodes)
    _play(_own_rule(policy), simulator, ledger_of(simulator.books), outcome, stop_flag())
    return outcome


@inline
def _open(rule: BaselineRule, ledger: Ledger) -> None:
    ledger.resolves[0], ledger.first_resolve[0] = 0, np.nan
    rule.start()


@inline
def _ask(rule: BaselineRule, books: Books, ledger: Ledger, coin_key: np.uint64) -> bool:
    request = Request(
        books.time[0],
        class_of(books, 0),
        books.number[0],
        coin_key,
        books.price[0],
        books.duration[0],
    )
    return rule.accept(request, ledger)


@kernel
def _play(
    rule: BaselineRule, simulator: Simulator, ledger: Ledger, outcome: Outcome, stop: Bools
) -> None:
    books, starts = simulator.books, simulator.episodes.starts
    for episode, coin_key in enumerate(simulator.episodes.coin_keys):
        if stop[0]:
            return
        sold = outcome.sold[starts[episode] : starts[episode + 1]]
        begin(simulator, 0, starts[episode], len(sold))
        _open(rule, ledger)
        for number in range(len(sold)):
            accepted = _ask(rule, books, ledger, coin_key)
            was_sold = is_sold(books, 0, accepted)
            decide(simulator, 0, accepted)
            sold[number] = was_sold  # Last, since the compiler takes a byte to overlap anything.
        outcome.totals[episode] = simulator.totals[0]
        outcome.resolves[episode] = ledger.resolves[0]
        outcome.first_resolve[episode] = ledger.first_resolve[0]


@kernel
def consult(
    rule: BaselineRule, books: Books, ledger: Ledger, coin_key: np.uint64, first: bool
) -> bool:
    """One turn of `_play`, for an episode that the caller steps."""
    if first:
        _open(rule, ledger)
    return _ask(rule, books, ledger, coin_key)


@kernel
def begin_lane(simulator: Simulator, lane: int, first: int, count: int) -> None:
    begin(simulator, lane, first, count)


@kernel
def decide_lane(simulator: Simulator, lane: int, accepted: bool) -> bool:
    """Says whether the request was sold."""
    sold = is_sold(simulator.books, lane, accepted)
    decide(simulator, lane, sold)
    return sold


def play_python(
    policy: "Policy | BookReader",
    name: str,
    simulator: Simulator,
    forecast: Problem,
    first_number: int,
) -> Outcome:
    """The policy is told about `forecast`."""
    episodes, outcome, ask = (
        simulator.episodes,
        new_outcome(simulator.episodes),
        asker(policy, simulator.books),
    )
    begin_one = bind(begin_lane, simulator, 0, example=(0, 0))
    decide_one = bind(decide_lane, simulator, 0, example=(True,))
    for episode, (first, last) in enumerate(pairwise(episodes.starts.tolist())):
        if stop_flag()[0]:
            break
        begin_one(first, last - first)
        times, classes = episodes.times[first:last].tolist(), episodes.classes[first:last].tolist()
        try:
            reset_policy(policy, forecast, int(episodes.coin_keys[episode]))
            outcome.sold[first:last] = [
                decide_one(ask(*one)) for one in zip(times, classes, strict=True)
            ]
        except Exception as error:
            raise policy_failure(name, f"episode {first_number + episode}", error) from error
        outcome.totals[episode] = simulator.totals[0]
        if isinstance(policy, BookReader):
            outcome.resolves[episode], outcome.first_resolve[episode] = policy.resolves()
    return outcome


def waiting_request(problem: Problem, simulator: Simulator, first_number: int) -> str:
    """Name the request in the first lane for a note, such as "request 7 of episode 0 (...)"."""
    books = simulator.books
    first = simulator.spans[0]["first"]
    episode = int(np.searchsorted(simulator.episodes.starts, first, side="right")) - 1
    class_name = problem.class_names[books.customer_class.item()]
    return (
        f"request {books.number.item()} of episode {first_number + episode} "
        f"(class {shown(class_name)}, time {books.time.item():.4g})"
    )


Ask = Callable[[float, int], bool]  # of the first lane's time and class


class BookReader(ABC):
    """A policy in Python that reads the books for itself."""

    @abstractmethod
    def begin(self, problem: Problem, coin_key: int) -> None: ...

    @abstractmethod
    def asker(self, books: Books) -> Ask: ...

    @abstractmethod
    def resolves(self) -> tuple[int, float]:
        """Return how often it has re-solved the LP in this episode, and when it first did."""


def reset_policy(policy: Policy | BookReader, problem: Problem, coin_key: int) -> None:
    if isinstance(policy, BookReader):
        policy.begin(problem, coin_key)
    elif hasattr(policy, "reset"):
        policy.reset(problem, np.random.default_rng(coin_key))


def named_arguments(policy: Policy) -> tuple[set[str], bool]:
    """Those of `accept` beyond the usual three; and whether it takes `now` instead of them."""
    try:
        listed = list(inspect.signature(policy.accept).parameters.values())
    except (TypeError, ValueError):
        listed = []
    if [one.name for one in listed] == ["now"] and "VAR" not in listed[0].kind.name:
        return {"now"}, True
    return {
        one.name for at, one in enumerate(listed) if at > 2 or one.kind is one.KEYWORD_ONLY
    }, False


def asker(policy: Any, books: Books, situation: Callable[[], object] = object) -> Ask:
    """It gives the policy what it names."""
    if isinstance(policy, BookReader):
        return policy.asker(books)
    named, takes_only_now = named_arguments(policy)
    offered: dict[str, Callable[[], object]] = {
        "now": situation,
        "price": books.price.item,
        "duration": books.duration.item,
        "booked": books.booked[0].copy,
    }
    getters, remaining = (
        {name: offered[name] for name in named & offered.keys()},
        books.remaining[0],
    )

    def ask(time: float, j: int) -> bool:
        more = {name: get() for name, get in getters.items()} if getters else getters
        answer = (
            policy.accept(**more)
            if takes_only_now
            else policy.accept(time, j, remaining.copy(), **more)
        )
        if getattr(answer, "ndim", 0) or answer not in (True, False):
            raise TypeError(f"accept() returned {shown(answer)}; return True or False")
        return bool(answer)

    return ask


def ask_batch(act: BatchActor, observations: object, episodes: Ints) -> Bools:
    actions, count = np.asarray(act(observations, episodes)), len(episodes)
    if actions.shape != (count,) or not ((actions == 0) | (actions == 1)).all():
        raise TypeError(
            f"it returned {shown(actions)} with shape {actions.shape}; "
            f"return {count} actions, each 0 or 1"
        )
    return actions.astype(np.bool_)


def policy_failure(name: str, place: str, error: Exception) -> PolicyError:
    return PolicyError(f"Policy {name!r} failed in {place}: {described(error)}")
