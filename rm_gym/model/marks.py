"""Each request's own price and time of cancellation."""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import inline, kernel
from rm_gym.model.cancellations import Staying
from rm_gym.model.forecast import demand_after, piece_at
from rm_gym.model.problem import Problem, staying_of
from rm_gym.model.streams import exponential, normal, substream, uniform
from rm_gym.support.arrays import Floats, Indices, Ints, Keys, frozen

NO_SHOW = 1.0  # As a time of cancellation. NaN is never.

# Substreams of an episode's request key, beyond those of the samplers. So the requests stay the
# same when prices or cancellations are added to a problem.
_PRICES, _CANCELLATIONS = 16, 17


class MarkSampler(NamedTuple):
    prices: Floats  # [class] the mean
    spreads: Floats  # [class] the standard deviation of the log price
    staying: Staying


def mark_sampler(problem: Problem) -> MarkSampler:
    return MarkSampler(problem.prices, log_spreads(problem), staying_of(problem))


def log_spreads(problem: Problem) -> Floats:
    return frozen(np.full(problem.num_classes, np.sqrt(np.log1p(np.square(problem.price_cv)))))


@kernel
def draw_marks(
    sampler: MarkSampler,
    keys: Keys,
    times: Floats,
    classes: Indices,
    starts: Ints,
    prices: Floats,
    cancelled: Floats,
) -> None:
    for episode, key in enumerate(keys):
        price_key, cancel_key = substream(key, _PRICES), substream(key, _CANCELLATIONS)
        for number, at in enumerate(range(starts[episode], starts[episode + 1])):
            j = classes[at]
            prices[at], spread = sampler.prices[j], sampler.spreads[j]
            if spread > 0.0:
                prices[at] *= math.exp(spread * (normal(price_key, 2 * number) - 0.5 * spread))
            cancelled[at] = _cancellation(sampler.staying, j, times[at], cancel_key, 2 * number)


@inline
def _cancellation(staying: Staying, j: int, time: float, key: np.uint64, position: int) -> float:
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
