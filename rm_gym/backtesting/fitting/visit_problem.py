"""Fitting a `Problem` to some episodes of visits.

Each class gets a number of visits, a profile of when they start, a duration, and a price rate,
which is the price per unit of time. All but the number are drawn towards those of all classes
together, which count as five more visits. A class whose 5 visits lasted 4 hours on average, where
all visits average 2, gets a mean of 3 hours.
"""

import numpy as np

from rm_gym.model.demand import LARGEST_CV, TimeVarying
from rm_gym.model.holding import Holding
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import TINY, Floats, Indices, Records

_PROFILE_PIECES = 48  # In an episode of one day, each piece is half an hour.
_PRIOR_VISITS = 5.0
_SHORTEST_MEAN_DURATION = 1e-9
# The cv is never 0, so that the width of an observation is the same on every day.
_LEAST_PRICE_CV = 1e-6


def fit_visit_problem(
    episodes: list[Records],
    *,
    usage: Floats,
    capacities: Floats,
    class_names: list[str],
    resource_names: list[str],
    name: str,
    hidden_durations: bool,
) -> Problem:
    """Return the problem that fits some of `VisitEpisodes.requests`, on the given network."""
    requests = np.concatenate(episodes)
    classes = requests["class"]
    num_classes = len(class_names)
    durations = requests["duration"]
    price_rates = requests["price"] / durations

    by_visit = _ClassAverager(classes, num_classes, weights=np.ones(len(requests)))
    # Weighing by duration makes a class's price rate its total price over its total time.
    by_time = _ClassAverager(classes, num_classes, weights=durations)
    mean_durations = by_visit.means(durations)
    mean_price_rates = by_time.means(price_rates)
    return Problem(
        prices=mean_price_rates * mean_durations,
        rates=np.bincount(classes, minlength=num_classes) / len(episodes),
        capacities=capacities,
        usage=usage,
        demand=TimeVarying(_arrival_profile(requests, num_classes)),
        class_names=class_names,
        resource_names=resource_names,
        name=name,
        price_cv=np.maximum(by_time.cvs(price_rates, mean_price_rates), _LEAST_PRICE_CV),
        holding=Holding(
            mean=np.maximum(mean_durations, _SHORTEST_MEAN_DURATION),
            cv=by_visit.cvs(durations, mean_durations),
            known=not hidden_durations,
        ),
    )


def _arrival_profile(requests: Records, num_classes: int) -> Floats:
    """Return the relative rate at which visits start, as `[piece, class]`."""
    pieces = (requests["time"] * _PROFILE_PIECES).astype(np.int64)
    counts = np.zeros((_PROFILE_PIECES, num_classes))
    np.add.at(counts, (pieces, requests["class"]), 1.0)
    prior_counts = _PRIOR_VISITS * counts.sum(axis=1, keepdims=True) / len(requests)
    profile: Floats = counts + prior_counts
    return profile


class _ClassAverager:
    """Weighted averages over each class's requests, drawn towards the average over all requests."""

    def __init__(self, classes: Indices, num_classes: int, weights: Floats) -> None:
        self._classes = classes  # [request]
        self._num_classes = num_classes
        self._weights = weights  # [request]

    def means(self, values: Floats) -> Floats:
        """Return each class's mean, given a value for each request."""
        overall_mean = np.average(values, weights=self._weights)
        prior_weight = _PRIOR_VISITS * self._weights.mean()
        totals = np.bincount(self._classes, values * self._weights, self._num_classes)
        class_weights = np.bincount(self._classes, self._weights, self._num_classes)
        means: Floats = (totals + prior_weight * overall_mean) / (class_weights + prior_weight)
        return means

    def cvs(self, values: Floats, means: Floats) -> Floats:
        """Return each class's coefficient of variation, given the values and their class means."""
        if not values.any():
            return np.zeros(self._num_classes)
        deviations = values / np.maximum(means[self._classes], TINY) - 1
        return np.minimum(np.sqrt(self.means(deviations**2)), LARGEST_CV).round(6)
