"""Playing many episodes side by side, so that a learned policy decides for all in one call."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rm_gym.env.spaces import BatchObserver, BooksObserver
from rm_gym.model.episodes import Episodes
from rm_gym.model.network import Network, copy_into, worth
from rm_gym.model.problem import Problem, network_of
from rm_gym.simulation.books import Desk, begin, can_book, decide, desk_for, has_request
from rm_gym.simulation.play import Outcome, ask_batch, new_outcome, policy_failure
from rm_gym.simulation.play_bookings import closed
from rm_gym.simulation.policy import Batched, StatefulPolicy, begin_batch
from rm_gym.simulation.selling import fits, sell
from rm_gym.support.arrays import Bools, Floats, Ints
from rm_gym.support.jit import bind, kernel


class Waiting(NamedTuple):
    """Episodes that await a decision, packed into the first rows."""

    episode: Ints
    position: Ints  # of its request, among all the batch's
    time: Floats
    customer_class: Ints
    remaining: Floats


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
    observer = BatchObserver(forecast, policy.observation)
    waiting = Waiting(
        np.arange(count),
        episodes.starts[:-1] - 1,
        np.zeros(count),
        np.zeros(count, np.int64),
        np.tile(problem.capacities, (count, 1)),
    )
    sales, accepted = np.zeros((count, problem.num_classes)), np.zeros(count, np.bool_)
    act, asks_always = begin_batch(policy, count), isinstance(policy, StatefulPolicy)
    state = network_of(problem), episodes, waiting, sales, outcome, asks_always
    advance = bind(_advance, *state, example=(accepted,))

    def choose(rows: slice) -> Any:
        shown = waiting.time[rows], waiting.customer_class[rows], waiting.remaining[rows]
        return ask_batch(act, observer(*shown), waiting.episode[rows])

    while count := advance(accepted):
        accepted = _ask(choose, waiting.episode[:count], name, first_number)
    return outcome


def play_batched_bookings(
    policy: Batched,
    name: str,
    problem: Problem,
    forecast: Problem,
    episodes: Episodes,
    first_number: int,
) -> Outcome:
    outcome, count = new_outcome(episodes), len(episodes.coin_keys)
    desk, waiting = desk_for(problem, episodes, count), np.arange(count)
    observer = BooksObserver(problem, forecast, policy.observation, desk.books)
    act, asks_always = begin_batch(policy, count), isinstance(policy, StatefulPolicy)
    accepted = np.zeros(count, np.bool_)
    advance = bind(
        _advance_books, desk, episodes.starts, waiting, asks_always, example=(accepted, True)
    )

    def choose(rows: slice) -> Any:
        return ask_batch(act, observer(waiting[rows]), waiting[rows])

    count = advance(accepted, True)
    while count:
        count = advance(_ask(choose, waiting[:count], name, first_number), False)
    outcome.settled[:] = desk.totals
    return closed(outcome, desk)


@kernel
def _advance_books(
    desk: Desk, starts: Ints, waiting: Ints, asks_always: bool, accepted: Bools, first: bool
) -> int:
    """As `_advance`. Each episode has a lane, and `waiting` lists those that need a decision."""
    count = 0
    for row in range(len(accepted)):
        lane = waiting[row]
        if first:
            begin(desk, lane, starts[lane], starts[lane + 1] - starts[lane])
        else:
            decide(desk, lane, accepted[row])
        while has_request(desk.books, lane) and not (asks_always or can_book(desk, lane)):
            decide(desk, lane, False)
        waiting[count] = lane
        count += has_request(desk.books, lane)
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


@kernel
def _advance(
    network: Network,
    episodes: Episodes,
    waiting: Waiting,
    sales: Floats,
    outcome: Outcome,
    asks_always: bool,
    accepted: Bools,
) -> int:
    """Apply the decisions, and move each episode on to its next request that needs one.

    Returns how many episodes have one.
    """
    count = 0
    for row in range(len(accepted)):
        episode, position = waiting.episode[row], waiting.position[row]
        remaining, stop = waiting.remaining[row], episodes.starts[episode + 1]
        if sell(
            network.usage, waiting.customer_class[row], accepted[row], remaining, sales[episode]
        ):
            outcome.sold[position] = True
        position += 1
        while position < stop and not (
            asks_always or fits(network.usage, episodes.classes[position], remaining)
        ):
            position += 1
        if position == stop:
            outcome.revenue[episode] = worth(network.prices, sales[episode])
            continue
        waiting.episode[count], waiting.position[count] = episode, position
        waiting.time[count] = episodes.times[position]
        waiting.customer_class[count] = episodes.classes[position]
        copy_into(waiting.remaining[count], remaining)
        count += 1
    return count
