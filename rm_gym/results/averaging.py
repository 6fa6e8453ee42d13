"""Turning a result with a policy for each training run into one with their means."""

from dataclasses import replace

import numpy as np

from rm_gym.kinds import kind_of
from rm_gym.results.breakdown import Decisions
from rm_gym.results.details import PolicyInfo
from rm_gym.results.result import Result, follow_runs


def average_runs(result: Result, groups: dict[str, list[str]]) -> None:
    """Replace the runs of each policy by their mean. `groups` lists each policy's runs."""
    kind = kind_of(result.problem)
    several = {name: runs for name, runs in groups.items() if len(runs) > 1}
    result.runs = {
        name: np.array([result.revenue[run] for run in runs]) for name, runs in several.items()
    }
    for key in ("revenue", *kind.episode_columns, *kind.overall_columns):
        if values := getattr(result, key):
            means = {
                name: np.mean([values[run] for run in runs], axis=0)
                for name, runs in groups.items()
            }
            setattr(result, key, means)
    for key in ("resolves", "first_resolve"):
        setattr(
            result, key, {name: one for name, one in getattr(result, key).items() if name in groups}
        )
    result.policies = {
        name: result.policies.get(name)
        or PolicyInfo("runs", {"runs": [result.policies[run].source for run in runs]})
        for name, runs in groups.items()
    }
    assert isinstance(result._losses, Decisions)
    result._losses = replace(result._losses, groups=groups)
    follow_runs(result)
