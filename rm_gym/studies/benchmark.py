"""Playing policies on the fixed suites, beside the standard baselines."""

import inspect
import os
import re
from collections.abc import Collection, Mapping
from contextlib import closing, suppress
from functools import partial
from typing import Any, cast

import numpy as np

from rm_gym.baselines.table import NAMES
from rm_gym.evaluation.evaluate import Policies, name_policies, policy_notes
from rm_gym.evaluation.job import Job
from rm_gym.evaluation.merging import runs_note, same_runs_caution
from rm_gym.evaluation.planned_bounds import planned_bounds
from rm_gym.evaluation.workers import connected, run_chunks
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.policies.loading import (
    LoadedPolicy,
    Playable,
    check_spelling,
    from_text,
    load_policy,
    verified,
)
from rm_gym.policies.runs import each_run
from rm_gym.problems.loading import load_problem
from rm_gym.results.statistics import regret_beyond_rounding
from rm_gym.simulation.policy import CompiledPolicy
from rm_gym.studies.bounds import hindsight_bound
from rm_gym.studies.scores import Task
from rm_gym.studies.standings import Benchmark
from rm_gym.studies.suites import REFERENCE, SUITES, Suites, chosen_suites
from rm_gym.support import limits
from rm_gym.support.arrays import Floats
from rm_gym.support.background import in_background
from rm_gym.support.errors import InputError, PolicyError, shown, whole_number
from rm_gym.support.terminal import announce_compiling, progress_bar
from rm_gym.support.tracebacks import described, with_short_tracebacks

_FLOOR_EPISODES = 200_000  # for the expected hindsight optimum


@with_short_tracebacks
def benchmark(
    policies: Policies | object = (),
    suites: Suites = None,
    *,
    episodes: int | None = None,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool = False,
    rivals: Policies | None = None,
    floors: bool = True,
) -> Benchmark:
    """Set policies beside T², LP, OA and the strongest baselines, on the same episodes.

    Args:
        policies: As for `evaluate`, except that a plain function is called with each problem, and
            returns the policy for it, or None. Wrap a function of observations in `BatchPolicy`.
        suites: Of "classic-v1", "large-v1" and "bookings-v1", the default, and "holding-v1".
            Or your own, as `{"mine": [problems]}`.
        episodes: For each problem, in place of the suites' own numbers. The result says so.
        workers: Local cores to use. The result does not depend on it.
        scheduler: A Dask scheduler's address, or a client, to run on instead.
        progress: Show progress on stderr.
        rivals: In place of the standard ones. T² always plays, since scores are set over it.
        floors: Whether to work out the regret that no policy can get below.
    """
    if progress:
        announce_compiling()
    own, chosen = _named(policies), chosen_suites(suites)
    others = None if rivals is None else {REFERENCE: REFERENCE} | _named(rivals)
    fields = {name: others or {one: one for one in suite.rivals} for name, suite in chosen.items()}
    for field in fields.values():
        for name, policy in (*own.items(), (REFERENCE, REFERENCE)):
            if field.get(name, policy) != policy:
                raise InputError(
                    f"The name {name!r} belongs to a baseline; give your policy another."
                )
    for policy in each_run(own | (others or {}))[0].values():
        if isinstance(policy, str | os.PathLike):
            check_spelling(policy)
    workers = whole_number("workers", workers, least=1, most=1024)
    if episodes is not None:
        limits.EPISODES.check(episodes := whole_number("episodes", episodes, least=2), "The run")
    tasks = [
        (name, load_problem(problem).scaled(suite.scale))
        for name, suite in chosen.items()
        for problem in suite.problems
    ]
    changes = {
        f"{episodes or 0:,} episodes of each problem": episodes is not None,
        "a suite of your own": isinstance(suites, Mapping),
        "other rivals": rivals is not None,
    }
    result = Benchmark([], list(own), [])
    if any(changes.values()):
        result.notes.append(
            f"With {' and '.join(filter(changes.get, changes))}, "
            "this is not the standard benchmark."
        )
    with connected(scheduler) as client, progress_bar("Problems", len(tasks), progress) as advance:
        found = list(in_background(lambda task: _floor(*task) if floors else None, tasks, workers))
        for (name, problem), floor in zip(tasks, found, strict=True):
            contest = _Contest(problem, episodes or chosen[name].episodes, workers, client)
            try:
                task = contest.play(name, own | fields[name], own)
            except PolicyError as error:
                error.args = (f"On {problem.name} in {name}: {error}",)
                raise
            result.tasks.append(task._replace(floor=floor))
            advance(1)
    for name in own:
        if not any(name in task.regrets for task in result.tasks):
            cause = result.tasks[0].notes.get(name, "Its function returned None for each.")
            raise InputError(f"{shown(name)} can play none of the problems. {cause}")
    return result


def _named(policies: object) -> dict[str, object]:
    is_none = isinstance(policies, list | tuple | dict) and not policies
    return {} if is_none else name_policies(cast(Policies, policies))


class _Contest:
    """All policies on one problem."""

    def __init__(self, problem: Problem, episodes: int, workers: int, client: Any) -> None:
        self._source, self._episodes = EpisodeSource(problem), episodes
        self._workers, self._client = workers, client
        self.refusals: dict[str, InputError] = {}
        self._notes_from_play: dict[str, str] = {}

    def play(self, suite: str, policies: Mapping[str, object], own: Collection[str]) -> Task:
        problem = self._source.problem
        made, groups = each_run(
            {name: _for_problem(name, one, problem) for name, one in policies.items()}
        )
        made = {
            name: one if name in groups else _for_problem(name, one, problem)
            for name, one in made.items()
        }
        # The rivals are planned side by side. A user's code stays on this thread.
        named = [
            name
            for name, one in made.items()
            if isinstance(one, str) and one == name and name in NAMES
        ]
        planned = in_background(lambda name: self._load(name, name), named, self._workers)
        found = dict(zip(named, planned, strict=True))
        found = {
            name: found[name] if name in found else self._load(name, one)
            for name, one in made.items()
        }
        loaded = {name: one for name, one in found.items() if one is not None}
        notes = {name: str(error) for name, error in self.refusals.items()}
        if REFERENCE in self.refusals:
            raise self.refusals[REFERENCE]
        for name in loaded.keys() - set(named).difference(own):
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
        tables = {
            name: np.array([regrets[run] for run in runs])
            for name, runs in groups.items()
            if regrets.keys() >= set(runs)
        }
        runs = {name: table.mean(axis=1) for name, table in tables.items() if len(table) > 1}
        for name, note in self._notes_from_play.items():
            notes[name] = f"{notes.get(name, '')} {note}".strip()
        for name, members in groups.items():
            if name in runs:
                notes[name] = runs_note(len(members))
                if caution := same_runs_caution(tables[name], [loaded[run] for run in members]):
                    notes[name] += f" Caution: {caution}"
            elif len(members) > 1 and (refused := [one for one in members if one in self.refusals]):
                notes[name] = notes.pop(refused[0])
        return Task(
            suite,
            problem.name,
            {name: table.mean(axis=0) for name, table in tables.items()},
            None,
            notes,
            runs,
        )

    def _load(self, name: str, policy: object) -> LoadedPolicy | None:
        if policy is None:
            return None
        try:
            loaded = load_policy(policy, self._source.problem, name)
        except InputError as refusal:
            self.refusals[name] = refusal
            return None
        return verified(loaded, self._source, 0, self._episodes)

    def _regrets(self, policies: dict[str, Playable]) -> dict[str, Floats]:
        if not policies:
            return {}
        job = Job(self._source, self._source.problem, policies, self._episodes, 0)
        hindsight = np.zeros(self._episodes)
        revenue = {name: np.zeros(self._episodes) for name in policies}
        with closing(run_chunks(job, self._workers, self._client)) as chunks:
            for chunk in chunks:
                rows = slice(chunk.numbers.start, chunk.numbers.stop)
                hindsight[rows] = chunk.hindsight
                for name, played in chunk.played.items():
                    revenue[name][rows] = played.revenue
                    if played.note:
                        self._notes_from_play.setdefault(name, played.note)
        return {name: regret_beyond_rounding(hindsight, revenue[name]) for name in policies}


def _for_problem(name: str, policy: object, problem: Problem) -> object:
    is_text = isinstance(policy, str) and bool(re.search(r":\w+$", policy)) and "," not in policy
    make: Any = from_text(str(policy)) if is_text else policy
    if not (inspect.isroutine(make) or isinstance(make, partial)):
        return make
    argument = next(iter(inspect.signature(make).parameters), "")
    if re.match("obs|batch", argument):
        return make
    if is_text and "problem" not in argument:  # It may be a function of observations.
        with suppress(Exception):
            return make if isinstance(made := make(problem), np.ndarray | list | int) else made
        return make
    try:
        return make(problem)
    except Exception as error:
        raise PolicyError(
            f"Policy {shown(name)} failed when called with the problem {problem.name}: "
            f"{described(error)}. If it is a function of observations, wrap it in "
            "BatchPolicy."
        ) from error


def _floor(suite: str, problem: Problem) -> float | None:
    """The regret below which no policy can get on average, as far as the bounds tell."""
    if problem.scale > 1:
        return None
    _, penalised, _ = planned_bounds(problem, exact=False, seed=0)
    if penalised is None:
        return None
    hindsight = hindsight_bound(problem, _FLOOR_EPISODES if suite in SUITES else None, seed=0)
    return max(hindsight.mean - penalised.mean, 0.0)
