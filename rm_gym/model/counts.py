"""The distribution of each class's total demand over the horizon.

The distribution is exact for Poisson and per-period demand, and is estimated from sampled episodes
for every other model.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.model.demand import Periods, Poisson, TimeVarying
from rm_gym.model.episodes import sampled_demand
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats

_NEGLIGIBLE = 1e-7  # A chance this close to 0 or to 1 is taken to be exactly that.

# Likely counts lie within this many standard deviations of the mean, and this many requests more.
_WINDOW_DEVIATIONS = 8
_WINDOW_EXTRA = 10

# The episodes that are sampled have about this many requests and counts in all.
_SAMPLING_BUDGET = 2e7
_FEWEST_SAMPLES = 100
_MOST_SAMPLES = 10_000


class Tail(NamedTuple):
    """The chance that a class's demand is at least n, for every n.

    With `certain=3` and `chances=[0.8, 0.3]`, demand is surely at least 3. It is at least 4 with a
    chance of 0.8, at least 5 with a chance of 0.3, and never 6.
    """

    certain: int
    chances: Floats


def demand_tails(problem: Problem) -> tuple[list[Tail], int]:
    """Return each class's tail, and how many episodes were sampled: 0 if the tails are exact."""
    demand = problem.demand
    if isinstance(demand, Poisson | TimeVarying):
        return [_poisson_tail(rate) for rate in problem.rates.tolist()], 0
    if isinstance(demand, Periods):
        return [_periods_tail(column, demand.repeats) for column in demand.probabilities.T], 0
    affordable = _SAMPLING_BUDGET / (problem.rates.sum() + problem.num_classes)
    samples = int(np.clip(affordable, _FEWEST_SAMPLES, _MOST_SAMPLES))
    counts = sampled_demand(problem, samples, times=np.zeros(1))[0].astype(np.int64)
    tails = []
    for class_counts in counts.T:
        lowest = class_counts.min()
        tails.append(_tail(lowest, np.bincount(class_counts - lowest) / samples))
    return tails, samples


def _window(mean: float) -> tuple[int, int]:
    """Return the range of counts that are not negligible, if the variance is at most the mean."""
    half_width = _WINDOW_DEVIATIONS * math.sqrt(mean) + _WINDOW_EXTRA
    return max(0, int(mean - half_width)), int(mean + half_width)


def _poisson_tail(rate: float) -> Tail:
    from scipy.special import gammaln, xlogy

    counts = np.arange(*_window(rate))
    log_masses = xlogy(counts, rate) - rate - gammaln(counts + 1)
    return _tail(counts[0], np.exp(log_masses))


def _periods_tail(probabilities: Floats, repeats: int) -> Tail:
    """Return the tail of a class that has each of these probabilities in `repeats` periods.

    The count's generating function is the product over the periods of 1 - p + p z. Its values at
    the roots of unity are the Fourier transform of the masses, taken modulo the window's width.
    """
    low, high = _window(float(probabilities.sum()) * repeats)
    width = high - low
    roots = np.exp(-2j * np.pi * np.arange(width) / width)
    transform = np.ones(width, complex)
    chances, row_counts = np.unique(probabilities, return_counts=True)
    for chance, row_count in zip(chances, row_counts, strict=True):
        transform *= (1 - chance + chance * roots) ** (row_count * repeats)
    masses = np.roll(np.fft.ifft(transform).real, -low)
    return _tail(low, np.maximum(masses, 0.0))


def _tail(lowest: int, masses: Floats) -> Tail:
    """Return the tail of a count that is `lowest + i` with the chance `masses[i]`."""
    at_least = np.cumsum(masses[::-1])[::-1] / masses.sum()
    sure_counts = int((at_least > 1 - _NEGLIGIBLE).sum())
    chances = at_least[sure_counts:]
    return Tail(certain=int(lowest) + sure_counts - 1, chances=chances[chances > _NEGLIGIBLE])
