"""Hindsight where capacity comes back: the integral over time of the LP over the requests alive.

At each moment, that LP gives the capacity to the requests alive that pay most per unit of time. It
may drop a request and take it up again, which no policy can, so it bounds every policy.

Say there is one server. A request that pays 1 per time is alive from 0 to 0.6, and one that pays 3
from 0.2 to 0.4. Hindsight is 0.2 × 1 + 0.2 × 3 + 0.2 × 1 = 1, although no policy earns over 0.6.
"""

from typing import NamedTuple, Protocol

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.compiling.bits import unsigned
from rm_gym.kinds.holding.finishing import time_held
from rm_gym.lp.alive import AliveLP, new_alive_lp
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.holding import SAME_TIME
from rm_gym.model.problem import Problem, mean_durations
from rm_gym.simulation.departures import DEPARTURE, pop, push
from rm_gym.support.arrays import Floats, Records, frozen
from rm_gym.support.errors import InputError

NO_INTEGER_OPTIMUM = "With holding, hindsight is an LP at each moment; drop integer."
_ROUNDING = 1e-12  # Sums that differ by less than this share are the same.


@by_reference
class MomentHindsight(NamedTuple):
    """The `Hindsight` that solves an LP after each arrival and each departure."""

    lp: AliveLP
    departure_rates: Floats  # [class] 1 / its mean duration
    alive: Records  # [place] work space: a heap of the DEPARTUREs of the requests alive
    accrued: Floats  # [number] what the latest solution earns from that request until the next

    def solve(self, episodes: Episodes, first: int, count: int) -> float:
        optimum, on_offer = integrate_lp(self, episodes, first, count, _NoWatcher(0))
        # If every request fits, selling to all must have a regret of exactly 0. `on_offer` is
        # summed in the same order as that revenue, and the integral is not.
        return on_offer if optimum >= on_offer * (1.0 - _ROUNDING) else optimum

    def integer_optimum(self, problem: Problem, episodes: Episodes, rows: slice) -> float:
        raise InputError(NO_INTEGER_OPTIMUM)


def new_moment_hindsight(problem: Problem, longest: int, own_prices: bool) -> MomentHindsight:
    """Return the solver, with room for episodes of up to `longest` requests."""
    return MomentHindsight(
        lp=new_alive_lp(problem, longest, own_prices),
        departure_rates=frozen(1 / mean_durations(problem)),
        alive=np.zeros(longest, DEPARTURE),
        accrued=np.zeros(longest),
    )


class MomentWatcher(Protocol):
    """The part that sees each solution of the LP while `integrate_lp` goes through an episode."""

    def watch(self, hindsight: MomentHindsight, alive_count: int, length: float) -> None:
        """See a stretch of time of this length, in which so many requests are alive."""


class _NoWatcher(NamedTuple):
    """The `MomentWatcher` for when only the integral is wanted."""

    unused: int

    def watch(self, hindsight: MomentHindsight, alive_count: int, length: float) -> None:
        pass


@inline
def integrate_lp(
    hindsight: MomentHindsight, episodes: Episodes, first: int, count: int, watcher: MomentWatcher
) -> tuple[float, float]:
    """Return the episode's integral, and what its requests would pay if all were sold.

    This also fills in `hindsight.accrued`.
    """
    lp = hindsight.lp
    alive = hindsight.alive
    alive_count = 0
    optimum = 0.0
    on_offer = 0.0
    lp.clear()
    for number in range(count):
        # A request arrives.
        row = unsigned(first + number)
        now = episodes.times[row]
        j = episodes.classes[row]
        price_per_time = episodes.prices[row] * hindsight.departure_rates[j]
        push(alive, alive_count, now + episodes.durations[row], number, j)
        alive_count += 1
        on_offer += price_per_time * time_held(episodes, row)
        earning_rate = lp.change(j, price_per_time, 1.0)

        # Requests leave, until the next one arrives.
        next_arrival = episodes.times[row + 1] if number + 1 < count else 1.0
        accrued = 0.0
        while alive_count > 0 and alive[0]["time"] <= next_arrival + SAME_TIME:
            end = min(alive[0]["time"], next_arrival)
            watcher.watch(hindsight, alive_count, end - now)
            accrued += earning_rate * (end - now)
            now = end
            j = alive[0]["class"]
            price = episodes.prices[unsigned(first + alive[0]["number"])]
            earning_rate = lp.change(j, price * hindsight.departure_rates[j], -1.0)
            alive_count -= 1
            pop(alive, alive_count)
        watcher.watch(hindsight, alive_count, next_arrival - now)
        accrued += earning_rate * (next_arrival - now)

        hindsight.accrued[number] = accrued
        optimum += accrued
    return optimum, on_offer
