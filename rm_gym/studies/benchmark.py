"""Playing policies on the fixed suites, beside the standard baselines."""

import inspect
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import closing
from functools import partial
from typing import Any, cast

import numpy as np

from rm_gym.evaluation.evaluate import Policies, name_policies, policy_notes
from rm_gym.evaluation.job import Job
from rm_gym.evaluation.workers import connected, run_chunks
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem, is_textbook
from rm_gym.policies.loading import LoadedPolicy, Playable, check_spelling, load_policy
from rm_gym.problems.loading import load_problem
from rm_gym.simulation.policy import CompiledPolicy
from rm_gym.studies.bounds import bounds
from rm_gym.studies.standings import Benchmark, Task
from rm_gym.studies.suites import SUITES, suite_names
from rm_gym.support import limits
from rm_gym.support.arrays import Floats
from rm_gym.support.background import in_background
from rm_gym.support.errors import InputError, PolicyError, shown, whole_number
from rm_gym.support.terminal import announce_compiling, progress_bar
from rm_gym.support.tracebacks import described

_FLOOR_EPISODES = 200_000  # for the expected hindsight optimum


def benchmark(
    policies: Policies | object = (),
    suites: str | Iterable[str] | None = None,
    *,
    episodes: int | None = None,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool = False,
) -> Benchmark:
    """Set policies beside T², LP, OA and the strongest baselines, on the same episodes.

    Args:
        policies: As for `evaluate`, except that a plain function is called with each problem, and
            returns the policy for it, or None. Wrap a function of observations in `BatchPolicy`.
        suites: Of "classic-v1", "large-v1" and "bookings-v1", the default, and "holding-v1".
        episodes: For each problem, in place of the suites' own numbers. The result says so.
        workers: Local cores to use. The result does not depend on it.
        scheduler: A Dask scheduler's address, or a client, to run on instead.
        progress: Show progress on stderr.
    """
    if progress:
        announce_compiling()
    is_none = isinstance(policies, list | tuple | dict) and not policies
    own, names = {} if is_none else name_policies(cast(Policies, policies)), suite_names(suites)
    for name in own.keys() & {rival for suite in names for rival in SUITES[suite].rivals}:
        if own[name] != name:
            raise InputError(f"The name {name!r} belongs to a baseline; give your policy another.")
    for policy in own.values():
        if isinstance(policy, str | os.PathLike):
            check_spelling(policy)
    workers = whole_number("workers", workers, least=1, most=1024)
    if episodes is not None:
        limits.EPISODES.check(episodes := whole_number("episodes", episodes, least=2), "The run")
    tasks = [(name, problem) for name in names for problem in SUITES[name].problems]
    problems = [load_problem(problem).scaled(SUITES[name].scale) for name, problem in tasks]
    result = Benchmark([], list(own), [])
    if episodes is not None:
        result.notes.append(
            f"With {episodes:,} episodes of each problem, this is not the standard benchmark."
        )
    with connected(scheduler) as client, progress_bar("Problems", len(tasks), progress) as advance:
        floors = list(in_background(_floor, problems, workers))
        for (name, _), problem, floor in zip(tasks, problems, floors, strict=True):
            contest = _Contest(problem, episodes or SUITES[name].episodes, workers, client)
            task = contest.play(name, {**own, **{one: one for one in SUITES[name].rivals}}, own)
            result.tasks.append(task._replace(floor=floor))
            advance(1)
    for name in own:
        if not any(name in task.regrets for task in result.tasks):
            raise InputError(
                f"{shown(name)} can play none of the problems. "
                f"{result.tasks[0].notes.get(name, '')}"
            )
    return result


class _Contest:
    """All policies on one problem."""

    def __init__(self, problem: Problem, episodes: int, workers: int, client: Any) -> None:
        self._source, self._episodes = EpisodeSource(problem), episodes
        self._workers, self._client = workers, client
        self.refusals: dict[str, InputError] = {}

    def play(self, suite: str, policies: Mapping[str, object], own: Collection[str]) -> Task:
        problem = self._source.problem
        made = {name: _for_problem(name, one, problem) for name, one in policies.items()}
        # The rivals are planned side by side. A user's code stays on this thread.
        named = [name for name in made if name not in own]
        planned = in_background(lambda name: self._load(name, name), named, self._workers)
        found = dict(zip(named, planned, strict=True))
        found = {
            name: found[name] if name in found else self._load(name, one)
            for name, one in made.items()
        }
        loaded = {name: one for name, one in found.items() if one is not None}
        notes = {name: str(error) for name, error in self.refusals.items()}
        for name in loaded.keys() & own:
            for note in policy_notes({name: loaded[name]}, self._source, 0):
                notes[name] = f"{notes.get(name, '')} {note.removeprefix(f'{name}: ')}".strip()
        regrets: dict[str, Floats] = {}
        # Compiled policies run on threads, and the others in processes.
        for is_compiled in (True, False):
            regrets |= self._regrets(
                {
                    name: one.policy
                    for name, one in loaded.items()
                    if isinstance(one.policy, CompiledPolicy) == is_compiled
                }
            )
        return Task(suite, problem.name, {name: regrets[name] for name in loaded}, None, notes)

    def _load(self, name: str, policy: object) -> LoadedPolicy | None:
        try:
            return None if policy is None else load_policy(policy, self._source.problem, name)
        except InputError as refusal:
            self.refusals[name] = refusal
            return None

    def _regrets(self, policies: dict[str, Playable]) -> dict[str, Floats]:
        if not policies:
            return {}
        job = Job(self._source, self._source.problem, policies, self._episodes, 0)
        with closing(run_chunks(job, self._workers, self._client)) as chunks:
            parts = [
                [one.hindsight - one.played[name].revenue for name in policies] for one in chunks
            ]
        return dict(zip(policies, np.concatenate(parts, axis=1), strict=True))


def _for_problem(name: str, policy: object, problem: Problem) -> object:
    if not (inspect.isroutine(policy) or isinstance(policy, partial)):
        return policy
    make = cast(Callable[[Problem], object], policy)
    if re.match("obs|batch", next(iter(inspect.signature(make).parameters), "")):
        return policy
    try:
        return make(problem)
    except Exception as error:
        raise PolicyError(
            f"Policy {shown(name)} failed when called with the problem {problem.name}: "
            f"{described(error)}. If it is a function of observations, wrap it in "
            "BatchPolicy."
        ) from error


def _floor(problem: Problem) -> float | None:
    """The regret below which no policy can get on average, as far as the bounds tell."""
    if problem.scale > 1 or not is_textbook(problem):
        return None
    found = bounds(problem, episodes=_FLOOR_EPISODES)
    assert found.penalised, "the classic problems are small enough"
    return max(found.hindsight.mean - found.penalised.mean, 0.0)
