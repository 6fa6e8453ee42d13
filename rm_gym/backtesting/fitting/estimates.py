"""Rates, prices, curves and spreads of the classes, from some of the episodes."""

import math
from typing import cast

import numpy as np

from rm_gym.backtesting.fitting.catalogue import Catalogue
from rm_gym.backtesting.fitting.cutting import Cut
from rm_gym.backtesting.fitting.pooling import nested_pools, pooled_hazards, pooled_means, summed
from rm_gym.support.arrays import Floats, Ints

# How many cases a wider pool counts as:
_BAND_MIX, _MIX, _CURVE, _PRICE, _HAZARD = 10.0, 50.0, 20.0, 10.0, 100.0
_OFF_SEASON = 0.05  # the weight of other episodes in everything but the volume
_LEAST_PRICE_CV = 0.001  # With none, recorded prices would not count.
_SUREST = 0.99  # that a booking cancels on one day

# Days before a request's first night or its departure. The first bin is that day itself.
_LEADS: Floats = np.unique(np.round(np.append(np.arange(8.0), 8 * 1.2 ** np.arange(36))))


class Sample:
    """The requests of some episodes, whose `weights` tell the season."""

    def __init__(self, cut: Cut, catalogue: Catalogue, weights: Floats) -> None:
        self._cut, self._catalogue, self._weights = cut, catalogue, weights
        self._classes, self._episode = catalogue.classes_of(cut), cut.episode
        self._first_days = cut.first_days[catalogue.product]
        self._leads = cut.requests["days"] - self._first_days[self._classes]
        self._weight = np.maximum(weights, _OFF_SEASON)[self._episode]
        self._counts = self._by_class(self._weight)
        self._pools = nested_pools(
            catalogue.group, catalogue.family, catalogue.band, catalogue.product
        )

    def _by_class(self, values: Floats) -> Floats:
        return np.bincount(self._classes, values, len(self._catalogue.names)).astype(np.float64)

    def _by_lead(self, bins: Ints, values: Floats) -> Floats:
        shape = len(self._catalogue.names), len(_LEADS) - 1
        return (
            np.bincount(self._classes * shape[1] + bins, values, math.prod(shape))
            .reshape(shape)
            .astype(np.float64)
        )

    def rates(self) -> Floats:
        """The season's volume of each group, family and band, shared out among its products."""
        catalogue = self._catalogue
        family, band, product = catalogue.family, catalogue.band, catalogue.product
        bands = family * (band.max() + 1) + band
        cells = bands * (catalogue.group.max() + 1) + catalogue.group
        seasonal = self._by_class(self._weights[self._episode]) / self._weights.sum()
        mix = np.zeros(len(cells))
        for pool, strength in ((family, 1e-300), (bands, _BAND_MIX), (cells, _MIX)):
            own = summed(self._counts, pool * (product.max() + 1) + product)
            mix = (own + strength * mix) / (summed(self._counts, pool) + strength)
        rates: Floats = summed(seasonal, cells) * mix
        return rates

    def prices(self) -> tuple[Floats, Floats]:
        """Each class's mean price, and its coefficient of variation."""
        catalogue, sizes = self._catalogue, self._cut.sizes[self._catalogue.product]
        unit = self._cut.requests["price"] / sizes[self._classes]
        pools = nested_pools(catalogue.family, catalogue.band, catalogue.group, catalogue.product)
        seasonal = np.maximum(self._weights, _OFF_SEASON**2)[self._episode]
        counts = self._by_class(seasonal)
        # A mistyped price must not set the spread.
        unit = np.minimum(
            unit,
            5 * pooled_means(self._by_class(seasonal * unit), counts, pools, _PRICE)[self._classes],
        )
        totals = self._by_class(seasonal * unit)
        means = pooled_means(totals, counts, pools[-2:] if len(pools) > 2 else pools, _PRICE)
        own = (totals / np.maximum(counts, 1e-300))[self._classes]
        squares = self._by_class(seasonal * (unit / own - 1) ** 2)
        variances = pooled_means(squares, np.maximum(counts - 1, 0.5 * counts), pools, _PRICE)
        return means * sizes, np.maximum(np.sqrt(variances), _LEAST_PRICE_CV)

    def booking_shares(self, edges: Floats) -> Floats:
        """The share of each class's requests that come between the edges, as [piece, class]."""
        counts = self._by_lead(_bins(self._leads), self._weight)
        return self._between(
            pooled_means(counts, self._counts[:, None], self._pools, _CURVE), edges
        )

    def hazards(self, edges: Floats) -> tuple[Floats, Floats]:
        """The hazard met in each piece, as [piece, class], and the chance of a no-show."""
        cancelled = self._cut.requests["cancel_days"] - self._first_days[self._classes]
        cancels = np.isfinite(cancelled)
        last = np.where(cancels, cancelled, 0.0)
        events = self._by_lead(_bins(last), cancels * self._weight)
        # Bookings and cancellations fall, on average, in the middle of their day.
        exposure = self._days_below(self._leads + 0.5) - self._days_below(last + 0.5)
        exposure[:, 0] = self._by_class((last == 0) * self._weight)
        widths = np.diff(_LEADS)
        hazards = pooled_hazards(events, exposure, self._pools, _HAZARD * widths)
        on_the_day = np.minimum(hazards[:, 0], _SUREST)
        is_last = self._first_days == 1
        met = np.minimum(hazards, 5.0) * widths
        met[:, 0] = np.where(is_last, 0.0, -np.log1p(-on_the_day))
        met[:, _LEADS[:-1] > self._leads.max()] = 0.0
        return self._between(met, edges), np.where(is_last, on_the_day, 0.0)

    def _days_below(self, leads: Floats) -> Floats:
        """The days of each bin that lie below the leads, summed by class."""
        bins = _bins(leads)
        ending = self._by_lead(bins, self._weight)
        beyond = ending.sum(axis=1, keepdims=True) - ending.cumsum(axis=1)
        within = self._by_lead(bins, self._weight * (leads - _LEADS[bins]))
        return within + cast(Floats, beyond * np.diff(_LEADS))

    def _between(self, by_lead: Floats, edges: Floats) -> Floats:
        """Amounts by class and bin, spread over the pieces between these days before the end."""
        within = np.zeros((len(edges) - 1, len(by_lead)))
        for day in np.unique(self._first_days):
            below = np.clip((edges[:, None] - day + 1 - _LEADS[:-1]) / np.diff(_LEADS), 0, 1)
            chosen = self._first_days == day
            within[:, chosen] = -np.diff(below, axis=0) @ by_lead[chosen].T
        return within

    def spreads(self) -> tuple[float, Floats]:
        """The cv of the factor that all classes share and of each one's own, by moments."""
        catalogue, episodes = self._catalogue, len(self._weights)
        classes = len(catalogue.names)
        if episodes < 2:
            return 0.0, np.zeros(classes)
        pairs, counts = np.unique(self._episode * classes + self._classes, return_counts=True)
        means = self._by_class(np.ones(len(self._classes))) / episodes
        variances = (np.bincount(pairs % classes, counts**2.0, classes) - episodes * means**2) / (
            episodes - 1
        )
        across = means.sum() ** 2 - (means**2).sum()
        total = np.bincount(self._episode, minlength=episodes).var(ddof=1)
        shared = (
            (total - variances.sum()) / across
            if across > 0
            else (total - means.sum()) / means.sum() ** 2
        )
        shared = max(float(shared), 0.0)
        beyond = pooled_means(variances - means, means**2, self._pools, 10.0)
        return math.sqrt(shared), np.sqrt(np.maximum(beyond - shared, 0.0) / (1 + shared))

    def telling_spread(self) -> float:
        """The cv with which early requests say as much about later ones as they did here.

        Real requests come in bursts, which `Uncertain` would take for lasting signs of volume.
        """
        is_early = self._leads > np.median(self._leads)
        if len(self._weights) < 3 or not is_early.any():
            return 0.0
        halves = np.array(
            [
                np.bincount(self._episode, half * 1.0, len(self._weights))
                for half in (is_early, ~is_early)
            ]
        )
        relative = halves / halves.mean(axis=1, keepdims=True)
        bursts = (relative[0] - relative[1]).var(ddof=1) / (1 / halves.mean(axis=1)).sum()
        return math.sqrt(max(float(np.cov(relative)[0, 1]), 0.0) / max(float(bursts), 1.0))


def _bins(leads: Ints | Floats) -> Ints:
    return np.minimum(np.searchsorted(_LEADS, leads, side="right") - 1, len(_LEADS) - 2)
