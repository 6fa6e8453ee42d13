"""Playing all the policies of a benchmark on one of its problems.

A contest plays the same episodes as `evaluate` does with seed 0, but differs from it in two ways.
A policy may be a function of the problem, which returns the policy to play. And a policy that
refuses the problem gets a note and sits it out, where `evaluate` would raise an error.
"""

import inspect
import re
from collections.abc import Collection, Mapping
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from rm_gym.baselines.table import BASELINE_NAMES
from rm_gym.evaluation.filling import policy_notes
from rm_gym.evaluation.job import Job
from rm_gym.evaluation.merging import runs_note, same_runs_caution
from rm_gym.evaluation.workers import run_chunks
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.policies.loading import (
    LoadedPolicy,
    checked_against_python,
    load_policy,
    policy_from_text,
)
from rm_gym.policies.playable import Playable
from rm_gym.policies.runs import expand_runs
from rm_gym.results.statistics import regret_beyond_rounding
from rm_gym.simulation.policy import CompiledPolicy
from rm_gym.studies.scores import Task
from rm_gym.studies.suites import REFERENCE
from rm_gym.support.arrays import Floats
from rm_gym.support.background import in_background
from rm_gym.support.errors import InputError, PolicyError, shown
from rm_gym.support.tracebacks import describe_error

BENCHMARK_SEED = 0  # A suite's name promises its episodes, so the seed is no option.


class Contest:
    """One problem of a benchmark, to be played once.

    A player is a policy or, if the policy was given as `Runs`, one of its runs.

    Args:
        problem: The problem, already scaled.
        forecast: What the policies are told of it. A function of the problem gets only this.
        episodes: The number of episodes to play.
        workers: The number of local cores to use.
        client: A Dask client to play on instead, or None.
    """

    def __init__(
        self, problem: Problem, forecast: Problem, episodes: int, workers: int, client: Any
    ) -> None:
        self._problem = problem
        self._forecast = forecast
        self._source = EpisodeSource(problem)
        self._episodes = episodes
        self._workers = workers
        self._client = client
        self._refusals: dict[str, InputError] = {}  # by player: why it cannot play the problem
        self._notes: dict[str, str] = {}  # by player or policy

    def play(self, suite: str, policies: Mapping[str, object], own: Collection[str]) -> Task:
        """Play the policies, and return their regrets as a task whose floor is not yet known.

        Args:
            suite: The name of the suite that the problem belongs to.
            policies: The user's policies and the rivals, by name.
            own: The names of the user's policies.

        Raises:
            InputError: If the reference refuses the problem, since nothing could then be scored.
        """
        players, runs_by_policy = self._players(policies)
        loaded = self._load_all(players)
        if REFERENCE in self._refusals:
            raise self._refusals[REFERENCE]
        for name, refusal in self._refusals.items():
            self._notes[name] = str(refusal)
        # What the standard rivals assume would crowd out the notes on the user's policies.
        standard_rivals = set(_plain_baselines(players)).difference(own)
        for name in sorted(loaded.keys() - standard_rivals):
            for note in policy_notes({name: loaded[name]}, self._source, BENCHMARK_SEED):
                self._add_note(name, note.removeprefix(f"{name}: "))

        regrets_by_player = self._play_all(loaded)
        regrets = {}
        run_means = {}
        for name, runs in runs_by_policy.items():
            if all(run in regrets_by_player for run in runs):
                table = np.array([regrets_by_player[run] for run in runs])  # [run, episode]
                regrets[name] = table.mean(axis=0)
                if len(runs) > 1:
                    run_means[name] = table.mean(axis=1)
                    self._note_runs(name, table, [loaded[run] for run in runs])
            elif len(runs) > 1:
                self._note_refusal_of_a_run(name, runs)
        return Task(
            suite=suite,
            problem=self._problem.name,
            regrets=regrets,
            floor=None,
            notes=self._notes,
            runs=run_means,
        )

    def _players(
        self, policies: Mapping[str, object]
    ) -> tuple[dict[str, object], dict[str, list[str]]]:
        """Return the players by name, and the names of each policy's runs."""
        chosen = {
            name: _policy_for(self._forecast, policy, name) for name, policy in policies.items()
        }
        players, runs_by_policy = expand_runs(chosen)
        for name, player in players.items():
            is_one_of_several_runs = name not in runs_by_policy
            if is_one_of_several_runs:  # Each run can be a function of the problem too.
                players[name] = _policy_for(self._forecast, player, name)
        return players, runs_by_policy

    def _load_all(self, players: Mapping[str, object]) -> dict[str, LoadedPolicy]:
        """Plan each player for the problem, and leave out those that pass or refuse."""
        # Baselines are planned side by side, but a user's code stays on this thread.
        baselines = _plain_baselines(players)
        plans = in_background(lambda name: self._load(name, name), baselines, self._workers)
        planned_baselines = dict(zip(baselines, plans, strict=True))
        loaded = {}
        for name, player in players.items():
            if name in planned_baselines:
                planned = planned_baselines[name]
            else:
                planned = self._load(name, player)
            if planned is not None:
                loaded[name] = planned
        return loaded

    def _load(self, name: str, player: object) -> LoadedPolicy | None:
        """Plan one player. Return None if it is None, or if it refuses, which is recorded."""
        if player is None:
            return None
        try:
            loaded = load_policy(player, self._problem, name, self._forecast)
        except InputError as refusal:
            self._refusals[name] = refusal
            return None
        return checked_against_python(loaded, self._source, BENCHMARK_SEED, self._episodes)

    def _play_all(self, loaded: Mapping[str, LoadedPolicy]) -> dict[str, Floats]:
        """Return each player's regret in each episode.

        Compiled policies get a job of their own, because a job with no others runs on threads,
        while any other needs processes.
        """
        compiled: dict[str, Playable] = {}
        in_python: dict[str, Playable] = {}
        for name, player in loaded.items():
            if isinstance(player.policy, CompiledPolicy):
                compiled[name] = player.policy
            else:
                in_python[name] = player.policy
        return self._play_job(compiled) | self._play_job(in_python)

    def _play_job(self, players: dict[str, Playable]) -> dict[str, Floats]:
        """Return the players' regrets from one job, and keep the first note on each one's play."""
        if not players:
            return {}
        job = Job(self._source, self._forecast, players, self._episodes, BENCHMARK_SEED)
        hindsight = np.zeros(self._episodes)
        revenue = {name: np.zeros(self._episodes) for name in players}
        first_notes: dict[str, str] = {}
        with closing(run_chunks(job, self._workers, self._client)) as chunks:
            for chunk in chunks:
                rows = slice(chunk.numbers.start, chunk.numbers.stop)
                hindsight[rows] = chunk.hindsight
                for name, played in chunk.played.items():
                    revenue[name][rows] = played.revenue
                    if played.note:
                        first_notes.setdefault(name, played.note)
        for name, note in first_notes.items():
            self._add_note(name, note)
        return {name: regret_beyond_rounding(hindsight, revenue[name]) for name in players}

    def _add_note(self, name: str, note: str) -> None:
        """Append a note to any that the player has already."""
        self._notes[name] = f"{self._notes.get(name, '')} {note}".strip()

    def _note_runs(self, name: str, regrets: Floats, runs: list[LoadedPolicy]) -> None:
        """Note that a policy is a mean of runs, whose `regrets` are given as [run, episode]."""
        self._notes[name] = runs_note(len(runs))
        caution = same_runs_caution(regrets, runs)
        if caution:
            self._notes[name] += f" Caution: {caution}"

    def _note_refusal_of_a_run(self, name: str, runs: list[str]) -> None:
        """Move the first refusal among a policy's runs to the policy, which sits out as a whole."""
        refused = [run for run in runs if run in self._refusals]
        if refused:
            self._notes[name] = self._notes.pop(refused[0])


def _plain_baselines(players: Mapping[str, object]) -> list[str]:
    """Return the names of the players that are baselines under their own names, with no options."""
    return [
        name
        for name, player in players.items()
        if isinstance(player, str) and player == name and name in BASELINE_NAMES
    ]


def _policy_for(problem: Problem, policy: object, name: str) -> object:
    """Return what a function of the problem chooses for it, or any other policy as it is.

    A plain function may take either the problem or a batch of observations. The name of its first
    argument tells which: one that begins with "obs" or "batch" takes observations. Any other
    function is called with the problem. Errors call the policy `name`.
    """
    is_imported = False
    if isinstance(policy, str) and _names_an_object_to_import(policy):
        is_imported = True
        policy = policy_from_text(policy)
    if not (inspect.isroutine(policy) or isinstance(policy, partial)):
        return policy
    function: Any = policy
    first_argument = next(iter(inspect.signature(function).parameters), "")
    if first_argument.startswith(("obs", "batch")):
        return function
    if is_imported and "problem" not in first_argument:
        # On the command line a function cannot be wrapped in `BatchPolicy`. So one that fails on
        # the problem, or answers with actions, is taken for a function of observations.
        try:
            answer = function(problem)
        except Exception:
            return function
        return function if isinstance(answer, np.ndarray | list | int) else answer
    try:
        return function(problem)
    except Exception as error:
        raise PolicyError(
            f"Policy {shown(name)} failed when called with the problem {problem.name}: "
            f"{describe_error(error)}. If it is a function of observations, wrap it in "
            "BatchPolicy."
        ) from error


def _names_an_object_to_import(text: str) -> bool:
    """Say whether the text is "file.py:name" or "package.module:name", with no options."""
    return re.search(r":\w+$", text) is not None and "," not in text
