"""Building a `Problem` from the episodes of bookings that had ended on some day.

A `ProblemFitter` is handed no later episode, and it is the only way to a forecast. That is what
keeps the future out of a backtest.
"""

import itertools

import numpy as np

from rm_gym.backtesting.exports.options import TableOptions
from rm_gym.backtesting.fitting.booking_episodes import BookingEpisodes
from rm_gym.backtesting.fitting.catalogue import Catalogue
from rm_gym.backtesting.fitting.estimates import estimate_prices, estimate_rates
from rm_gym.backtesting.fitting.lead_curves import estimate_booking_shares, estimate_cancellations
from rm_gym.backtesting.fitting.season import season_weights
from rm_gym.backtesting.fitting.timeline import Timeline
from rm_gym.backtesting.fitting.volume import cvs_by_moments, predictive_cv
from rm_gym.backtesting.fitting.weighted_requests import WeightedRequests
from rm_gym.files.dates import Day
from rm_gym.model.cancellations import Cancellations
from rm_gym.model.demand import LARGEST_CV, TimeVarying, Uncertain
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import Episode, new_episode
from rm_gym.support.arrays import Floats

_SIGNIFICANT_DIGITS = 5  # This is more than the data supports, and keeps a saved problem readable.
_NEGLIGIBLE = 1e-9  # An estimate up to this size is rounded to 0.


class ProblemFitter:
    """What a seller knew on one day, from which it makes fits and forecasts.

    Args:
        past: The episodes that had ended, from the table's first.
        catalogue: The classes of the problems.
        horizon: Sales open this many days before an episode ends.
        name: The name of the problems.
        options: The user's settings, which give the fee and the penalty.
    """

    def __init__(
        self,
        past: BookingEpisodes,
        catalogue: Catalogue,
        horizon: int,
        name: str,
        options: TableOptions,
    ) -> None:
        self.catalogue = catalogue
        self._past = past
        self._timeline = Timeline(past.window, horizon)
        self._name = name
        self._options = options

    def fit(self, first: int) -> Problem:
        """Return the problem that describes the past episodes from position `first` on."""
        episodes = self._past.between(first, self._past.num_episodes)
        sample = WeightedRequests(episodes, self.catalogue, np.ones(episodes.num_episodes))
        cv, class_cv = cvs_by_moments(sample)
        return self._problem(sample, cv, class_cv)

    def forecast(self, date: Day) -> Problem:
        """Return the forecast for an episode that begins on this day."""
        season = season_weights(self._past.dates, date)
        episodes = self._past.between(season.first, self._past.num_episodes)
        sample = WeightedRequests(episodes, self.catalogue, season.weights)
        return self._problem(sample, predictive_cv(sample), np.zeros(self.catalogue.num_classes))

    def recorded_episodes(self, episodes: BookingEpisodes, problem: Problem) -> list[Episode]:
        """Convert any episodes, past or not, to the classes and times of this fitter's problem."""
        times = self._timeline.booking_times(episodes.requests)
        classes = self.catalogue.classes_of(episodes).astype(np.uint32)
        prices = episodes.requests["price"].copy()
        cancelled = self._timeline.cancellation_times(episodes.requests)
        recorded = []
        for first, stop in itertools.pairwise(episodes.request_starts.tolist()):
            rows = slice(first, stop)
            recorded.append(
                new_episode(problem, times[rows], classes[rows], prices[rows], cancelled[rows])
            )
        return recorded

    def _problem(self, sample: WeightedRequests, cv: float, class_cv: Floats) -> Problem:
        """Estimate all but the variation in volume from the sample, and return the problem."""
        rates = estimate_rates(sample)
        prices, price_cv = estimate_prices(sample)
        price_cv = np.where(rates > 0, np.minimum(price_cv, LARGEST_CV), 0.0)

        edges = self._timeline.piece_edges()
        edge_times = self._timeline.times(edges)
        breaks = edge_times[1:-1]
        # Dividing a piece's total by its length gives the rate per unit of time that models take.
        piece_lengths = np.diff(edge_times)[:, None]

        cancellations = None
        if self._past.has_cancellations:
            cumulative_hazards, no_show = estimate_cancellations(sample, edges)
            cancellations = Cancellations(
                hazard=_rounded(cumulative_hazards / piece_lengths),
                no_show=_rounded(no_show),
                fee=self._options.fee,
                penalty=self._options.penalty,
                breaks=breaks,
            )
        booking_shares = estimate_booking_shares(sample, edges)
        demand = Uncertain(
            cv=float(_rounded(np.array(cv))),
            class_cv=_rounded(np.minimum(class_cv, LARGEST_CV)) if class_cv.any() else 0.0,
            base=TimeVarying(_rounded(booking_shares / piece_lengths), breaks),
        )
        resources = self.catalogue.resources
        return Problem(
            prices=_rounded(prices),
            rates=_rounded(rates),
            capacities=self._past.capacities[resources],
            usage=self._past.usage[resources][:, self.catalogue.product],
            demand=demand,
            class_names=self.catalogue.names,
            resource_names=[self._past.resource_names[resource] for resource in resources],
            name=self._name,
            price_cv=_rounded(price_cv),
            cancellations=cancellations,
        )


def _rounded(values: Floats) -> Floats:
    """Round estimates to five significant digits: 123.4567 becomes 123.46."""
    exponents = np.floor(np.log10(np.where(values > _NEGLIGIBLE, values, 1.0)))
    scales = 10.0 ** (_SIGNIFICANT_DIGITS - 1 - exponents)
    rounded: Floats = np.round(values * scales) / scales
    return rounded
