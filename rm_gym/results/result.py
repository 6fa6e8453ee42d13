"""`Result`: what each policy earned in each episode, and the statistics that follow from that.

The functions after the class serve the rest of the package. They are not methods, so that users
do not take them for part of the public class.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from rm_gym.kinds import kind_of
from rm_gym.model.problem import Problem
from rm_gym.model.unknown_rates import has_unknown_rates
from rm_gym.results.acceptance import Acceptance, NoAcceptanceError, class_number
from rm_gym.results.acceptance_file import AcceptanceSource
from rm_gym.results.acceptance_replay import ReplayedAcceptances
from rm_gym.results.breakdown import Decisions, Losses
from rm_gym.results.details import Calendar, PolicyInfo
from rm_gym.results.episode_values import EpisodeValues
from rm_gym.results.gains import Gain
from rm_gym.results.gaps import NamedBound, gap_to_bound, tightest_bound
from rm_gym.results.reading import TableReading
from rm_gym.results.restoring import read_fields
from rm_gym.results.saving import write_fields
from rm_gym.results.statistics import (
    Comparison,
    Estimate,
    achievement_index,
    estimate,
    finite_or_none,
    paired_test,
)
from rm_gym.results.summary_sheets import Printout
from rm_gym.simulation.losses import Breakdown, Causes
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.errors import InputWarning, MissingExtraError, OpeningCaution, counted, one_of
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
    """What each policy earned in each episode of an evaluation or a backtest.

    `evaluate` and `backtest` make a result, and `Result.load` reads a saved one. Print it to see a
    table. Unless said otherwise, an array has one value per episode, and a dict has one entry per
    policy, by name and in the order given. The constructor's arguments are the attributes below.

    Attributes:
        problem: The problem that was played, at its scale.
        seed: The seed of the episodes and of the policies' coin flips.
        fluid_bound: The value of the fluid LP, which takes demand to be its mean. No policy can
            expect to earn more under the problem's demand.
        hindsight: The hindsight optimum: what a seller could earn who knew all of the episode's
            requests in advance.
        revenue: What each policy earned.
        resolves: How often each policy re-solved the LP after time 0. Only baselines and compiled
            rules have an entry, and learned policies and `Runs` have none.
        first_resolve: The time of the first re-solve, or NaN in an episode without one. It has the
            same entries as `resolves`.
        policies: What each policy was, as its `source` and its `options`.
        forecast: The problem that the policies expected, or None if that was `problem` itself. In
            a backtest, where each episode has its own, it is also None.
        replayed: Whether the episodes were recorded ones, and not sampled.
        integer: Whether `hindsight` is the optimum in whole sales, and not the LP's.
        bounds: Upper bounds on expected revenue, under those of the names "lagrangian", "penalised"
            and "exact" that apply. It is None unless `gap` or `exact` asked for them.
        notes: Sentences on whatever was assumed or left out.
        version: The version of rm-gym that made the result.
        cancellations: On real bookings, how many of each policy's sales cancelled or did not show
            up. On other problems this dict is empty, as are the next two.
        turned_away: On real bookings, how many customers showed up and found no room.
        empty: On real bookings, the units of capacity left empty, summed over the resources.
        penalised_se: The standard error of the penalised bound, which widens the interval of a gap
            to that bound. It is 0 if there is no such bound.
        calendar: In a backtest, each episode's first day in `dates`, and its `requests` beside its
            `expected_requests`; otherwise None. With a calendar, intervals allow for neighbouring
            episodes being alike.
        cautions: The notes that could change the conclusion.
        as_sold: In a backtest, what the table's own bookings earned; otherwise None.
        reading: In a backtest, how the table was read: its `rows`, the role of its `columns`, the
            rows `left_out`, and the `capacity` assumed; otherwise None.
        blocking: With `holding`, the share of requests that each policy did not sell, by class and
            over all episodes. On other problems this dict is empty, as is the next.
        utilisation: With `holding`, the mean share of capacity that was in use, by resource and
            over all episodes.
        runs: For each policy that is a `Runs`, the revenue of its single runs, as `[run, episode]`.
            All its other figures are means over those runs.
        split: The set of episodes that was sampled: "evaluation", "validation" or "train".

    Example:
        A flight has four seats. In the first episode, four requests at 100 fill it before one at
        300 comes. In the second, there is room for all.

        >>> import rm_gym
        >>> flight = rm_gym.Problem(prices=[300, 100], rates=[2, 8], capacities=[4], usage=[[1, 1]])
        >>> episodes = [([0.1, 0.2, 0.3, 0.4, 0.9], [1, 1, 1, 1, 0]), ([0.3, 0.6], [0, 1])]
        >>> result = rm_gym.evaluate(flight, "fcfs", arrivals=episodes)
        >>> result.hindsight.tolist(), result.revenue["fcfs"].tolist()
        ([600.0, 400.0], [400.0, 400.0])
        >>> result.regret["fcfs"].tolist()
        [200.0, 0.0]
        >>> result.index["fcfs"].round(2).tolist()
        [0.67, 1.0]
    """

    problem: Problem
    seed: int
    fluid_bound: float
    hindsight: Floats
    revenue: dict[str, Floats]
    resolves: dict[str, Ints]
    first_resolve: dict[str, Floats]
    policies: dict[str, PolicyInfo]
    forecast: Problem | None = None
    replayed: bool = False
    integer: bool = False
    bounds: dict[str, float] | None = None
    notes: list[str] = field(default_factory=list)
    version: str = VERSION
    # This holds the decisions until the losses are first asked for, and from then on the losses.
    _losses: Decisions | dict[str, Losses] = field(default_factory=dict)
    cancellations: dict[str, Floats] = field(default_factory=dict)
    turned_away: dict[str, Floats] = field(default_factory=dict)
    empty: dict[str, Floats] = field(default_factory=dict)
    penalised_se: float = 0.0
    calendar: Calendar | None = None
    cautions: list[str] = field(default_factory=list)
    as_sold: Floats | None = None
    reading: TableReading | None = None
    blocking: dict[str, Floats] = field(default_factory=dict)
    utilisation: dict[str, Floats] = field(default_factory=dict)
    runs: dict[str, Floats] = field(default_factory=dict)
    split: str = "evaluation"
    # A new result can count any class, a loaded one has a few, and an earlier release's has none.
    _acceptances: AcceptanceSource | None = None

    def __post_init__(self) -> None:
        follow_runs(self)

    def __setstate__(self, fields: dict[str, Any]) -> None:
        vars(self).update(fields)
        follow_runs(self)  # An array forgets its runs when it is pickled or copied.

    # Figures for each episode.

    @property
    def episodes(self) -> int:
        """The number of episodes that were played."""
        return len(self.hindsight)

    @property
    def regret(self) -> dict[str, Floats]:
        """Each policy's regret in each episode, which is the hindsight optimum less its revenue."""
        return {name: self.hindsight - revenue for name, revenue in self.revenue.items()}

    @property
    def index(self) -> dict[str, Floats]:
        """Each policy's revenue over the hindsight optimum in each episode; 1 where that is 0."""
        return {name: self._index_of(name) for name in self.revenue}

    def _index_of(self, name: str) -> Floats:
        """Return one policy's index, which remembers its runs if the result has any."""
        hindsight = np.asarray(self.hindsight)
        index = achievement_index(np.asarray(self.revenue[name]), hindsight)
        if not self.runs:
            return index
        by_run = {}
        if name in self.runs:
            by_run[name] = achievement_index(self.runs[name], hindsight)
        return EpisodeValues.of(index, by_run)

    # Means and their intervals.

    def estimate(self, values: Floats) -> Estimate:
        """Return the mean of one value per episode, with its 95% interval.

        For `Runs`, the interval covers the runs too. Arrays that come from this result remember
        their runs, also through sums, differences and multiples, as in `result.regret[name] / 100`.
        In a backtest, the interval allows for neighbouring episodes being alike.

        Args:
            values: One value per episode, or a table of them as `[run, episode]`.

        Returns:
            The mean, its standard error and the interval.

        Warns:
            InputWarning: If the result has `Runs`, and the values do not say which they came from.
        """
        is_serial = self.calendar is not None
        array = np.asarray(values)
        if array.ndim == 2:
            run_means = [array.mean(axis=1)] if len(array) > 1 else []
            return estimate(array.mean(axis=0), is_serial, run_means)
        run_tables = values.by_run if isinstance(values, EpisodeValues) else None
        if run_tables is None:
            if self.runs:
                warnings.warn(_UNKNOWN_RUNS, InputWarning, stacklevel=2)
            return estimate(array, is_serial)
        run_means = [table.mean(axis=1) for table in run_tables.values()]
        return estimate(array, is_serial, run_means)

    def compare(self, first: str, second: str) -> Comparison:
        """Test whether two policies differ in revenue, pairing them episode by episode.

        Args:
            first: The name of one policy.
            second: The name of the policy to set it against.

        Returns:
            The mean of the first's revenue less the second's, with its 95% interval and p-value.

        Raises:
            InputError: If the result has no policy of one of the names.
        """
        for name in (first, second):
            one_of("policy", name, self.revenue)
        # Set against itself, a policy's runs cancel out.
        run_means = [] if first == second else self._run_means(first, second)
        is_serial = self.calendar is not None
        return paired_test(self.revenue[first], self.revenue[second], is_serial, run_means)

    def _run_means(self, *names: str) -> list[Floats]:
        """Return the mean revenue of each run, for each of these policies that has several."""
        return [self.runs[name].mean(axis=1) for name in names if name in self.runs]

    # Where money was lost.

    def breakdown(self, progress: bool = False) -> dict[str, Breakdown]:
        """Find each policy's sales, use of capacity and losses, by class and by time.

        The first call of this method, of `causes` or of `save` replays the episodes, which can take
        a while. The policies are not asked again.

        Args:
            progress: Whether to show the progress of the replay on stderr.

        Returns:
            A `Breakdown` for each policy, with means per episode.
        """
        return {name: losses.breakdown for name, losses in self._traced_losses(progress).items()}

    def causes(self, progress: bool = False) -> dict[str, Causes]:
        """Divide each policy's mean regret among its causes, such as wrong accepts.

        The episodes are replayed once, as for `breakdown`.

        Args:
            progress: Whether to show the progress of the replay on stderr.

        Returns:
            The `Causes` of each policy, which sum to its mean regret against the LP's hindsight.
        """
        return {name: losses.causes for name, losses in self._traced_losses(progress).items()}

    def _traced_losses(self, progress: bool) -> dict[str, Losses]:
        """Return each policy's losses, replaying its decisions if that has not been done."""
        if isinstance(self._losses, Decisions):
            if reason := self._losses.why_replay_fails():
                self.notes.append(f"The breakdown and the causes of regret are wrong. {reason}")
                warnings.warn(self.notes[-1], InputWarning, stacklevel=3)
            self._losses = self._losses.break_down(progress)
        return self._losses

    # What each policy did.

    def acceptance(self, policy: str, customer_class: str | int) -> Acceptance:
        """Count how often a policy accepted a class, by the time and by the capacity left.

        These are the numbers that `plot_policy` draws. The first call replays the episodes, but
        the policies are not asked again. A loaded result has the counts of eight classes at most:
        those on which the policies differ most.

        Args:
            policy: The policy's name.
            customer_class: The class's name, or its number counted from 0.

        Returns:
            The shares accepted, the counts behind them, and the edges of their cells.

        Raises:
            InputError: If there is no such policy or class, if the result was loaded from a file
                that has no counts for the class, or if a demand model of your own does not repeat
                its episodes.

        Example:
            >>> import rm_gym
            >>> result = rm_gym.evaluate("two-class", "lp", episodes=100)
            >>> acceptance = result.acceptance("lp", "low")
            >>> acceptance.shares.shape
            (50, 51)
            >>> int(acceptance.accepted.sum())
            2000
        """
        one_of("policy", policy, self.revenue)
        j = class_number(self.problem, customer_class)
        return acceptance_source_of(self).acceptances([policy], [j])[0][0]

    # A backtest's conclusion.

    def best_over_fcfs(self) -> tuple[str, str] | None:
        """Name the two policies that a backtest's headline compares.

        Returns:
            The name of the policy that earned most, other than first come, first served, and the
            name under which that one played. None if this is no backtest, or either is missing.
        """
        fcfs_names = self._names_of("fcfs")
        if not self.calendar or not fcfs_names or len(self.policies) < 2:
            return None
        fcfs = fcfs_names[0]
        return self._best_of([name for name in self.revenue if name != fcfs]), fcfs

    def headline(self) -> str:
        """State a backtest's conclusion, together with the capacity that it assumed.

        Returns:
            A sentence on what the best policy would have gained over first come, first served, or
            else on what it would have earned. Another names any policies that would have lost
            money. If most of the table's rows were left out, that caution comes first. The text is
            empty if this is no backtest.
        """
        if self.reading is None:
            return ""
        gain = gain_over_fcfs(self)
        if gain is not None and gain.fcfs_revenue > 0:
            mean_revenues = {name: float(values.mean()) for name, values in self.revenue.items()}
            sentences = [gain.headline(self.reading.capacity), gain.losses_of_others(mean_revenues)]
        else:
            best = self._best_of(list(self.revenue))
            total = self.revenue[best].sum()
            sentences = [f"{self.reading.capacity}, {best} would have earned {total:,.0f}."]
        openings = [
            f"Caution: {note}" for note in self.cautions if isinstance(note, OpeningCaution)
        ]
        return " ".join(filter(None, [*openings, *sentences]))

    def _names_of(self, baseline: str) -> list[str]:
        """List the names under which a baseline played, with whatever options."""
        return [name for name, info in self.policies.items() if info.source == baseline]

    def _best_of(self, names: list[str]) -> str:
        return max(names, key=lambda name: self.revenue[name].sum())

    # The summary.

    def summary(self) -> dict[str, Any]:
        """Gather the means and intervals that `rm-gym evaluate --json` prints.

        Returns:
            A dict that can be written as JSON, with None for any figure that does not apply. Beside
            the settings and the notes, it has the mean `hindsight`, the `fluid_bound` and the
            `tightest_bound`. Its `reference` is the name under which T² played. Its `policies` is a
            list with a dict for each: the `name`, the mean `revenue`, `regret` and `index`, the
            `difference` from the reference with its `p_value`, and the `gap` to the tightest bound.
            A key that ends in `_se` or `_halfwidth` gives a standard error or a 95% interval.

        Example:
            >>> import rm_gym
            >>> summary = rm_gym.evaluate("two-class", ["t2", "fcfs"], episodes=100).summary()
            >>> [(policy["name"], round(policy["index"], 2)) for policy in summary["policies"]]
            [('t2', 0.97), ('fcfs', 0.91)]
        """
        hindsight = self.estimate(self.hindsight)
        reference = self._reference()
        bound = None
        if self.bounds is not None:
            usual_bounds = {"hindsight": hindsight.mean, "fluid": self.fluid_bound}
            bound = tightest_bound(usual_bounds | self.bounds)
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
            "tightest_bound": bound,
            "reference": reference,
            "policies": [self._policy_summary(name, reference, bound) for name in self.revenue],
            "as_sold": None if self.as_sold is None else float(self.as_sold.mean()),
            "headline": self.headline() or None,
            "cautions": list(self.cautions),
            "notes": list(self.notes),
        }

    def _reference(self) -> str | None:
        """Return the name under which T² played. Of several, "t2" is preferred, then the first."""
        names = self._names_of("t2")
        if "t2" in names:
            return "t2"
        return names[0] if names else None

    def _policy_summary(
        self, name: str, reference: str | None, bound: NamedBound | None
    ) -> dict[str, Any]:
        """Return one policy's entry in the summary."""
        revenue = self.revenue[name]
        regret = self.estimate(self.hindsight - revenue)
        first_resolves = self.first_resolve.get(name, np.zeros(0))
        mean_first_resolve = estimate(first_resolves[~np.isnan(first_resolves)]).mean
        entry: dict[str, Any] = {
            "name": name,
            "revenue": float(revenue.mean()),
            "regret": regret.mean,
            "regret_se": finite_or_none(regret.se),
            "regret_halfwidth": finite_or_none(regret.halfwidth),
            "index": float(achievement_index(revenue, self.hindsight).mean()),
            "resolves": float(self.resolves[name].mean()) if name in self.resolves else None,
            "first_resolve": finite_or_none(mean_first_resolve),
            "difference": None,
            "difference_halfwidth": None,
            "p_value": None,
            "gap": None,
            "gap_halfwidth": None,
            "options": self.policies[name].options,
        }
        if reference is not None and reference != name:
            comparison = self.compare(name, reference)
            entry["difference"] = comparison.mean
            entry["difference_halfwidth"] = finite_or_none(comparison.halfwidth)
            entry["p_value"] = finite_or_none(comparison.p_value)
        if bound is not None:
            gap = regret
            if bound["name"] != "hindsight":
                gap = gap_to_bound(bound, revenue, self._run_means(name), self.penalised_se)
            entry["gap"] = gap.mean
            entry["gap_halfwidth"] = finite_or_none(gap.halfwidth)
        if name in self.runs:
            entry["runs"] = len(self.runs[name])
        kind = kind_of(self.problem)
        for column in kind.episode_columns:
            entry[column] = float(getattr(self, column)[name].mean())
        for column in kind.overall_columns:
            entry[column] = getattr(self, column)[name].tolist()
        return entry

    # Files and tables.

    def save(self, path: PathLike) -> None:
        """Write the whole result as JSON, which later releases can still read.

        The file includes the breakdown, and the `acceptance` of up to eight classes. So the
        episodes are replayed if they have not been.

        Args:
            path: The file to write. An existing file is replaced.

        Raises:
            InputError: If the file cannot be written.

        Example:
            >>> import tempfile
            >>> import rm_gym
            >>> result = rm_gym.evaluate("two-class", "t2", episodes=10)
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     result.save(f"{folder}/result.json")
            ...     loaded = rm_gym.Result.load(f"{folder}/result.json")
            >>> loaded.summary() == result.summary()
            True
        """
        check_writable(path)  # A wrong path is reported before the slow replay.
        self._traced_losses(progress=False)
        write_fields(vars(self), path)

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        """Read a result that `save` or `rm-gym evaluate --out` wrote.

        A file does not hold the code of a demand model of your own. The problem of such a result
        cannot be played again until you put that back with `problem.replace(demand=...)`.

        Args:
            path: The file to read.

        Returns:
            The result, with its breakdown.

        Raises:
            InputError: If the file cannot be read, is no saved result, is damaged, or has a newer
                format than this release knows.
        """
        return cls(**read_fields(path))

    def to_csv(self, path: PathLike) -> None:
        """Write a CSV file with a row per policy and episode, and the columns of `to_dataframe`.

        Args:
            path: The file to write. An existing file is replaced.

        Raises:
            InputError: If the file cannot be written.
        """
        write_csv(path, episode_column_names(self), episode_rows(self))

    def to_dataframe(self) -> "pandas.DataFrame":
        """Make a pandas table with a row per policy and episode.

        Returns:
            A DataFrame with the columns `episode`, `policy`, `hindsight`, `revenue`, `regret`,
            `index`, `resolves` and `first_resolve`. Real bookings add `cancellations`,
            `turned_away` and `empty`, and a backtest adds `date`.

        Raises:
            ImportError: If pandas is not installed.
        """
        try:
            import pandas
        except ImportError:
            raise MissingExtraError.of("pandas", "to_dataframe()") from None
        by_policy = [self._columns_of(name) for name in self.revenue]
        columns = [np.concatenate(pieces) for pieces in zip(*by_policy, strict=True)]
        return pandas.DataFrame(dict(zip(episode_column_names(self), columns, strict=True)))

    def _columns_of(self, name: str) -> list[NDArray[Any]]:
        """Return one policy's part of each column, in the order of `episode_column_names`."""
        revenue = self.revenue[name]
        missing = np.full(self.episodes, np.nan)
        columns: list[NDArray[Any]] = [
            np.arange(self.episodes),
            np.full(self.episodes, name, object),
            self.hindsight,
            revenue,
            self.hindsight - revenue,
            achievement_index(revenue, self.hindsight),
            self.resolves.get(name, missing),
            self.first_resolve.get(name, missing),
        ]
        for column in kind_of(self.problem).episode_columns:
            columns.append(getattr(self, column)[name])
        if self.calendar:
            columns.append(np.array(self.calendar.dates, object))
        return columns

    def __repr__(self) -> str:
        return "\n\n".join(sheet.text() for sheet in printout_of(self).printed_sheets())

    def _repr_html_(self) -> str:
        return result_as_html(self)


def episode_column_names(result: Result) -> list[str]:
    """Return the headings of the columns that `Result.to_csv` writes."""
    names = [*EPISODE_COLUMNS, *kind_of(result.problem).episode_columns]
    if result.calendar:
        names.append("date")
    return names


def episode_rows(result: Result) -> Iterator[tuple[object, ...]]:
    """Yield a row of Python values for each policy and episode, as `Result.to_csv` writes them."""
    for name in result.revenue:
        columns = [column.tolist() for column in result._columns_of(name)]
        yield from zip(*columns, strict=True)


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
    """Free the memory that `breakdown` and `acceptance` would need."""
    result._losses = {}
    result._acceptances = None


def keep_decisions(result: Result, decisions: Decisions) -> None:
    """Keep the policies' decisions, which `breakdown` and `acceptance` replay."""
    result._losses = decisions
    result._acceptances = ReplayedAcceptances(decisions)


def acceptance_source_of(result: Result) -> AcceptanceSource:
    """Return where the result's acceptances come from, or raise a `NoAcceptanceError`."""
    if result._acceptances is None:
        raise NoAcceptanceError(
            "This result has no record of the states in which its policies accepted. Results that "
            "earlier releases saved have none. Run the evaluation or the backtest again."
        )
    return result._acceptances


def is_of_visits(result: Result) -> bool:
    """Say whether the result is a backtest of visits."""
    return result.calendar is not None and kind_of(result.problem).has_durations


def gain_over_fcfs(result: Result) -> Gain | None:
    """Return a backtest's best policy beside first come, first served, if both were played."""
    pair = result.best_over_fcfs()
    if pair is None:
        return None
    best, fcfs = pair
    return Gain(
        best=best,
        fcfs=fcfs,
        difference=result.compare(best, fcfs),
        fcfs_revenue=float(result.revenue[fcfs].mean()),
        episodes=result.episodes,
    )


def describe_episodes(result: Result) -> str:
    """Return a line that says which episodes of which problem were played."""
    count = counted_episodes(result)
    problem = result.problem
    if result.calendar:
        dates = result.calendar.dates
        return (
            f"Backtest of {problem.name}: {count}, the first beginning on {dates[0]} and the last "
            f"on {dates[-1]}"
        )
    planning = describe_forecast(result)
    return f"{problem.name}, scale {problem.scale:g}: {count}, seed {result.seed}{planning}"


def counted_episodes(result: Result) -> str:
    """Return a phrase such as "1,000 episodes" or "52 recorded episodes"."""
    adjective = ""
    if result.replayed:
        adjective = "recorded "
    elif result.split != "evaluation":
        adjective = f"{result.split} "
    return counted(result.episodes, f"{adjective}episode")


def describe_forecast(result: Result) -> str:
    """Return the end of a heading, which says if the policies were not told the true demand."""
    if result.forecast is None:
        return ""
    if has_unknown_rates(result.forecast):
        return ", with unknown rates"
    return ", planned on a different forecast"


def printout_of(result: Result) -> Printout:
    """Return what the tables of the result show."""
    indices = None
    if result.calendar:
        indices = {name: result.estimate(index) for name, index in result.index.items()}
    return Printout(
        summary=result.summary(),
        description=describe_episodes(result),
        kind=kind_of(result.problem),
        integer=result.integer,
        gain=gain_over_fcfs(result),
        backtest_indices=indices,
    )


def result_as_html(result: Result) -> str:
    """Return the result's tables as a notebook shows them."""
    return "".join(sheet.html() for sheet in printout_of(result).printed_sheets())
