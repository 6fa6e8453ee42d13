"""A benchmark's problems, and the ratios of regret over them."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rm_gym.results.statistics import Estimate, estimate, log_ratios
from rm_gym.studies.suites import REFERENCE
from rm_gym.support.arrays import Floats

_RESAMPLES = 1000


class Task(NamedTuple):
    """One problem of a suite."""

    suite: str
    problem: str
    regrets: dict[str, Floats]  # by policy and episode; a policy that refused it is missing
    floor: float | None
    notes: dict[str, str]  # by policy
    runs: Mapping[str, Floats] = {}  # for `Runs`, the mean regret of each

    def regret(self, name: str) -> Estimate:
        return estimate(self.regrets[name], runs=[self.runs[name]] if name in self.runs else [])


class Score(NamedTuple):
    """Regret over T²'s, as a geometric mean over some problems, with a 95% bootstrap interval."""

    value: float
    low: float
    high: float
    problems: int


def resampled_logs(tasks: Sequence[Task]) -> list[dict[str, Floats]]:
    return [
        log_ratios(task.regrets, REFERENCE, _RESAMPLES, seed) for seed, task in enumerate(tasks)
    ]


def ratio(played: Sequence[tuple[Task, dict[str, Floats]]], first: str, second: str) -> Score:
    """Of two policies' regrets. Episodes are resampled, and runs add a Student interval.

    Resampling a handful of runs would give too narrow a one.
    """
    value, *resampled = np.mean([logs[first] - logs[second] for _, logs in played], axis=0)
    sides = np.percentile(np.exp(resampled), [2.5, 97.5])
    # A run is the same on every problem, so its deviations add up.
    deviations: dict[tuple[str, int], Floats] = {}
    for task, _ in played:
        for name in {first, second} & task.runs.keys() if first != second else ():
            share = task.runs[name] / max(task.runs[name].mean(), 1e-9) / len(played)
            deviations[name, len(share)] = deviations.get((name, len(share)), 0.0) + share
    if deviations:
        spread = math.hypot(*(estimate(one).halfwidth for one in deviations.values()))
        sides = np.exp(value + np.array([-1, 1]) * np.hypot(np.log(sides) - value, spread))
    return Score(float(np.exp(value)), float(sides[0]), float(sides[1]), len(played))
