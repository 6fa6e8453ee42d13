"""Drawing the rest of an episode afresh, given its requests so far. Branching an env needs this.

What the past says about the future depends on the demand model:

- For Poisson and per-period demand it says nothing, so we draw a whole new episode.
- For renewal demand, the time since each class's last request matters.
- For uncertain demand, the counts so far tell of the hidden factors.

A sampler here may also write requests at or before the present. The caller drops those.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.model.demand_curve import demand_after, piece_at
from rm_gym.model.episodes import EpisodeSource, count_classes
from rm_gym.model.recorded import Requests
from rm_gym.model.samplers import (
    CLASS_FACTOR_STREAM,
    FIRST_GAP_STREAM,
    LATER_GAP_STREAM,
    SHARED_FACTOR_STREAM,
    RenewalSampler,
    Sampler,
    UncertainSampler,
    draw_at_factors,
    draw_from_upcoming,
    renewal_gap,
)
from rm_gym.model.streams import exponential, gamma, substream, uniform
from rm_gym.support.arrays import Floats, Indices, working_copy
from rm_gym.support.errors import InputError

_NO_REQUEST = -1.0  # This is the time of the last request of a class that has had none.
_LEAST_VARIANCE = 1e-12  # A factor with no more variance than this is always 1.
_MODE_TOLERANCE = 1e-9
_MOST_HALF_WIDTH = 3.0  # The flat part of the envelope in `_draw_shared_factor` is no wider.


class FutureSampler(Protocol):
    """A sampler of the rest of an episode, given its past."""

    def draw_given(
        self, key: np.uint64, past: Requests, now: float, times: Floats, classes: Indices
    ) -> int:
        """Write requests in order of time, and return their count or `OUT_OF_ROOM`.

        The requests that come after `now` are the future.
        """


def future_sampler(source: EpisodeSource) -> FutureSampler:
    """Return a new sampler of the source's futures. Only the built-in demand models have one."""
    if source.recorded:
        raise InputError(
            "Recorded arrivals have one future, which cannot be drawn afresh. "
            "Branch an env without arrivals."
        )
    if source.sampler is None:
        raise InputError(
            f"The future of your own demand model, {type(source.problem.demand).__name__}, cannot "
            "be drawn given the past. Use a built-in model to branch."
        )
    sampler = working_copy(source.sampler)
    if isinstance(sampler, UncertainSampler):
        classes = source.problem.num_classes
        return UncertainFutureSampler(sampler, counts=np.zeros(classes), expected=np.zeros(classes))
    if isinstance(sampler, RenewalSampler):
        return RenewalFutureSampler(sampler)
    return MemorylessFutureSampler(sampler)


@by_reference
class MemorylessFutureSampler(NamedTuple):
    """A `FutureSampler` for demand whose future does not depend on its past."""

    sampler: Sampler

    def draw_given(
        self, key: np.uint64, past: Requests, now: float, times: Floats, classes: Indices
    ) -> int:
        return self.sampler.draw(key, times, classes)


@by_reference
class RenewalFutureSampler(NamedTuple):
    """A `FutureSampler` that redraws each class's present gap until it reaches the present."""

    sampler: RenewalSampler

    def draw_given(
        self, key: np.uint64, past: Requests, now: float, times: Floats, classes: Indices
    ) -> int:
        # This array first holds the time of each class's last request, and then that of its next.
        upcoming = self.sampler.upcoming
        upcoming[:] = _NO_REQUEST
        for number, j in enumerate(past.classes):
            upcoming[j] = past.times[number]
        for j in range(len(upcoming)):
            last_time = upcoming[j]
            is_first_gap = last_time < 0.0
            class_key = substream(substream(key, FIRST_GAP_STREAM), j)
            attempt = 0
            while attempt == 0 or upcoming[j] < now:
                gap = renewal_gap(self.sampler, j, substream(class_key, attempt), is_first_gap)
                if is_first_gap:  # Time 0 falls at a uniform point of it, as in a new episode.
                    upcoming[j] = uniform(class_key, attempt) * gap
                else:
                    upcoming[j] = last_time + gap
                attempt += 1
            # The caller would drop a request that came exactly now.
            upcoming[j] = max(upcoming[j], np.nextafter(now, math.inf))
        return draw_from_upcoming(self.sampler, substream(key, LATER_GAP_STREAM), times, classes)


@by_reference
class UncertainFutureSampler(NamedTuple):
    """A `FutureSampler` that draws the factors of `Uncertain` demand from their posterior.

    The shared factor g is drawn first. Take a class whose own factor has the variance v, and which
    has had n requests where e were expected. Given g, that factor is gamma, with the shape 1/v + n
    and the rate 1/v + g e.
    """

    sampler: UncertainSampler
    counts: Floats  # [class] the requests so far
    expected: Floats  # [class] the requests expected so far, if every factor were 1

    def draw_given(
        self, key: np.uint64, past: Requests, now: float, times: Floats, classes: Indices
    ) -> int:
        sampler = self.sampler
        curve = sampler.demand_curve
        count_classes(past.classes, self.counts)
        piece = piece_at(curve.ends, now)
        for j in range(len(self.counts)):
            expected = demand_after(curve, 0, 0.0, j) - demand_after(curve, piece, now, j)
            self.expected[j] = max(expected, 0.0)

        shared_factor = 1.0
        if sampler.shared_variance > _LEAST_VARIANCE:
            shared_factor = _draw_shared_factor(self, substream(key, SHARED_FACTOR_STREAM))
        class_factor_key = substream(key, CLASS_FACTOR_STREAM)
        for j, variance in enumerate(sampler.class_variances):
            sampler.factors[j] = shared_factor
            if variance > _LEAST_VARIANCE:
                shape = 1.0 / variance + self.counts[j]
                rate = 1.0 / variance + shared_factor * self.expected[j]
                sampler.factors[j] *= gamma(substream(class_factor_key, j), shape) / rate
        return draw_at_factors(sampler, key, times, classes)


@inline
def _log_posterior(future: UncertainFutureSampler, log_factor: float) -> tuple[float, float, float]:
    """Return the log density of log g, and its first two derivatives, where g is the shared factor.

    Let k be 1 over the variance of g, and v, n and e be as in `UncertainFutureSampler`. With the
    classes' own factors integrated out, the log density is, up to a constant,

        k (log g - g) + the sum over the classes of (n log g - (1/v + n) log(1 + v g e)).
    """
    shape = 1.0 / future.sampler.shared_variance
    factor = math.exp(log_factor)
    value = shape * (log_factor - factor)
    slope = shape * (1.0 - factor)
    curvature = -shape * factor
    for j, class_variance in enumerate(future.sampler.class_variances):
        count = future.counts[j]
        mean = factor * future.expected[j]
        variance = max(class_variance, _LEAST_VARIANCE)
        posterior_mean = (1.0 + variance * count) * mean / (1.0 + variance * mean)
        value += count * log_factor - (1.0 / variance + count) * math.log1p(variance * mean)
        slope = slope + count - posterior_mean
        curvature -= posterior_mean / (1.0 + variance * mean)
    return value, slope, curvature


@inline
def _draw_shared_factor(future: UncertainFutureSampler, key: np.uint64) -> float:
    """Draw the shared factor from its posterior, by rejection sampling of its logarithm.

    The envelope is flat, at the density's peak, within one *half width* of the mode. Further out,
    its logarithm follows the straight line from the peak through the log density at one half width.
    The log density is concave, so it lies below that line. An *offset* is a distance from the mode,
    in half widths.
    """
    mode = 0.0
    peak = 0.0
    curvature = -1.0
    step = 1.0
    while abs(step) > _MODE_TOLERANCE:
        peak, slope, curvature = _log_posterior(future, mode)
        step = slope / (abs(slope) - curvature)  # This is Newton's step, damped to less than 1.
        mode += step
    half_width = min(math.sqrt(-2.0 / curvature), _MOST_HALF_WIDTH)
    left_fall = peak - _log_posterior(future, mode - half_width)[0]
    right_fall = peak - _log_posterior(future, mode + half_width)[0]
    # These are the areas under the envelope's tails. The area under its flat part is 2.
    left_area = math.exp(-left_fall) / left_fall
    right_area = math.exp(-right_fall) / right_fall

    position = 0
    while True:
        offset = uniform(key, position) * (left_area + 2.0 + right_area) - left_area - 1.0
        log_envelope = 0.0  # This is relative to the peak.
        if abs(offset) > 1.0:  # The draw has chosen a tail, so draw a point within that tail.
            fall = left_fall if offset < 0.0 else right_fall
            log_envelope = -fall - exponential(key, position + 1)
            offset = math.copysign(log_envelope / fall, offset)
        log_factor = mode + offset * half_width
        log_acceptance = _log_posterior(future, log_factor)[0] - peak - log_envelope
        if log_acceptance >= -exponential(key, position + 2):
            return math.exp(log_factor)
        position += 3
