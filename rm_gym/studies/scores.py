"""The benchmark's scores: ratios of two policies' regrets over several problems.

A task is one problem of a suite, with the regret of each policy in each episode. Over n tasks, the
ratio of policy a to policy b is the geometric mean

    exp((1/n) Σ_task [log(mean regret of a) − log(mean regret of b)]).

A policy's score is its ratio to T². With half of T²'s regret on one task and an eighth on another,
it scores √(1/2 × 1/8) = 0.25.

The 95% interval is a bootstrap's. Each task's episodes are drawn again with replacement, the same
ones for all policies, and the interval holds the middle 95% of the ratios of 1,000 such resamples.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rm_gym.results.statistics import Estimate, estimate, resampled_log_means
from rm_gym.studies.suites import REFERENCE
from rm_gym.support.arrays import Floats

_RESAMPLES = 1000

# For each policy, the log of its mean regret on one task, which is -inf if it has none. Entry 0 is
# from the episodes as they were played, and each later entry is from one resample.
LogMeans = dict[str, Floats]


class Task(NamedTuple):
    """One problem of a suite, and how each policy did on it."""

    suite: str  # the suite's name
    problem: str  # the problem's name
    regrets: dict[str, Floats]  # by policy, as [episode]; a policy that did not play is missing
    floor: float | None  # no policy's expected regret is lower; None if it is not known
    notes: dict[str, str]  # by policy: what it assumed, or why it refused the problem
    runs: Mapping[str, Floats] = {}  # by policy given as `Runs`: its mean regret, as [run]

    def regret(self, name: str) -> Estimate:
        """Return a policy's mean regret, with an interval that covers any training runs too."""
        run_means = [self.runs[name]] if name in self.runs else []
        return estimate(self.regrets[name], runs=run_means)


class Score(NamedTuple):
    """A policy's regret over T²'s, as a geometric mean over problems. Lower is better.

    T² scores 1. A policy with half of T²'s mean regret on one problem and an eighth on another
    scores √(1/2 × 1/8) = 0.25. In a score from `Benchmark.compare`, another policy takes T²'s
    place.

    `value`, `low` and `high` are all NaN if either policy has no regret on one of the problems.
    The interval alone is NaN if so few episodes have any regret that resampling them gives no
    bound. In both cases the benchmark's notes name the problem.

    Attributes:
        value: The geometric mean of the ratios of mean regrets.
        low: The lower end of the 95% bootstrap interval. The interval covers the sampling of
            episodes and, for `Runs`, of training seeds, but not the choice of problems.
        high: The upper end of that interval.
        problems: The number of problems in the mean, which are those that both policies played.
    """

    value: float
    low: float
    high: float
    problems: int


def resampled_logs(tasks: Sequence[Task]) -> list[LogMeans]:
    """Resample the episodes of each task, with the task's position as the seed."""
    return [resampled_log_means(task.regrets, _RESAMPLES, seed) for seed, task in enumerate(tasks)]


def regret_ratio(played: Sequence[tuple[Task, LogMeans]], first: str, second: str) -> Score:
    """Return the first policy's regret over the second's, as a geometric mean over the tasks.

    Episodes are resampled, but training runs add a Student interval, because resampling a handful
    of runs would give too narrow a one. On the log scale, the two errors add as squares.
    """
    if first == second:
        return Score(value=1.0, low=1.0, high=1.0, problems=len(played))
    with np.errstate(invalid="ignore"):  # No regret over no regret is NaN.
        log_ratios = np.mean([logs[first] - logs[second] for _, logs in played], axis=0)
    log_ratio = log_ratios[0]
    if not math.isfinite(log_ratio):
        return Score(value=math.nan, low=math.nan, high=math.nan, problems=len(played))
    interval = _percentile_interval(np.exp(log_ratios[1:]))
    runs_halfwidth = _log_halfwidth_of_runs([task for task, _ in played], {first, second})
    if runs_halfwidth != 0:
        distances = np.hypot(np.log(interval) - log_ratio, runs_halfwidth)
        interval = np.exp(log_ratio + np.array([-1, 1]) * distances)
    return Score(
        value=float(np.exp(log_ratio)),
        low=float(interval[0]),
        high=float(interval[1]),
        problems=len(played),
    )


def _percentile_interval(ratios: Floats) -> Floats:
    """Return the ends of the middle 95% of the ratios, or NaN if that reaches 0 or infinity.

    A ratio of 0 / 0 could be anything, so it counts against both ends.
    """
    with np.errstate(invalid="ignore"):
        low = np.percentile(np.where(np.isnan(ratios), 0.0, ratios), 2.5)
        high = np.percentile(np.where(np.isnan(ratios), np.inf, ratios), 97.5)
    if low > 0 and high < np.inf:
        return np.array([low, high])
    return np.full(2, np.nan)


def _log_halfwidth_of_runs(tasks: Sequence[Task], policies: set[str]) -> float:
    """Return the half-width that the policies' training runs add to the log of their ratio.

    To first order, a run with 10% more regret than the mean of its policy's runs has a log regret
    that is 0.1 higher. A run is the same agent on every task, so its relative regret is averaged
    over the tasks before the spread between runs is taken.
    """
    # The key has the number of runs, since a function of the problem may return more for some.
    relative_regrets: dict[tuple[str, int], Floats] = {}
    for task in tasks:
        for name in policies & task.runs.keys():
            run_means = task.runs[name]
            contribution = run_means / run_means.mean() / len(tasks)
            key = (name, len(run_means))
            relative_regrets[key] = relative_regrets.get(key, 0.0) + contribution
    halfwidths = [estimate(by_run).halfwidth for by_run in relative_regrets.values()]
    return math.hypot(*halfwidths)


def notes_on_undefined_scores(task: Task, log_means: LogMeans) -> list[str]:
    """Explain which scores or intervals a task leaves undefined, if any."""
    without_regret = []
    with_rare_regret = []
    for name, logs in log_means.items():
        if np.isinf(logs[0]):
            without_regret.append(name)
        elif np.isinf(logs).any():
            with_rare_regret.append(name)

    place = f"On {task.problem} in {task.suite},"
    notes = []
    if without_regret:
        if REFERENCE in without_regret:
            unscored = "every other policy"
        else:
            unscored = " and ".join(without_regret)
        notes.append(
            f"{place} there is no regret for {', '.join(without_regret)}. A geometric mean has no "
            f"place for 0, so the score of {unscored} is undefined. Leave that problem out, or "
            "give it more demand."
        )
    if with_rare_regret:
        notes.append(
            f"{place} so few episodes have any regret for {', '.join(with_rare_regret)} that some "
            "resamples have none. Where that leaves an interval undefined, play more episodes."
        )
    return notes
