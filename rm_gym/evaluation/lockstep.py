"""Playing many episodes side by side, so that a learned policy decides for all in one call."""

from typing import Any, NamedTuple

import numpy as np

from rm_gym.env.observations import BatchObserver
from rm_gym.model.episodes import Episodes
from rm_gym.model.network import Network, copy_into, worth
from rm_gym.model.problem import Problem, network_of
from rm_gym.simulation.play import Outcome, ask_batch, new_outcome, policy_failure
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

    def decide(rows: slice) -> Any:
        shown = waiting.time[rows], waiting.customer_class[rows], waiting.remaining[rows]
        return ask_batch(act, observer(*shown), waiting.episode[rows])

    while count := advance(accepted):
        try:
            accepted = decide(slice(0, count))
        except Exception as error:
            culprit = next((row for row in range(count) if _fails(decide, row)), 0)
            place = f"episode {first_number + waiting.episode[culprit]}"
            raise policy_failure(name, place, error) from error
    return outcome


def _fails(decide: Any, row: int) -> bool:
    try:
        decide(slice(row, row + 1))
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
