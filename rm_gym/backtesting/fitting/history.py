"""A table of bookings as episodes, and what was known before each."""

import datetime

import numpy as np

from rm_gym.backtesting.exports.bookings import read_bookings
from rm_gym.backtesting.exports.columns import Export
from rm_gym.backtesting.exports.options import DateLike, TableOptions
from rm_gym.backtesting.exports.reading import reading_notes, reading_of
from rm_gym.backtesting.fitting.capacity import Capacity
from rm_gym.backtesting.fitting.cutting import cut_episodes
from rm_gym.backtesting.fitting.known import FEWEST_EPISODES, Known, Opening, Openings, season
from rm_gym.files.dates import Day, read_dates
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import Episode
from rm_gym.support.arrays import Bools, Floats, Ints
from rm_gym.support.errors import Caution, InputError, counted, shown

Staged = tuple[Problem, list[Episode]]
_NOTABLE = 0.02  # of a policy's revenue


class History:
    """Episodes are numbered from the table's first. `chosen` are those within the dates."""

    def __init__(self, export: Export, name: str, capacity: Capacity, planned: bool) -> None:
        """With `planned`, every chosen episode has enough before it for a forecast."""
        self._name, self._options = name, (options := export.options)
        since, until = days_asked_for(options)
        cut, phrase, notes = cut_episodes(read_bookings(export), capacity, options.window, since)
        self._cut, self._openings = cut, Openings(cut, options.horizon)
        self.chosen = chosen_within(cut.dates, cut.window, since, until)
        if planned:
            self._skip_unplanned(may_skip=since is None)
        self._played = played = cut.part(self.chosen.start, self.chosen.stop)
        self.dates = [datetime.date.fromordinal(day) for day in played.dates.tolist()]
        # A fit has every product of the table, so that its agent can play any later episode.
        self._in_retrospect = self._openings.after(self.chosen.stop)
        opening = self._openings.of(self.chosen[-1]) if planned else self._in_retrospect
        self._described = self._known(
            opening._replace(ended=self.chosen.stop),
            self.chosen.stop if planned else len(cut.dates),
        )
        self.horizon = opening.horizon
        self.reading = reading_of(export, phrase)
        self.notes = [
            *reading_notes(export, self.reading, "stays" if cut.are_stays else "trips"),
            *notes,
        ]
        if options.by:
            self.notes.append(self._described.catalogue.note(played, options.by))
        if not cut.has_cancellations and (options.fee, options.penalty) != (0, 1):
            self.notes.append("fee and penalty have no effect without cancellations.")
        self.notes += empty_cautions(cut.dates[: self.chosen.stop], cut.window)
        self.notes.append(
            f"Sales open {self.horizon} days before an episode ends, which covers "
            f"{(played.requests['days'] <= self.horizon).mean():.0%} of requests."
        )

    def _skip_unplanned(self, may_skip: bool) -> None:
        """By default, play begins once the classes have settled, or two thirds of the way."""
        openings = [self._openings.of(one) for one in range(len(self._cut.dates))]
        needed = FEWEST_EPISODES
        if may_skip:
            needed = max(openings[self.chosen.stop * 2 // 3].early, needed)
        first = next(
            (at for at, one in enumerate(openings) if one.ended >= one.early >= needed), None
        )
        episode = self.chosen[-1 if may_skip else 0]
        if first is None or first > episode:
            date = datetime.date.fromordinal
            fix = (
                "add earlier bookings"
                if first is None
                else f"begin --from {date(self._cut.dates[first])}"
            )
            raise InputError(
                f"There is too little history. When sales opened for "
                f"{date(self._cut.dates[episode])}, {openings[episode].horizon} days before its "
                f"end, {openings[episode].ended} episodes had ended, and a forecast needs "
                f"{needed}. Shorten --horizon, or {fix}."
            )
        self.chosen = range(max(first, self.chosen.start), self.chosen.stop)

    def _offered(self, stop: int) -> Ints:
        """The products of the episodes so far. A hotel offers every stay in a single room."""
        cut = self._cut
        seen = np.bincount(cut.part(0, stop).requests["product"], minlength=len(cut.products)) > 0
        if cut.are_stays:
            homes, units = np.array(
                [(one.resources[0] // cut.window, one.units) for one in cut.products]
            ).T
            seen |= (units == 1) & np.isin(homes, homes[seen])
        return np.flatnonzero(seen)

    def _known(self, opening: Opening, offered_by: int) -> Known:
        past, early = self._cut.part(0, opening.ended), self._cut.part(0, opening.early)
        return Known(
            past, early, opening.horizon, self._offered(offered_by), self._name, self._options
        )

    def described(self) -> Staged:
        """The chosen episodes, and the problem that fits them."""
        problem = self._described.description(self.chosen.start)
        return problem, self._described.episodes(self._played, problem)

    def staged(self, number: int, as_fitted: bool = False) -> Staged:
        """One of the chosen episodes, and its forecast.

        `as_fitted` gives it the classes of a fit, for a policy that is bound to those.
        """
        episode = self.chosen[number]
        opening = self._openings.of(episode)
        if as_fitted:
            opening = opening._replace(early=self._in_retrospect.early)
        known = self._known(opening, len(self._cut.dates) if as_fitted else episode + 1)
        forecast = known.forecast(self._cut.dates[episode])
        return forecast, known.episodes(self._cut.part(episode, episode + 1), forecast)

    def as_sold(self) -> Floats:
        """What each episode's own bookings earned."""
        requests = self._played.requests
        shares = np.where(np.isnan(requests["cancel_days"]), 1.0, self._options.fee)
        return np.add.reduceat(requests["price"] * shares, self._played.starts[:-1])

    def last_known_day(self) -> datetime.date:
        """Before sales open for the first episode."""
        first = self.chosen[0]
        return datetime.date.fromordinal(
            self._cut.ends[first] - self._openings.of(first).horizon - 1
        )

    def planning_notes(self) -> list[str]:
        cut, played, openings = (
            self._cut,
            self._played,
            [self._openings.of(one) for one in self.chosen],
        )
        pairs = zip(openings, played.dates, strict=True)
        seasonal = sum(season(cut.dates[: one.ended], date)[2] for one, date in pairs)
        ways = {
            "the same season a year before": seasonal,
            "the latest that had ended": len(openings) - seasonal,
        }
        notes = [
            f"Episodes planned {'; '.join(f'from {way}: {n:,}' for way, n in ways.items() if n)}."
        ]
        known_on = cut.ends[[one.ended - 1 for one in openings]]
        if early := int(((played.ends - known_on)[played.episode] < played.requests["days"]).sum()):
            notes.append(
                f"{early:,} of {len(played.requests):,} requests were booked before their "
                "forecast's data existed. They arrive first, and are decided with that forecast."
            )
        has_all = len(self._offered(self.chosen[0] + 1)) == len(self._offered(len(cut.dates)))
        if openings[0].early != self._openings.after(len(cut.dates)).early or not has_all:
            notes.append(
                "Each episode has the classes that were known by then, which are not always those "
                "of a fit. Only a policy that takes a fixed width of observation gets the fit's."
            )
        return notes

    def split_notes(self, sold: dict[str, Bools]) -> list[str]:
        """On the stays that cross an edge, given which requests each policy sold."""
        requests, parts, share = self._played.requests, [], 0.0
        stays, booking = np.isnan(requests["cancel_days"]), requests["booking"]
        for name, sales in sold.items():
            in_part = sales & stays & (np.bincount(booking, ~sales)[booking] > 0)
            if money := requests["price"][in_part].sum():
                parts.append(f"{name} {len(np.unique(booking[in_part])):,}, for {money:,.0f}")
                share = max(share, money / requests["price"][sales & stays].sum())
        text = f"Stays that were sold in part, in one window and not the next: {'; '.join(parts)}."
        return [Caution(text) if share > _NOTABLE else text] * bool(parts)

    def slack_note(self) -> str:
        """A remark, if the bookings that were kept always fit."""
        cut = self._played
        kept = np.isnan(cut.requests["cancel_days"])
        counts = np.zeros((len(cut.products), len(cut.dates)))
        np.add.at(counts, (cut.requests["product"][kept], cut.episode[kept]), 1.0)
        peaks = (cut.usage @ counts).max(axis=1)
        if (peaks > cut.capacities).any():
            return ""
        at = int(np.argmax(peaks / cut.capacities))
        return Caution(
            f"The capacity never binds: the bookings that were kept need at most {peaks[at]:,.0f} "
            f"of {cut.capacities[at]:,.10g}, on {shown(cut.resource_names[at])}. It is best to "
            "accept them all; lower --capacity to compare policies."
        )


def chosen_within(dates: Ints, window: int, since: Day | None, until: Day | None) -> range:
    first = int(np.searchsorted(dates, since or 0))
    stop = (
        len(dates)
        if until is None
        else int(np.searchsorted(dates + window, until + 1, side="right"))
    )
    if first >= stop:
        begins, ends = (
            datetime.date.fromordinal(day) for day in (dates[0], dates[-1] + window - 1)
        )
        raise InputError(
            f"No whole episode lies within --from and --to. The table's run from {begins} to "
            f"{ends}; choose dates in there."
        )
    return range(first, stop)


def empty_cautions(dates: Ints, window: int) -> list[str]:
    empty = np.setdiff1d(np.arange(dates[0], dates[-1], window), dates)
    listed = ", ".join(str(datetime.date.fromordinal(day)) for day in empty[:5])
    text = (
        f"No rows fall in {counted(len(empty), 'episode')} ({listed}{', ...' * (len(empty) > 5)}). "
        "Empty ones are taken as closed, and count in no mean and no forecast."
    )
    return [Caution(text)] * bool(len(empty))


def days_asked_for(options: TableOptions) -> tuple[Day | None, Day | None]:
    order = options.date_order
    return _day_of("start", options.start, order), _day_of("end", options.end, order)


def _day_of(name: str, date: DateLike | None, order: str | None) -> Day | None:
    if date is None:
        return None
    readings = read_dates([date], order)
    if not readings.by_order or readings.doubt():
        flag = {"start": "--from", "end": "--to"}[name]
        raise InputError(f"{name} ({flag}) is {shown(date)}; write a date as 2026-01-31.")
    return next(iter(readings.by_order.values()))[date]
