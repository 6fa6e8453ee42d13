"""How regret grows when capacities and demand are multiplied by k."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from rm_gym.evaluation.evaluate import DEFAULT_POLICIES, Policies, evaluate, name_policies
from rm_gym.evaluation.workers import connected
from rm_gym.problems.loading import ProblemLike, load_problem
from rm_gym.results.result import Result
from rm_gym.results.statistics import (
    Estimate,
    finite_or_none,
    growth_exponent,
    regret_beyond_rounding,
)
from rm_gym.support.errors import InputError, marked, one_of, positive_number, shown
from rm_gym.support.sheets import Sheet, decimals_for, number, with_error
from rm_gym.support.terminal import announce_compiling, progress_bar
from rm_gym.support.tracebacks import with_short_tracebacks

DEFAULT_SCALES = (1, 2, 4, 8, 16, 32, 64)
_FORMAT = 1


@dataclass(frozen=True, repr=False)
class Scaling:
    """What `scaling` returns. It prints as a table, also in a notebook."""

    results: Mapping[float, Result]
    """The evaluation at each k, in rising order."""

    @property
    def scales(self) -> list[float]:
        return list(self.results)

    @property
    def policies(self) -> list[str]:
        return list(self._first.revenue)

    def regret(self, policy: str, power: float = 0) -> list[Estimate]:
        """The policy's regret at each k, divided by k to the given power."""
        pairs = zip(self.results.items(), self._regrets(policy), strict=True)
        return [
            Estimate(*(part / k**power for part in astuple(one.estimate(regret))))
            for (k, one), regret in pairs
        ]

    def exponent(self, policy: str) -> Estimate:
        """The fitted b in regret ∝ k^b. NaN if some mean regret is 0, or there is only one k."""
        if self._scales_without_regret(one_of("policy", policy, self.policies)):
            return Estimate(math.nan, math.nan, math.nan)
        runs = [
            one.runs[policy].mean(axis=1) for one in self.results.values() if policy in one.runs
        ]
        return growth_exponent(
            np.array(self.scales), self._regrets(policy), np.array(runs) if runs else None
        )

    def summary(self) -> dict[str, Any]:
        """What `rm-gym scaling --json` prints."""
        return {
            "format": _FORMAT,
            "problem": self._first.problem.name,
            "episodes": self._first.episodes,
            "seed": self._first.seed,
            "scales": self.scales,
            "policies": [self._summarise(policy) for policy in self.policies],
            "notes": self._notes(),
        }

    @property
    def _first(self) -> Result:
        return next(iter(self.results.values()))

    def _regrets(self, policy: str) -> list[Any]:
        one_of("policy", policy, self.policies)
        return [result.hindsight - result.revenue[policy] for result in self.results.values()]

    def _scales_without_regret(self, policy: str) -> list[float]:
        return [
            k
            for k, result in self.results.items()
            if not regret_beyond_rounding(result.hindsight, result.revenue[policy]).any()
        ]

    def _notes(self) -> list[str]:
        notes = [note for one in self.results.values() for note in marked(one.notes, one.cautions)]
        if len(self.scales) == 1:
            notes.append("One scale gives no growth exponent.")
        for policy in self.policies:
            if scales := self._scales_without_regret(policy):
                notes.append(f"{policy}: It has no regret at k = {scales[0]:g}, so no exponent.")
        return list(dict.fromkeys(notes))

    def _summarise(self, policy: str) -> dict[str, Any]:
        regrets, exponent = self.regret(policy), self.exponent(policy)
        return {
            "name": policy,
            "regret": [regret.mean for regret in regrets],
            "regret_se": [finite_or_none(regret.se) for regret in regrets],
            "regret_halfwidth": [finite_or_none(regret.halfwidth) for regret in regrets],
            "regret_over_k": [regret.mean for regret in self.regret(policy, 1)],
            "regret_over_sqrt_k": [regret.mean for regret in self.regret(policy, 0.5)],
            "exponent": finite_or_none(exponent.mean),
            "exponent_interval": [finite_or_none(end) for end in exponent.interval],
        }

    def _sheets(self) -> list[Sheet]:
        first = self._first
        decimals = decimals_for(float(first.hindsight.mean()))
        rows = [
            [
                policy if k == self.scales[0] else "",
                f"{k:g}",
                with_error(regret.mean, regret.halfwidth, decimals),
                number(regret.mean / k, decimals + 1),
                number(regret.mean / math.sqrt(k), decimals),
            ]
            for policy in self.policies
            for k, regret in zip(self.scales, self.regret(policy), strict=True)
        ]
        title = f"{first.problem.name}: {first.episodes:,} episodes at each k, seed {first.seed}"
        fits = [
            [policy, with_error(fit.mean, fit.halfwidth, 3)]
            for policy, fit in zip(self.policies, map(self.exponent, self.policies), strict=True)
        ]
        return [
            Sheet(["policy", "k", "regret (95%)", "regret / k", "regret / √k"], rows, title),
            Sheet(["policy", "growth exponent (95%)"], fits, notes=self._notes()),
        ]

    def __repr__(self) -> str:
        return "\n\n".join(sheet.text() for sheet in self._sheets())

    def _repr_html_(self) -> str:
        return "".join(sheet.html() for sheet in self._sheets())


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
    """Evaluate the policies at each scale k. The other arguments are those of `evaluate`."""
    if progress:
        announce_compiling()
    problem, named = load_problem(problem), name_policies(policies)
    listed = scales if isinstance(scales, Iterable) else ()
    ks = sorted({positive_number("A scale", k) for k in listed})
    if not ks:
        raise InputError(f"scales is {shown(scales)}; give a list such as [1, 4, 16].")
    problems = {int(k) if k.is_integer() else k: problem.scaled(k) for k in ks}
    results = {}
    with (
        connected(scheduler) as client,
        progress_bar("Scales, weighted by k", sum(map(math.ceil, ks)), progress) as advance,
    ):
        for k, scaled in problems.items():
            results[k] = evaluate(scaled, named, episodes, seed, workers=workers, scheduler=client)
            advance(math.ceil(k))
    return Scaling(results)
