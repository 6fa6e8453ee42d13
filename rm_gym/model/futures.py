"""Drawing an episode's requests afresh, given those so far.

Each part has `draw_given`, which writes as a sampler's `draw` does. Only what it writes after the
present is the future.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.model.demand_curve import demand_after, piece_at
from rm_gym.model.episodes import EpisodeSource, count_classes
from rm_gym.model.recorded import Requests
from rm_gym.model.samplers import (
    RenewalSampler,
    Sampler,
    UncertainSampler,
    draw_at_factors,
    renew,
    renewal_gap,
)
from rm_gym.model.streams import exponential, gamma, substream, uniform
from rm_gym.support.arrays import Floats, Indices, working_copy
from rm_gym.support.errors import InputError


class FutureSampler(Protocol):
    """Draws the rest of an episode, given its past."""

    def draw_given(
        self, key: np.uint64, past: Requests, now: float, times: Floats, classes: Indices
    ) -> int:
        """Write requests, and return their count or `OUT_OF_ROOM`."""


def future_sampler(source: EpisodeSource) -> FutureSampler:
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
    sampler, classes = working_copy(source.sampler), source.problem.num_classes
    if isinstance(sampler, UncertainSampler):
        return GivenCounts(sampler, np.zeros(classes), np.zeros(classes))
    return GivenAges(sampler) if isinstance(sampler, RenewalSampler) else Memoryless(sampler)


@by_reference
class Memoryless(NamedTuple):
    sampler: Sampler

    def draw_given(
        self, key: np.uint64, past: Requests, now: float, times: Floats, classes: Indices
    ) -> int:
        return self.sampler.draw(key, times, classes)


@by_reference
class GivenAges(NamedTuple):
    """Each class's present gap is drawn until it outlasts its age."""

    sampler: RenewalSampler

    def draw_given(
        self, key: np.uint64, past: Requests, now: float, times: Floats, classes: Indices
    ) -> int:
        upcoming = self.sampler.upcoming
        upcoming[:] = -1.0
        for number, j in enumerate(past.classes):
            upcoming[j] = past.times[number]
        for j in range(len(upcoming)):
            latest, tries, attempt = upcoming[j], substream(substream(key, 0), j), 0
            while attempt == 0 or upcoming[j] < now:
                gap = renewal_gap(self.sampler, j, substream(tries, attempt), 1.0 * (latest < 0.0))
                upcoming[j] = uniform(tries, attempt) * gap if latest < 0.0 else latest + gap
                attempt += 1
            upcoming[j] = max(upcoming[j], np.nextafter(now, 2.0))
        return renew(self.sampler, substream(key, 2), times, classes)


@by_reference
class GivenCounts(NamedTuple):
    """The factors of `Uncertain` demand are drawn from their posterior."""

    sampler: UncertainSampler
    counts: Floats  # [class] so far
    expected: Floats  # [class] so far

    def draw_given(
        self, key: np.uint64, past: Requests, now: float, times: Floats, classes: Indices
    ) -> int:
        sampler, forecast = self.sampler, self.sampler.demand_curve
        count_classes(past.classes, self.counts)
        piece = piece_at(forecast.ends, now)
        for j in range(len(self.counts)):
            self.expected[j] = max(
                demand_after(forecast, 0, 0.0, j) - demand_after(forecast, piece, now, j), 0.0
            )
        shared = _shared_factor(self, substream(key, 3)) if sampler.variance > 1e-12 else 1.0
        for j, variance in enumerate(sampler.class_variances):
            sampler.factors[j] = shared
            if variance > 1e-12:
                drawn = gamma(substream(substream(key, 2), j), 1.0 / variance + self.counts[j])
                sampler.factors[j] *= drawn / (1.0 / variance + shared * self.expected[j])
        return draw_at_factors(sampler, key, times, classes)


@inline
def _log_posterior(part: GivenCounts, log_factor: float) -> tuple[float, float, float]:
    """Of the shared factor's logarithm, the classes' own integrated out; and two derivatives."""
    shape, factor = 1.0 / part.sampler.variance, math.exp(log_factor)
    value, slope, bend = shape * (log_factor - factor), shape * (1.0 - factor), -shape * factor
    for j, variance in enumerate(part.sampler.class_variances):
        count, mean, own = part.counts[j], factor * part.expected[j], max(variance, 1e-12)
        pull = (1.0 + own * count) * mean / (1.0 + own * mean)
        value += count * log_factor - (1.0 / own + count) * math.log1p(own * mean)
        slope, bend = slope + count - pull, bend - pull / (1.0 + own * mean)
    return value, slope, bend


@inline
def _shared_factor(part: GivenCounts, key: np.uint64) -> float:
    """By rejection. The density is log-concave, so chords from its mode bound both tails."""
    mode, top, bend, step = 0.0, 0.0, -1.0, 1.0
    while abs(step) > 1e-9:
        top, slope, bend = _log_posterior(part, mode)
        step = slope / (abs(slope) - bend)  # Newton's, but never more than 1.
        mode += step
    width = min(math.sqrt(-2.0 / bend), 3.0)
    below, above = (
        top - _log_posterior(part, mode - width)[0],
        top - _log_posterior(part, mode + width)[0],
    )
    left, right, position = math.exp(-below) / below, math.exp(-above) / above, 0
    while True:
        spot, ceiling = uniform(key, position) * (left + 2.0 + right) - left - 1.0, 0.0
        if abs(spot) > 1.0:
            fall = below if spot < 0.0 else above
            ceiling = -fall - exponential(key, position + 1)
            spot = math.copysign(ceiling / fall, spot)
        if _log_posterior(part, mode + spot * width)[0] - top - ceiling >= -exponential(
            key, position + 2
        ):
            return math.exp(mode + spot * width)
        position += 3
