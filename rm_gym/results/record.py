"""The data of an evaluation, and its statistics."""

import datetime
import math
import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from rm_gym.model.problem import SETTLED, Problem
from rm_gym.results.breakdown import Decisions, Losses
from rm_gym.results.episode_values import EpisodeValues
from rm_gym.results.reading import Reading
from rm_gym.results.statistics import (
    Comparison,
    Estimate,
    achievement_index,
    estimate,
    finite_or_none,
    paired_test,
)
from rm_gym.simulation.losses import Breakdown, Causes
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.errors import InputWarning, one_of
from rm_gym.support.version import VERSION

SUMMARY_FORMAT = 1
LOAD = ("blocking", "utilisation")
_UNKNOWN_RUNS = (
    "This result has several training runs, and these values do not say which policy they belong "
    "to, so their interval covers the episodes alone. Give them as [run, episode], worked out from "
    "result.runs[policy]; for a policy with one run, give values[None]."
)


@dataclass(frozen=True)
class PolicyInfo:
    source: str
    """The baseline's name, or else where the policy came from."""
    options: dict[str, Any]


class Curves(NamedTuple):
    """Sums over the episodes, in twenty equal spans of time."""

    requests: Floats
    cancellations: Floats  # of the requests that came in the span


class Calendar(NamedTuple):
    """A backtest's dates, and its forecasts beside what came."""

    dates: list[datetime.date]  # [episode] its first day
    horizon: int  # days
    requests: Floats  # [episode]
    expected_requests: Floats
    curves: Curves
    expected_curves: Curves


@dataclass(eq=False, repr=False)
class Record:
    """Arrays have one value per episode, and dicts one entry per policy, in the order given."""

    problem: Problem
    seed: int
    fluid_bound: float
    hindsight: Floats
    revenue: dict[str, Floats]
    resolves: dict[str, Ints]
    """For baselines only, like `first_resolve`."""
    first_resolve: dict[str, Floats]
    """NaN in episodes without a re-solve."""
    policies: dict[str, PolicyInfo]
    forecast: Problem | None = None
    replayed: bool = False
    integer: bool = False
    bounds: dict[str, float] | None = None
    """The Lagrangian and penalised bounds and the exact optimum, if asked for and they apply."""
    notes: list[str] = field(default_factory=list)
    version: str = VERSION
    _losses: Decisions | dict[str, Losses] = field(default_factory=dict)
    cancellations: dict[str, Floats] = field(default_factory=dict)
    """Sales that cancelled or did not show. Like the next two, only for real bookings."""
    turned_away: dict[str, Floats] = field(default_factory=dict)
    empty: dict[str, Floats] = field(default_factory=dict)
    """Units of capacity left empty, summed over the resources."""
    penalised_se: float = 0.0
    """The standard error of the penalised bound, which widens the interval of a gap to it."""
    calendar: Calendar | None = None
    """Only in a backtest, whose intervals allow for neighbouring episodes being alike."""
    cautions: list[str] = field(default_factory=list)
    """Those of the notes that could change the conclusion."""
    as_sold: Floats | None = None
    """In a backtest, what the table's own bookings earned."""
    reading: Reading | None = None
    """How a backtest's table was read."""
    blocking: dict[str, Floats] = field(default_factory=dict)
    """With `holding`, the share of each class's requests that was not sold, over all episodes."""
    utilisation: dict[str, Floats] = field(default_factory=dict)
    """And the mean share of each resource that was in use."""
    runs: dict[str, Floats] = field(default_factory=dict)
    """For `Runs`, the revenue as [run, episode]. All else is their mean."""
    split: str = "evaluation"

    def __post_init__(self) -> None:
        follow_runs(self)

    def __setstate__(self, fields: dict[str, Any]) -> None:
        vars(self).update(fields)
        follow_runs(self)

    @property
    def episodes(self) -> int:
        return len(self.hindsight)

    @property
    def regret(self) -> dict[str, Floats]:
        """Hindsight less revenue."""
        return {name: self.hindsight - revenue for name, revenue in self.revenue.items()}

    @property
    def index(self) -> dict[str, Floats]:
        """Revenue over hindsight; 1 where hindsight is 0."""
        return {name: self._index_of(name) for name in self.revenue}

    def _index_of(self, name: str) -> Floats:
        hindsight = np.asarray(self.hindsight)
        index = achievement_index(np.asarray(self.revenue[name]), hindsight)
        if name in self.runs:
            return EpisodeValues.of(index, {name: achievement_index(self.runs[name], hindsight)})
        return EpisodeValues.of(index, {}) if self.runs else index

    def estimate(self, values: Floats) -> Estimate:
        """Return the mean of one value per episode, with its 95% interval.

        For `Runs`, the interval covers the runs too. Arrays that come from this result remember
        their runs, also through sums, differences and multiples, as in `result.regret[name] / 100`.

        Args:
            values: One value per episode, or a table of them as [run, episode].

        Returns:
            The mean, its standard error and the interval.

        Warns:
            InputWarning: If the result has `Runs`, and the values do not say which they came from.
        """
        is_serial = self.calendar is not None
        table = np.asarray(values)
        if table.ndim == 2:
            by_run = [table.mean(axis=1)] if len(table) > 1 else []
            return estimate(table.mean(axis=0), is_serial, by_run)
        tables = values.by_run if isinstance(values, EpisodeValues) else None
        if tables is None and self.runs:
            warnings.warn(_UNKNOWN_RUNS, InputWarning, stacklevel=2)
        by_run = [one.mean(axis=1) for one in (tables or {}).values()]
        return estimate(table, is_serial, by_run)

    def _by_run(self, *names: str) -> list[Floats]:
        return [self.runs[name].mean(axis=1) for name in names if name in self.runs]

    def compare(self, first: str, second: str) -> Comparison:
        """The paired difference in revenue, first less second, with its interval and p-value."""
        for name in (first, second):
            one_of("policy", name, self.revenue)
        runs = self._by_run(first, second) * (first != second)
        return paired_test(
            self.revenue[first], self.revenue[second], self.calendar is not None, runs
        )

    def breakdown(self, progress: bool = False) -> dict[str, Breakdown]:
        """Each policy's sales, use of capacity and losses. The first call replays the episodes."""
        return {name: losses.breakdown for name, losses in self._traced(progress).items()}

    def causes(self, progress: bool = False) -> dict[str, Causes]:
        """Each policy's mean regret, by its cause."""
        return {name: losses.causes for name, losses in self._traced(progress).items()}

    def _traced(self, progress: bool) -> dict[str, Losses]:
        if isinstance(self._losses, Decisions):
            self._losses = self._losses.break_down(progress)
        return self._losses

    def best_over_fcfs(self) -> tuple[str, str] | None:
        """In a backtest, the names of the best other policy and of first come, first served."""
        plain = next((name for name, info in self.policies.items() if info.source == "fcfs"), None)
        if not self.calendar or plain is None or len(self.policies) < 2:
            return None
        others = (name for name in self.revenue if name != plain)
        return max(others, key=lambda name: self.revenue[name].sum()), plain

    def headline(self) -> str:
        """A backtest's conclusion, with what it assumed."""
        if not self.reading:
            return ""
        pair = self.best_over_fcfs()
        if pair is None or not (base := float(self.revenue[pair[1]].mean())) > 0:
            best = max(self.revenue, key=lambda name: self.revenue[name].sum())
            total = self.revenue[best].sum()
            return f"{self.reading.capacity}, {best} would have earned {total:,.0f}."
        gain = self.compare(*pair)
        share = abs(gain.mean) / base
        size = f"{share:.{0 if share >= 0.095 else 1}%} {'more' if gain.mean > 0 else 'less'} than"
        doubt = " That could be chance." * (bool(share) and not gain.halfwidth < abs(gain.mean))
        return (
            f"{self.reading.capacity}, {pair[0]} would have earned "
            f"{size if share else 'the same as'} first come, first served.{doubt}"
        )

    def summary(self) -> dict[str, Any]:
        """The means and intervals that `rm-gym evaluate --json` prints."""
        hindsight = self.estimate(self.hindsight)
        # T² is the reference, under whatever name; the plain one if there are several.
        t2s = [name for name, info in self.policies.items() if info.source == "t2"]
        reference = "t2" if "t2" in t2s else next(iter(t2s), None)
        tightest = None
        if self.bounds is not None:
            known = {"hindsight": hindsight.mean, "fluid": self.fluid_bound, **self.bounds}
            # A sampled bound can fall below the optimum by chance.
            name = min(
                known,
                key=lambda one: math.inf if one == "penalised" and "exact" in known else known[one],
            )
            tightest = {"name": name, "value": known[name]}
        return {
            "format": SUMMARY_FORMAT,
            "problem": self.problem.name,
            "scale": self.problem.scale,
            "episodes": self.episodes,
            "seed": self.seed,
            "split": self.split,
            "fluid_bound": self.fluid_bound,
            "hindsight": hindsight.mean,
            "hindsight_se": finite_or_none(hindsight.se),
            "tightest_bound": tightest,
            "reference": reference,
            "policies": [self._summarise(name, reference, tightest) for name in self.revenue],
            "as_sold": None if self.as_sold is None else float(self.as_sold.mean()),
            "headline": self.headline() or None,
            "cautions": list(self.cautions),
            "notes": list(self.notes),
        }

    def _summarise(
        self, name: str, reference: str | None, bound: dict[str, Any] | None
    ) -> dict[str, Any]:
        revenue = self.revenue[name]
        regret = self.estimate(self.hindsight - revenue)
        times = self.first_resolve.get(name, np.zeros(0))
        gap = versus = None
        if bound is not None:
            gap = (
                regret
                if bound["name"] == "hindsight"
                else estimate(bound["value"] - revenue, runs=self._by_run(name))
            )
            if bound["name"] == "penalised":
                se = math.hypot(gap.se, self.penalised_se)
                gap = Estimate(gap.mean, se, math.hypot(gap.halfwidth, 1.97 * self.penalised_se))
        if reference is not None and reference != name:
            versus = self.compare(name, reference)
        return {
            "name": name,
            "revenue": float(revenue.mean()),
            "regret": regret.mean,
            "regret_se": finite_or_none(regret.se),
            "regret_halfwidth": finite_or_none(regret.halfwidth),
            "index": float(achievement_index(revenue, self.hindsight).mean()),
            "resolves": float(self.resolves[name].mean()) if name in self.resolves else None,
            "first_resolve": finite_or_none(estimate(times[~np.isnan(times)]).mean),
            "difference": versus and versus.mean,
            "difference_halfwidth": versus and finite_or_none(versus.halfwidth),
            "p_value": versus and finite_or_none(versus.p_value),
            "gap": gap and gap.mean,
            "gap_halfwidth": gap and finite_or_none(gap.halfwidth),
            "options": self.policies[name].options,
            **({"runs": len(self.runs[name])} if name in self.runs else {}),
            **{key: float(getattr(self, key)[name].mean()) for key in SETTLED if self.empty},
            **{key: getattr(self, key)[name].tolist() for key in LOAD if self.blocking},
        }


def follow_runs(record: Record) -> None:
    """In a result with `Runs`, make its revenues and hindsight remember the runs behind them."""
    if not record.runs:
        return
    record.hindsight = EpisodeValues.of(record.hindsight, {})
    revenues: dict[str, Floats] = {}
    for name, revenue in record.revenue.items():
        by_run = {name: record.runs[name]} if name in record.runs else {}
        revenues[name] = EpisodeValues.of(revenue, by_run)
    record.revenue = revenues


def forget_decisions(record: Record) -> None:
    """Free the memory that `breakdown` would need."""
    record._losses = {}
