"""`backtest`: playing real bookings, each episode on the forecast that could have been made for it.

A backtest has four steps:

1. The table is read and cut into episodes, which gives its history.
2. Each policy is planned once on trial, to learn how it must be played.
3. The workers plan and play each episode, as `backtest_job.py` describes.
4. The result gets a calendar, which sets the forecasts beside what came, and its notes.
"""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from rm_gym.backtesting.backtest_job import BacktestJob, ReplayedEpisode, replay_all
from rm_gym.backtesting.exports.options import DateLike, Names, TableOptions
from rm_gym.backtesting.exports.sources import BookingsLike
from rm_gym.backtesting.fitting.capacity import Capacity
from rm_gym.backtesting.fitting.history import History
from rm_gym.backtesting.fitting.loading import load_history
from rm_gym.baselines.table import baselines_for
from rm_gym.evaluation.evaluate import Policies, check_workers, name_policies
from rm_gym.evaluation.filling import blank_result, fill_result
from rm_gym.evaluation.forecast_check import CountSums, actual_counts, far_from_forecast_notes
from rm_gym.evaluation.job import Chunk
from rm_gym.evaluation.merging import merge_runs
from rm_gym.kinds import kind_of
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import Episode
from rm_gym.policies.compiled_rules import CompiledRule
from rm_gym.policies.loading import LoadedPolicy, load_policy
from rm_gym.policies.rule_check import difference_from_python
from rm_gym.policies.runs import expand_runs
from rm_gym.results.details import BookingCurves, Calendar
from rm_gym.results.result import Result
from rm_gym.simulation.policy import PORTABLE, Batched, CompiledPolicy
from rm_gym.support.arrays import Bools
from rm_gym.support.errors import Caution, InputError, cautions_first
from rm_gym.support.terminal import announce_compiling
from rm_gym.support.tracebacks import with_short_tracebacks

_CHECKED_EPISODES = 4  # A user's compiled rule is compared with Python on this many episodes.
_ACCEPTED_ONLY_NOTE = (
    "A table holds only the requests that were accepted, so the real demand was higher."
)
_NUMBERS = re.compile(r"[\d,.]+")


class _TrialPlans(NamedTuple):
    """The policies as planned for the first episode, which shows how each must be played."""

    loaded: dict[str, LoadedPolicy]
    differences: dict[str, str]  # by rule whose compiled form differs from Python: a note on how


@with_short_tracebacks
def backtest(
    bookings: BookingsLike,
    capacity: Capacity,
    policies: Policies | None = None,
    *,
    by: Names = (),
    columns: Mapping[str, str] | None = None,
    window: int | None = None,
    horizon: int | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    fee: float = 0.0,
    penalty: float = 1.0,
    date_order: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    seed: int = 0,
    workers: int = 1,
    progress: bool = False,
    status: Mapping[Any, str] | None = None,
    where: Mapping[str, Any] | None = None,
    inventory: Names = (),
    skip_bad_rows: bool = False,
    shuffle: bool = False,
    hidden_durations: bool = False,
    time_unit: str | None = None,
) -> Result:
    """Replay a table of real stays, trips or visits, to see what each policy would have earned.

    The table is cut into episodes: a week of stays, one departure date of trips, or a day of
    visits. Each episode's requests are replayed in the order in which they came. The policies plan
    it on a forecast from only the episodes that had ended when its sales opened.

    A table holds only the requests that were accepted. With its own peak use as the capacity,
    nothing needs rejecting, so any gain is that of a smaller seller who meets the same demand.

    Args:
        bookings: A table with a row for each booking or visit. It is a pandas DataFrame, or the
            path of a CSV, TSV, xlsx, JSON or Parquet file, which may be packed in an archive.
        capacity: The units for sale. Give one number, or a mapping with one for each leg or
            inventory, in which the name "*" stands for all others. Text such as "80%" is that
            share of the table's peak use. For visits, a name may be the heading of a column that
            holds each visit's use of a resource.
        policies: A list, or a mapping from names, of anything that `evaluate` takes. By default
            they are fcfs, t2, adaptive and general; for visits, lookahead replaces adaptive.
        by: The headings of one or more columns that are known at booking and tell who cancels,
            such as a market segment. Their values divide the classes further.
        columns: Headings by their role, such as `{"booked": "Made on"}`, for columns that are not
            recognised. "Y+M+D" joins the parts of a value, and "none" gives a role to no column.
        window: The length of an episode: the nights of stays, 7 by default, or the days of visits,
            1 by default. A stay that crosses an episode's edge is split, with its price. A visit
            is decided once, and runs on into the next episode.
        horizon: Sales open this many days before an episode ends, and earlier bookings arrive
            first. By default it covers 95% of the requests of the table's first weeks.
        start: Play only episodes that begin on this date or later. Earlier rows serve as history.
            By default, play begins as soon as there is enough history.
        end: Play only episodes that end by this date.
        fee: The share of its price that the seller keeps from a cancellation or a no-show.
        penalty: The share of the price that is paid, on top of the refund, to a customer who is
            turned away after overbooking.
        date_order: "dmy", "mdy" or "ymd", if the table's dates leave their order in doubt.
        encoding: The encoding of a file that is not Unicode, such as "cp1250".
        decimal: The decimal mark, "." or ",", if the table's numbers leave it in doubt.
        seed: Fixes the policies' coin flips, and the order that `shuffle` gives.
        workers: The number of local cores to use. The result does not depend on it.
        progress: Whether to show progress on stderr.
        status: What the values of the status column mean, such as `{"C": "cancelled"}`. A meaning
            is "kept", "cancelled", "no-show" or "ignore".
        where: Keep only the rows with these values, such as `{"Hotel": ["Harbour", "Hillside"]}`.
            The values of one column are alternatives.
        inventory: The headings of one or more columns, such as "Room Type", whose values each have
            a capacity of their own.
        skip_bad_rows: Whether to leave out rows that cannot be right, with a caution, where they
            would otherwise raise an error.
        shuffle: Whether to put the bookings of one day in a random order, instead of the table's.
            Times of day, where the table has them, set the order in either case.
        hidden_durations: Whether a visit does not tell, on arrival, how long it will last.
        time_unit: What plain numbers count in the start, the end and the duration of visits: "ns",
            "us", "ms", "s", "min", "h" or "d". It is needed only if the headings do not say.

    Returns:
        Each policy's revenue in each episode, beside the hindsight optimum. The result's
        `headline()` gives the conclusion, `cautions` what could change it, `as_sold` what the
        table's own bookings earned, `reading` how the table was read, and `calendar` the episodes'
        dates and forecasts.

    Raises:
        InputError: If an argument cannot be used, the table cannot be read or has too little
            history, nobody stays in the episodes that are played, or a policy cannot play them.
        PolicyError: If one of your policies fails.
        ImportError: If the table is a Parquet file, and the `parquet` extra is not installed.

    Warns:
        InputWarning: If the file's encoding or decimal mark had to be guessed, or if worker
            processes are needed and cannot be started.

    Example:
        Every night, three guests book a month ahead for 60, and two book a day ahead for 200. With
        three rooms, first come, first served is full before the dearer guests call.

        >>> import pandas
        >>> import rm_gym
        >>> guests = [(30, 60), (30, 60), (30, 60), (1, 200), (1, 200)]
        >>> rows = [
        ...     {"arrival": day, "nights": 1, "lead time": days_ahead, "price": price}
        ...     for day in pandas.date_range("2025-01-06", "2025-06-29")
        ...     for days_ahead, price in guests
        ... ]
        >>> table = pandas.DataFrame(rows)
        >>> result = rm_gym.backtest(table, 3, ["fcfs", "lp"], start="2025-06-02")
        >>> result.episodes
        4
        >>> {name: round(revenue.sum()) for name, revenue in result.revenue.items()}
        {'fcfs': 5040, 'lp': 12880}
    """
    options = TableOptions.from_arguments(locals())
    if progress:
        announce_compiling()
    named_policies = None if policies is None else name_policies(policies)
    workers = check_workers(workers)
    seed = options.seed

    history = load_history(bookings, capacity, options, needs_forecasts=True)
    problem, episodes = history.problem_and_episodes()
    first_forecast, _ = history.forecast_and_episode(0, as_fitted=True)
    if named_policies is None:
        named_policies = name_policies(baselines_for(problem).backtest_policies)
    players, runs_by_policy = expand_runs(named_policies)
    plans = _plan_on_trial(players, first_forecast, history, seed)

    result = blank_result(_named_for_its_rows(problem, bookings), seed, len(episodes), plans.loaded)
    job = BacktestJob(
        history=history,
        policies=players,
        fixed_width_policies=_fixed_width_policies(plans.loaded),
        uncompiled_rules=list(plans.differences),
        class_names=problem.class_names,
        seed=seed,
        is_compiled=all(isinstance(plan.policy, CompiledPolicy) for plan in plans.loaded.values()),
    )
    replayed = _play_into(result, job, episodes, workers, progress)
    if not result.hindsight.any():
        raise InputError(
            "Nobody stays or pays in the episodes that are played, so there is no index. "
            "Choose others with --from and --to."
        )

    expected = CountSums(episode.expected for episode in replayed)
    actual = CountSums(
        actual_counts(episode, problem.num_classes, len(outcome.chunk.earlier_decision_times))
        for episode, outcome in zip(episodes, replayed, strict=True)
    )
    result.replayed = True
    result.as_sold = history.as_sold()
    result.reading = history.reading
    result.calendar = _calendar(history, expected, actual)
    sales = {name: _sales_of(name, replayed, episodes) for name in players}
    notes = [
        *_notes_on_table(history, sales, expected, actual),
        *_merged_planning_notes([episode.notes for episode in replayed]),
        *(f"{name}: {difference}" for name, difference in plans.differences.items()),
        *result.notes,
        *_notes_on_training(plans.loaded, problem, history),
    ]
    result.notes = cautions_first(notes)
    result.cautions = [note for note in result.notes if isinstance(note, Caution)]
    merge_runs(result, runs_by_policy, plans.loaded)
    return result


def _named_for_its_rows(problem: Problem, table: BookingsLike) -> Problem:
    """Return the result's problem. A DataFrame, which has no name, is called what it holds."""
    if isinstance(table, str | os.PathLike) or not kind_of(problem).has_durations:
        return problem
    return problem.replace(name="visits")


def _plan_on_trial(
    policies: Mapping[str, object], forecast: Problem, history: History, seed: int
) -> _TrialPlans:
    """Plan each policy once. A rule whose compiled form differs from Python is left in Python."""
    loaded = {name: load_policy(policy, forecast, name) for name, policy in policies.items()}
    differences = _differences_from_python(loaded, history, seed)
    for name in differences:
        loaded[name] = load_policy(policies[name], forecast, name, may_compile=False)
    return _TrialPlans(loaded, differences)


def _differences_from_python(
    loaded: Mapping[str, LoadedPolicy], history: History, seed: int
) -> dict[str, str]:
    """Check users' compiled rules on the first episodes, and return a note on each that differs."""
    rules = {
        name: plan.policy for name, plan in loaded.items() if isinstance(plan.policy, CompiledRule)
    }
    if not rules:
        return {}
    count = min(len(history.dates), _CHECKED_EPISODES)
    forecasts = []
    episodes = []
    for number in range(count):
        forecast, episode = history.forecast_and_episode(number, as_fitted=True)
        forecasts.append(forecast)
        episodes.append(episode)
    source = EpisodeSource(forecasts[0], recorded=episodes)
    notes = {
        name: difference_from_python(rule, source, seed, count) for name, rule in rules.items()
    }
    return {name: note for name, note in notes.items() if note}


def _fixed_width_policies(loaded: Mapping[str, LoadedPolicy]) -> list[str]:
    """Return the names of the policies whose observation depends on the number of classes."""
    return [
        name
        for name, plan in loaded.items()
        if isinstance(plan.policy, Batched) and plan.policy.observation not in PORTABLE
    ]


def _play_into(
    result: Result, job: BacktestJob, episodes: list[Episode], workers: int, progress: bool
) -> list[ReplayedEpisode]:
    """Run the job, fill the result with its revenues, and return all that came of each episode."""
    replayed = []

    def keep_and_pass_on(finished: Iterable[ReplayedEpisode]) -> Iterator[Chunk]:
        """Yield each chunk as soon as it is finished, so that the progress bar moves."""
        for episode in finished:
            replayed.append(episode)
            yield episode.chunk

    with closing(replay_all(job, workers)) as finished:
        source = EpisodeSource(result.problem, recorded=episodes)
        fill_result(result, source, keep_and_pass_on(finished), progress)
    return replayed


def _calendar(history: History, expected: CountSums, actual: CountSums) -> Calendar:
    """Return the episodes' dates, with what their forecasts expected beside what came."""
    return Calendar(
        dates=history.dates,
        horizon=history.horizon,
        requests=actual.volumes,
        expected_requests=expected.volumes,
        curves=BookingCurves(actual.sums.requests, actual.sums.cancelled),
        expected_curves=BookingCurves(expected.sums.requests, expected.sums.cancelled),
    )


def _sales_of(policy: str, replayed: list[ReplayedEpisode], episodes: list[Episode]) -> Bools:
    """Return whether the policy sold each request, with the episodes one after another."""
    sales = []
    for outcome, episode in zip(replayed, episodes, strict=True):
        packed_bits = outcome.chunk.played[policy].sold
        sales.append(np.unpackbits(packed_bits, count=len(episode.times)))
    return np.concatenate(sales).astype(np.bool_)


def _notes_on_table(
    history: History, sales: dict[str, Bools], expected: CountSums, actual: CountSums
) -> list[str]:
    """Return the notes on how the table was read, cut and forecast, and on what it cannot show."""
    notes = [*history.notes, *history.split_notes(sales), *history.planning_notes()]
    last_forecast, _ = history.forecast_and_episode(len(history.dates) - 1)
    notes += far_from_forecast_notes(last_forecast, expected, actual)
    slack_note = history.slack_note()
    if slack_note:
        notes.append(slack_note)
    notes.append(_ACCEPTED_ONLY_NOTE)
    return notes


def _merged_planning_notes(notes_by_episode: list[list[str]]) -> list[str]:
    """Give only once the notes on a policy that differ in nothing but their numbers.

    The first such note stands for all. Unless every episode had exactly that note, a sentence is
    added that counts the episodes.
    """
    alike: dict[str, list[str]] = {}
    for episode_notes in notes_by_episode:
        for note in episode_notes:
            policy, _, text = note.partition(": ")
            alike.setdefault(policy + _NUMBERS.sub("", text), []).append(note)

    episodes = len(notes_by_episode)
    merged = []
    for notes in alike.values():
        note = notes[0]
        is_always_the_same = len(notes) == episodes and len(set(notes)) == 1
        if not is_always_the_same:
            note += f" So it was, or much so, in {len(notes):,} of {episodes:,} episodes."
        merged.append(note)
    return merged


def _notes_on_training(
    loaded: Mapping[str, LoadedPolicy], problem: Problem, history: History
) -> list[str]:
    """Warn that an agent which was trained on a fit of this table may have seen the future.

    An agent does not record which dates its problem was fitted to, so only the user can tell.
    """
    return [
        f"{name}: It was trained on a fit of this table. It has seen the future unless that fit "
        f"ended by {history.last_known_day()}."
        for name, plan in loaded.items()
        if plan.trained_on == problem.name
    ]
