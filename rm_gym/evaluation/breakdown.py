"""Where each policy lost its money, found by replaying its decisions."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rm_gym.lp.hindsight import Oracle, charge, foresee, new_oracle
from rm_gym.model.episodes import Episodes, EpisodeSource, count_classes, requests_of
from rm_gym.model.network import Network, copy_into
from rm_gym.model.problem import Problem, network_of
from rm_gym.simulation.selling import sell
from rm_gym.support.arrays import Bools, Bytes, Floats
from rm_gym.support.jit import kernel
from rm_gym.support.terminal import progress_bar

TIME_BINS = 20


class Breakdown(NamedTuple):
    """Means per episode. `wrong_accepts` and `wrong_rejects` sum to the regret against the LP."""

    requests: Floats  # [class]
    sales: Floats  # [class]
    remaining: Floats  # [time bin, resource] capacity left at the end of the bin
    wrong_accepts: Floats  # [time bin, class] hindsight revenue given up by sales
    wrong_rejects: Floats  # [time bin, class] and by requests not sold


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

    def break_down(self, progress: bool) -> dict[str, Breakdown]:
        problem = self.source.problem
        shapes = breakdown_shapes(problem)
        totals = {name: Breakdown(*map(np.zeros, shapes)) for name in self.chunks[0][1]}
        oracle, remaining = new_oracle(problem, 1), np.zeros(problem.num_resources)
        count = self.chunks[-1][0].stop
        with progress_bar("Tracing losses", count, progress) as advance:
            for numbers, packed in self.chunks:
                episodes = self.source.consecutive(self.seed, numbers)
                for name, bits in packed.items():
                    sold = np.unpackbits(bits, count=len(episodes.times)).astype(np.bool_)
                    _replay(network_of(problem), oracle, episodes, sold, remaining, totals[name])
                advance(len(numbers))
        return {name: Breakdown(*(part / count for part in sums)) for name, sums in totals.items()}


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
