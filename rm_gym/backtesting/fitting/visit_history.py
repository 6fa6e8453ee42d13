"""The `History` of a table of visits.

Nobody books a visit ahead, so an episode's forecast can draw on all earlier episodes. It is fitted
to the latest 20 like episodes, which are those with as many days of a weekend. With episodes of one
day, working days are forecast from working days, and Saturdays and Sundays from weekends.
"""

import datetime
from typing import cast

import numpy as np

from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.reading import reading_notes, reading_of
from rm_gym.backtesting.exports.visits import read_visits
from rm_gym.backtesting.fitting.capacity import (
    Capacity,
    capacity_cautions,
    capacity_phrase,
    parse_capacity,
    resource_capacities,
)
from rm_gym.backtesting.fitting.date_range import (
    empty_episode_cautions,
    episodes_within,
    start_and_end_days,
)
from rm_gym.backtesting.fitting.history import FEWEST_EPISODES
from rm_gym.backtesting.fitting.visit_episodes import cut_visits, peak_use
from rm_gym.backtesting.fitting.visit_problem import fit_visit_problem
from rm_gym.model.demand import Recalled, TimeVarying
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import Episode, new_episode
from rm_gym.support.arrays import Bools, Floats, Records
from rm_gym.support.errors import Caution, InputError, counted, whole_number

_EPISODES_PER_FORECAST = 20
_WARM_UP_EPISODES = 14  # Without `start`, play begins after this many, or half of a shorter table.
_LONGEST_WINDOW = 366
_SATURDAY = 5  # Monday is 0.


class VisitHistory:
    """A table of visits as episodes. `History` describes the attributes and public methods.

    Args:
        export: The table, before any role has been assigned.
        name: The name of the problems that are fitted.
        capacity: The capacity, as the user gave it.
        needs_forecasts: Choose only episodes that have enough others before them for a forecast.
    """

    def __init__(
        self, export: Export, name: str, capacity: Capacity, needs_forecasts: bool
    ) -> None:
        options = export.options
        self._name = name
        self._hidden_durations = options.hidden_durations
        given_capacities = parse_capacity(capacity)
        visits = read_visits(export, given_capacities)
        start, end = start_and_end_days(options)
        self._window = 1
        if options.window is not None:
            self._window = whole_number("window", options.window, 1, _LONGEST_WINDOW)

        episodes = cut_visits(visits, self._window, start)
        self._episodes = episodes
        self._has_weekends = visits.has_calendar
        highest_classes = [int(requests["class"].max()) for requests in episodes.requests]
        self._num_classes_so_far = np.maximum.accumulate(highest_classes) + 1  # [episode]

        self._resource_names = list(visits.uses)
        self._peaks = peak_use(visits)
        aliases = [[resource] for resource in self._resource_names]
        self._capacities = resource_capacities(aliases, self._peaks, given_capacities, "resource")

        self.chosen = episodes_within(episodes.dates, self._window, start, end)
        if needs_forecasts:
            self.chosen = self._chosen_with_forecasts(is_start_given=start is not None)
        self.dates = [datetime.date.fromordinal(episodes.dates[index]) for index in self.chosen]
        self.horizon = self._window - 1

        units_name = "units" if len(self._resource_names) > 1 else self._resource_names[0]
        phrase = capacity_phrase(self._capacities, self._peaks, units_name)
        self.reading = reading_of(export, phrase)
        self.notes = [
            *reading_notes(export, self.reading, "visits"),
            *capacity_cautions(self._capacities, self._peaks, phrase),
            *self._episode_notes(),
        ]

    def problem_and_episodes(self) -> tuple[Problem, list[Episode]]:
        """Return the problem that fits the chosen episodes, and those episodes in its classes."""
        chosen_requests = self._chosen_requests()
        problem = self._fit(chosen_requests, self._num_classes_so_far[-1])
        return problem, [_recorded_episode(problem, requests) for requests in chosen_requests]

    def forecast_and_episode(self, number: int, as_fitted: bool = False) -> tuple[Problem, Episode]:
        """Return the forecast for one chosen episode, and that episode in its classes."""
        position = self.chosen[number]
        all_requests = self._episodes.requests
        past = [all_requests[earlier] for earlier in self._like_episodes(position)]
        if not past:
            past = all_requests[:position][-_EPISODES_PER_FORECAST:]
        if as_fitted:
            forecast = self._fit(past, self._num_classes_so_far[-1])
        else:
            forecast = self._fit(past, self._num_classes_so_far[position])
        # The forecast keeps the past episodes, so that a policy can replay them as futures.
        past_days = [
            [requests[field].tolist() for field in ("time", "class", "price", "duration")]
            for requests in past
        ]
        profile = cast(TimeVarying, forecast.demand).profile
        forecast = forecast.replace(demand=Recalled(profile, None, past_days))
        return forecast, _recorded_episode(forecast, all_requests[position])

    def as_sold(self) -> Floats:
        """Return the sum of the prices in each chosen episode."""
        return np.array([requests["price"].sum() for requests in self._chosen_requests()])

    def last_known_day(self) -> datetime.date:
        """Return the day before the first chosen episode."""
        return self.dates[0] - datetime.timedelta(days=1)

    def planning_notes(self) -> list[str]:
        """Return notes on the days that the forecasts were made from."""
        notes = [
            f"Each forecast is the last {_EPISODES_PER_FORECAST} like days, working or weekend."
        ]
        num_unlike = sum(1 for position in self.chosen if not self._like_episodes(position))
        if num_unlike:
            notes.append(
                f"Planned from unlike days, for want of others: {counted(num_unlike, 'episode')}."
            )
        return notes

    def split_notes(self, sold: dict[str, Bools]) -> list[str]:
        """Return a note on the visits that a policy admitted on one day and not on another."""
        visits = np.concatenate(self._chosen_requests())["visit"]
        listed = []
        for policy, is_sold in sold.items():
            num_in_part = len(np.intersect1d(visits[is_sold], visits[~is_sold]))
            if num_in_part:
                listed.append(f"{policy} {num_in_part:,}")
        if not listed:
            return []
        return [f"Visits that were admitted on one day and not on another: {'; '.join(listed)}."]

    def slack_note(self) -> str:
        """Return a caution if all visits of the table fit in the capacity, and otherwise ""."""
        if (self._peaks > self._capacities).any():
            return ""
        return Caution(
            "The capacity never binds. It is best to admit every visit; lower --capacity to "
            "compare policies."
        )

    def _chosen_with_forecasts(self, is_start_given: bool) -> range:
        """Return the chosen episodes from `start` or, without it, from the end of the warm-up."""
        if is_start_given:
            first = self.chosen.start
        else:
            first = max(min(_WARM_UP_EPISODES, self.chosen.stop // 2), FEWEST_EPISODES)
        if FEWEST_EPISODES <= first < self.chosen.stop:
            return range(first, self.chosen.stop)
        dates = self._episodes.dates
        if len(dates) > FEWEST_EPISODES:
            advice = f"Begin --from {datetime.date.fromordinal(dates[FEWEST_EPISODES])}"
        else:
            advice = "Add earlier visits"
        raise InputError(
            f"There is too little history: a forecast needs {FEWEST_EPISODES} earlier "
            f"episodes. {advice}."
        )

    def _chosen_requests(self) -> list[Records]:
        return self._episodes.requests[self.chosen.start : self.chosen.stop]

    def _like_episodes(self, position: int) -> list[int]:
        """Return the positions of the latest earlier episodes with as many days of a weekend."""
        days = self._episodes.dates[: position + 1, None] + np.arange(self._window)
        weekdays = (days - 1) % 7  # Day 1 of `toordinal` is a Monday.
        weekend_days = ((weekdays >= _SATURDAY) & self._has_weekends).sum(axis=1)  # [episode]
        is_alike = weekend_days[:position] == weekend_days[position]
        positions: list[int] = np.flatnonzero(is_alike).tolist()
        return positions[-_EPISODES_PER_FORECAST:]

    def _fit(self, episodes: list[Records], num_classes: int) -> Problem:
        """Return the problem that fits some episodes, with so many of the table's first classes."""
        return fit_visit_problem(
            episodes,
            usage=self._episodes.usage[:, :num_classes],
            capacities=self._capacities,
            class_names=self._episodes.class_names[:num_classes],
            resource_names=self._resource_names,
            name=self._name,
            hidden_durations=self._hidden_durations,
        )

    def _episode_notes(self) -> list[str]:
        """Return the notes on empty episodes, on durations, and on visits that were split."""
        notes = empty_episode_cautions(self._episodes.dates[: self.chosen.stop], self._window)
        if self._hidden_durations:
            notes.append("Durations are hidden.")
        else:
            notes.append("Durations are known on arrival.")
        parts_per_visit = np.bincount(np.concatenate(self._episodes.requests)["visit"])
        num_split = int((parts_per_visit > 1).sum())
        if num_split:
            notes.append(
                f"Split at an episode's edge, with its price: {counted(num_split, 'visit')}. Each "
                "part is decided by itself."
            )
        return notes


def _recorded_episode(problem: Problem, requests: Records) -> Episode:
    """Convert an episode's requests, so that the problem can play them."""
    # A field of a record array is strided, and compiled code takes contiguous arrays.
    return new_episode(
        problem,
        times=requests["time"].copy(),
        classes=requests["class"].copy(),
        prices=requests["price"].copy(),
        cancelled=None,
        durations=requests["duration"].copy(),
    )
