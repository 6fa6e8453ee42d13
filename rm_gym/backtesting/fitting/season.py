"""Weighing past episodes by how much they resemble a coming one.

The best guide is the same season a year before. An episode that began `age` days earlier, on the
same weekday, has the weight

    max(1 - |age - 364| / 28, 0).

So the week that began 52 weeks earlier has the weight 1, and its neighbours have 0.75, 0.5 and
0.25. If the table does not reach back that far, the latest eight episodes have the weight 1.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.fitting.history import FEWEST_EPISODES
from rm_gym.files.dates import Day
from rm_gym.support.arrays import Floats, Ints

YEAR = 364  # A year is taken as 52 weeks, so that a date a year before has the same weekday.
_REMEMBERED_DAYS = 2 * YEAR
_SEASON_DAYS = 28  # The weight falls to 0 this far from the date a year before.
_LEAST_BEST_WEIGHT = 0.75  # Some episode must lie within a week of that date.
_NUM_LATEST = 8


class SeasonWeights(NamedTuple):
    """The weights of the past episodes that a forecast draws on."""

    first: int  # The position of the first of them. Episodes before the last two years are dropped.
    weights: Floats  # [episode from `first` on] From 0 to 1.
    is_year_before: bool  # False if the weights are on the latest episodes instead.


def season_weights(past_dates: Ints, date: Day) -> SeasonWeights:
    """Return the weights for an episode that begins on `date`, given the past ones' first days."""
    first_remembered = int(np.searchsorted(past_dates, past_dates[-1] - _REMEMBERED_DAYS))
    first = min(first_remembered, len(past_dates) - FEWEST_EPISODES)
    ages = date - past_dates[first:]
    is_comparable = ages % 7 == 0
    if is_comparable.sum() < FEWEST_EPISODES:
        is_comparable = ages > 0  # Too few began on the same weekday, so any weekday will do.

    closeness = np.maximum(1 - np.abs(ages - YEAR) / _SEASON_DAYS, 0.0)
    weights = np.where(is_comparable, closeness, 0.0)
    if np.count_nonzero(weights) >= FEWEST_EPISODES and weights.max() >= _LEAST_BEST_WEIGHT:
        return SeasonWeights(first, weights / weights.max(), is_year_before=True)

    weights = np.zeros(len(ages))
    weights[np.flatnonzero(is_comparable)[-_NUM_LATEST:]] = 1.0
    return SeasonWeights(first, weights, is_year_before=False)
