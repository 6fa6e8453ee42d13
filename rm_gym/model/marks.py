"""Each request's own price, and its time of cancellation or its duration."""

import math
from typing import Any, NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel, vectorised
from rm_gym.model.cancellations import Staying
from rm_gym.model.demand_curve import demand_after, piece_at
from rm_gym.model.problem import Problem, mean_durations, staying_of
from rm_gym.model.streams import exponential, normal, substream, uniform, unit_gamma
from rm_gym.support.arrays import Floats, Keys, frozen

NO_SHOW = 1.0  # As a time of cancellation. NaN is never.

SHORTEST = 1e-100  # duration, so that a price per time can always be worked out
# Substreams of an episode's request key, beyond those of the samplers. So the requests stay the
# same when prices or cancellations are added to a problem.
_PRICES, _CANCELLATIONS, _DURATIONS = 16, 17, 18


@by_reference
class MarkSampler(NamedTuple):
    prices: Floats  # [class] the mean
    spreads: Floats  # [class] the standard deviation of the log price
    staying: Staying
    durations: Floats  # [class] the mean
    variances: Floats  # [class] of a duration over its mean
    shows_durations: bool  # whether the seller learns a request's duration when it arrives


def mark_sampler(problem: Problem) -> MarkSampler:
    variances = frozen(
        np.full(problem.num_classes, problem.holding.cv**2 if problem.holding else 0.0)
    )
    return MarkSampler(
        problem.prices,
        log_spreads(problem),
        staying_of(problem),
        mean_durations(problem),
        variances,
        bool(problem.holding and problem.holding.known),
    )


def log_spreads(problem: Problem) -> Floats:
    return frozen(np.full(problem.num_classes, np.sqrt(np.log1p(np.square(problem.price_cv)))))


@kernel
def draw_marks(sampler: MarkSampler, key_of: Keys, episodes: Any) -> None:
    for episode, key in enumerate(key_of):
        mark_requests(
            sampler, key, episodes, episodes.starts[episode], episodes.starts[episode + 1]
        )


@vectorised
def mark_requests(
    sampler: MarkSampler, key: np.uint64, episodes: Any, first: int, last: int
) -> None:
    """Fill those of the `Episodes`' prices, cancellations and durations that have room."""
    times, classes, prices = (
        episodes.times[first:last],
        episodes.classes[first:last],
        episodes.prices[first:last],
    )
    cancelled, durations = episodes.cancelled[first:last], episodes.durations[first:last]
    price_key, cancel_key, duration_key = (
        substream(key, _PRICES),
        substream(key, _CANCELLATIONS),
        substream(key, _DURATIONS),
    )
    for number in range(len(prices)):
        j = classes[number]
        prices[number], spread = sampler.prices[j], sampler.spreads[j]
        if spread > 0.0:
            prices[number] *= math.exp(spread * (normal(price_key, 2 * number) - 0.5 * spread))
    for number in range(len(cancelled)):
        cancelled[number] = cancellation(
            sampler.staying, classes[number], times[number], cancel_key, 2 * number
        )
    for number in range(len(durations)):
        durations[number] = exponential(duration_key, number)
    for number in range(len(durations)):
        j = classes[number]
        if sampler.variances[j] != 1.0:
            durations[number] = unit_gamma(substream(duration_key, number), sampler.variances[j])
        durations[number] = max(durations[number] * sampler.durations[j], SHORTEST)


@inline
def cancellation(staying: Staying, j: int, time: float, key: np.uint64, position: int) -> float:
    hazards, kind = staying.hazards, staying.kinds[j]
    piece = piece_at(hazards.ends, time)
    # It cancels once it has met an exponential amount of hazard, with this much still ahead.
    ahead = demand_after(hazards, piece, time, kind) - exponential(key, position)
    if ahead <= 0.0:
        return NO_SHOW if uniform(key, position + 1) > staying.shows[kind] else math.nan
    while hazards.later[piece, kind] >= ahead:
        piece += 1
    before_end = (ahead - hazards.later[piece, kind]) / hazards.rates[piece, kind]
    return min(max(float(hazards.ends[piece] - before_end), time), NO_SHOW - 1e-15)
