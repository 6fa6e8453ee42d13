"""Finding where each policy lost money, by replaying the record of its decisions.

Tracing losses is slow, and most evaluations never ask for it. So an evaluation keeps only one bit
for each request and policy, which says whether the request was sold. On demand, the episodes are
drawn again from their seed, and those bits are replayed through the simulator.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rm_gym.kinds import kind_of
from rm_gym.model.demand import BuiltInDemand
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.simulation.losses import TIME_BINS, Breakdown, Causes, LossSums, LossTracer, replay
from rm_gym.simulation.simulator import Simulator
from rm_gym.support.arrays import Bytes, Floats
from rm_gym.support.terminal import progress_bar

# The first two causes, wrong rejects and wrong accepts, follow from a breakdown. The others do not.
_OTHER_CAUSES = np.dtype([(name, np.float64) for name in Causes._fields[2:]])


class Losses(NamedTuple):
    """Where one policy lost money: by time and class, and by cause."""

    breakdown: Breakdown
    causes: Causes


def losses_from(breakdown: Breakdown, other_causes: tuple[float, ...] = (0.0, 0.0, 0.0)) -> Losses:
    """Return the losses with this breakdown, given the causes that do not follow from it."""
    wrong_rejects = float(breakdown.wrong_rejects.sum())
    wrong_accepts = float(breakdown.wrong_accepts.sum())
    return Losses(breakdown, Causes(wrong_rejects, wrong_accepts, *other_causes))


def breakdown_shapes(problem: Problem) -> dict[str, tuple[int, ...]]:
    """Return the shape of each array of a `Breakdown`, by the name of its field."""
    resources, classes = problem.usage.shape
    return {
        "requests": (classes,),
        "sales": (classes,),
        "remaining": (TIME_BINS, resources),
        "wrong_accepts": (TIME_BINS, classes),
        "wrong_rejects": (TIME_BINS, classes),
    }


@dataclass(frozen=True)
class Decisions:
    """Enough to replay an evaluation without its policies.

    Attributes:
        source: The problem, and where its episodes come from.
        seed: The seed of the episodes.
        chunks: For each chunk in order, the numbers of its episodes and, by policy, a packed bit
            for each request, which is 1 if the request was sold.
        groups: The names of each policy's training runs. It is empty if no policy has several.
        earlier_times: By the numbers of a chunk whose first requests only continue visits from
            earlier days of a backtest, the time of day at which each of those was decided.
    """

    source: EpisodeSource
    seed: int
    chunks: list[tuple[range, dict[str, Bytes]]]
    groups: dict[str, list[str]] = field(default_factory=dict)
    earlier_times: dict[range, Floats] = field(default_factory=dict)

    @property
    def episodes(self) -> int:
        """The number of episodes."""
        last_numbers, _ = self.chunks[-1]
        return last_numbers.stop

    @property
    def runs_by_policy(self) -> dict[str, list[str]]:
        """The names of each policy's runs. An ordinary policy is its own only run."""
        _, first_chunk_bits = self.chunks[0]
        return self.groups or {name: [name] for name in first_chunk_bits}

    def why_replay_fails(self) -> str | None:
        """Say why the episodes that were played cannot be drawn again, or return None if they can.

        Only a demand model of the user's own can fail so. Its first chunk is drawn twice, and must
        be the same both times, and as long as its decisions.
        """
        demand = self.source.problem.demand
        if self.source.recorded or isinstance(demand, BuiltInDemand):
            return None
        numbers, bits_by_policy = self.chunks[0]
        once = self.source.consecutive(self.seed, numbers)
        again = self.source.consecutive(self.seed, numbers)
        decision_bytes = math.ceil(len(once.times) / 8)
        if (
            all(len(bits) == decision_bytes for bits in bits_by_policy.values())
            and np.array_equal(once.times, again.times)
            and np.array_equal(once.classes, again.classes)
        ):
            return None
        return (
            f"{type(demand).__name__}.sample() now gives other episodes than were played, so the "
            "decisions cannot be replayed. Let it draw only from its rng, and evaluate again."
        )

    def break_down(self, progress: bool) -> dict[str, Losses]:
        """Replay every episode, and return each policy's mean losses per episode."""
        episodes = self.episodes
        sums = self._replay(episodes, progress)
        # The replay records how the capacity changed in each time bin. Make that the capacity left.
        for policy_sums in sums.values():
            remaining = policy_sums.breakdown.remaining
            remaining[:] = episodes * self.source.problem.capacities + remaining.cumsum(axis=0)
        return {
            name: _mean_losses([sums[run] for run in runs], episodes)
            for name, runs in self.runs_by_policy.items()
        }

    def _replay(self, episodes: int, progress: bool) -> dict[str, LossSums]:
        """Return the losses of each policy or run, summed over all the episodes."""
        kind = kind_of(self.source.problem)
        _, first_chunk_bits = self.chunks[0]
        sums = {name: _zero_sums(self.source.problem) for name in first_chunk_bits}
        with progress_bar("Tracing losses", episodes, progress) as advance:
            for numbers, bits_by_policy in self.chunks:
                simulator = kind.new_simulator(self.source.consecutive(self.seed, numbers), 1)
                tracer = kind.new_loss_tracer(self.source, simulator)
                earlier_times = self.earlier_times.get(numbers, np.zeros(0))
                for name, bits in bits_by_policy.items():
                    _add_replay(tracer, simulator, bits, earlier_times, sums[name])
                advance(len(numbers))
        return sums


def _add_replay(
    tracer: LossTracer, simulator: Simulator, bits: Bytes, earlier_times: Floats, sums: LossSums
) -> None:
    """Add one policy's decisions on one chunk to its sums."""
    episodes = simulator.episodes
    sold = np.unpackbits(bits, count=len(episodes.times)).astype(np.bool_)
    continuing = len(earlier_times)
    decision_times = np.append(earlier_times, episodes.times[continuing:])
    replay(tracer, simulator, sold, sums._replace(decision_times=decision_times))
    # A visit that continues was counted as a request, and perhaps as a sale, on its first day.
    np.subtract.at(sums.breakdown.requests, episodes.classes[:continuing], 1.0)
    np.subtract.at(sums.breakdown.sales, episodes.classes[:continuing], sold[:continuing])


def _zero_sums(problem: Problem) -> LossSums:
    zeros = {name: np.zeros(shape) for name, shape in breakdown_shapes(problem).items()}
    return LossSums(Breakdown(**zeros), np.zeros(1, _OTHER_CAUSES), decision_times=np.zeros(0))


def _mean_losses(runs: list[LossSums], episodes: int) -> Losses:
    """Turn the sums of one policy's runs into means over both the runs and the episodes."""
    cause_sums = np.sum([run.causes[0].item() for run in runs], axis=0)
    other_causes = cause_sums / (episodes * len(runs))
    runs_by_field = zip(*(run.breakdown for run in runs), strict=True)
    breakdown = Breakdown(*(np.mean(arrays, axis=0) / episodes for arrays in runs_by_field))
    return losses_from(breakdown, tuple(other_causes.tolist()))
