"""What was known on a date: the only way to a forecast, a class or a default."""

import itertools
from typing import Any, NamedTuple, cast

import numpy as np

from rm_gym.backtesting.exports.options import TableOptions
from rm_gym.backtesting.fitting.catalogue import Catalogue
from rm_gym.backtesting.fitting.cutting import Cut
from rm_gym.backtesting.fitting.estimates import Sample
from rm_gym.backtesting.fitting.timeline import Timeline
from rm_gym.model.cancellations import Cancellations
from rm_gym.model.demand import LARGEST_CV, TimeVarying, Uncertain
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import Episode, new_episode
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.errors import whole_number

FEWEST_EPISODES = 3  # that a forecast needs
_YEAR = 364  # days, so that the weekday is the same
_SEASON, _RECENT = 21, 8  # days on either side; episodes
_EARLY_DAYS, _REMEMBERED_DAYS, _COVERED = 91, 2 * _YEAR, 0.95
_LONGEST_HORIZON = _YEAR - 14  # Beyond it, the same season a year before would not have ended.


class Opening(NamedTuple):
    """When an episode's sales open."""

    horizon: int  # days before its end
    ended: int  # episodes by then
    early: int  # of those, which settle the classes and the horizon


class Openings:
    """The default horizon covers most requests of the early episodes that had ended."""

    def __init__(self, cut: Cut, horizon: int | None) -> None:
        self._ends = cut.ends
        if horizon is not None:
            horizon = whole_number("horizon", horizon, cut.window, 10 * _YEAR)
        early = int(np.searchsorted(cut.ends, cut.dates[0] + _EARLY_DAYS, side="right"))
        self._horizons = {
            count: horizon or _usual_horizon(cut.part(0, count))
            for count in range(
                min(FEWEST_EPISODES, len(cut.dates)),
                min(max(early, FEWEST_EPISODES), len(cut.dates)) + 1,
            )
        }

    def of(self, episode: int) -> Opening:
        """A further episode is looked at only if it had ended by the opening found so far."""
        found = None
        for count, horizon in self._horizons.items():
            ended = int(np.searchsorted(self._ends, self._ends[episode] - horizon, side="right"))
            if found and min(found.ended, ended) < count:
                break
            found = Opening(horizon, ended, count)
        assert found
        return found

    def after(self, ended: int) -> Opening:
        """For one who looks back on so many episodes."""
        count = int(np.clip(ended, min(self._horizons), max(self._horizons)))
        return Opening(self._horizons[count], ended, count)


def _usual_horizon(cut: Cut) -> int:
    usual = np.quantile(cut.requests["days"], _COVERED, method="higher")
    return int(np.clip(usual, cut.window, _LONGEST_HORIZON))


class Known:
    """It holds only the `past` episodes, which had ended, and the products on offer."""

    def __init__(
        self, past: Cut, early: Cut, horizon: int, offered: Ints, name: str, options: TableOptions
    ) -> None:
        self._past, self._name, self._options = past, name, options
        self.timeline, self.catalogue = Timeline(past.window, horizon), Catalogue(early, offered)

    def description(self, first: int) -> Problem:
        """The problem that fits the episodes from the `first` on."""
        cut = self._past.part(first, len(self._past.dates))
        sample = Sample(cut, self.catalogue, np.ones(len(cut.dates)))
        return self._problem(sample, *sample.spreads())

    def forecast(self, date: int) -> Problem:
        first, weights, _ = season(self._past.dates, date)
        sample = Sample(self._past.part(first, len(self._past.dates)), self.catalogue, weights)
        return self._problem(sample, sample.telling_spread(), np.zeros(1))

    def episodes(self, cut: Cut, problem: Problem) -> list[Episode]:
        """Any episodes, in these classes and on this clock."""
        columns = (
            self.timeline.booking_times(cut.requests),
            self.catalogue.classes_of(cut).astype(np.uint32),
            cut.requests["price"].copy(),
            self.timeline.cancellation_times(cut.requests),
        )
        return [
            new_episode(problem, *cast(Any, [one[first:last] for one in columns]))
            for first, last in itertools.pairwise(cut.starts.tolist())
        ]

    def _problem(self, sample: Sample, cv: float, class_cv: Floats) -> Problem:
        edges, resources = self.timeline.edges(), self.catalogue.resources
        times = self.timeline.times(edges)
        rates = sample.rates()
        prices, price_cv = sample.prices()
        lengths, breaks, cancellations = np.diff(times)[:, None], times[1:-1], None
        if self._past.has_cancellations:
            met, no_show = sample.hazards(edges)
            terms = self._options
            cancellations = Cancellations(
                _short(met / lengths), _short(no_show), terms.fee, terms.penalty, breaks=breaks
            )
        curves = TimeVarying(_short(sample.booking_shares(edges) / lengths), breaks)
        return Problem(
            _short(prices),
            _short(rates),
            self._past.capacities[resources],
            self._past.usage[resources][:, self.catalogue.product],
            demand=Uncertain(
                float(_short(np.array(cv))),
                _short(np.minimum(class_cv, LARGEST_CV)) if class_cv.any() else 0.0,
                curves,
            ),
            class_names=self.catalogue.names,
            resource_names=[self._past.resource_names[one] for one in resources],
            name=self._name,
            price_cv=_short(np.where(rates > 0, np.minimum(price_cv, LARGEST_CV), 0.0)),
            cancellations=cancellations,
        )


def season(dates: Ints, date: int) -> tuple[int, Floats, bool]:
    """A first of the past `dates`, weights from it on, and whether they are a year before's."""
    first = min(
        int(np.searchsorted(dates, dates[-1] - _REMEMBERED_DAYS)), len(dates) - FEWEST_EPISODES
    )
    ages = date - dates[first:]
    alike = ages % 7 == 0 if (ages % 7 == 0).sum() >= FEWEST_EPISODES else ages > 0
    weights = alike * np.maximum(1 - np.abs(ages - _YEAR) / (_SEASON + 7), 0.0)
    if np.count_nonzero(weights) >= FEWEST_EPISODES and weights.max() >= 0.75:
        return first, weights / weights.max(), True
    return first, alike * (alike[::-1].cumsum()[::-1] <= _RECENT) * 1.0, False


def _short(values: Floats) -> Floats:
    """Five digits are more than the data supports, and keep a saved problem readable."""
    powers = 10.0 ** (4 - np.floor(np.log10(np.where(values > 1e-9, values, 1.0))))
    shortened: Floats = np.round(values * powers) / powers
    return shortened
