"""Each policy's losses, from the record of its decisions."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rm_gym.kinds import kind_of
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.simulation.losses import TIME_BINS, Breakdown, Causes, LossSums, replay
from rm_gym.support.arrays import Bytes
from rm_gym.support.terminal import progress_bar

_OTHER_CAUSES = np.dtype([(name, np.float64) for name in Causes._fields[2:]])


class Losses(NamedTuple):
    breakdown: Breakdown
    causes: Causes


def losses_from(breakdown: Breakdown, others: tuple[float, ...] = (0.0, 0.0, 0.0)) -> Losses:
    rejects, accepts = float(breakdown.wrong_rejects.sum()), float(breakdown.wrong_accepts.sum())
    return Losses(breakdown, Causes(rejects, accepts, *others))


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
    groups: dict[str, list[str]] = field(default_factory=dict)  # the runs of each policy

    def break_down(self, progress: bool) -> dict[str, Losses]:
        problem = self.source.problem
        kind = kind_of(problem)
        tallies = {
            name: LossSums(
                Breakdown(*map(np.zeros, breakdown_shapes(problem))), np.zeros(1, _OTHER_CAUSES)
            )
            for name in self.chunks[0][1]
        }
        count = self.chunks[-1][0].stop
        with progress_bar("Tracing losses", count, progress) as advance:
            for numbers, packed in self.chunks:
                simulator = kind.new_simulator(self.source.consecutive(self.seed, numbers), 1)
                losses, requests = (
                    kind.new_loss_tracer(self.source, simulator),
                    len(simulator.episodes.times),
                )
                for name, bits in packed.items():
                    sold = np.unpackbits(bits, count=requests).astype(np.bool_)
                    replay(losses, simulator, sold, tallies[name])
                advance(len(numbers))
        for parts, _ in tallies.values():
            parts.remaining[:] = count * problem.capacities + parts.remaining.cumsum(axis=0)

        def mean_of(runs: list[str]) -> Losses:
            parts = np.sum([tallies[run].causes[0].item() for run in runs], axis=0) / (
                count * len(runs)
            )
            sums = zip(*(tallies[run].parts for run in runs), strict=True)
            return losses_from(
                Breakdown(*(np.mean(one, axis=0) / count for one in sums)), tuple(parts.tolist())
            )

        groups = self.groups or {name: [name] for name in tallies}
        return {name: mean_of(runs) for name, runs in groups.items()}
