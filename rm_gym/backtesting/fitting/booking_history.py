"""The `History` of a table of stays or trips.

Each forecast comes from a `ProblemFitter` that holds only the episodes that had ended when sales
opened. `sales_calendar.py` says which those are, and which of them are the early episodes that
settle the classes. The forecast offers the products that have been requested up to and including
its own episode, so rows about later episodes change nothing in it.
"""

import datetime

import numpy as np

from rm_gym.backtesting.exports.bookings import read_bookings
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.reading import reading_notes, reading_of
from rm_gym.backtesting.fitting.capacity import Capacity
from rm_gym.backtesting.fitting.catalogue import Catalogue
from rm_gym.backtesting.fitting.cutting import cut_bookings
from rm_gym.backtesting.fitting.date_range import (
    empty_episode_cautions,
    episodes_within,
    start_and_end_days,
)
from rm_gym.backtesting.fitting.history import FEWEST_EPISODES, NO_CARRYOVER, Carryover
from rm_gym.backtesting.fitting.problem_fitter import ProblemFitter
from rm_gym.backtesting.fitting.sales_calendar import SalesCalendar, SalesOpening
from rm_gym.backtesting.fitting.season import season_weights
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import Episode
from rm_gym.support.arrays import Bools, Floats, Ints
from rm_gym.support.errors import Caution, InputError, shown

_NOTABLE_SPLIT_SHARE = 0.02  # Stays sold in part get a caution beyond this share of the revenue.


class BookingHistory:
    """A table of bookings as episodes. `History` describes the attributes and public methods.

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
        self._options = options
        start, end = start_and_end_days(options)
        bookings = read_bookings(export)
        episodes, phrase, cutting_notes = cut_bookings(bookings, capacity, options.window, start)
        self._all_episodes = episodes
        self._calendar = SalesCalendar(episodes, options.horizon)

        self.chosen = episodes_within(episodes.dates, episodes.window, start, end)
        if needs_forecasts:
            self.chosen = self._chosen_with_forecasts(is_start_given=start is not None)
        self._chosen_episodes = episodes.between(self.chosen.start, self.chosen.stop)
        self.dates = [
            datetime.date.fromordinal(day) for day in self._chosen_episodes.dates.tolist()
        ]

        self._opening_of_fit = self._calendar.in_retrospect(self.chosen.stop)
        if needs_forecasts:
            # A backtest reports its results in the classes of its last episode.
            last_opening = self._calendar.opening_of(self.chosen[-1])
            opening = last_opening._replace(num_ended=self.chosen.stop)
            offered = self._products_offered(self.chosen.stop)
        else:
            # A fit has every product of the table, so that its agent can play any later episode.
            opening = self._opening_of_fit
            offered = self._products_offered(episodes.num_episodes)
        self._retrospective_fitter = self._fitter_at(opening, offered)
        self.horizon = opening.horizon

        self.reading = reading_of(export, phrase)
        self.notes = [
            *reading_notes(export, self.reading, "stays" if episodes.are_stays else "trips"),
            *cutting_notes,
            *self._fitting_notes(),
        ]

    def problem_and_episodes(self) -> tuple[Problem, list[Episode]]:
        """Return the problem that fits the chosen episodes, and those episodes in its classes."""
        fitter = self._retrospective_fitter
        problem = fitter.fit(self.chosen.start)
        return problem, fitter.recorded_episodes(self._chosen_episodes, problem)

    def forecast_and_episode(self, number: int, as_fitted: bool = False) -> tuple[Problem, Episode]:
        """Return the forecast for one chosen episode, and that episode in its classes."""
        position = self.chosen[number]
        opening = self._calendar.opening_of(position)
        if as_fitted:
            opening = opening._replace(num_early=self._opening_of_fit.num_early)
            offered = self._products_offered(self._all_episodes.num_episodes)
        else:
            offered = self._products_offered(position + 1)
        fitter = self._fitter_at(opening, offered)
        forecast = fitter.forecast(self._all_episodes.dates[position])
        only_this_episode = self._all_episodes.between(position, position + 1)
        return forecast, fitter.recorded_episodes(only_this_episode, forecast)[0]

    def carryover(self, number: int) -> Carryover:
        """Return no visits. Each part of a stay is a booking of its own."""
        return NO_CARRYOVER

    def as_sold(self) -> Floats:
        """Return each chosen episode's prices of kept bookings, plus its fees of cancelled ones."""
        episodes = self._chosen_episodes
        is_kept = np.isnan(episodes.requests["cancel_days_left"])
        earned = episodes.requests["price"] * np.where(is_kept, 1.0, self._options.fee)
        return np.add.reduceat(earned, episodes.request_starts[:-1])

    def last_known_day(self) -> datetime.date:
        """Return the day before sales open for the first chosen episode."""
        first = self.chosen[0]
        opening_day = self._all_episodes.ends[first] - self._calendar.opening_of(first).horizon
        return datetime.date.fromordinal(opening_day - 1)

    def planning_notes(self) -> list[str]:
        """Return notes on the forecasts' seasons, on early requests, and on changing classes."""
        openings = [self._calendar.opening_of(position) for position in self.chosen]
        notes = [self._seasons_note(openings)]
        if num_before := self._num_booked_before_forecast(openings):
            notes.append(
                f"{num_before:,} of {len(self._chosen_episodes.requests):,} requests were booked "
                "before their forecast's data existed. They arrive first, and are decided with "
                "that forecast."
            )
        if not self._has_final_classes(self.chosen[0]):
            notes.append(
                "Each episode has the classes that were known by then, which are not always those "
                "of a fit. Only a policy that takes a fixed width of observation gets the fit's."
            )
        return notes

    def split_notes(self, sold: dict[str, Bools]) -> list[str]:
        """Return a note on the kept stays that a policy sold in one window and not in another."""
        requests = self._chosen_episodes.requests
        bookings = requests["booking"]
        is_kept = np.isnan(requests["cancel_days_left"])
        listed = []
        largest_share = 0.0
        for policy, is_sold in sold.items():
            has_unsold_part = np.bincount(bookings, ~is_sold)[bookings] > 0
            is_sold_in_part = is_sold & is_kept & has_unsold_part
            revenue_in_part = requests["price"][is_sold_in_part].sum()
            if revenue_in_part:
                num_stays = len(np.unique(bookings[is_sold_in_part]))
                listed.append(f"{policy} {num_stays:,}, for {revenue_in_part:,.0f}")
                revenue = requests["price"][is_sold & is_kept].sum()
                largest_share = max(largest_share, revenue_in_part / revenue)
        if not listed:
            return []
        note = f"Stays that were sold in part, in one window and not the next: {'; '.join(listed)}."
        return [Caution(note) if largest_share > _NOTABLE_SPLIT_SHARE else note]

    def slack_note(self) -> str:
        """Return a caution if the kept bookings of every chosen episode fit, and otherwise ""."""
        episodes = self._chosen_episodes
        is_kept = np.isnan(episodes.requests["cancel_days_left"])
        kept_products = episodes.requests["product"][is_kept]
        counts = np.zeros((len(episodes.products), episodes.num_episodes))  # [product, episode]
        np.add.at(counts, (kept_products, episodes.request_episodes[is_kept]), 1.0)
        peaks = (episodes.usage @ counts).max(axis=1)  # [resource]
        if (peaks > episodes.capacities).any():
            return ""
        fullest = int(np.argmax(peaks / episodes.capacities))
        return Caution(
            "The capacity never binds: the bookings that were kept need at most "
            f"{peaks[fullest]:,.0f} of {episodes.capacities[fullest]:,.10g}, on "
            f"{shown(episodes.resource_names[fullest])}. It is best to accept them all; lower "
            "--capacity to compare policies."
        )

    def _chosen_with_forecasts(self, is_start_given: bool) -> range:
        """Return the chosen episodes from the first that can have a forecast.

        If the user gave `start`, the first chosen episode must be able to. Otherwise play begins
        once the classes have settled, or in a short table about two thirds of the way through.
        """
        positions = range(self._all_episodes.num_episodes)
        openings = [self._calendar.opening_of(position) for position in positions]
        if is_start_given:
            fewest_early = FEWEST_EPISODES
            latest_start = self.chosen[0]
        else:
            two_thirds = self.chosen.stop * 2 // 3
            fewest_early = max(openings[two_thirds].num_early, FEWEST_EPISODES)
            latest_start = self.chosen[-1]
        ready = [
            position for position in positions if openings[position].allows_forecast(fewest_early)
        ]
        if ready and ready[0] <= latest_start:
            return range(max(ready[0], self.chosen.start), self.chosen.stop)
        advice = f"begin --from {self._date_of(ready[0])}" if ready else "add earlier bookings"
        opening = openings[latest_start]
        raise InputError(
            f"There is too little history. When sales opened for {self._date_of(latest_start)}, "
            f"{opening.horizon} days before its end, {opening.num_ended} episodes had ended, and a "
            f"forecast needs {fewest_early}. Shorten --horizon, or {advice}."
        )

    def _date_of(self, position: int) -> datetime.date:
        return datetime.date.fromordinal(self._all_episodes.dates[position])

    def _products_offered(self, num_episodes: int) -> Ints:
        """Return the products that are requested in so many of the table's first episodes.

        A hotel also offers every stay in a single room, in any inventory that has had a request.
        """
        episodes = self._all_episodes
        requested = episodes.between(0, num_episodes).requests["product"]
        is_offered = np.bincount(requested, minlength=len(episodes.products)) > 0
        if episodes.are_stays:
            products = episodes.products
            inventories = np.array([episodes.inventory_of_stay(product) for product in products])
            is_single_room = np.array([product.units == 1 for product in products])
            is_offered |= is_single_room & np.isin(inventories, inventories[is_offered])
        return np.flatnonzero(is_offered)

    def _fitter_at(self, opening: SalesOpening, offered: Ints) -> ProblemFitter:
        """Return a fitter for the offered products, with only what was known at an opening."""
        past = self._all_episodes.between(0, opening.num_ended)
        early = self._all_episodes.between(0, opening.num_early)
        catalogue = Catalogue(early, offered)
        return ProblemFitter(past, catalogue, opening.horizon, self._name, self._options)

    def _fitting_notes(self) -> list[str]:
        """Return the notes on groups, idle options, empty episodes and the horizon."""
        options = self._options
        episodes = self._all_episodes
        notes = []
        if options.by:
            catalogue = self._retrospective_fitter.catalogue
            notes.append(catalogue.groups_note(self._chosen_episodes, options.by))
        if not episodes.has_cancellations and (options.fee != 0 or options.penalty != 1):
            notes.append("fee and penalty have no effect without cancellations.")
        notes += empty_episode_cautions(episodes.dates[: self.chosen.stop], episodes.window)
        is_covered = self._chosen_episodes.requests["booked_days_left"] <= self.horizon
        notes.append(
            f"Sales open {self.horizon} days before an episode ends, which covers "
            f"{is_covered.mean():.0%} of requests."
        )
        return notes

    def _seasons_note(self, openings: list[SalesOpening]) -> str:
        """Return a note on how many forecasts come from a year before, and how many do not."""
        all_dates = self._all_episodes.dates
        num_seasonal = sum(
            season_weights(all_dates[: opening.num_ended], date).is_year_before
            for opening, date in zip(openings, self._chosen_episodes.dates, strict=True)
        )
        num_latest = len(openings) - num_seasonal
        sources = []
        if num_seasonal:
            sources.append(f"from the same season a year before: {num_seasonal:,}")
        if num_latest:
            sources.append(f"from the latest that had ended: {num_latest:,}")
        return f"Episodes planned {'; '.join(sources)}."

    def _num_booked_before_forecast(self, openings: list[SalesOpening]) -> int:
        """Count the requests that were booked before their forecast's last episode had ended."""
        episodes = self._chosen_episodes
        data_ends = self._all_episodes.ends[[opening.num_ended - 1 for opening in openings]]
        days_left_then = (episodes.ends - data_ends)[episodes.request_episodes]
        return int((episodes.requests["booked_days_left"] > days_left_then).sum())

    def _has_final_classes(self, position: int) -> bool:
        """Say whether an episode's forecast already has the classes of a fit of the whole table."""
        num_episodes = self._all_episodes.num_episodes
        final_opening = self._calendar.in_retrospect(num_episodes)
        if self._calendar.opening_of(position).num_early != final_opening.num_early:
            return False
        num_offered = len(self._products_offered(position + 1))
        return num_offered == len(self._products_offered(num_episodes))
