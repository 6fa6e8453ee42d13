"""A table of bookings as episodes, and the problems that describe or forecast them."""

import datetime
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from rm_gym.files.booking_columns import BookingsLike
from rm_gym.files.bookings import read_bookings
from rm_gym.files.dates import Day, read_dates
from rm_gym.model.cancellations import Cancellations
from rm_gym.model.demand import LARGEST_CV, TimeVarying, Uncertain
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import Episode, new_episode
from rm_gym.problems.fitting.catalogue import catalogue_of
from rm_gym.problems.fitting.cutting import Capacity, Cut, cut_episodes
from rm_gym.problems.fitting.estimates import Sample
from rm_gym.problems.fitting.timeline import Timeline
from rm_gym.support.arrays import Floats, amounts
from rm_gym.support.errors import InputError, shown, whole_number

DateLike = str | datetime.date

FEWEST_EPISODES = 3  # that a forecast needs
_YEAR = 364  # days, so that the weekday is the same
_SEASON, _RECENT = 21, 8  # days on either side; episodes
_EARLY_DAYS, _REMEMBERED_DAYS, _COVERED = 91, 2 * _YEAR, 0.95
_LONGEST_HORIZON = _YEAR - 14  # Beyond it, the same season a year before would not have ended.


@dataclass(frozen=True)
class TableOptions:
    """See `fit`."""

    by: str | Sequence[str] = ()
    columns: Mapping[str, str] | None = None
    window: int | None = None
    horizon: int | None = None
    start: DateLike | None = None
    end: DateLike | None = None
    fee: float = 0.0
    penalty: float = 1.0
    date_order: str | None = None
    encoding: str | None = None
    decimal: str | None = None


class History:
    """Episodes are numbered from the table's first. `chosen` are those within the dates."""

    def __init__(
        self, source: BookingsLike, capacity: Capacity, options: TableOptions, planned: bool
    ) -> None:
        """With `planned`, every chosen episode has enough before it for a forecast."""
        self._terms = Cancellations(
            fee=amounts("fee", options.fee, "one number", 0),
            penalty=amounts("penalty", options.penalty, "one number", 0),
        )
        since, until = (
            _day(name, getattr(options, name), options.date_order) for name in ("start", "end")
        )
        by = [options.by] if isinstance(options.by, str) else list(options.by or ())
        bookings = read_bookings(
            source, by, options.columns or {}, options.encoding, options.decimal, options.date_order
        )
        self._name, self._has_cancellations = bookings.name, bookings.cancelled is not None
        self._cut = cut = cut_episodes(bookings, capacity, options.window, since)
        self.dates = [datetime.date.fromordinal(day) for day in cut.dates.tolist()]
        self.chosen = self._within(since, until)
        deadline = min(
            len(cut.dates) * 2 // 3, self.chosen[0] if planned and since else len(cut.dates)
        )
        early, horizon = _earliest(cut, int(cut.ends[deadline]), options.horizon)
        self.timeline = Timeline(cut.window, horizon)
        self._catalogue = catalogue_of(bookings, cut, early)
        if planned:
            self._skip_unplanned(early, may_skip=since is None)
        on_sale = (cut.days <= horizon).mean()
        self.notes = [*bookings.notes, *cut.notes, *filter(None, [self._catalogue.note])]
        self.notes.append(
            f"Sales open {horizon} days before an episode ends, which covers {on_sale:.0%} of "
            "requests."
        )

    def _within(self, since: Day | None, until: Day | None) -> range:
        cut = self._cut
        first = int(np.searchsorted(cut.dates, since or 0))
        stop = (
            len(cut.dates)
            if until is None
            else int(np.searchsorted(cut.ends, until + 1, side="right"))
        )
        if first >= stop:
            last = datetime.date.fromordinal(int(cut.ends[-1]) - 1)
            raise InputError(
                "No whole episode lies within --from and --to. The table's run from "
                f"{self.dates[0]} to {last}; choose dates in there."
            )
        return range(first, stop)

    def _skip_unplanned(self, early: int, may_skip: bool) -> None:
        needed = max(early, FEWEST_EPISODES)
        first = next(
            (one for one in range(len(self.dates)) if self._ended_before(one) >= needed), None
        )
        if first is None or first > (self.chosen[-1] if may_skip else self.chosen[0]):
            fix = "add earlier bookings" if first is None else f"begin --from {self.dates[first]}"
            episode = self.chosen[-1 if may_skip else 0]
            raise InputError(
                f"There is too little history. When sales opened for {self.dates[episode]}, "
                f"{self.timeline.horizon} days before its end, {self._ended_before(episode)} "
                f"episodes had ended, and a forecast needs {needed}. Shorten --horizon, or {fix}."
            )
        self.chosen = range(max(first, self.chosen.start), self.chosen.stop)

    def _ended_before(self, episode: int) -> int:
        """How many episodes had ended when this one's sales opened."""
        ends = self._cut.ends
        return int(np.searchsorted(ends, ends[episode] - self.timeline.horizon, side="right"))

    def description(self) -> Problem:
        """The problem that fits the chosen episodes themselves."""
        sample = Sample(self._cut, self._catalogue, self.chosen.start, np.ones(len(self.chosen)))
        return self._problem(sample, *sample.spreads())

    def forecast(self, episode: int) -> Problem:
        first, weights, _ = self.season(episode)
        sample = Sample(self._cut, self._catalogue, first, weights)
        return self._problem(sample, sample.telling_spread(), np.zeros(1))

    def season(self, episode: int) -> tuple[int, Floats, bool]:
        """A first episode, weights from it on, and whether they are those of a year before."""
        dates, stop = self._cut.dates, self._ended_before(episode)
        first = min(
            int(np.searchsorted(dates, dates[stop - 1] - _REMEMBERED_DAYS)), stop - FEWEST_EPISODES
        )
        ages = dates[episode] - dates[first:stop]
        alike = ages % 7 == 0 if (ages % 7 == 0).sum() >= FEWEST_EPISODES else ages > 0
        weights = alike * np.maximum(1 - np.abs(ages - _YEAR) / (_SEASON + 7), 0.0)
        if np.count_nonzero(weights) >= FEWEST_EPISODES and weights.max() >= 0.75:
            return first, weights / weights.max(), True
        return first, alike * (alike[::-1].cumsum()[::-1] <= _RECENT) * 1.0, False

    def _problem(self, sample: Sample, cv: float, class_cv: Floats) -> Problem:
        edges = self.timeline.edges()
        times = self.timeline.times(edges)
        rates = sample.rates()
        prices, price_cv = sample.prices()
        lengths, breaks, cancellations = np.diff(times)[:, None], times[1:-1], None
        if self._has_cancellations:
            met, no_show = sample.hazards(edges)
            terms = self._terms
            cancellations = Cancellations(
                _short(met / lengths), _short(no_show), terms.fee, terms.penalty, breaks=breaks
            )
        curves = TimeVarying(_short(sample.booking_shares(edges) / lengths), breaks)
        return Problem(
            _short(prices),
            _short(rates),
            self._cut.capacities,
            self._cut.usage[:, self._catalogue.product],
            demand=Uncertain(
                float(_short(np.array(cv))),
                _short(np.minimum(class_cv, LARGEST_CV)) if class_cv.any() else 0.0,
                curves,
            ),
            class_names=self._catalogue.names,
            resource_names=self._cut.resource_names,
            name=self._name,
            price_cv=_short(np.where(rates > 0, np.minimum(price_cv, LARGEST_CV), 0.0)),
            cancellations=cancellations,
        )

    def episodes(self, problem: Problem) -> list[Episode]:
        """The chosen episodes."""
        cut, timeline = self._cut, self.timeline
        columns = (
            timeline.booking_times(cut.days),
            self._catalogue.classes.astype(np.uint32),
            cut.prices,
            timeline.cancellation_times(cut.cancel_days),
        )
        spans = itertools.pairwise(cut.starts[self.chosen.start : self.chosen.stop + 1].tolist())
        return [
            new_episode(problem, *cast(Any, [one[first:last] for one in columns]))
            for first, last in spans
        ]

    def slack_note(self) -> str:
        """A remark, if the bookings that were kept always fit."""
        cut = self._cut
        kept = (
            np.isnan(cut.cancel_days)
            & (cut.episode >= self.chosen.start)
            & (cut.episode < self.chosen.stop)
        )
        counts = np.zeros((len(cut.products), len(cut.dates)))
        np.add.at(counts, (cut.product[kept], cut.episode[kept]), 1.0)
        peaks = (cut.usage @ counts).max(axis=1)
        if (peaks > cut.capacities).any():
            return ""
        at = int(np.argmax(peaks / cut.capacities))
        return (
            f"The capacity never binds: the bookings that were kept need at most {peaks[at]:,.0f} "
            f"of {cut.capacities[at]:,.10g}, on {shown(cut.resource_names[at])}. It is best to "
            "accept them all; lower --capacity to compare policies."
        )


def _earliest(cut: Cut, deadline: Day, horizon: int | None) -> tuple[int, int]:
    """How many early episodes settle the classes, and the horizon.

    Each is looked at only once it is clear that it ended before sales opened for `deadline`.
    """
    if horizon is not None:
        horizon = whole_number("horizon", horizon, cut.window, 10 * _YEAR)
    for count in range(1, len(cut.dates) + 1):
        usual = np.quantile(cut.days[: cut.starts[count]], _COVERED, method="higher")
        days = horizon or int(np.clip(usual, cut.window, _LONGEST_HORIZON))
        is_enough = (
            count >= FEWEST_EPISODES
            and count < len(cut.dates)
            and cut.ends[count] > min(deadline - days, cut.dates[0] + _EARLY_DAYS)
        )
        if is_enough:
            break
    return count, days


def _day(name: str, date: DateLike | None, order: str | None) -> Day | None:
    if date is None:
        return None
    readings = read_dates([date], order)
    if not readings.by_order or readings.doubt():
        flag = {"start": "--from", "end": "--to"}[name]
        raise InputError(f"{name} ({flag}) is {shown(date)}; write a date as 2026-01-31.")
    return next(iter(readings.by_order.values()))[date]


def _short(values: Floats) -> Floats:
    """Five digits are more than the data supports, and keep a saved problem readable."""
    powers = 10.0 ** (4 - np.floor(np.log10(np.where(values > 1e-9, values, 1.0))))
    shortened: Floats = np.round(values * powers) / powers
    return shortened
