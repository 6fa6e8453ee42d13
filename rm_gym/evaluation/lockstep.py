"""Playing many episodes side by side, so that a learned policy decides for all in one call.

Each episode has a lane of its own in the simulator. In each round, every episode moves on to its
next request that needs a decision, and the policy gets one batch with an observation of each. An
episode that has ended drops out, so the batches shrink until none is left.
"""

from collections.abc import Callable

import numpy as np

from rm_gym.compiling import bind, kernel
from rm_gym.env.observations.observing import Observations
from rm_gym.kinds import kind_of
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.problem import Problem
from rm_gym.simulation.asking import ask_batch, policy_failure
from rm_gym.simulation.books import has_request
from rm_gym.simulation.play import Outcome, new_outcome
from rm_gym.simulation.policy import Batched, StatefulPolicy, begin_batch
from rm_gym.simulation.simulator import Simulator, begin, decide, is_sold, request_row
from rm_gym.support.arrays import Bools, Ints

_AskLanes = Callable[[Ints], Bools]  # from some lanes to the decision on the request in each


def play_batched(
    policy: Batched,
    name: str,
    problem: Problem,
    forecast: Problem,
    episodes: Episodes,
    first_number: int,
) -> Outcome:
    """Play the episodes of `problem`, with observations that are made from `forecast`.

    An error calls the policy `name`, and counts the episodes from `first_number`.
    """
    outcome = new_outcome(episodes)
    episode_count = len(episodes.coin_keys)
    simulator = kind_of(problem, forecast).new_simulator(episodes, episode_count)
    observe = Observations(problem, forecast, policy.observation).batch_observer(simulator.books)
    actor = begin_batch(policy, episode_count)

    def ask_lanes(lanes: Ints) -> Bools:
        return ask_batch(actor, observe(lanes), lanes)

    waiting = np.arange(episode_count)  # The lanes that wait for a decision are kept at the front.
    asks_always = isinstance(policy, StatefulPolicy)
    no_decisions = np.zeros(episode_count, np.bool_)
    advance = bind(
        _advance, simulator, waiting, outcome.sold, asks_always, example=(no_decisions, True)
    )
    waiting_count = advance(no_decisions, True)
    while waiting_count:
        decisions = _decisions_for(ask_lanes, waiting[:waiting_count], name, first_number)
        waiting_count = advance(decisions, False)
    return outcome._replace(totals=simulator.totals)


@kernel
def _advance(
    simulator: Simulator,
    waiting: Ints,
    sold: Bools,
    asks_always: bool,
    decisions: Bools,
    is_first_round: bool,
) -> int:
    """Apply the decisions, and move each episode on to its next request that needs one.

    `decisions[row]` is for the lane `waiting[row]`. The first round has no decisions to apply, and
    begins the episodes instead. A request needs a decision if it fits, or if `asks_always`.

    Returns:
        How many lanes still wait. They are moved to the front of `waiting`.
    """
    books = simulator.books
    starts = simulator.episodes.starts
    waiting_count = 0
    for row in range(len(decisions)):
        lane = waiting[row]
        has_decision = not is_first_round
        if is_first_round:
            begin(simulator, lane, starts[lane], starts[lane + 1] - starts[lane])
        while has_request(books, lane):
            if not has_decision and (asks_always or books.action_mask[lane, 1]):
                break
            # A request that does not fit is never sold, so a stale decision does it no harm.
            sold[request_row(simulator, lane)] = is_sold(books, lane, decisions[row])
            decide(simulator, lane, decisions[row])
            has_decision = False
        # Adding a boolean avoids a branch. The next lane overwrites one that has ended.
        waiting[waiting_count] = lane
        waiting_count += has_request(books, lane)
    return waiting_count


def _decisions_for(ask_lanes: _AskLanes, lanes: Ints, name: str, first_number: int) -> Bools:
    """Return the decisions for all the lanes, or raise an error that names an episode at fault."""
    try:
        return ask_lanes(lanes)
    except Exception as error:
        episode = first_number + _first_failing_lane(ask_lanes, lanes)
        raise policy_failure(name, f"episode {episode}", error) from error


def _first_failing_lane(ask_lanes: _AskLanes, lanes: Ints) -> int:
    """Return the first lane on which the policy fails by itself, or else the first of all."""
    for row in range(len(lanes)):
        try:
            ask_lanes(lanes[row : row + 1])
        except Exception:
            return int(lanes[row])
    return int(lanes[0])
