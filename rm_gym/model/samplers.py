"""The compiled samplers of the built-in demand models.

Each sampler has a method `draw(key, times, classes)`. It writes the requests of one episode, in
order of time, and returns their count. If the arrays are too short it returns `OUT_OF_ROOM`, and
the caller tries again with longer ones. The episode depends on the key alone; see streams.py.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import inline, subroutine, vectorised
from rm_gym.model.alias import AliasTable, alias_table, pick_column
from rm_gym.model.demand_curve import DemandCurve, piece_at
from rm_gym.model.streams import (
    NEGLIGIBLE_VARIANCE,
    fill_exponential,
    gamma,
    normal,
    substream,
    uniform,
    unit_gamma,
    word,
)
from rm_gym.support.arrays import Floats, Indices, Ints, Keys, frozen

OUT_OF_ROOM = -1
# Gaps are drawn this many at a time, in a loop that vectorises. The number must be a power of 2,
# and does not affect the gaps' values.
BLOCK = 64

# The substreams of an episode's key, for Poisson and uncertain demand:
_GAP_STREAM = 0
_CLASS_STREAM = 1
CLASS_FACTOR_STREAM = 2
SHARED_FACTOR_STREAM = 3
# The substreams for renewal demand:
FIRST_GAP_STREAM = 0
_PHASE_STREAM = 1
LATER_GAP_STREAM = 2


class PoissonSampler(NamedTuple):
    """A sampler of Poisson arrivals whose rates are constant within each piece.

    Time is measured on a *clock* that counts the expected requests so far. On that clock all
    classes together arrive at a rate of 1, so the gaps are standard exponential. Each request's
    clock is then turned back into a time, and its class is drawn in proportion to the rates.
    """

    ends: Floats  # [piece] the time at which the piece ends
    clock_ends: Floats  # [piece] the clock at that time
    mean_gaps: Floats  # [piece] the time per unit of the clock
    class_table: AliasTable

    def draw(self, key: np.uint64, times: Floats, classes: Indices) -> int:
        """Write one episode, and return its count of requests or `OUT_OF_ROOM`."""
        gap_key = substream(key, _GAP_STREAM)
        class_key = substream(key, _CLASS_STREAM)
        clock = 0.0
        piece = 0
        # The present piece's numbers are kept in local variables, for speed.
        end = self.ends[0]
        clock_end = self.clock_ends[0]
        mean_gap = self.mean_gaps[0]
        keep = self.class_table.keep[0]
        outcomes = self.class_table.outcomes[0]
        for first in range(0, len(times) - BLOCK + 1, BLOCK):
            block_times = times[first : first + BLOCK]
            block_classes = classes[first : first + BLOCK]
            # The block first holds raw gaps and random bits, which the second loop replaces.
            fill_exponential(gap_key, first, block_times)
            for index in range(len(block_times)):
                block_classes[index] = word(class_key, first + index)
            for index in range(len(block_times)):
                clock += block_times[index]
                while clock >= clock_end:
                    piece += 1
                    if piece == len(self.ends):
                        return first + index
                    end = self.ends[piece]
                    clock_end = self.clock_ends[piece]
                    mean_gap = self.mean_gaps[piece]
                    keep = self.class_table.keep[piece]
                    outcomes = self.class_table.outcomes[piece]
                block_times[index] = max(end - (clock_end - clock) * mean_gap, 0.0)
                block_classes[index] = pick_column(keep, outcomes, block_classes[index])
        return OUT_OF_ROOM


def poisson_sampler(curve: DemandCurve) -> PoissonSampler:
    """Return a sampler of Poisson arrivals with the curve's expected demand."""
    total_rates = curve.rates.sum(axis=1)  # [piece]
    piece_lengths = np.diff(curve.ends, prepend=0.0)
    return PoissonSampler(
        ends=curve.ends,
        clock_ends=frozen(np.cumsum(total_rates * piece_lengths)),
        mean_gaps=frozen(1.0 / np.where(total_rates > 0, total_rates, 1.0)),
        class_table=alias_table(curve.rates),
    )


class PeriodSampler(NamedTuple):
    """A sampler that draws a class, or no request, for each period."""

    repeats: int  # the periods per row of the table
    class_table: AliasTable  # Its last column stands for no request.

    def draw(self, key: np.uint64, times: Floats, classes: Indices) -> int:
        """Write one episode, and return its count of requests or `OUT_OF_ROOM`."""
        table = self.class_table
        rows, columns = table.keep.shape
        periods = rows * self.repeats
        count = 0
        for period in range(periods):
            row = period // self.repeats
            column = pick_column(table.keep[row], table.outcomes[row], word(key, period))
            if column < columns - 1:
                if count == len(times):
                    return OUT_OF_ROOM
                times[count] = (period + 1) / periods
                classes[count] = column
                count += 1
        return count


class RenewalSampler(NamedTuple):
    """A sampler that runs a renewal process for each class, and merges them with a heap."""

    rates: Floats  # [class]
    variances: Floats  # [class] the variance of a gap over its mean
    is_lognormal: bool  # Otherwise the gaps are gamma.
    upcoming: Floats  # [class] the time of the class's next request
    heap: Ints  # the classes, as a binary heap with the soonest first

    def draw(self, key: np.uint64, times: Floats, classes: Indices) -> int:
        """Write one episode, and return its count of requests or `OUT_OF_ROOM`."""
        # Time 0 falls at a uniform point of a length-biased gap. That makes the process
        # stationary, so that expected demand is exactly linear in time.
        first_gap_key = substream(key, FIRST_GAP_STREAM)
        phase_key = substream(key, _PHASE_STREAM)
        for j in range(len(self.rates)):
            first_gap = renewal_gap(self, j, substream(first_gap_key, j), True)
            self.upcoming[j] = uniform(phase_key, j) * first_gap
        return draw_from_upcoming(self, substream(key, LATER_GAP_STREAM), times, classes)


@inline
def draw_from_upcoming(
    sampler: RenewalSampler, gap_key: np.uint64, times: Floats, classes: Indices
) -> int:
    """Write the sampler's upcoming requests and all later ones, and return as `draw` does."""
    for j in range(len(sampler.rates)):
        sampler.heap[j] = j
    for node in range(len(sampler.heap) // 2 - 1, -1, -1):
        _sift_down(sampler.heap, sampler.upcoming, node)
    count = 0
    while sampler.upcoming[sampler.heap[0]] < 1.0:
        if count == len(times):
            return OUT_OF_ROOM
        j = sampler.heap[0]
        times[count] = sampler.upcoming[j]
        classes[count] = j
        sampler.upcoming[j] += renewal_gap(sampler, j, substream(gap_key, count), False)
        _sift_down(sampler.heap, sampler.upcoming, 0)
        count += 1
    return count


@inline
def renewal_gap(sampler: RenewalSampler, j: int, key: np.uint64, is_length_biased: bool) -> float:
    """Draw a gap between two requests of class j.

    A length-biased gap is the one that covers a given moment, which favours long gaps. The bias
    adds 1 to a gamma's shape, and adds a lognormal's log variance to its log mean.
    """
    variance: float = sampler.variances[j]
    rate: float = sampler.rates[j]
    bias = 1.0 if is_length_biased else 0.0
    if rate == 0.0:
        return math.inf
    if variance < NEGLIGIBLE_VARIANCE:
        return 1.0 / rate
    if sampler.is_lognormal:
        log_variance = math.log1p(variance)
        log_mean = (bias - 0.5) * log_variance
        return math.exp(log_mean + math.sqrt(log_variance) * normal(key, 0)) / rate
    return gamma(key, 1.0 / variance + bias) * variance / rate


@subroutine
def _sift_down(heap: Ints, upcoming: Floats, node: int) -> None:
    """Move the class at a node down the heap, until neither of its children comes sooner."""
    while 2 * node + 1 < len(heap):
        child = 2 * node + 1
        if child + 1 < len(heap) and upcoming[heap[child + 1]] < upcoming[heap[child]]:
            child += 1
        if upcoming[heap[node]] <= upcoming[heap[child]]:
            return
        heap[node], heap[child] = heap[child], heap[node]
        node = child


class UncertainSampler(NamedTuple):
    """A sampler that draws a factor for each class's rate, and then Poisson arrivals.

    The rates differ between episodes, so a class is found by a search, and not in an alias table.
    """

    demand_curve: DemandCurve  # the demand if every factor were 1
    shared_variance: float  # the variance of the factor that all classes share
    class_variances: Floats  # [class] the variance of the class's own factor
    factors: Floats  # [class] the product of both factors in this episode
    cumulative_rates: Floats  # [class] the present piece's rates, summed up to this class
    gaps: Floats  # [BLOCK] the latest block of standard exponential gaps

    def draw(self, key: np.uint64, times: Floats, classes: Indices) -> int:
        """Write one episode, and return its count of requests or `OUT_OF_ROOM`."""
        class_factor_key = substream(key, CLASS_FACTOR_STREAM)
        shared_factor = unit_gamma(substream(key, SHARED_FACTOR_STREAM), self.shared_variance)
        for j in range(len(self.factors)):
            own_factor = unit_gamma(substream(class_factor_key, j), self.class_variances[j])
            self.factors[j] = shared_factor * own_factor
        return draw_at_factors(self, key, times, classes)


@inline
def draw_at_factors(
    sampler: UncertainSampler, key: np.uint64, times: Floats, classes: Indices
) -> int:
    """Write Poisson arrivals at the sampler's present factors, and return as `draw` does."""
    gap_key = substream(key, _GAP_STREAM)
    class_key = substream(key, _CLASS_STREAM)
    count = 0
    time = 0.0
    gaps_drawn = 0
    for piece, end in enumerate(sampler.demand_curve.ends):
        total_rate = 0.0
        for j in range(len(sampler.factors)):
            total_rate += sampler.factors[j] * sampler.demand_curve.rates[piece, j]
            sampler.cumulative_rates[j] = total_rate
        while True:
            # The gap that overshoots a piece is dropped, which a Poisson process does not notice.
            # So each request and each earlier piece has used one gap.
            gaps_used = count + piece
            if gaps_used == gaps_drawn:
                fill_exponential(gap_key, gaps_drawn, sampler.gaps)
                gaps_drawn += BLOCK
            time += sampler.gaps[gaps_used & (BLOCK - 1)] / total_rate
            if not time < end:  # In a piece without demand, the time has become infinite.
                break
            if count == len(times):
                return OUT_OF_ROOM
            times[count] = time
            drawn_rate = total_rate * uniform(class_key, count)
            classes[count] = piece_at(sampler.cumulative_rates, drawn_rate)
            count += 1
        time = end
    return count


Sampler = PoissonSampler | PeriodSampler | RenewalSampler | UncertainSampler


@vectorised
def draw_all(sampler: Sampler, keys: Keys, times: Floats, classes: Indices, starts: Ints) -> bool:
    """Write one episode per key, end to end, with their starts. Say whether all of them fitted."""
    for episode in range(len(keys)):
        start = starts[episode]
        count = sampler.draw(keys[episode], times[start:], classes[start:])
        if count == OUT_OF_ROOM:
            return False
        starts[episode + 1] = start + count
    return True
