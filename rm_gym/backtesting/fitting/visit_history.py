"""A table of visits as episodes, and the forecast that earlier days give for each."""

import datetime
from typing import cast

import numpy as np

from rm_gym.backtesting.exports.columns import Export
from rm_gym.backtesting.exports.reading import reading_notes, reading_of
from rm_gym.backtesting.exports.visits import holds_visits, read_visits
from rm_gym.backtesting.fitting.capacity import (
    Capacity,
    assumed,
    capacities_of,
    capacity_cautions,
    checked_capacity,
)
from rm_gym.backtesting.fitting.days import cut_days, peak_use
from rm_gym.backtesting.fitting.history import (
    History,
    Staged,
    chosen_within,
    days_asked_for,
    empty_cautions,
)
from rm_gym.backtesting.fitting.known import FEWEST_EPISODES
from rm_gym.model.demand import LARGEST_CV, Recalled, TimeVarying
from rm_gym.model.holding import Holding
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import Episode, new_episode
from rm_gym.support.arrays import Bools, Floats, Records
from rm_gym.support.errors import Caution, InputError, counted, whole_number

LIKE_DAYS = 20
_WARM_UP = 14  # episodes, by default
_PIECES = 48
_PRIOR = 5.0  # A class is taken to be like all others until it has about so many visits.


class VisitHistory:
    """It offers what `History` does."""

    def __init__(self, export: Export, name: str, capacity: Capacity, planned: bool) -> None:
        self._name, self._options, given = name, export.options, checked_capacity(capacity)
        options, visits = export.options, read_visits(export, given)
        since, until = days_asked_for(options)
        self._window = (
            1 if options.window is None else whole_number("window", options.window, 1, 366)
        )
        self._days = days = cut_days(visits, self._window, since)
        # How many classes have appeared by the end of each episode.
        self._classes = np.maximum.accumulate([int(one["class"].max()) + 1 for one in days.pieces])
        self._resources, self._peaks = list(visits.uses), peak_use(visits)
        self._capacities = capacities_of(
            [[one] for one in visits.uses], self._peaks, given, "resource"
        )
        self.chosen = chosen_within(days.dates, self._window, since, until)
        if planned:
            self._skip_unplanned(may_skip=since is None)
        self.horizon = self._window - 1
        self.dates = [datetime.date.fromordinal(days.dates[one]) for one in self.chosen]
        phrase = assumed(
            self._capacities, self._peaks, "units" if len(visits.uses) > 1 else self._resources[0]
        )
        self.reading = reading_of(export, phrase)
        visit = np.concatenate(days.pieces)["visit"]
        self.notes = [
            *reading_notes(export, self.reading, "visits"),
            *capacity_cautions(self._capacities, self._peaks, phrase),
            *empty_cautions(days.dates[: self.chosen.stop], self._window),
            f"Durations are {'hidden' if options.hidden_durations else 'known on arrival'}.",
        ]
        if split := int((np.bincount(visit) > 1).sum()):
            self.notes.append(
                f"Split at an episode's edge, with its price: {counted(split, 'visit')}. Each part "
                "is decided by itself."
            )

    def _skip_unplanned(self, may_skip: bool) -> None:
        first, dates = self.chosen.start, self._days.dates
        if may_skip:
            first = max(min(_WARM_UP, self.chosen.stop // 2), FEWEST_EPISODES)
        if first < FEWEST_EPISODES or first >= self.chosen.stop:
            fix = "Add earlier visits"
            if len(dates) > FEWEST_EPISODES:
                fix = f"Begin --from {datetime.date.fromordinal(dates[FEWEST_EPISODES])}"
            raise InputError(
                f"There is too little history: a forecast needs {FEWEST_EPISODES} earlier "
                f"episodes. {fix}."
            )
        self.chosen = range(first, self.chosen.stop)

    def _like(self, episode: int) -> list[int]:
        """The latest earlier episodes with as many days of a weekend."""
        days = self._days.dates[: episode + 1, None] + np.arange(self._window)
        weekends = ((days - 1) % 7 >= 5).sum(axis=1)
        return np.flatnonzero(weekends[:-1] == weekends[-1])[-LIKE_DAYS:].tolist()  # type: ignore[no-any-return]

    def described(self) -> Staged:
        pieces = self._days.pieces[self.chosen.start : self.chosen.stop]
        problem = self._fitted(pieces, self._classes[-1])
        return problem, [_episode(problem, one) for one in pieces]

    def staged(self, number: int, as_fitted: bool = False) -> Staged:
        episode, pieces = self.chosen[number], self._days.pieces
        past = [pieces[one] for one in self._like(episode)] or pieces[:episode][-LIKE_DAYS:]
        forecast = self._fitted(past, self._classes[-1 if as_fitted else episode])
        days = [
            [one[key].tolist() for key in ("time", "class", "price", "duration")] for one in past
        ]
        forecast = forecast.replace(
            demand=Recalled(cast(TimeVarying, forecast.demand).profile, None, days)
        )
        return forecast, [_episode(forecast, pieces[episode])]

    def _fitted(self, episodes: list[Records], classes: int) -> Problem:
        pieces, usage = np.concatenate(episodes), self._days.usage[:, :classes]
        j, durations = pieces["class"], pieces["duration"]
        counts = np.bincount(j, minlength=classes)

        def by_class(values: Floats, weights: Floats) -> Floats:
            usual, prior = np.average(values, weights=weights), _PRIOR * weights.mean()
            sums, totals = (np.bincount(j, one, classes) for one in (values * weights, weights))
            means: Floats = (sums + prior * usual) / (totals + prior)
            return means

        def spread(values: Floats, means: Floats, weights: Floats) -> Floats:
            variances = by_class((values / np.maximum(means[j], 1e-300) - 1) ** 2, weights)
            return np.minimum(np.sqrt(variances * values.any()), LARGEST_CV).round(6)

        means, rates = by_class(durations, np.ones(len(j))), pieces["price"] / durations
        usual_rates, profile = by_class(rates, durations), np.zeros((_PIECES, classes))
        np.add.at(profile, ((pieces["time"] * _PIECES).astype(np.int64), j), 1.0)
        return Problem(
            usual_rates * means,
            counts / len(episodes),
            self._capacities,
            usage,
            demand=TimeVarying(profile + _PRIOR * profile.sum(axis=1, keepdims=True) / len(j)),
            class_names=self._days.class_names[:classes],
            resource_names=self._resources,
            name=self._name,
            # Never 0, so that the width of an observation is the same on every day.
            price_cv=np.maximum(spread(rates, usual_rates, durations), 1e-6),
            holding=Holding(
                np.maximum(means, 1e-9),
                spread(durations, means, np.ones(len(j))),
                known=not self._options.hidden_durations,
            ),
        )

    def as_sold(self) -> Floats:
        return np.array([self._days.pieces[one]["price"].sum() for one in self.chosen])

    def last_known_day(self) -> datetime.date:
        return self.dates[0] - datetime.timedelta(days=1)

    def planning_notes(self) -> list[str]:
        notes = [f"Each forecast is the last {LIKE_DAYS} like days, working or weekend."]
        if unlike := sum(not self._like(one) for one in self.chosen):
            notes.append(
                f"Planned from unlike days, for want of others: {counted(unlike, 'episode')}."
            )
        return notes

    def split_notes(self, sold: dict[str, Bools]) -> list[str]:
        visit = np.concatenate(self._days.pieces[self.chosen.start : self.chosen.stop])["visit"]
        in_part = {name: len(np.intersect1d(visit[one], visit[~one])) for name, one in sold.items()}
        listed = "; ".join(f"{name} {count:,}" for name, count in in_part.items() if count)
        return [f"Visits that were admitted on one day and not on another: {listed}."] * bool(
            listed
        )

    def slack_note(self) -> str:
        if (self._peaks > self._capacities).any():
            return ""
        return Caution(
            "The capacity never binds. It is best to admit every visit; lower --capacity to "
            "compare policies."
        )


def _episode(problem: Problem, pieces: Records) -> Episode:
    times, classes, prices, durations = (
        pieces[key].copy() for key in ("time", "class", "price", "duration")
    )
    return new_episode(problem, times, classes, prices, None, durations)


AnyHistory = History | VisitHistory


def history_of(export: Export, name: str, capacity: Capacity, planned: bool) -> AnyHistory:
    if holds_visits(export):
        return VisitHistory(export, name, capacity, planned)
    if export.options.hidden_durations:
        raise InputError(
            f"hidden_durations is for visits, and {export.table.place} holds bookings; drop it."
        )
    return History(export, name, capacity, planned)
