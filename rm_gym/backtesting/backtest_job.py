"""The job that a backtest hands to its workers: planning and playing one episode at a time.

In an evaluation, a policy is planned once for all episodes. In a backtest, every episode has a
forecast of its own, so the worker that plays an episode first plans each policy for it.

An episode's forecast has only the classes that were known by then. A policy whose observation has a
fixed width cannot play that, so it gets every class of the table instead, as `fit` does.

A visit can run on into the next episode. Each policy then begins that episode with the visits that
it has admitted, and is asked only about the new ones. Episodes that are linked in this way form a
*stretch*, which one worker plays in order. The result is thus the same on any number of workers.
"""

from collections.abc import Collection, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.carrying import run_with_carryover
from rm_gym.backtesting.fitting.history import History
from rm_gym.evaluation.filling import policy_notes
from rm_gym.evaluation.forecast_check import RequestCounts, expected_counts
from rm_gym.evaluation.job import Chunk, Job
from rm_gym.evaluation.workers import run_chunks
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.policies.loading import load_policy


class ReplayedEpisode(NamedTuple):
    """What came of one episode of a backtest."""

    chunk: Chunk  # the hindsight optimum, and what each policy did
    expected: RequestCounts  # what the episode's forecast expected, over the classes of the result
    notes: list[str]  # on what the policies assumed in planning for the episode


@dataclass(frozen=True)
class BacktestJob:
    """A job for `run_chunks`, whose chunks are stretches of episodes."""

    history: History
    policies: dict[str, object]  # by name, as the user gave them and not yet planned
    fixed_width_policies: Collection[str]  # the names of those that need the classes of a fit
    uncompiled_rules: Collection[str]  # the names of the rules that must be played in Python
    class_names: tuple[str, ...]  # of the result, which has the classes of all episodes
    seed: int
    is_compiled: bool  # whether every policy is compiled, so that threads can share the work

    def chunks(self) -> list[range]:
        """Return the numbers of each stretch's episodes, counted from the first that is played."""
        count = len(self.history.dates)
        carried = [len(self.history.carryover(number).earlier_numbers) for number in range(count)]
        firsts = [number for number in range(count) if number == 0 or carried[number] == 0]
        return [range(first, stop) for first, stop in pairwise([*firsts, count])]

    def run(self, numbers: range) -> list[ReplayedEpisode]:
        """Plan and play all policies on one stretch."""
        return list(self.replay(numbers))

    def replay(self, numbers: range) -> Iterator[ReplayedEpisode]:
        """Plan and play all policies on consecutive episodes, and yield each as it is finished."""
        day_before = None
        for number in numbers:
            replayed = self._replay_episode(number, day_before)
            day_before = replayed.chunk
            yield replayed

    def _replay_episode(self, number: int, day_before: Chunk | None) -> ReplayedEpisode:
        other_policies = [name for name in self.policies if name not in self.fixed_width_policies]
        chunk, forecast, notes = self._play(number, day_before, other_policies, as_fitted=False)
        if self.fixed_width_policies:
            fitted_chunk, _, fitted_notes = self._play(
                number, day_before, self.fixed_width_policies, as_fitted=True
            )
            chunk = chunk._replace(played=chunk.played | fitted_chunk.played)
            notes = notes + fitted_notes
        rates = dict(zip(forecast.class_names, forecast.rates, strict=True))
        by_class = np.array([rates.get(name, 0.0) for name in self.class_names])
        expected = expected_counts(forecast)._replace(by_class=by_class)
        return ReplayedEpisode(chunk, expected, notes)

    def _play(
        self, number: int, day_before: Chunk | None, names: Collection[str], as_fitted: bool
    ) -> tuple[Chunk, Problem, list[str]]:
        """Play the named policies, and return what they did, their forecast and their notes.

        With `as_fitted`, the episode and its forecast have the classes of a fit.
        """
        # Episodes carry their own prices and cancellations, so the forecast can stand for the
        # problem. Then nothing that was fitted to later episodes is in any policy's reach.
        forecast, episode = self.history.forecast_and_episode(number, as_fitted)
        source = EpisodeSource(forecast, recorded=[episode])
        loaded = {}
        for name in names:
            may_compile = name not in self.uncompiled_rules
            loaded[name] = load_policy(self.policies[name], forecast, name, may_compile=may_compile)
        playable = {name: entry.policy for name, entry in loaded.items()}

        # Coin flips go by the episode's place in the table, so they do not depend on which other
        # episodes are played.
        place_in_table = self.history.chosen[number]
        job = Job(source, forecast, playable, 1, self.seed)
        carryover = self.history.carryover(number)
        chunk = run_with_carryover(job, place_in_table, carryover, day_before)

        # Later episodes may have more classes, for which this episode measured nothing.
        later_classes = len(self.class_names) - forecast.num_classes
        for name, played in chunk.played.items():
            if played.measured is not None:
                padded = np.pad(played.measured, ((0, 0), (0, later_classes)))
                chunk.played[name] = played._replace(measured=padded)
        chunk = chunk._replace(numbers=range(number, number + 1))
        return chunk, forecast, policy_notes(loaded, source, self.seed)


def replay_all(job: BacktestJob, workers: int) -> Generator[ReplayedEpisode, None, None]:
    """Yield what came of every episode, in order. Closing this stops the workers."""
    count = len(job.history.dates)
    longest_stretch = max(map(len, job.chunks()))
    # Workers gain little if one stretch holds most episodes, and could not show their progress.
    if workers == 1 or longest_stretch > count / 2:
        yield from job.replay(range(count))
        return
    with closing(run_chunks(job, workers, client=None)) as stretches:
        for stretch in stretches:
            yield from stretch
