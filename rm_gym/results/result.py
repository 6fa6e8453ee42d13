"""`Result`: what each policy earned in each episode, and the statistics that follow from that."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from rm_gym.kinds import kind_of
from rm_gym.model.problem import Problem
from rm_gym.results.breakdown import Decisions, Losses
from rm_gym.results.details import Calendar, PolicyInfo
from rm_gym.results.episode_values import EpisodeValues
from rm_gym.results.gains import Gain
from rm_gym.results.reading import Reading
from rm_gym.results.statistics import (
    Comparison,
    Estimate,
    achievement_index,
    estimate,
    finite_or_none,
    paired_test,
)
from rm_gym.results.storage import read_fields, write_fields
from rm_gym.results.summary_sheets import Printout
from rm_gym.simulation.losses import Breakdown, Causes
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.errors import InputWarning, MissingExtraError, one_of
from rm_gym.support.files import PathLike, check_writable
from rm_gym.support.sheets import write_csv
from rm_gym.support.version import VERSION

if TYPE_CHECKING:
    import pandas

SUMMARY_FORMAT = 1
EPISODE_COLUMNS = [
    "episode",
    "policy",
    "hindsight",
    "revenue",
    "regret",
    "index",
    "resolves",
    "first_resolve",
]
_UNKNOWN_RUNS = (
    "This result has several training runs, and these values do not say which policy they belong "
    "to, so their interval covers the episodes alone. Give them as [run, episode], worked out from "
    "result.runs[policy]; for a policy with one run, give values[None]."
)


@dataclass(eq=False, repr=False)
class Result:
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
        gain = gain_over_fcfs(self)
        if gain is not None and gain.fcfs_revenue > 0:
            return gain.headline(self.reading.capacity)
        best = max(self.revenue, key=lambda name: self.revenue[name].sum())
        total = self.revenue[best].sum()
        return f"{self.reading.capacity}, {best} would have earned {total:,.0f}."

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
        kind = kind_of(self.problem)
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
            **{key: float(getattr(self, key)[name].mean()) for key in kind.episode_columns},
            **{key: getattr(self, key)[name].tolist() for key in kind.overall_columns},
        }

    def save(self, path: PathLike) -> None:
        """Write everything, the breakdown included, as versioned JSON."""
        check_writable(path)
        self._traced(progress=False)
        write_fields(vars(self), path)

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        return cls(**read_fields(path))

    def to_csv(self, path: PathLike) -> None:
        """Write a row per policy and episode."""
        write_csv(path, self._columns(), episode_rows(self))

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row per policy and episode."""
        try:
            import pandas
        except ImportError:
            raise MissingExtraError.of("pandas", "to_dataframe()") from None
        columns = map(np.concatenate, zip(*self._blocks(), strict=True))
        return pandas.DataFrame(dict(zip(self._columns(), columns, strict=True)))

    def _columns(self) -> list[str]:
        return [
            *EPISODE_COLUMNS,
            *kind_of(self.problem).episode_columns,
            *["date"] * bool(self.calendar),
        ]

    def _blocks(self) -> Iterator[list[Any]]:
        missing = np.full(self.episodes, np.nan)
        for name, revenue in self.revenue.items():
            yield [
                np.arange(self.episodes),
                np.full(self.episodes, name, object),
                self.hindsight,
                revenue,
                self.hindsight - revenue,
                achievement_index(revenue, self.hindsight),
                self.resolves.get(name, missing),
                self.first_resolve.get(name, missing),
                *(getattr(self, key)[name] for key in kind_of(self.problem).episode_columns),
                *([np.array(self.calendar.dates, object)] if self.calendar else []),
            ]

    def __repr__(self) -> str:
        return "\n\n".join(sheet.text() for sheet in printout_of(self).printed_sheets())

    def _repr_html_(self) -> str:
        return "".join(sheet.html() for sheet in printout_of(self).printed_sheets())


def episode_rows(result: Result) -> Iterator[tuple[object, ...]]:
    for block in result._blocks():
        yield from zip(*(column.tolist() for column in block), strict=True)


def follow_runs(result: Result) -> None:
    """In a result with `Runs`, make its revenues and hindsight remember the runs behind them."""
    if not result.runs:
        return
    result.hindsight = EpisodeValues.of(result.hindsight, {})
    revenues: dict[str, Floats] = {}
    for name, revenue in result.revenue.items():
        by_run = {name: result.runs[name]} if name in result.runs else {}
        revenues[name] = EpisodeValues.of(revenue, by_run)
    result.revenue = revenues


def forget_decisions(result: Result) -> None:
    """Free the memory that `breakdown` would need."""
    result._losses = {}


def keep_decisions(result: Result, decisions: Decisions) -> None:
    """Keep the policies' decisions, which `breakdown` replays."""
    result._losses = decisions


def gain_over_fcfs(result: Result) -> Gain | None:
    """Return a backtest's best policy beside first come, first served, if both were played."""
    if (pair := result.best_over_fcfs()) is None:
        return None
    best, fcfs = pair
    fcfs_revenue = float(result.revenue[fcfs].mean())
    return Gain(best, fcfs, result.compare(best, fcfs), fcfs_revenue, result.episodes)


def describe(result: Result) -> str:
    """Return a line that says which episodes of which problem were played."""
    adjective = ""
    if result.replayed:
        adjective = "recorded "
    elif result.split != "evaluation":
        adjective = f"{result.split} "
    count = f"{result.episodes:,} {adjective}{'episodes' if result.episodes > 1 else 'episode'}"
    problem = result.problem
    if result.calendar:
        dates = result.calendar.dates
        return (
            f"Backtest of {problem.name}: {count}, the first beginning on {dates[0]} and the last "
            f"on {dates[-1]}"
        )
    planning = ", planned on a different forecast" if result.forecast else ""
    return f"{problem.name}, scale {problem.scale:g}: {count}, seed {result.seed}{planning}"


def printout_of(result: Result) -> Printout:
    """Return what the tables of the result show."""
    indices = None
    if result.calendar:
        indices = {name: result.estimate(index) for name, index in result.index.items()}
    return Printout(
        summary=result.summary(),
        description=describe(result),
        kind=kind_of(result.problem),
        integer=result.integer,
        gain=gain_over_fcfs(result),
        backtest_indices=indices,
    )
