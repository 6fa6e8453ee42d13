"""Counting acceptances by replaying the record of the policies' decisions.

Nothing is replayed until somebody asks. There are then two passes over the episodes:

1. A *survey* ranks the classes, and finds how far the capacity fell. That sets each class's grid.
2. The requests of the wanted classes are counted in their grids.

The policies met the same requests, so the survey compares them request by request. A policy
*refuses* a request if the request fits and is not sold. The *disagreement* on a request is the
number of pairs of policies of which one sold it and the other refused it. Classes rank by their sum
of that. Where the sums are equal, as with one policy, classes rank by their *variation*. That is
n s (1 - s), where n is the class's requests that fitted, and s is the share of those that was sold.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rm_gym.kinds import kind_of
from rm_gym.results.acceptance import NoAcceptanceError
from rm_gym.results.acceptance_file import AcceptanceTable, KeptAcceptances, KeptClass, packed
from rm_gym.results.breakdown import Decisions
from rm_gym.results.state_counts import count_states, new_state_counts, replay_capacity
from rm_gym.results.state_grid import StateGrid, new_grid, tightest_resources
from rm_gym.simulation.simulator import Simulator
from rm_gym.support.arrays import Bools, Bytes, Floats, Indices, Ints

# More than either of these would hardly change a picture, so later episodes are left out.
_ENOUGH_REQUESTS = 5_000_000
_ENOUGH_EPISODES = 50_000
_MOST_DEFAULT_CLASSES = 3
_MOST_KEPT_CLASSES = 8


class _Chunk(NamedTuple):
    """Some episodes, ready to be replayed."""

    simulator: Simulator
    bits: dict[str, Bytes]  # the packed decisions of each run
    decided: slice  # the rows of the requests, without any that continue an earlier day's visits

    @property
    def times(self) -> Floats:
        return self.simulator.episodes.times[self.decided]

    @property
    def classes(self) -> Indices:
        return self.simulator.episodes.classes[self.decided]


class _Replay(NamedTuple):
    """What became of each request that was decided in a chunk, under one run of a policy."""

    sold: Bools
    fitted: Bools
    left: Floats  # the capacity that the request found on its class's tightest resource


class _Survey(NamedTuple):
    """What the first pass finds, by class."""

    requests: Ints
    least_left: Floats  # the least capacity that a request found on the class's tightest resource
    disagreement: Floats
    variation: Floats

    def ranked_classes(self) -> list[int]:
        """Return all classes, with the most telling first."""
        disagreement = self.disagreement.round(6)  # Rounding errors must not break a tie.
        order = np.lexsort([-self.requests, -self.variation, -disagreement])  # The last key leads.
        return list(order.tolist())


class ReplayedAcceptances:
    """The `AcceptanceSource` of a new result, which can count any class."""

    def __init__(self, decisions: Decisions) -> None:
        self._decisions = _first_decisions(decisions)

    def acceptances(self, policies: Sequence[str], classes: Sequence[int]) -> AcceptanceTable:
        counted = self.kept
        if not counted.classes.keys() >= set(classes):
            counted = replace(counted, classes=self._count(policies, classes))
        return counted.acceptances(policies, classes)

    @cached_property
    def kept(self) -> KeptAcceptances:
        survey = self._survey
        classes = survey.ranked_classes()[:_MOST_KEPT_CLASSES]
        # A class that is sold whenever it fits, or never, is shown only if there is no other.
        telling = [j for j in classes if survey.variation[j] > 0]
        return KeptAcceptances(
            class_names=self._decisions.source.problem.class_names,
            episodes=self._decisions.episodes,
            default_classes=telling[:_MOST_DEFAULT_CLASSES] or classes[:1],
            classes=self._count(list(self._decisions.runs_by_policy), classes),
        )

    @cached_property
    def _resources(self) -> Ints:
        """Each class's tightest resource."""
        return tightest_resources(self._decisions.source)

    @cached_property
    def _survey(self) -> _Survey:
        """The findings of the first pass, which all later counts share."""
        if reason := self._decisions.why_replay_fails():
            raise NoAcceptanceError(reason)
        problem = self._decisions.source.problem
        runs_by_policy = self._decisions.runs_by_policy
        requests = np.zeros(problem.num_classes, np.int64)
        least_left = problem.capacities[self._resources]
        disagreement = np.zeros(problem.num_classes)
        sales = np.zeros(problem.num_classes)  # summed over the policies
        refusals = np.zeros(problem.num_classes)
        for chunk in self._chunks():
            classes = chunk.classes.astype(np.int64)
            sold = np.zeros((len(runs_by_policy), len(classes)))  # [policy, request]
            refused = np.zeros(sold.shape)
            for position, runs in enumerate(runs_by_policy.values()):
                for run in runs:  # A policy with several runs has the mean of their decisions.
                    replay = self._replay(chunk, run)
                    np.minimum.at(least_left, classes, replay.left)
                    sold[position] += replay.sold / len(runs)
                    refused[position] += (replay.fitted & ~replay.sold) / len(runs)
            np.add.at(requests, classes, 1)
            np.add.at(sales, classes, sold.sum(axis=0))
            np.add.at(refusals, classes, refused.sum(axis=0))
            refused_by_others = refused.sum(axis=0) - refused
            np.add.at(disagreement, classes, (sold * refused_by_others).sum(axis=0))
        variation = sales * refusals / np.maximum(sales + refusals, 1)
        return _Survey(requests, least_left, disagreement, variation)

    def _count(self, policies: Sequence[str], classes: Sequence[int]) -> dict[int, KeptClass]:
        """Count the requests of these classes under each of these policies."""
        num_classes = self._decisions.source.problem.num_classes
        runs_by_policy = self._decisions.runs_by_policy
        grids = {j: self._grid_of(j) for j in classes}
        counts_by_policy = {policy: new_state_counts(num_classes, grids) for policy in policies}
        for chunk in self._chunks():
            for policy, counts in counts_by_policy.items():
                for run in runs_by_policy[policy]:
                    replay = self._replay(chunk, run)
                    count_states(chunk.times, chunk.classes, replay.sold, replay.left, counts)

        counted = {}
        for slot, (j, grid) in enumerate(grids.items()):
            cells = np.s_[slot, : grid.time_bins, : grid.rows]
            packed_counts = {
                policy: packed(counts.requests[cells], counts.accepted[cells])
                for policy, counts in counts_by_policy.items()
            }
            counted[j] = KeptClass(grid, packed_counts)
        return counted

    def _grid_of(self, j: int) -> StateGrid:
        return new_grid(
            self._decisions.source.problem,
            resource=int(self._resources[j]),
            requests=int(self._survey.requests[j]),
            least_left=float(self._survey.least_left[j]),
        )

    def _chunks(self) -> Iterator[_Chunk]:
        """Draw the episodes again, one chunk at a time."""
        source = self._decisions.source
        kind = kind_of(source.problem)
        for numbers, bits in self._decisions.chunks:
            episodes = source.consecutive(self._decisions.seed, numbers)
            continuing = len(self._decisions.earlier_times.get(numbers, ()))
            yield _Chunk(kind.new_simulator(episodes, 1), bits, decided=slice(continuing, None))

    def _replay(self, chunk: _Chunk, run: str) -> _Replay:
        """Replay one run's decisions on a chunk."""
        requests = len(chunk.simulator.episodes.times)
        sold = np.unpackbits(chunk.bits[run], count=requests).view(np.bool_)
        fitted = np.empty(requests, np.bool_)
        left = np.empty(requests)
        replay_capacity(chunk.simulator, sold, self._resources, fitted, left)
        return _Replay(sold[chunk.decided], fitted[chunk.decided], left[chunk.decided])


def _first_decisions(decisions: Decisions) -> Decisions:
    """Return the decisions of as many chunks as are enough for a picture, or of all."""
    source = decisions.source
    # Beginning an episode takes time for each class, so a class counts as one more request.
    episode_size = source.mean_requests + source.problem.num_classes
    enough = min(_ENOUGH_REQUESTS / episode_size, _ENOUGH_EPISODES)
    chunks = [(numbers, bits) for numbers, bits in decisions.chunks if numbers.start < enough]
    return replace(decisions, chunks=chunks)
