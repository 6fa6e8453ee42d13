"""Drawing the *marks* of a request: its own price, and its time of cancellation or its duration.

An own price is lognormal, with the class's price as its mean. Its *spread* is the standard
deviation of its logarithm, s = √log(1 + cv²), so that with z standard normal

    price = the class's price * exp(s * z - s² / 2).

A time of cancellation follows the class's hazard; see cancellations.py. A duration is gamma.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel, vectorised
from rm_gym.model.cancellations import StayModel
from rm_gym.model.demand_curve import demand_after, piece_at
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.problem import Problem, mean_durations, staying_of
from rm_gym.model.streams import exponential, normal, substream, uniform, unit_gamma
from rm_gym.support.arrays import Floats, Keys, frozen

NO_SHOW = 1.0  # This time of cancellation stands for a no-show, and NaN stands for never.
_LATEST_CANCELLATION = NO_SHOW - 1e-15
SHORTEST_DURATION = (
    1e-100  # No duration is shorter, so that a price per time can always be worked out.
)

# These substreams of an episode's request key lie beyond those of the samplers. So the times and
# classes stay the same when prices, cancellations or durations are added to a problem.
_PRICE_STREAM = 16
_CANCELLATION_STREAM = 17
_DURATION_STREAM = 18


@by_reference
class MarkSampler(NamedTuple):
    """The distributions of a problem's marks."""

    prices: Floats  # [class] the mean price
    spreads: Floats  # [class] the standard deviation of the log price
    staying: StayModel
    durations: Floats  # [class] the mean duration
    variances: Floats  # [class] the variance of a duration over its mean
    shows_durations: bool  # whether the seller learns a request's duration when it arrives


def mark_sampler(problem: Problem) -> MarkSampler:
    holding = problem.holding
    variance = holding.cv**2 if holding else 0.0
    return MarkSampler(
        prices=problem.prices,
        spreads=log_spreads(problem),
        staying=staying_of(problem),
        durations=mean_durations(problem),
        variances=frozen(np.full(problem.num_classes, variance)),
        shows_durations=holding is not None and holding.known,
    )


def log_spreads(problem: Problem) -> Floats:
    """Return the standard deviation of each class's log price, which is 0 for a fixed price."""
    return frozen(np.full(problem.num_classes, np.sqrt(np.log1p(np.square(problem.price_cv)))))


@kernel
def draw_marks(sampler: MarkSampler, request_keys: Keys, episodes: Episodes) -> None:
    """Draw the marks of all requests, with one key for each episode."""
    starts = episodes.starts
    for episode, key in enumerate(request_keys):
        mark_requests(sampler, key, episodes, starts[episode], starts[episode + 1])


@vectorised
def mark_requests(
    sampler: MarkSampler, key: np.uint64, episodes: Episodes, first: int, last: int
) -> None:
    """Draw the marks of the requests from `first` up to, but not including, `last`.

    A column that the problem has no use for is empty, so its loop does nothing.
    """
    times = episodes.times[first:last]
    classes = episodes.classes[first:last]
    prices = episodes.prices[first:last]
    cancelled = episodes.cancelled[first:last]
    durations = episodes.durations[first:last]
    price_key = substream(key, _PRICE_STREAM)
    cancellation_key = substream(key, _CANCELLATION_STREAM)
    duration_key = substream(key, _DURATION_STREAM)

    # A price and a cancellation each use two positions of their streams.
    for number in range(len(prices)):
        j = classes[number]
        prices[number] = sampler.prices[j]
        spread = sampler.spreads[j]
        if spread > 0.0:
            prices[number] *= math.exp(spread * (normal(price_key, 2 * number) - 0.5 * spread))
    for number in range(len(cancelled)):
        cancelled[number] = draw_cancellation(
            sampler.staying, classes[number], times[number], cancellation_key, 2 * number
        )

    # Exponential durations are the usual case, so they get a loop of their own, which vectorises.
    for number in range(len(durations)):
        durations[number] = exponential(duration_key, number)
    for number in range(len(durations)):
        j = classes[number]
        if sampler.variances[j] != 1.0:
            durations[number] = unit_gamma(substream(duration_key, number), sampler.variances[j])
        durations[number] = max(durations[number] * sampler.durations[j], SHORTEST_DURATION)


@inline
def draw_cancellation(
    staying: StayModel, j: int, time: float, key: np.uint64, position: int
) -> float:
    """Draw when a booking of class j that is on hand at `time` cancels: a time, `NO_SHOW` or NaN.

    The booking cancels once the hazard that it has met adds up to a standard exponential number.
    This uses the given position of the stream, and the next.
    """
    hazards = staying.hazards
    kind = staying.kinds[j]
    piece = piece_at(hazards.ends, time)
    # This much hazard is still ahead at the moment when it cancels.
    hazard_ahead = demand_after(hazards, piece, time, kind) - exponential(key, position)
    if hazard_ahead <= 0.0:  # The booking lasts until time 1.
        return NO_SHOW if uniform(key, position + 1) > staying.shows[kind] else math.nan
    while hazards.later[piece, kind] >= hazard_ahead:
        piece += 1
    time_before_end = (hazard_ahead - hazards.later[piece, kind]) / hazards.rates[piece, kind]
    cancelled = float(hazards.ends[piece] - time_before_end)
    # Rounding must neither put it before the booking nor turn it into a no-show.
    return min(max(cancelled, time), _LATEST_CANCELLATION)
