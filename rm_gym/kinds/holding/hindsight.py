"""Hindsight, regret and losses where capacity comes back.

Hindsight is the integral over time of the LP over the requests alive, each at its price per time.
It may drop a request and take it up again, so it bounds every policy.
"""

from typing import NamedTuple, Protocol

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.compiling.bits import signed, unsigned
from rm_gym.kinds.holding.finishing import time_held
from rm_gym.lp.alive import AliveLP, new_alive_lp
from rm_gym.model.episodes import Episodes
from rm_gym.model.holding import SAME_TIME
from rm_gym.model.network import copy_into, cost_of, worth
from rm_gym.model.problem import Problem, mean_durations
from rm_gym.simulation.departures import DEPARTURE, pop, push
from rm_gym.simulation.hindsight import best_in_hindsight
from rm_gym.simulation.losses import LossSums, time_bin
from rm_gym.simulation.simulator import Simulator, decide
from rm_gym.support.arrays import Bools, Floats, Records, frozen
from rm_gym.support.errors import InputError

NO_INTEGER_OPTIMUM = "With holding, hindsight is an LP at each moment; drop integer."


@by_reference
class MomentHindsight(NamedTuple):
    lp: AliveLP
    departure_rates: Floats  # [class]
    alive: Records  # a heap of DEPARTUREs
    accrued: Floats  # [number] from that request to the next, in the latest solution

    def solve(self, episodes: Episodes, first: int, count: int) -> float:
        best, offered = _sweep(self, episodes, first, count, _Unwatched(0))
        return offered if best >= offered * (1.0 - 1e-12) else best

    def integer_optimum(self, problem: Problem, episodes: Episodes, rows: slice) -> float:
        raise InputError(NO_INTEGER_OPTIMUM)


def new_moment_hindsight(problem: Problem, longest: int, own_prices: bool) -> MomentHindsight:
    lp, rates = new_alive_lp(problem, longest, own_prices), frozen(1 / mean_durations(problem))
    return MomentHindsight(lp, rates, np.zeros(longest, DEPARTURE), np.zeros(longest))


class Watcher(Protocol):
    """Looks on while `_sweep` goes through an episode."""

    def watch(self, hindsight: MomentHindsight, size: int, length: float) -> None:
        """See a stretch of time of this length, in which `size` requests are alive."""


class _Unwatched(NamedTuple):
    nothing: int

    def watch(self, hindsight: MomentHindsight, size: int, length: float) -> None:
        pass


@inline
def _sweep(
    hindsight: MomentHindsight, episodes: Episodes, first: int, count: int, watcher: Watcher
) -> tuple[float, float]:
    """The integral, and what all requests together offer."""
    lp, alive, per_time = hindsight.lp, hindsight.alive, hindsight.departure_rates
    size, best, offered = 0, 0.0, 0.0
    lp.clear()
    for number in range(count):
        at = unsigned(first + number)
        now, j = episodes.times[at], episodes.classes[at]
        rate = episodes.prices[at] * per_time[j]
        push(alive, size, now + episodes.durations[at], number, j)
        size, offered = size + 1, offered + rate * time_held(episodes, at)
        value, accrued = lp.change(j, rate, 1.0), 0.0
        until = episodes.times[at + 1] if number + 1 < count else 1.0
        while size > 0 and alive[0]["time"] <= until + SAME_TIME:
            end, j = min(alive[0]["time"], until), alive[0]["class"]
            watcher.watch(hindsight, size, end - now)
            accrued, now, size = accrued + value * (end - now), end, size - 1
            value = lp.change(
                j, episodes.prices[np.uint32(first + alive[0]["number"])] * per_time[j], -1.0
            )
            pop(alive, size)
        watcher.watch(hindsight, size, until - now)
        hindsight.accrued[number] = accrued = accrued + value * (until - now)
        best += accrued
    return best, offered


@by_reference
class AccruedRegret(NamedTuple):
    """Revenue less hindsight, as both accrue."""

    hindsight: MomentHindsight
    accrued: Floats  # [lane, number]

    def follow(self, simulator: Simulator, lane: int) -> None:
        span = simulator.spans[lane]
        best_in_hindsight(
            self.hindsight, simulator.episodes, signed(span["first"]), signed(span["count"])
        )
        copy_into(self.accrued[lane], self.hindsight.accrued[: span["count"]])

    def pay(self, simulator: Simulator, lane: int, accepted: bool) -> float:
        best: float = self.accrued[lane, simulator.books.number[lane]]
        return decide(simulator, lane, accepted) - best


@by_reference
class MomentLosses(NamedTuple):
    """At each moment, with y the LP's duals, a request has the margin `price per time - y·usage`.

    Regret is the positive margins not sold, the negative ones held, and y times the idle capacity.
    """

    hindsight: MomentHindsight
    duals: Floats

    def trace(self, simulator: Simulator, sold: Bools, sums: LossSums) -> None:
        first = signed(simulator.spans[0]["first"])
        _sweep(
            self.hindsight,
            simulator.episodes,
            first,
            len(sold),
            _Tracer(simulator, sold, sums, self.duals),
        )

    def leaves_at(self, episodes: Episodes, at: int) -> float:
        return float(episodes.times[at] + episodes.durations[at] - SAME_TIME)


class _Tracer(NamedTuple):
    simulator: Simulator
    sold: Bools
    sums: LossSums
    duals: Floats

    def watch(self, hindsight: MomentHindsight, size: int, length: float) -> None:
        episodes, network, parts = self.simulator.episodes, self.simulator.network, self.sums.parts
        hindsight.lp.write_duals(self.duals)
        idle = worth(self.duals, network.capacities)
        for request in hindsight.alive[:size]:
            at, j = self.simulator.spans[0]["first"] + request["number"], request["class"]
            cost, cell = cost_of(network.usage, j, self.duals), (time_bin(episodes.times[at]), j)
            margin = episodes.prices[at] * hindsight.departure_rates[j] - cost
            if self.sold[request["number"]]:
                parts.wrong_accepts[cell] += max(-margin, 0.0) * length
                idle -= cost
            else:
                parts.wrong_rejects[cell] += max(margin, 0.0) * length
        self.sums.causes[0]["empty_capacity"] += idle * length
