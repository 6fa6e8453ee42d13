"""The job that a backtest hands to its workers: planning and playing one episode at a time.

In an evaluation, a policy is planned once for all episodes. In a backtest, every episode has a
forecast of its own, so the worker that plays an episode first plans each policy for it.

An episode's forecast has only the classes that were known by then. A policy whose observation has a
fixed width cannot play that, so it gets every class of the table instead, as `fit` does.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.fitting.history import History
from rm_gym.evaluation.filling import policy_notes
from rm_gym.evaluation.forecast_check import RequestCounts, expected_counts
from rm_gym.evaluation.job import Chunk, Job
from rm_gym.model.episodes import EpisodeSource, batches
from rm_gym.model.problem import Problem
from rm_gym.policies.loading import load_policy


class ReplayedEpisode(NamedTuple):
    """What came of one episode of a backtest."""

    chunk: Chunk  # the hindsight optimum, and what each policy did
    expected: RequestCounts  # what the episode's forecast expected, over the classes of the result
    notes: list[str]  # on what the policies assumed in planning for the episode


@dataclass(frozen=True)
class BacktestJob:
    """A job for `run_chunks`, whose chunks are single episodes."""

    history: History
    policies: dict[str, object]  # by name, as the user gave them and not yet planned
    fixed_width_policies: Collection[str]  # the names of those that need the classes of a fit
    uncompiled_rules: Collection[str]  # the names of the rules that must be played in Python
    class_names: tuple[str, ...]  # of the result, which has the classes of all episodes
    seed: int
    is_compiled: bool  # whether every policy is compiled, so that threads can share the work

    def chunks(self) -> list[range]:
        """Return a range of one number for each episode, counted from the first that is played."""
        return list(batches(len(self.history.dates), 1))

    def run(self, numbers: range) -> ReplayedEpisode:
        """Plan and play all policies on the one episode in `numbers`."""
        other_policies = [name for name in self.policies if name not in self.fixed_width_policies]
        chunk, forecast, notes = self._play(numbers, other_policies, as_fitted=False)
        if self.fixed_width_policies:
            fitted_chunk, _, fitted_notes = self._play(
                numbers, self.fixed_width_policies, as_fitted=True
            )
            chunk = chunk._replace(played=chunk.played | fitted_chunk.played)
            notes = notes + fitted_notes
        rates = dict(zip(forecast.class_names, forecast.rates, strict=True))
        by_class = np.array([rates.get(name, 0.0) for name in self.class_names])
        expected = expected_counts(forecast)._replace(by_class=by_class)
        return ReplayedEpisode(chunk, expected, notes)

    def _play(
        self, numbers: range, names: Collection[str], as_fitted: bool
    ) -> tuple[Chunk, Problem, list[str]]:
        """Play the named policies, and return what they did, their forecast and their notes.

        With `as_fitted`, the episode and its forecast have the classes of a fit.
        """
        # Episodes carry their own prices and cancellations, so the forecast can stand for the
        # problem. Then nothing that was fitted to later episodes is in any policy's reach.
        forecast, episode = self.history.forecast_and_episode(numbers.start, as_fitted)
        source = EpisodeSource(forecast, recorded=[episode])
        loaded = {}
        for name in names:
            may_compile = name not in self.uncompiled_rules
            loaded[name] = load_policy(self.policies[name], forecast, name, may_compile=may_compile)
        playable = {name: entry.policy for name, entry in loaded.items()}

        # Coin flips go by the episode's place in the table, so they do not depend on which other
        # episodes are played.
        place_in_table = self.history.chosen[numbers.start]
        job = Job(source, forecast, playable, 1, self.seed)
        chunk = job.run(range(place_in_table, place_in_table + 1))

        # Later episodes may have more classes, for which this episode measured nothing.
        later_classes = len(self.class_names) - forecast.num_classes
        for name, played in chunk.played.items():
            if played.measured is not None:
                padded = np.pad(played.measured, ((0, 0), (0, later_classes)))
                chunk.played[name] = played._replace(measured=padded)
        return chunk._replace(numbers=numbers), forecast, policy_notes(loaded, source, self.seed)
