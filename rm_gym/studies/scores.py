"""A benchmark's problems, and the ratios of regret over them."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rm_gym.results.statistics import Estimate, estimate, resampled_log_means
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
    """Regret over T²'s, as a geometric mean over some problems, with a 95% bootstrap interval.

    All three numbers are NaN if either policy has no regret on one of the problems. The interval
    alone is NaN if so few episodes have any regret that resampling them gives no bound. The
    benchmark's notes then name the problem.
    """

    value: float
    low: float
    high: float
    problems: int


LogMeans = dict[str, Floats]  # by policy: the log of its mean regret, then that of each resample


def resampled_logs(tasks: Sequence[Task]) -> list[LogMeans]:
    """Resample the episodes of each task."""
    return [resampled_log_means(task.regrets, _RESAMPLES, seed) for seed, task in enumerate(tasks)]


def ratio(played: Sequence[tuple[Task, LogMeans]], first: str, second: str) -> Score:
    """Return the ratio of two policies' regrets, as a geometric mean over the tasks.

    Episodes are resampled, and training runs add a Student interval. Resampling a handful of runs
    would give too narrow a one.
    """
    if first == second:
        return Score(1.0, 1.0, 1.0, len(played))
    with np.errstate(invalid="ignore"):  # No regret over no regret is NaN.
        log_ratios = np.mean([logs[first] - logs[second] for _, logs in played], axis=0)
    value = log_ratios[0]
    if not math.isfinite(value):
        return Score(math.nan, math.nan, math.nan, len(played))
    ends = _percentile_interval(np.exp(log_ratios[1:]))
    if spread := _spread_of_runs([task for task, _ in played], {first, second}):
        ends = np.exp(value + np.array([-1, 1]) * np.hypot(np.log(ends) - value, spread))
    return Score(float(np.exp(value)), float(ends[0]), float(ends[1]), len(played))


def _percentile_interval(ratios: Floats) -> Floats:
    """Return the middle 95% of the ratios, or NaN if that reaches 0 or infinity.

    A ratio of 0 / 0 could be anything, so it counts against both ends.
    """
    with np.errstate(invalid="ignore"):
        low = np.percentile(np.where(np.isnan(ratios), 0.0, ratios), 2.5)
        high = np.percentile(np.where(np.isnan(ratios), np.inf, ratios), 97.5)
    return np.array([low, high]) if low > 0 and high < np.inf else np.full(2, np.nan)


def _spread_of_runs(tasks: Sequence[Task], names: set[str]) -> float:
    """Return the half-width that the training runs add to the log of a ratio."""
    # A run is the same on every problem, so its deviations add up.
    deviations: dict[tuple[str, int], Floats] = {}
    for task in tasks:
        for name in names & task.runs.keys():
            share = task.runs[name] / task.runs[name].mean() / len(tasks)
            deviations[name, len(share)] = deviations.get((name, len(share)), 0.0) + share
    return math.hypot(*(estimate(one).halfwidth for one in deviations.values()))


def why_undefined(task: Task, logs: LogMeans) -> list[str]:
    """Explain which scores or intervals a task leaves undefined."""
    place = f"On {task.problem} in {task.suite},"
    notes = []
    if names := [name for name, own in logs.items() if np.isinf(own[0])]:
        whose = "every other policy" if REFERENCE in names else " and ".join(names)
        notes.append(
            f"{place} there is no regret for {', '.join(names)}. A geometric mean has no place for "
            f"0, so the score of {whose} is undefined. Leave that problem out, or give it more "
            "demand."
        )
    if names := [name for name, own in logs.items() if np.isinf(own).any() and np.isfinite(own[0])]:
        notes.append(
            f"{place} so few episodes have any regret for {', '.join(names)} that some resamples "
            "have none. Where that leaves an interval undefined, play more episodes."
        )
    return notes
