"""Playing an episode that begins with visits in progress, each of which was decided on arrival.

Those visits are the episode's first requests, so hindsight treats them like any other. A policy is
not asked about them. It has on hand the ones that it admitted, and never sees the others. Its
record of decisions still has a bit for each, which says whether the visit is on hand, so that the
next episode can look that up in turn.
"""

from dataclasses import replace

import numpy as np

from rm_gym.backtesting.fitting.history import Carryover
from rm_gym.evaluation.job import Chunk, Job, PolicyPlay
from rm_gym.kinds import kind_of
from rm_gym.model.episode_arrays import carried_count, with_carried_sales
from rm_gym.policies.loading import load_policy
from rm_gym.support.arrays import Bools


def run_with_carryover(
    job: Job, place_in_table: int, carryover: Carryover, day_before: Chunk | None
) -> Chunk:
    """Play the job's one episode. `day_before` is None where play begins."""
    numbers = range(place_in_table, place_in_table + 1)
    continuing = len(carryover.earlier_numbers)
    if continuing == 0:
        return job.run(numbers)

    if day_before is None:
        on_hand = dict.fromkeys(job.policies, _those_that_fit(job, numbers, continuing))
    else:
        on_hand = {
            name: _decisions_of(day_before.played[name])[carryover.earlier_numbers]
            for name in job.policies
        }
    played = {name: _play_with(on_hand[name], job, name, numbers) for name in job.policies}
    hindsight = replace(job, policies={}).run(numbers).hindsight
    return Chunk(numbers, hindsight, played, carryover.decision_times)


def _those_that_fit(job: Job, numbers: range, continuing: int) -> Bools:
    """Return which of the episode's first requests fit, if they are admitted in order."""
    fcfs = load_policy("fcfs", job.forecast, "fcfs").policy
    chunk = replace(job, policies={"fcfs": fcfs}).run(numbers)
    return _decisions_of(chunk.played["fcfs"])[:continuing]


def _play_with(is_on_hand: Bools, job: Job, name: str, numbers: range) -> PolicyPlay:
    """Play one policy on the new requests, with these of the continuing visits on hand."""
    episode = with_carried_sales(job.source.consecutive(job.seed, numbers), is_on_hand)
    simulator = kind_of(job.source.problem, job.forecast).new_simulator(episode, 1)
    played = job.play(name, simulator, numbers.start)
    new_requests = len(episode.times) - carried_count(episode)
    decisions = np.append(is_on_hand, _decisions_of(played)[:new_requests])
    return played._replace(sold=np.packbits(decisions))


def _decisions_of(played: PolicyPlay) -> Bools:
    """Return whether each request was sold, followed by up to seven entries of padding."""
    return np.unpackbits(played.sold).astype(np.bool_)
