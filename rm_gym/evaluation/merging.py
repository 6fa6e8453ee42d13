"""From a result with a policy for each training run to one with their means."""

from dataclasses import replace

import numpy as np

from rm_gym.model.problem import SETTLED
from rm_gym.results.breakdown import Decisions
from rm_gym.results.record import LOAD, PolicyInfo
from rm_gym.results.result import Result


def merge_runs(result: Result, groups: dict[str, list[str]]) -> None:
    several = {name: runs for name, runs in groups.items() if len(runs) > 1}
    if not several:
        return
    result.runs = {
        name: np.array([result.revenue[run] for run in runs]) for name, runs in several.items()
    }
    for key in ("revenue", *SETTLED, *LOAD):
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
    for name, table in result.runs.items():
        result.notes.append(f"{name}: {runs_note(len(table))}")


def runs_note(count: int) -> str:
    return f"It is the mean of {count} runs, and its interval covers both runs and episodes."
