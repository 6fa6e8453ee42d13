"""Compiled samplers of the built-in demand models.

Each has `draw(key, times, classes)`, which writes one episode and returns its length, or
`OUT_OF_ROOM` if the arrays are too short.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import inline, kernel, subroutine, vectorised
from rm_gym.model.demand_curve import DemandCurve, piece_at
from rm_gym.model.streams import exponential, gamma, normal, substream, uniform, unit_gamma, word
from rm_gym.support.arrays import Floats, Indices, Ints, Keys, frozen

OUT_OF_ROOM = -1
BLOCK = 64  # Gaps are drawn this many at a time; it does not affect their values.


class AliasTable(NamedTuple):
    """Walker's table for drawing a column in constant time, with weights for each piece."""

    keep: Ints  # [piece, column] the chance of keeping a uniformly drawn column, times 2^32
    outcomes: Indices  # [piece, 2 * column] each column, then the alias to take otherwise


def alias_table(weights: Floats) -> AliasTable:
    totals = weights.sum(axis=1, keepdims=True)
    keep = np.divide(weights, totals, out=np.zeros(weights.shape), where=totals > 0)
    keep *= weights.shape[1]
    # Rounding can leave a column unpaired; its alias must still be a column with weight.
    alias = np.repeat(weights.argmax(axis=1)[:, None], weights.shape[1], axis=1).astype(np.uint32)
    _pair_columns(keep, alias, np.argsort(keep, axis=1, kind="stable"))
    columns = np.broadcast_to(np.arange(weights.shape[1], dtype=np.uint32), alias.shape)
    outcomes = np.stack([columns, alias], axis=2).reshape(len(weights), -1)
    return AliasTable(frozen(np.rint(keep * 2**32).astype(np.int64)), frozen(outcomes))


@kernel
def _pair_columns(keep: Floats, alias: Indices, ascending: Ints) -> None:
    """Top up each light column from the heaviest, which may itself become light."""
    for piece in range(len(keep)):
        order = ascending[piece]
        next_light, next_heavy = 0, len(order) - 1
        while next_light < next_heavy:
            if keep[piece, order[next_heavy]] < 1.0:
                light = order[next_heavy]
                next_heavy -= 1
            else:
                light = order[next_light]
                next_light += 1
            heavy = order[next_heavy]
            alias[piece, light] = heavy
            keep[piece, heavy] -= 1.0 - keep[piece, light]


@inline
def _pick(keep: Ints, outcomes: Indices, random_word: np.uint32) -> int:
    """A column, by one piece's rows of an alias table."""
    spot = np.int64(random_word) * len(keep)
    column = np.uint32(spot >> 32)
    # A look-up, since a branch here would be mispredicted half of the time.
    return int(outcomes[2 * column + ((spot & 0xFFFFFFFF) >= keep[column])])


class PoissonSampler(NamedTuple):
    """Runs a unit-rate process on a clock that counts expected requests."""

    ends: Floats  # [piece]
    clock_ends: Floats  # [piece] requests expected by its end
    mean_gaps: Floats  # [piece]
    mix: AliasTable

    def draw(self, key: np.uint64, times: Floats, classes: Indices) -> int:
        gap_key, class_key = substream(key, 0), substream(key, 1)
        piece, clock = 0, 0.0
        end, clock_end, mean_gap = self.ends[0], self.clock_ends[0], self.mean_gaps[0]
        keep, outcomes = self.mix.keep[0], self.mix.outcomes[0]
        for first in range(0, len(times) - BLOCK + 1, BLOCK):
            block, block_classes = times[first : first + BLOCK], classes[first : first + BLOCK]
            for at in range(len(block)):
                block[at] = exponential(gap_key, first + at)
                block_classes[at] = word(class_key, first + at)
            for at in range(len(block)):
                clock += block[at]
                while clock >= clock_end:
                    piece += 1
                    if piece == len(self.ends):
                        return first + at
                    end, clock_end = self.ends[piece], self.clock_ends[piece]
                    mean_gap = self.mean_gaps[piece]
                    keep, outcomes = self.mix.keep[piece], self.mix.outcomes[piece]
                block[at] = max(end - (clock_end - clock) * mean_gap, 0.0)
                block_classes[at] = _pick(keep, outcomes, block_classes[at])
        return OUT_OF_ROOM


def poisson_sampler(forecast: DemandCurve) -> PoissonSampler:
    rates = forecast.rates.sum(axis=1)
    clock_ends = np.cumsum(rates * np.diff(forecast.ends, prepend=0.0))
    mean_gaps = 1.0 / np.where(rates > 0, rates, 1.0)
    mix = alias_table(forecast.rates)
    return PoissonSampler(forecast.ends, frozen(clock_ends), frozen(mean_gaps), mix)


class PeriodSampler(NamedTuple):
    repeats: int  # periods per row of the table
    mix: AliasTable  # its last column stands for no request

    def draw(self, key: np.uint64, times: Floats, classes: Indices) -> int:
        rows, columns = self.mix.keep.shape
        periods = rows * self.repeats
        count = 0
        for period in range(periods):
            row = period // self.repeats
            column = _pick(self.mix.keep[row], self.mix.outcomes[row], word(key, period))
            if column < columns - 1:
                if count == len(times):
                    return OUT_OF_ROOM
                times[count] = (period + 1) / periods
                classes[count] = column
                count += 1
        return count


class RenewalSampler(NamedTuple):
    rates: Floats
    variances: Floats  # of a gap with mean 1
    lognormal: bool
    upcoming: Floats  # [class] time of the next request
    heap: Ints  # classes, soonest first

    def draw(self, key: np.uint64, times: Floats, classes: Indices) -> int:
        # Time 0 falls at a uniform point of a length-biased gap. That makes the process
        # stationary, so that expected demand is exactly linear in time.
        starts, phases, gaps = substream(key, 0), substream(key, 1), substream(key, 2)
        for j in range(len(self.rates)):
            self.upcoming[j] = uniform(phases, j) * renewal_gap(self, j, substream(starts, j), 1.0)
        return renew(self, gaps, times, classes)


@inline
def renew(sampler: RenewalSampler, gaps: np.uint64, times: Floats, classes: Indices) -> int:
    """Go on from the `upcoming` requests."""
    for j in range(len(sampler.rates)):
        sampler.heap[j] = j
    for node in range(len(sampler.heap) // 2 - 1, -1, -1):
        _sift_down(sampler.heap, sampler.upcoming, node)
    count = 0
    while sampler.upcoming[sampler.heap[0]] < 1.0:
        if count == len(times):
            return OUT_OF_ROOM
        j = sampler.heap[0]
        times[count], classes[count] = sampler.upcoming[j], j
        sampler.upcoming[j] += renewal_gap(sampler, j, substream(gaps, count), 0.0)
        _sift_down(sampler.heap, sampler.upcoming, 0)
        count += 1
    return count


@inline
def renewal_gap(sampler: RenewalSampler, j: int, key: np.uint64, length_bias: float) -> float:
    variance: float = sampler.variances[j]
    rate: float = sampler.rates[j]
    if rate == 0.0:
        return math.inf
    if variance < 1e-24:
        return 1.0 / rate
    if sampler.lognormal:
        spread = math.log1p(variance)
        return math.exp((length_bias - 0.5) * spread + math.sqrt(spread) * normal(key, 0)) / rate
    return gamma(key, 1.0 / variance + length_bias) * variance / rate


@subroutine
def _sift_down(heap: Ints, upcoming: Floats, node: int) -> None:
    while 2 * node + 1 < len(heap):
        child = 2 * node + 1
        if child + 1 < len(heap) and upcoming[heap[child + 1]] < upcoming[heap[child]]:
            child += 1
        if upcoming[heap[node]] <= upcoming[heap[child]]:
            return
        heap[node], heap[child] = heap[child], heap[node]
        node = child


class UncertainSampler(NamedTuple):
    demand_curve: DemandCurve
    variance: float  # of the factor that all classes share
    class_variances: Floats
    factors: Floats  # [class] of this episode
    cumulative: Floats  # [class] rates within a piece, summed
    gaps: Floats  # [BLOCK]

    def draw(self, key: np.uint64, times: Floats, classes: Indices) -> int:
        factor_keys = substream(key, 2)
        shared = unit_gamma(substream(key, 3), self.variance)
        for j in range(len(self.factors)):
            self.factors[j] = shared * unit_gamma(
                substream(factor_keys, j), self.class_variances[j]
            )
        return draw_at_factors(self, key, times, classes)


@inline
def draw_at_factors(
    sampler: UncertainSampler, key: np.uint64, times: Floats, classes: Indices
) -> int:
    gap_key, class_key = substream(key, 0), substream(key, 1)
    count, time, drawn = 0, 0.0, 0
    for piece, end in enumerate(sampler.demand_curve.ends):
        rate = 0.0
        for j in range(len(sampler.factors)):
            sampler.cumulative[j] = rate = (
                rate + sampler.factors[j] * sampler.demand_curve.rates[piece, j]
            )
        # The gap that overshoots a piece is dropped, which a Poisson process does not notice.
        while True:
            if count + piece == drawn:
                for at in range(len(sampler.gaps)):
                    sampler.gaps[at] = exponential(gap_key, drawn + at)
                drawn += BLOCK
            time += sampler.gaps[(count + piece) & (BLOCK - 1)] / rate
            if not time < end:
                break
            if count == len(times):
                return OUT_OF_ROOM
            times[count] = time
            classes[count] = piece_at(sampler.cumulative, rate * uniform(class_key, count))
            count += 1
        time = end
    return count


Sampler = PoissonSampler | PeriodSampler | RenewalSampler | UncertainSampler


@vectorised
def draw_all(sampler: Sampler, keys: Keys, times: Floats, classes: Indices, starts: Ints) -> bool:
    """Write one episode per key, end to end. False if the arrays are too short."""
    for episode in range(len(keys)):
        start = starts[episode]
        count = sampler.draw(keys[episode], times[start:], classes[start:])
        if count == OUT_OF_ROOM:
            return False
        starts[episode + 1] = start + count
    return True
