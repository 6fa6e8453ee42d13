"""Where each policy lost its money, found by replaying its decisions."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rm_gym.lp.hindsight import Oracle, charge, foresee, new_oracle
from rm_gym.model.episodes import Episodes, EpisodeSource, count_classes, requests_of
from rm_gym.model.network import Network, Usage, copy_into, worth
from rm_gym.model.problem import Problem, is_textbook, network_of
from rm_gym.simulation.booking_regret import Causes, best_in_hindsight, causes_of
from rm_gym.simulation.books import Desk, begin, decide, desk_for
from rm_gym.simulation.selling import sell
from rm_gym.support.arrays import Bools, Bytes, Floats, Ints
from rm_gym.support.jit import inline, kernel
from rm_gym.support.terminal import progress_bar

TIME_BINS = 20


class Breakdown(NamedTuple):
    """Means per episode.

    On a textbook problem, `wrong_accepts` and `wrong_rejects` sum to the regret against the LP.
    """

    requests: Floats  # [class]
    sales: Floats  # [class]
    remaining: Floats  # [time bin, resource] capacity left at the end of the bin
    wrong_accepts: Floats  # [time bin, class] hindsight revenue given up by sales
    wrong_rejects: Floats  # [time bin, class] and by requests not sold


class Losses(NamedTuple):
    breakdown: Breakdown
    causes: Causes


def textbook_losses(breakdown: Breakdown) -> Losses:
    rejects, accepts = float(breakdown.wrong_rejects.sum()), float(breakdown.wrong_accepts.sum())
    return Losses(breakdown, Causes(rejects, accepts, 0.0, 0.0, 0.0))


def breakdown_shapes(problem: Problem) -> list[tuple[int, ...]]:
    resources, classes = problem.usage.shape
    losses = (TIME_BINS, classes)
    return [(classes,), (classes,), (TIME_BINS, resources), losses, losses]


@dataclass(frozen=True)
class Decisions:
    """Enough to replay an evaluation without its policies: one bit per request and policy."""

    source: EpisodeSource
    seed: int
    chunks: list[tuple[range, dict[str, Bytes]]]

    def break_down(self, progress: bool) -> dict[str, Losses]:
        problem = self.source.problem
        shapes = breakdown_shapes(problem)
        totals = {name: Breakdown(*map(np.zeros, shapes)) for name in self.chunks[0][1]}
        causes = {name: np.zeros(len(Causes._fields)) for name in totals}
        oracle, scratch = new_oracle(problem, 1), np.zeros(problem.num_resources)
        count = self.chunks[-1][0].stop
        with progress_bar("Tracing losses", count, progress) as advance:
            for numbers, packed in self.chunks:
                episodes = self.source.consecutive(self.seed, numbers)
                desk = None if is_textbook(problem) else desk_for(problem, episodes, 1)
                for name, bits in packed.items():
                    sold = np.unpackbits(bits, count=len(episodes.times)).astype(np.bool_)
                    if desk:
                        _replay_books(
                            desk, episodes.starts, sold, scratch, totals[name], causes[name]
                        )
                    else:
                        _replay(network_of(problem), oracle, episodes, sold, scratch, totals[name])
                advance(len(numbers))
        means = {name: Breakdown(*(part / count for part in sums)) for name, sums in totals.items()}
        if is_textbook(problem):
            return {name: textbook_losses(mean) for name, mean in means.items()}
        return {
            name: Losses(mean, Causes(*(causes[name] / count).tolist()))
            for name, mean in means.items()
        }


@inline
def _time_bin(time: float) -> int:
    return min(max(math.ceil(time * TIME_BINS) - 1, 0), TIME_BINS - 1)


@kernel
def _replay_books(
    desk: Desk, starts: Ints, sold: Bools, duals: Floats, totals: Breakdown, causes: Floats
) -> None:
    remaining = desk.books.remaining[0]
    for episode in range(len(starts) - 1):
        first, last = starts[episode], starts[episode + 1]
        best_in_hindsight(desk, first, last - first, duals)
        begin(desk, 0, first, last - first)
        for at in range(first, last):
            decide(desk, 0, sold[at])
        for at in range(first, last):
            j, time_bin = desk.requests[at]["class"], _time_bin(desk.requests[at]["time"])
            parts = causes_of(desk.terms, desk.requests, at, duals)
            for cause, part in enumerate(parts):
                causes[cause] += part
            totals.wrong_accepts[time_bin, j] += parts.wrong_accepts
            totals.wrong_rejects[time_bin, j] += parts.wrong_rejects
            totals.requests[j] += 1.0
            totals.sales[j] += sold[at]
            if sold[at]:
                _hold(
                    desk.terms.usage, j, time_bin, desk.requests[at]["cancelled"], totals.remaining
                )
        for time_bin in range(TIME_BINS):
            for resource, capacity in enumerate(desk.terms.capacities):
                totals.remaining[time_bin, resource] += capacity
        causes[_EMPTY_CAPACITY] += worth(duals, remaining)


@inline
def _hold(usage: Usage, j: int, first_bin: int, leaves: float, remaining: Floats) -> None:
    """Take a sale from what is left at the end of each bin before that in which it leaves."""
    for time_bin in range(first_bin, _time_bin(leaves) if leaves <= 1.0 else TIME_BINS):
        for entry in range(usage.starts[j], usage.starts[j + 1]):
            remaining[time_bin, usage.resources[entry]] -= usage.amounts[entry]


_EMPTY_CAPACITY = Causes._fields.index("empty_capacity")


@kernel
def _replay(
    network: Network,
    oracle: Oracle,
    episodes: Episodes,
    sold: Bools,
    remaining: Floats,
    totals: Breakdown,
) -> None:
    for episode in range(len(episodes.coin_keys)):
        times, classes = requests_of(episodes, episode)
        copy_into(remaining, network.capacities)
        count_classes(classes, oracle.future[0])
        foresee(oracle, 0, remaining)
        number = 0
        for time_bin in range(TIME_BINS):
            while number < len(times) and times[number] <= (time_bin + 1) / TIME_BINS:
                j, accepted = classes[number], sold[episodes.starts[episode] + number]
                sell(network.usage, j, accepted, remaining, totals.sales)
                losses = totals.wrong_accepts if accepted else totals.wrong_rejects
                losses[time_bin, j] += charge(oracle, 0, j, accepted, remaining)
                totals.requests[j] += 1.0
                number += 1
            for resource in range(len(remaining)):
                totals.remaining[time_bin, resource] += remaining[resource]
