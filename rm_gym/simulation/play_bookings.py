"""Playing episodes of real bookings with a compiled rule or a Python policy."""

from itertools import pairwise
from typing import Any, cast

import numpy as np

from rm_gym.model.episodes import Episodes
from rm_gym.model.problem import Problem
from rm_gym.simulation.books import Books, Desk, begin, decide, desk_for
from rm_gym.simulation.play import Outcome, asker, new_outcome, policy_failure, reset_policy
from rm_gym.simulation.policy import (
    BookingLedger,
    CompiledPolicy,
    Ledger,
    Policy,
    Request,
    Rule,
    accept,
    new_ledger,
    start,
)
from rm_gym.support.arrays import Bools, working_copy
from rm_gym.support.background import stop_flag
from rm_gym.support.jit import bind, inline, kernel


def play_compiled_bookings(policy: CompiledPolicy, problem: Problem, episodes: Episodes) -> Outcome:
    outcome, desk = new_outcome(episodes), desk_for(problem, episodes, 1)
    state = working_copy(policy.rule), desk, new_ledger(problem)
    _play(*state, episodes, outcome, stop_flag())
    return closed(outcome, desk)


def closed(outcome: Outcome, desk: Desk) -> Outcome:
    """The outcome, with the revenue and the sales that the desk has recorded."""
    outcome.revenue[:], outcome.sold[:] = outcome.settled["revenue"], desk.requests["sold"]
    return outcome


@inline
def _consult(
    rule: Rule, books: Books, tally: Ledger, number: int, key: np.uint64, first: bool
) -> bool:
    """Ask the rule about the request of lane 0. `tally` counts its re-solves."""
    if first:
        tally.resolves[0], tally.first_resolve[0] = 0, np.nan
        start(rule)
    request = Request(books.time[0], books.customer_class[0], number, key, books.price[0])
    ledger = BookingLedger(
        books.remaining[0],
        books.sales[0],
        books.booked[0],
        books.requests[0],
        tally.resolves,
        tally.first_resolve,
    )
    return accept(rule, request, ledger)


consult = kernel(cast(Any, _consult).py_func)


@kernel
def _play(
    rule: Rule, desk: Desk, tally: Ledger, episodes: Episodes, outcome: Outcome, stop: Bools
) -> None:
    for episode, key in enumerate(episodes.coin_keys):
        if stop[0]:
            return
        count = episodes.starts[episode + 1] - episodes.starts[episode]
        begin(desk, 0, episodes.starts[episode], count)
        for number in range(count):
            decide(desk, 0, _consult(rule, desk.books, tally, number, key, number == 0))
        outcome.settled[episode] = desk.totals[0]
        if count > 0:
            outcome.resolves[episode] = tally.resolves[0]
            outcome.first_resolve[episode] = tally.first_resolve[0]


def play_python_bookings(
    policy: Policy,
    name: str,
    problem: Problem,
    forecast: Problem,
    episodes: Episodes,
    first_number: int,
) -> Outcome:
    """Play `problem` with a policy that is told about `forecast`."""
    outcome, desk, ask = new_outcome(episodes), desk_for(problem, episodes, 1), asker(policy)
    begin_one = bind(begin, desk, 0, example=(0, 0))
    decide_one = bind(decide, desk, 0, example=(True,))
    remaining, booked = desk.books.remaining[0], desk.books.booked[0]
    for episode, (first, last) in enumerate(pairwise(episodes.starts.tolist())):
        begin_one(first, last - first)
        try:
            reset_policy(policy, forecast, int(episodes.coin_keys[episode]))
            for time, j, price in desk.requests[first:last][["time", "class", "price"]].tolist():
                decide_one(ask(time, j, remaining, price, booked))
        except Exception as error:
            raise policy_failure(name, f"episode {first_number + episode}", error) from error
        outcome.settled[episode] = desk.totals[0]
    return closed(outcome, desk)
