"""The `History` of a table of visits.

Nobody books a visit ahead, so an episode's forecast can draw on all earlier episodes. It is fitted
to the latest 20 like episodes, which are those with as many days of a weekend. With episodes of one
day, working days are forecast from working days, and Saturdays and Sundays from weekends.

A backtest keeps visits whole, as `visit_episodes.py` explains. Its problems are then fitted to the
new visits of each episode alone, since those are all that a policy is asked about.
"""

import datetime
from collections.abc import Sequence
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
    unlike_capacities_phrase,
)
from rm_gym.backtesting.fitting.date_range import (
    empty_episode_cautions,
    episodes_within,
    start_and_end_days,
)
from rm_gym.backtesting.fitting.history import FEWEST_EPISODES, NO_CARRYOVER, Carryover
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
        needs_forecasts: Prepare a backtest. Choose only episodes that have enough others before
            them for a forecast, and keep visits whole.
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

        episodes = cut_visits(visits, self._window, start, keeps_whole=needs_forecasts)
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

        phrase = self._capacity_phrase(has_inventories=bool(options.inventory))
        self.reading = reading_of(export, phrase)
        self.notes = [
            *reading_notes(export, self.reading, "visits"),
            *capacity_cautions(self._capacities, self._peaks, phrase),
            *self._episode_notes(keeps_whole=needs_forecasts),
        ]

    def problem_and_episodes(self) -> tuple[Problem, list[Episode]]:
        """Return the problem that fits the chosen episodes, and those episodes in its classes."""
        chosen_requests = self._chosen_requests()
        new_visits = [self._new_visits(position) for position in self._with_new_visits(self.chosen)]
        problem = self._fit(new_visits, self._num_classes_so_far[-1])
        return problem, [_recorded_episode(problem, requests) for requests in chosen_requests]

    def forecast_and_episode(self, number: int, as_fitted: bool = False) -> tuple[Problem, Episode]:
        """Return the forecast for one chosen episode, and that episode in its classes."""
        position = self.chosen[number]
        all_requests = self._episodes.requests
        earlier_episodes = self._like_episodes(position)
        if not earlier_episodes:
            earlier_episodes = range(position)[-_EPISODES_PER_FORECAST:]
        past = [
            self._as_known_at(position, earlier)
            for earlier in self._with_new_visits(earlier_episodes)
        ]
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

    def carryover(self, number: int) -> Carryover:
        """Return the visits that are in progress when the chosen episode with this index begins."""
        position = self.chosen[number]
        requests = self._episodes.requests[position]
        continuing = requests[~requests["is_new"]]
        if len(continuing) == 0:
            return NO_CARRYOVER
        # An episode's requests are in the order of their visits.
        earlier_visits = self._episodes.requests[position - 1]["visit"]
        return Carryover(
            earlier_numbers=np.searchsorted(earlier_visits, continuing["visit"]),
            decision_times=continuing["arrival_time"],
        )

    def as_sold(self) -> Floats:
        """Return what all visits paid within each chosen episode."""
        return np.array([requests["price_within"].sum() for requests in self._chosen_requests()])

    def last_known_day(self) -> datetime.date:
        """Return the day before the first chosen episode."""
        return self.dates[0] - datetime.timedelta(days=1)

    def planning_notes(self) -> list[str]:
        """Return notes on the days that the forecasts were made from."""
        days = "like days, working or weekend" if self._has_weekends else "days"
        notes = [f"Each forecast is fitted to the last {_EPISODES_PER_FORECAST} {days}."]
        num_unlike = sum(1 for position in self.chosen if not self._like_episodes(position))
        if num_unlike:
            notes.append(
                f"Planned from unlike days, for want of others: {counted(num_unlike, 'episode')}."
            )
        return notes

    def split_notes(self, sold: dict[str, Bools]) -> list[str]:
        """Return no note, since a policy admits a visit as a whole or not at all."""
        return []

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

    def _new_visits(self, position: int) -> Records:
        """Return a copy of an episode's requests, without those that continue an earlier visit."""
        requests = self._episodes.requests[position]
        new_visits: Records = requests[requests["is_new"]]
        return new_visits

    def _with_new_visits(self, positions: Sequence[int]) -> Sequence[int]:
        """Return these episodes. If no visit starts in any, add the latest in which one does.

        Nothing could be fitted to days that hold only the middle of some long visits.
        """
        requests = self._episodes.requests
        if any(requests[position]["is_new"].any() for position in positions):
            return positions
        latest = max(
            earlier for earlier in range(positions[-1]) if requests[earlier]["is_new"].any()
        )
        return sorted([latest, *positions])

    def _as_known_at(self, position: int, earlier: int) -> Records:
        """Return an earlier episode's new visits, as they were known when this episode began.

        If durations are hidden, nobody knew then when the visits in progress would end. They count
        only for the time that they had lasted.
        """
        visits = self._new_visits(earlier)
        if self._hidden_durations:
            episodes = self._episodes
            seconds_since = episodes.starts[position] - episodes.starts[earlier]
            # Like a duration, this counts in lengths of the earlier episode.
            time_so_far = seconds_since / episodes.lengths[earlier] - visits["time"]
            share_so_far = np.minimum(time_so_far / visits["duration"], 1.0)
            visits["price"] *= share_so_far
            visits["duration"] = np.minimum(time_so_far, visits["duration"])
        return visits

    def _like_episodes(self, position: int) -> Sequence[int]:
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

    def _capacity_phrase(self, has_inventories: bool) -> str:
        """Return the start of the headline. The places of several sites can be added up."""
        if len(self._resource_names) == 1:
            return capacity_phrase(self._capacities, self._peaks, self._resource_names[0])
        if has_inventories:
            return capacity_phrase(self._capacities, self._peaks, "units")
        return unlike_capacities_phrase(self._capacities, self._peaks, self._resource_names)

    def _episode_notes(self, keeps_whole: bool) -> list[str]:
        """Return the notes on empty episodes, on durations, and on visits that cross an edge."""
        notes = empty_episode_cautions(self._episodes.dates[: self.chosen.stop], self._window)
        if self._hidden_durations:
            notes.append("Durations are hidden.")
        else:
            notes.append("Durations are known on arrival.")
        return notes + (self._whole_visit_notes() if keeps_whole else self._split_visit_notes())

    def _split_visit_notes(self) -> list[str]:
        parts_per_visit = np.bincount(np.concatenate(self._episodes.requests)["visit"])
        num_split = int((parts_per_visit > 1).sum())
        if not num_split:
            return []
        return [
            f"Split at an episode's edge, with its price: {counted(num_split, 'visit')}. Each "
            "part is decided by itself."
        ]

    def _whole_visit_notes(self) -> list[str]:
        notes = []
        requests = np.concatenate(self._chosen_requests())
        num_crossing = len(np.unique(requests["visit"][~requests["is_new"]]))
        if num_crossing:
            notes.append(
                f"Running on into a later episode: {counted(num_crossing, 'visit')}. Each is "
                "decided once, on arrival, and pays in each episode for its time there."
            )
        paid_later = requests["price_within"][~requests["is_new"]].sum()
        if paid_later > requests["price_within"].sum() / 2:
            notes.append(
                "Most of the money is paid after the episode in which a visit begins. Policies "
                "plan only to an episode's end, so they may do better with a longer --window."
            )
        if num_in_progress := len(self.carryover(0).decision_times):
            notes.append(
                f"In progress when play begins: {counted(num_in_progress, 'visit')}. Every policy "
                "starts with those that fit, in the order in which they came."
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
