"""`scaling` and its result: how regret grows when capacities and demand are multiplied by k.

Revenue grows in proportion to the scale k, and a good policy's regret grows more slowly. The growth
exponent is the b in regret ∝ k^b, fitted as the slope of log mean regret on log k. If regret
doubles whenever k is multiplied by 4, then b = 0.5 and regret / √k stays level.

The study is a sweep with the one axis "scale".
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rm_gym.evaluation.evaluate import DEFAULT_POLICIES, Policies, name_policies
from rm_gym.problems.loading import ProblemLike, load_problem
from rm_gym.results.result import Result
from rm_gym.results.statistics import (
    Estimate,
    finite_or_none,
    growth_exponent,
    regret_beyond_rounding,
)
from rm_gym.studies.sweeps.axes import Axes
from rm_gym.studies.sweeps.sweep import check_cells, play_cells, results_by_key
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, one_of, positive_number, shown, with_caution_labels
from rm_gym.support.sheets import Sheet, decimals_for, number, with_halfwidth
from rm_gym.support.terminal import announce_compiling
from rm_gym.support.tracebacks import with_short_tracebacks

DEFAULT_SCALES = (1, 2, 4, 8, 16, 32, 64)
_SUMMARY_FORMAT = 1


@dataclass(frozen=True, repr=False)
class Scaling:
    """The regrets of policies at several scales k, as `scaling` returns them.

    A `Scaling` prints as tables, also in a notebook, and `plot_scaling` draws it.

    Attributes:
        results: The `Result` of the evaluation at each k, in rising order of k.

    Example:
        >>> import rm_gym
        >>> study = rm_gym.scaling("two-class", ["lp"], scales=[1, 4, 16], episodes=100)
        >>> study.scales
        [1, 4, 16]
        >>> [round(regret.mean) for regret in study.regret("lp", power=0.5)]
        [274, 272, 261]
    """

    results: Mapping[float, Result]

    @property
    def scales(self) -> list[float]:
        """The values of k, in rising order."""
        return list(self.results)

    @property
    def policies(self) -> list[str]:
        """The names of the policies, in the order in which they were given."""
        return list(self._first_result.revenue)

    def regret(self, policy: str, power: float = 0) -> list[Estimate]:
        """Return a policy's mean regret at each k, divided by a power of k.

        Args:
            policy: The policy's name.
            power: The power of k to divide by: 0 gives the regret itself, 1 gives regret / k, and
                0.5 gives regret / √k.

        Returns:
            A mean with its 95% interval for each of `scales`.

        Raises:
            InputError: If the policy is unknown.
        """
        estimates = []
        for (k, result), regrets in zip(self.results.items(), self._regrets(policy), strict=True):
            regret = result.estimate(regrets)
            divisor = k**power
            estimates.append(
                Estimate(regret.mean / divisor, regret.se / divisor, regret.halfwidth / divisor)
            )
        return estimates

    def exponent(self, policy: str) -> Estimate:
        """Fit the b in regret ∝ k^b, as the least-squares slope of log mean regret on log k.

        Args:
            policy: The policy's name.

        Returns:
            The exponent, with a 95% interval that covers sampling error but not a poor fit. All
            its numbers are NaN if there is only one k, or if the policy has no regret at some k.

        Raises:
            InputError: If the policy is unknown.
        """
        one_of("policy", policy, self.policies)
        if self._scales_without_regret(policy):
            return Estimate(math.nan, math.nan, math.nan)
        run_means = [
            result.runs[policy].mean(axis=1)
            for result in self.results.values()
            if policy in result.runs
        ]
        by_scale_and_run = np.array(run_means) if run_means else None
        return growth_exponent(np.array(self.scales), self._regrets(policy), by_scale_and_run)

    def summary(self) -> dict[str, Any]:
        """Summarise the study in numbers, text, lists and dicts.

        Returns:
            What `rm-gym scaling --json` prints. It has `format`, `problem`, `episodes`, `seed`,
            `scales`, the `policies` with their regrets at each k and their exponents, and `notes`.
            A number that is undefined is None.
        """
        first = self._first_result
        return {
            "format": _SUMMARY_FORMAT,
            "problem": first.problem.name,
            "episodes": first.episodes,
            "seed": first.seed,
            "scales": self.scales,
            "policies": [self._summarise_policy(policy) for policy in self.policies],
            "notes": self._notes(),
        }

    def __repr__(self) -> str:
        return "\n\n".join(sheet.text() for sheet in self._sheets())

    def _repr_html_(self) -> str:
        return "".join(sheet.html() for sheet in self._sheets())

    @property
    def _first_result(self) -> Result:
        """The result at the smallest k, whose policies, episodes and seed all the others share."""
        return next(iter(self.results.values()))

    def _regrets(self, policy: str) -> list[Floats]:
        """Return the policy's regret in each episode, for each k."""
        one_of("policy", policy, self.policies)
        return [result.hindsight - result.revenue[policy] for result in self.results.values()]

    def _scales_without_regret(self, policy: str) -> list[float]:
        return [
            k
            for k, result in self.results.items()
            if not regret_beyond_rounding(result.hindsight, result.revenue[policy]).any()
        ]

    def _notes(self) -> list[str]:
        """Return the notes of all the evaluations without repeats, and why an exponent is NaN."""
        notes = []
        for result in self.results.values():
            notes += with_caution_labels(result.notes, result.cautions)
        if len(self.scales) == 1:
            notes.append("One scale gives no growth exponent.")
        for policy in self.policies:
            scales = self._scales_without_regret(policy)
            if scales:
                notes.append(f"{policy}: It has no regret at k = {scales[0]:g}, so no exponent.")
        return list(dict.fromkeys(notes))

    def _summarise_policy(self, policy: str) -> dict[str, object]:
        regrets = self.regret(policy)
        exponent = self.exponent(policy)
        return {
            "name": policy,
            "regret": [regret.mean for regret in regrets],
            "regret_se": [finite_or_none(regret.se) for regret in regrets],
            "regret_halfwidth": [finite_or_none(regret.halfwidth) for regret in regrets],
            "regret_over_k": [regret.mean for regret in self.regret(policy, power=1)],
            "regret_over_sqrt_k": [regret.mean for regret in self.regret(policy, power=0.5)],
            "exponent": finite_or_none(exponent.mean),
            "exponent_interval": [finite_or_none(end) for end in exponent.interval],
        }

    def _sheets(self) -> list[Sheet]:
        return [self._regret_sheet(), self._exponent_sheet()]

    def _regret_sheet(self) -> Sheet:
        """Return the table with a row for each policy and k, naming a policy in its first row."""
        first = self._first_result
        decimals = decimals_for(float(first.hindsight.mean()))
        rows = [
            [
                policy if k == self.scales[0] else "",
                f"{k:g}",
                with_halfwidth(regret.mean, regret.halfwidth, decimals),
                number(regret.mean / k, decimals + 1),
                number(regret.mean / math.sqrt(k), decimals),
            ]
            for policy in self.policies
            for k, regret in zip(self.scales, self.regret(policy), strict=True)
        ]
        title = f"{first.problem.name}: {first.episodes:,} episodes at each k, seed {first.seed}"
        return Sheet(["policy", "k", "regret (95%)", "regret / k", "regret / √k"], rows, title)

    def _exponent_sheet(self) -> Sheet:
        rows = []
        for policy in self.policies:
            exponent = self.exponent(policy)
            rows.append([policy, with_halfwidth(exponent.mean, exponent.halfwidth, decimals=3)])
        return Sheet(["policy", "growth exponent (95%)"], rows, notes=self._notes())


@with_short_tracebacks
def scaling(
    problem: ProblemLike = "reiman-wang",
    policies: Policies = DEFAULT_POLICIES,
    scales: Iterable[float] = DEFAULT_SCALES,
    episodes: int = 200,
    seed: int = 0,
    *,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool = False,
) -> Scaling:
    """Measure how the policies' regret grows when capacities and demand are multiplied by k.

    Args:
        problem: A built-in name, a file or a `Problem`.
        policies: A list, or a mapping from names, of anything that `evaluate` takes.
        scales: The values of k, each above 0. They are sorted, and repeats are dropped.
        episodes: The number of episodes at each k.
        seed: Fixes the requests and the policies' coin flips.
        workers: The number of local cores to use. The result does not depend on it.
        scheduler: A Dask scheduler's address, or a client, to play on instead.
        progress: Whether to show progress on stderr.

    Returns:
        The evaluation at each k, with each policy's growth exponent.

    Raises:
        InputError: If an argument cannot be used, or a policy cannot play the problem at some k.
        PolicyError: If one of your policies fails.
        ImportError: If `scheduler` is an address, and Dask is not installed.

    Warns:
        InputWarning: If the problem's file is read under an assumption, or if worker processes are
            needed and cannot be started.

    Example:
        The regret of fixed booking limits grows about as √k does.

        >>> import rm_gym
        >>> study = rm_gym.scaling("two-class", ["lp"], scales=[1, 4, 16], episodes=100)
        >>> [round(regret.mean) for regret in study.regret("lp")]
        [274, 544, 1045]
        >>> round(study.exponent("lp").mean, 1)
        0.5
    """
    if progress:
        announce_compiling()
    axes: Axes = {"scale": list(_checked_scales(scales))}
    options = {"episodes": episodes, "seed": seed}
    cells = check_cells(load_problem(problem), name_policies(policies), axes, options)
    # An exponent needs every scale, so a policy may not leave a gap.
    played = play_cells(cells, workers, scheduler, progress, may_leave_gaps=False)
    return Scaling(results_by_key(played))


def _checked_scales(scales: object) -> list[float]:
    """Return the distinct scales in rising order, with the whole ones as integers."""
    listed = scales if isinstance(scales, Iterable) else ()
    distinct = sorted({positive_number("A scale", k) for k in listed})
    if not distinct:
        raise InputError(f"scales is {shown(scales)}; give a list such as [1, 4, 16].")
    return [int(k) if k.is_integer() else k for k in distinct]
