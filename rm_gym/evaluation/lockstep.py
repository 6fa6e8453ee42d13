"""Playing many episodes side by side, so that a learned policy decides for all in one call."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rm_gym.compiling import bind, kernel
from rm_gym.env.observations.observing import Observations
from rm_gym.kinds import kind_of
from rm_gym.model.episodes import Episodes
from rm_gym.model.problem import Problem
from rm_gym.simulation.books import has_request
from rm_gym.simulation.play import Outcome, ask_batch, new_outcome, policy_failure
from rm_gym.simulation.policy import Batched, StatefulPolicy, begin_batch
from rm_gym.simulation.simulator import Simulator, begin, decide, is_sold, position
from rm_gym.support.arrays import Bools, Ints


def play_batched(
    policy: Batched,
    name: str,
    problem: Problem,
    forecast: Problem,
    episodes: Episodes,
    first_number: int,
) -> Outcome:
    """Play `problem` with observations that are made from `forecast`."""
    outcome, count = new_outcome(episodes), len(episodes.coin_keys)
    simulator, waiting = kind_of(problem, forecast).new_simulator(episodes, count), np.arange(count)
    observe = Observations(problem, forecast, policy.observation).of(simulator.books)
    act, asks_always = begin_batch(policy, count), isinstance(policy, StatefulPolicy)
    accepted = np.zeros(count, np.bool_)
    advance = bind(
        _advance, simulator, waiting, outcome.sold, asks_always, example=(accepted, True)
    )

    def choose(rows: slice) -> Any:
        return ask_batch(act, observe(waiting[rows]), waiting[rows])

    count = advance(accepted, True)
    while count:
        count = advance(_ask(choose, waiting[:count], name, first_number), False)
    return outcome._replace(totals=simulator.totals)


@kernel
def _advance(
    simulator: Simulator,
    waiting: Ints,
    sold: Bools,
    asks_always: bool,
    accepted: Bools,
    first: bool,
) -> int:
    """Apply the decisions, and move each episode on to its next request that needs one.

    Each episode has a lane. Returns how many of those `waiting` now lists.
    """
    books, starts, count = simulator.books, simulator.episodes.starts, 0
    for row in range(len(accepted)):
        lane, is_decided = waiting[row], not first
        if first:
            begin(simulator, lane, starts[lane], starts[lane + 1] - starts[lane])
        while has_request(books, lane) and (
            is_decided or not (asks_always or books.action_mask[lane, 1])
        ):
            sold[position(simulator, lane)] = is_sold(books, lane, accepted[row])
            decide(simulator, lane, accepted[row])
            is_decided = False
        waiting[count] = lane
        count += has_request(books, lane)
    return count


def _ask(choose: Callable[[slice], Any], episodes: Ints, name: str, first_number: int) -> Any:
    """The decisions for all waiting episodes. A failure names one that causes it."""
    try:
        return choose(slice(0, len(episodes)))
    except Exception as error:
        culprit = next((row for row in range(len(episodes)) if _fails(choose, row)), 0)
        raise policy_failure(name, f"episode {first_number + episodes[culprit]}", error) from error


def _fails(choose: Any, row: int) -> bool:
    try:
        choose(slice(row, row + 1))
    except Exception:
        return True
    return False
