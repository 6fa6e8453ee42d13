"""`benchmark`: playing a user's policies on suites of problems, beside rival baselines.

This file checks the arguments and goes through the problems, and `contest.py` plays each one.

It also works out each problem's floor, the expected regret below which no policy can get. No policy
earns more than the penalised bound on average, so

    floor = max(expected hindsight optimum − penalised bound, 0).
"""

import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, cast

from rm_gym.evaluation.evaluate import Policies, check_workers, name_policies
from rm_gym.evaluation.planned_bounds import planned_bounds
from rm_gym.evaluation.workers import dask_client_for
from rm_gym.model.problem import Problem
from rm_gym.policies.loading import check_spelling
from rm_gym.policies.runs import expand_runs
from rm_gym.problems.forecasts import problem_and_forecast
from rm_gym.problems.loading import check_episodes
from rm_gym.studies.bounds import hindsight_bound
from rm_gym.studies.contest import BENCHMARK_SEED, Contest
from rm_gym.studies.scores import Task
from rm_gym.studies.standings import Benchmark
from rm_gym.studies.suites import REFERENCE, SUITES, Suite, SuitesLike, chosen_suites
from rm_gym.support.background import in_background
from rm_gym.support.errors import InputError, PolicyError, shown
from rm_gym.support.terminal import announce_compiling, progress_bar
from rm_gym.support.tracebacks import with_short_tracebacks

_FLOOR_EPISODES = 200_000  # sampled for the expected hindsight optimum, in a standard suite


class _SuiteProblem(NamedTuple):
    """A problem that waits to be played."""

    suite: str  # the name of its suite
    problem: Problem  # at the suite's scale
    forecast: Problem  # what the policies are told of it
    episodes: int


@with_short_tracebacks
def benchmark(
    policies: Policies = (),
    suites: SuitesLike = None,
    *,
    episodes: int | None = None,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool = False,
    rivals: Policies | None = None,
    floors: bool = True,
) -> Benchmark:
    """Score policies on suites of problems, beside T², LP, OA and the strongest baselines.

    All policies play the same episodes, which are those of `evaluate` with seed 0. A policy's score
    is its mean regret over T²'s, as a geometric mean over the problems. T² scores 1, and lower is
    better. A policy that refuses a problem sits it out, and the notes give the reason.

    Args:
        policies: One policy, a list, or a mapping from names. Each is anything that `evaluate`
            takes, except that a plain function is called with each problem, or in "unknown-v1"
            with its forecast. It returns the policy for that problem, or None to sit it out. Wrap a
            function of observations in `BatchPolicy`. By default, only the rivals play.
        suites: One or more of "classic-v1", "large-v1", "bookings-v1", "holding-v1" and
            "unknown-v1"; by default the first three. A name without a version means the newest. Or
            give suites of your own, as in `{"mine": ["hotel", "two-legs.csv"]}`, which have 1,000
            episodes of each problem.
        episodes: The number of episodes of each problem, at least 2, in place of the suites' own
            numbers. The result then says that it is not the standard benchmark.
        workers: The number of local cores to use. The result does not depend on it.
        scheduler: A Dask scheduler's address, or a client, to play on instead.
        progress: Whether to show progress on stderr.
        rivals: Policies to play beside yours, in place of the suites' own rivals. T² always plays,
            since scores are set over it.
        floors: Whether to work out, where the penalised bound applies and the problem is not
            scaled up, the expected regret below which no policy can get.

    Returns:
        Every policy's regret in every episode, with the scores and tables that follow from those.

    Raises:
        InputError: If an argument cannot be used, one of your policies takes the name of a rival
            or can play none of the problems, or T² cannot play a problem.
        PolicyError: If one of your policies fails. The message names the problem.
        ImportError: If `scheduler` is an address, and Dask is not installed.

    Warns:
        InputWarning: If a problem's file is read under an assumption, or if worker processes are
            needed and cannot be started.

    Example:
        >>> import rm_gym
        >>> suites = {"mine": ["two-class", "single-leg"]}
        >>> result = rm_gym.benchmark("bayes", suites, episodes=50, rivals=["lp"], floors=False)
        >>> result.ranked()
        ['bayes', 't2', 'lp']
        >>> round(result.score("bayes").value, 2)
        0.35
    """
    if progress:
        announce_compiling()
    own = _by_name(policies)
    chosen = chosen_suites(suites)
    given_rivals: dict[str, object] = {}
    if rivals is not None:
        given_rivals = {REFERENCE: REFERENCE} | _by_name(rivals)
    rivals_by_suite = {name: _rivals_in(suite, given_rivals) for name, suite in chosen.items()}
    for suite_rivals in rivals_by_suite.values():
        _check_names_are_free(own, suite_rivals)
    _check_spellings(own | given_rivals)
    workers = check_workers(workers)
    if episodes is not None:
        episodes = check_episodes(episodes, least=2)
    schedule = _schedule(chosen, episodes)

    tasks = []
    with (
        dask_client_for(scheduler) as client,
        progress_bar("Problems", len(schedule), progress) as advance,
    ):
        regret_floors: list[float | None] = [None] * len(schedule)
        if floors:
            regret_floors = list(in_background(_regret_floor, schedule, workers))
        for entry, floor in zip(schedule, regret_floors, strict=True):
            contest = Contest(entry.problem, entry.forecast, entry.episodes, workers, client)
            try:
                task = contest.play(entry.suite, own | rivals_by_suite[entry.suite], own)
            except PolicyError as error:
                error.args = (f"On {entry.problem.name} in {entry.suite}: {error}",)
                raise
            tasks.append(task._replace(floor=floor))
            advance(1)
    _check_each_played(own, tasks)
    return Benchmark(tasks, own=list(own), notes=_notes_on_changes(episodes, suites, rivals))


def _by_name(policies: object) -> dict[str, object]:
    """Name the policies as `evaluate` does, but allow there to be none."""
    if isinstance(policies, list | tuple | dict) and not policies:
        return {}
    return name_policies(cast(Policies, policies))


def _rivals_in(suite: Suite, given_rivals: dict[str, object]) -> dict[str, object]:
    """Return the rivals that the user gave, if any, and otherwise the suite's own."""
    if given_rivals:
        return given_rivals
    return {name: name for name in suite.rivals}


def _check_names_are_free(own: Mapping[str, object], rivals: Mapping[str, object]) -> None:
    """Refuse a name that would stand for two policies, and any policy that poses as T²."""
    for name, policy in (*own.items(), (REFERENCE, REFERENCE)):
        if rivals.get(name, policy) != policy:
            raise InputError(f"The name {name!r} belongs to a baseline; give your policy another.")


def _check_spellings(policies: Mapping[str, object]) -> None:
    """Refuse a misspelt policy before play, where it would seem to refuse every problem."""
    players, _ = expand_runs(policies)
    for player in players.values():
        if isinstance(player, str | os.PathLike):
            check_spelling(player)


def _schedule(suites: Mapping[str, Suite], episodes: int | None) -> list[_SuiteProblem]:
    """Load the problems of all suites. `episodes`, if given, replaces the suites' own numbers."""
    schedule = []
    for name, suite in suites.items():
        count = suite.episodes if episodes is None else episodes
        for listed in suite.problems:
            problem, forecast = problem_and_forecast(listed, suite.forecast, suite.scale)
            schedule.append(_SuiteProblem(name, problem, forecast, count))
    return schedule


def _regret_floor(entry: _SuiteProblem) -> float | None:
    """Return a problem's floor, or None if the problem is scaled up or has no penalised bound."""
    if entry.problem.scale > 1:
        return None
    _, penalised, _ = planned_bounds(entry.problem, exact=False, seed=BENCHMARK_SEED)
    if penalised is None:
        return None
    # A user's own problem can have any size, so its number of episodes is chosen to suit that.
    episodes = _FLOOR_EPISODES if entry.suite in SUITES else None
    hindsight = hindsight_bound(entry.problem, episodes, BENCHMARK_SEED)
    return max(hindsight.mean - penalised.mean, 0.0)


def _check_each_played(own: Iterable[str], tasks: list[Task]) -> None:
    """Raise an error if one of the user's policies sat out every problem."""
    for name in own:
        if not any(name in task.regrets for task in tasks):
            cause = tasks[0].notes.get(name, "Its function returned None for each.")
            raise InputError(f"{shown(name)} can play none of the problems. {cause}")


def _notes_on_changes(
    episodes: int | None, suites: SuitesLike, rivals: Policies | None
) -> list[str]:
    """Return a note on how the arguments depart from the standard benchmark, if they do."""
    changes = []
    if episodes is not None:
        changes.append(f"{episodes:,} episodes of each problem")
    if isinstance(suites, Mapping):
        changes.append("a suite of your own")
    if rivals is not None:
        changes.append("other rivals")
    if not changes:
        return []
    return [f"With {' and '.join(changes)}, this is not the standard benchmark."]
