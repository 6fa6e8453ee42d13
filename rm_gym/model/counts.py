"""The distribution of each class's total demand."""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.model.demand import Periods, Poisson, TimeVarying
from rm_gym.model.episodes import sampled_demand
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats

_NEGLIGIBLE = 1e-7


class Tail(NamedTuple):
    """P(demand >= n) is 1 up to n = `certain`, then `chances`, then 0."""

    certain: int
    chances: Floats


def demand_tails(problem: Problem) -> tuple[list[Tail], int]:
    """Each class's tail, and the number of episodes sampled for it; 0 if it is exact."""
    demand = problem.demand
    if isinstance(demand, Poisson | TimeVarying):
        return [_poisson(rate) for rate in problem.rates.tolist()], 0
    if isinstance(demand, Periods):
        return [_binomials(column, demand.repeats) for column in demand.probabilities.T], 0
    samples = int(np.clip(2e7 / (problem.rates.sum() + problem.num_classes), 100, 10_000))
    counts = sampled_demand(problem, samples, np.zeros(1))[0].astype(np.int64)
    return [
        _tail(column.min(), np.bincount(column - column.min()) / samples) for column in counts.T
    ], samples


def _window(mean: float) -> tuple[int, int]:
    """Counts outside these are negligible, for a variance of at most the mean."""
    spread = 8 * math.sqrt(mean) + 10
    return max(0, int(mean - spread)), int(mean + spread)


def _poisson(rate: float) -> Tail:
    from scipy.special import gammaln, xlogy

    counts = np.arange(*_window(rate))
    return _tail(counts[0], np.exp(xlogy(counts, rate) - rate - gammaln(counts + 1)))


def _binomials(probabilities: Floats, repeats: int) -> Tail:
    """Inverts the generating function of a sum of Bernoulli variables, on a window of counts."""
    low, high = _window(float(probabilities.sum()) * repeats)
    roots = np.exp(-2j * np.pi * np.arange(high - low) / (high - low))
    transform = np.ones(high - low, complex)
    for chance, times in zip(*np.unique(probabilities, return_counts=True), strict=True):
        transform *= (1 - chance + chance * roots) ** (times * repeats)
    return _tail(low, np.maximum(np.roll(np.fft.ifft(transform).real, -low), 0.0))


def _tail(lowest: int, masses: Floats) -> Tail:
    at_least = np.cumsum(masses[::-1])[::-1] / masses.sum()
    certain = int((at_least > 1 - _NEGLIGIBLE).sum())
    chances = at_least[certain:]
    return Tail(int(lowest) + certain - 1, chances[chances > _NEGLIGIBLE])
