"""Turning a result with a policy for each training run into one with their means.

If "ppo, run 1" and "ppo, run 2" earned 90 and 110 in an episode, "ppo" earns 100 there. The single
revenues are kept in `Result.runs`, since an interval must cover their spread.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from rm_gym.kinds import kind_of
from rm_gym.results.breakdown import Decisions
from rm_gym.results.details import PolicyInfo
from rm_gym.results.result import Result, follow_runs, keep_decisions
from rm_gym.support.arrays import Floats

_Values = TypeVar("_Values")


def average_runs(result: Result, groups: dict[str, list[str]]) -> None:
    """Replace the runs of each policy by their mean.

    `groups` lists the runs of every policy. An ordinary policy is its own only run.
    """
    result.runs = {
        name: np.array([result.revenue[run] for run in runs])
        for name, runs in groups.items()
        if len(runs) > 1
    }
    kind = kind_of(result.problem)
    for column in ("revenue", *kind.episode_columns, *kind.overall_columns):
        by_run = getattr(result, column)
        if by_run:
            setattr(result, column, _group_means(by_run, groups))
    # Re-solves are not averaged, so a policy with several runs reports none.
    result.resolves = _without_runs(result.resolves, groups)
    result.first_resolve = _without_runs(result.first_resolve, groups)
    result.policies = {name: _info_of(name, runs, result) for name, runs in groups.items()}
    assert isinstance(result._losses, Decisions)  # A new result has not been broken down yet.
    keep_decisions(result, replace(result._losses, groups=groups))
    follow_runs(result)


def _group_means(by_run: dict[str, Floats], groups: dict[str, list[str]]) -> dict[str, Floats]:
    return {name: np.mean([by_run[run] for run in runs], axis=0) for name, runs in groups.items()}


def _without_runs(by_name: dict[str, _Values], groups: dict[str, list[str]]) -> dict[str, _Values]:
    """Drop the entries of single runs, and keep those of ordinary policies."""
    return {name: values for name, values in by_name.items() if name in groups}


def _info_of(name: str, runs: list[str], result: Result) -> PolicyInfo:
    """Return an ordinary policy's own info, or else one that lists where each run came from."""
    if name in result.policies:
        return result.policies[name]
    sources = [result.policies[run].source for run in runs]
    return PolicyInfo(source="runs", options={"runs": sources})
