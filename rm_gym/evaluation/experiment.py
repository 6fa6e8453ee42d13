"""The steps of an evaluation, which `evaluate` takes once and `sweep` for each of its cells.

1. `new_experiment` checks the problem, the episodes and the forecast. That is quick.
2. `Experiment.plan` prepares one policy for them, which can take a while, or refuses it.
3. `Experiment.play` plays the episodes in chunks, and gathers the chunks into a `Result`.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import Any, get_args

import numpy as np

from rm_gym.evaluation.filling import blank_result, fill_result, policy_notes
from rm_gym.evaluation.forecast_check import replay_notes
from rm_gym.evaluation.job import Chunk, Job
from rm_gym.evaluation.merging import merge_runs
from rm_gym.evaluation.planned_bounds import PlannedBounds, planned_bounds
from rm_gym.evaluation.workers import run_chunks
from rm_gym.kinds import kind_of
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import assumptions
from rm_gym.model.streams import SplitName, check_seed
from rm_gym.model.unknown_rates import unknown_rates_notes
from rm_gym.policies.loading import LoadedPolicy, checked_against_python, load_policy
from rm_gym.problems.forecasts import problem_and_forecast
from rm_gym.problems.loading import ArrivalsLike, ProblemLike, check_episodes, episode_source
from rm_gym.results.result import Result
from rm_gym.results.statistics import regret_beyond_rounding
from rm_gym.support.errors import InputError, one_of
from rm_gym.support.terminal import Advance

DEFAULT_EPISODES = 1000


@dataclass(frozen=True)
class Experiment:
    """All that an evaluation is about, apart from its policies.

    Attributes:
        source: The scaled problem, and where its episodes come from.
        forecast: The problem that the policies expect.
        episodes: The number of episodes.
        seed: The seed of the episodes.
        split: The name of the set of episodes that is sampled.
        integer: Whether hindsight is the optimum in whole sales.
        gap: Whether the result gets the bounds that need dynamic programs.
        exact: Whether the exact optimum is among those bounds.
    """

    source: EpisodeSource
    forecast: Problem
    episodes: int
    seed: int
    split: SplitName
    integer: bool
    gap: bool
    exact: bool

    @cached_property
    def bounds(self) -> PlannedBounds:
        """The upper bounds on the problem's revenue that need dynamic programs."""
        return planned_bounds(self.source.problem, self.exact, self.seed)

    def plan(self, name: str, policy: object) -> LoadedPolicy:
        """Prepare a policy to play, or raise an `InputError` that says why it cannot."""
        planned = load_policy(policy, self.source.problem, name, self.forecast)
        return checked_against_python(planned, self.source, self.seed, self.episodes)

    def play(
        self,
        loaded: Mapping[str, LoadedPolicy],
        groups: dict[str, list[str]],
        workers: int,
        client: Any,
        progress: bool | Advance,
    ) -> Result:
        """Let the planned policies play every episode.

        Args:
            loaded: The policies by name, with an entry for each single run of a `Runs`.
            groups: The names of each policy's entries in `loaded`.
            workers: The number of local cores to use.
            client: A Dask client to play on instead, or None.
            progress: Whether to show a bar, or a function to tell of the episodes that are done.
        """
        source = self.source
        result = self._blank_result(loaded)
        playable = {name: entry.policy for name, entry in loaded.items()}
        job = Job(source, self.forecast, playable, self.episodes, self.seed, self.integer)
        with closing(run_chunks(job, workers, client)) as chunks:
            if callable(progress):
                fill_result(result, source, _counted(chunks, progress), progress=False)
            else:
                fill_result(result, source, chunks, progress)
        if self.integer:
            result.notes += _integer_hindsight_notes(result, source)
        merge_runs(result, groups, loaded)
        return result

    def _blank_result(self, loaded: Mapping[str, LoadedPolicy]) -> Result:
        """Return the result with all that is known before the first episode is played."""
        source = self.source
        result = blank_result(source.problem, self.seed, self.episodes, loaded)
        result.forecast = None if self.forecast == source.problem else self.forecast
        result.replayed = bool(source.recorded)
        result.integer = self.integer
        result.split = self.split
        if self.gap:
            result.bounds = dict(self.bounds.values)
            if self.bounds.penalised is not None:
                result.penalised_se = self.bounds.penalised.se
            result.notes += self.bounds.notes
        result.notes += unknown_rates_notes(source.problem, self.forecast)
        result.notes += assumptions(source.recorded)
        result.notes += replay_notes(self.forecast, source.recorded[: self.episodes])
        result.notes += policy_notes(loaded, source, self.seed)
        return result


def new_experiment(
    problem: ProblemLike,
    *,
    episodes: int | None = None,
    seed: int = 0,
    scale: float = 1,
    arrivals: ArrivalsLike | None = None,
    forecast: ProblemLike | None = None,
    forecast_scale: float = 1,
    integer: bool = False,
    gap: bool = False,
    exact: bool = False,
    split: SplitName = "evaluation",
) -> Experiment:
    """Check these arguments of `evaluate`, which describes them, and return their experiment."""
    seed = check_seed(seed)
    problem, forecast = problem_and_forecast(problem, forecast, scale)
    source = _source_of(problem, arrivals, split)
    episodes = _episode_count(episodes, source)
    forecast = forecast.with_demand_scaled(forecast_scale)
    if (gap or exact) and source.recorded:
        raise InputError("Bounds hold for the demand model, not for arrivals; drop gap and exact.")
    if integer:
        kind_of(source.problem).check_integer_hindsight()
    return Experiment(
        source=source,
        forecast=forecast,
        episodes=episodes,
        seed=seed,
        split=split,
        integer=bool(integer),
        gap=bool(gap or exact),
        exact=exact,
    )


def _counted(chunks: Iterable[Chunk], advance: Advance) -> Iterator[Chunk]:
    """Pass the chunks on, and tell `advance` the number of episodes in each."""
    for chunk in chunks:
        yield chunk
        advance(len(chunk.numbers))


def _source_of(problem: Problem, arrivals: ArrivalsLike | None, split: SplitName) -> EpisodeSource:
    """Return the source of the episodes: the arrivals if there are any, and else the split."""
    one_of("split", split, get_args(SplitName))
    source = episode_source(problem, 1, arrivals, split)
    if source.recorded and split != "evaluation":
        raise InputError(
            f"split is {split!r}, but arrivals are replayed as they are; divide them yourself."
        )
    return source


def _episode_count(episodes: int | None, source: EpisodeSource) -> int:
    """Return the checked number of episodes to play, or its default."""
    if episodes is None:
        return len(source.recorded) if source.recorded else DEFAULT_EPISODES
    episodes = check_episodes(episodes, least=1)
    if source.recorded and episodes > len(source.recorded):
        raise InputError(
            f"episodes is {episodes}, but the arrivals hold {len(source.recorded)}. "
            "Leave it out to replay them all."
        )
    return episodes


def _integer_hindsight_notes(result: Result, source: EpisodeSource) -> list[str]:
    """Say by how much the causes of regret overshoot it, when hindsight is the integer optimum."""
    # A job without policies solves only the hindsight LPs.
    job = Job(source, source.problem, {}, result.episodes, result.seed)
    lp_hindsight = np.concatenate([chunk.hindsight for chunk in run_chunks(job, 1, None)])
    excess = regret_beyond_rounding(lp_hindsight, result.hindsight).mean()
    if not excess:
        return []
    return [
        f"The integer optimum is {excess:,.4g} an episode below the LP's. The causes of regret are "
        "charged against the LP, so they sum to that much more than the regret."
    ]
