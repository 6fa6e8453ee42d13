"""Playing episodes one after another in lane 0 of a simulator.

`play_compiled` plays a rule without leaving compiled code. `play_python` runs the same loop in
Python, and calls a kernel for each decision. Batch policies play many episodes side by side
instead, in `evaluation/lockstep.py`.
"""

import threading
import weakref
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import Framed, bind, by_reference, inline, kernel
from rm_gym.compiling.references import is_by_reference
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.problem import Problem
from rm_gym.simulation.asking import (
    BookReader,
    asker,
    policy_failure,
    reset_policy,
)
from rm_gym.simulation.books import Books
from rm_gym.simulation.policy import (
    BaselineRule,
    CompiledPolicy,
    Ledger,
    Policy,
    Request,
    ledger_of,
)
from rm_gym.simulation.simulator import TOTAL, Simulator, begin, class_of, decide, is_sold
from rm_gym.support.arrays import Bools, Floats, Ints, Records, working_copy
from rm_gym.support.background import stop_flag
from rm_gym.support.errors import shown


@by_reference
class Outcome(NamedTuple):
    """What one policy did in some episodes."""

    totals: Records  # [episode] of TOTAL
    resolves: Ints  # [episode] how often the policy re-solved its LP
    first_resolve: Floats  # [episode] the time of the first re-solve; NaN if there was none
    sold: Bools  # [row] whether each request was sold


def new_outcome(episodes: Episodes) -> Outcome:
    """Return a blank outcome with room for these episodes."""
    count = len(episodes.coin_keys)
    return Outcome(
        totals=np.zeros(count, TOTAL),
        resolves=np.zeros(count, np.int64),
        first_resolve=np.full(count, np.nan),
        sold=np.zeros(len(episodes.times), np.bool_),
    )


def play_compiled(policy: CompiledPolicy, simulator: Simulator) -> Outcome:
    """Play all the simulator's episodes with a compiled rule."""
    outcome = new_outcome(simulator.episodes)
    rule = _rule_of_this_thread(policy)
    _play(rule, simulator, ledger_of(simulator.books), outcome, stop_flag())
    return outcome


_thread_state = threading.local()


def _rule_of_this_thread(policy: CompiledPolicy) -> BaselineRule:
    """Return this thread's own copy of the rule, whose state no other thread writes to.

    The copy is kept, since making one for each chunk of episodes would slow a quick rule by 5%.
    """
    if not hasattr(_thread_state, "rules"):
        _thread_state.rules = weakref.WeakKeyDictionary()
    rules: weakref.WeakKeyDictionary[CompiledPolicy, BaselineRule] = _thread_state.rules
    if policy not in rules:
        rule = working_copy(policy.rule)
        rules[policy] = Framed(rule).as_argument if is_by_reference(rule) else rule
    return rules[policy]


@kernel
def _play(
    rule: BaselineRule, simulator: Simulator, ledger: Ledger, outcome: Outcome, stop: Bools
) -> None:
    """Fill the outcome, episode by episode, until another thread sets `stop[0]`."""
    books = simulator.books
    starts = simulator.episodes.starts
    for episode, coin_key in enumerate(simulator.episodes.coin_keys):
        if stop[0]:
            return
        sold = outcome.sold[starts[episode] : starts[episode + 1]]
        begin(simulator, 0, starts[episode], len(sold))
        _start_rule(rule, ledger)
        for number in range(len(sold)):
            accepted = _ask_rule(rule, books, ledger, coin_key)
            was_sold = is_sold(books, 0, accepted)
            decide(simulator, 0, accepted)
            # This write comes last. The compiler assumes that a byte may overlap any other array,
            # and would read all of them again after it.
            sold[number] = was_sold
        outcome.totals[episode] = simulator.totals[0]
        outcome.resolves[episode] = ledger.resolves[0]
        outcome.first_resolve[episode] = ledger.first_resolve[0]


@kernel
def ask_rule_once(
    rule: BaselineRule, books: Books, ledger: Ledger, coin_key: np.uint64, first: bool
) -> bool:
    """Ask a rule about one request of an episode that the caller steps, such as an env's.

    Set `first` at the first request of each episode, so that the rule starts afresh.
    """
    if first:
        _start_rule(rule, ledger)
    return _ask_rule(rule, books, ledger, coin_key)


@inline
def _start_rule(rule: BaselineRule, ledger: Ledger) -> None:
    """Reset the rule, and the ledger's count of its re-solves, for a new episode."""
    ledger.resolves[0] = 0
    ledger.first_resolve[0] = np.nan
    rule.start()


@inline
def _ask_rule(rule: BaselineRule, books: Books, ledger: Ledger, coin_key: np.uint64) -> bool:
    """Say whether the rule accepts the request in the first lane."""
    request = Request(
        time=books.time[0],
        customer_class=class_of(books, 0),
        number=books.number[0],
        coin_key=coin_key,
        price=books.price[0],
        duration=books.duration[0],
    )
    return rule.accept(request, ledger)


def play_python(
    policy: Policy | BookReader,
    name: str,
    simulator: Simulator,
    forecast: Problem,
    first_number: int,
) -> Outcome:
    """Play all the simulator's episodes with a policy in Python.

    Args:
        policy: The policy.
        name: The policy's name, for errors.
        simulator: A simulator with one lane.
        forecast: What the policy is told of the problem.
        first_number: The number of the simulator's first episode in the whole run, for errors.
    """
    episodes = simulator.episodes
    outcome = new_outcome(episodes)
    ask = asker(policy, simulator.books)
    begin_episode = bind(begin_lane, simulator, 0, example=(0, 0))
    decide_request = bind(decide_lane, simulator, 0, example=(True,))
    for episode, (first, last) in enumerate(pairwise(episodes.starts.tolist())):
        if stop_flag()[0]:
            break
        begin_episode(first, last - first)
        times = episodes.times[first:last].tolist()
        classes = episodes.classes[first:last].tolist()
        try:
            reset_policy(policy, forecast, int(episodes.coin_keys[episode]))
            outcome.sold[first:last] = [
                decide_request(ask(time, j)) for time, j in zip(times, classes, strict=True)
            ]
        except Exception as error:
            raise policy_failure(name, f"episode {first_number + episode}", error) from error
        outcome.totals[episode] = simulator.totals[0]
        if isinstance(policy, BookReader):
            outcome.resolves[episode], outcome.first_resolve[episode] = policy.resolves()
    return outcome


@kernel
def begin_lane(simulator: Simulator, lane: int, first: int, count: int) -> None:
    """Call `begin` from Python, where only a kernel runs compiled."""
    begin(simulator, lane, first, count)


@kernel
def decide_lane(simulator: Simulator, lane: int, accepted: bool) -> bool:
    """Call `decide` from Python, and say whether the request was sold."""
    sold = is_sold(simulator.books, lane, accepted)
    decide(simulator, lane, sold)
    return sold


def describe_waiting_request(problem: Problem, simulator: Simulator, first_number: int) -> str:
    """Name the request in the first lane for a note, such as "request 7 of episode 0 (...)".

    `first_number` is the number of the simulator's first episode in the whole run.
    """
    books = simulator.books
    first_row = simulator.spans[0]["first"]
    episode = int(np.searchsorted(simulator.episodes.starts, first_row, side="right")) - 1
    class_name = problem.class_names[books.customer_class.item()]
    return (
        f"request {books.number.item()} of episode {first_number + episode} "
        f"(class {shown(class_name)}, time {books.time.item():.4g})"
    )
