"""An evaluation as chunks of episodes that can be played anywhere, in any order."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rm_gym.evaluation.lockstep import play_batched, play_batched_bookings
from rm_gym.model.demand import BuiltInDemand
from rm_gym.model.episodes import Episodes, EpisodeSource, batches
from rm_gym.model.problem import Problem, is_textbook
from rm_gym.policies.loading import Playable
from rm_gym.simulation.booking_regret import hindsight_of
from rm_gym.simulation.play import Outcome, play_compiled, play_python
from rm_gym.simulation.play_bookings import play_compiled_bookings, play_python_bookings
from rm_gym.simulation.policy import Batched, CompiledPolicy
from rm_gym.support.arrays import Bytes, Floats, Ints, Records
from rm_gym.support.background import interruptibly

_CHUNK_REQUESTS = 300_000  # Fits the processor's cache.
_LOCKSTEP_REQUESTS = 5_000_000  # Learned policies gain more from wide batches.
_MOST_EPISODES = 1000
_FEWEST_CHUNKS = 16


class Played(NamedTuple):
    """What one policy did in one chunk."""

    revenue: Floats
    resolves: Ints
    first_resolve: Floats
    sold: Bytes  # one bit per request
    settled: Records


class Chunk(NamedTuple):
    numbers: range
    hindsight: Floats
    played: dict[str, Played]


@dataclass(frozen=True)
class Job:
    source: EpisodeSource
    forecast: Problem
    policies: dict[str, Playable]
    episodes: int
    seed: int
    integer: bool = False

    @property
    def is_compiled(self) -> bool:
        """Whether it runs no user's code, and so can share one process between threads."""
        return isinstance(self.source.problem.demand, BuiltInDemand) and all(
            isinstance(policy, CompiledPolicy) for policy in self.policies.values()
        )

    def chunks(self) -> list[range]:
        # Never a matter of the workers: a network's rounding can depend on the size of its batch.
        requests = self.source.mean_requests + self.source.problem.num_classes
        if any(isinstance(policy, Batched) for policy in self.policies.values()):
            size = _LOCKSTEP_REQUESTS / requests / (1 if is_textbook(self.source.problem) else 4)
        else:
            size = min(_CHUNK_REQUESTS / requests, self.episodes / _FEWEST_CHUNKS)
        return list(batches(self.episodes, min(size, _MOST_EPISODES)))

    def run(self, numbers: range) -> Chunk:
        episodes = self.source.consecutive(self.seed, numbers)
        played = {}
        for name in self.policies:
            revenue, resolves, first_resolve, sold, settled = self._play(
                name, episodes, numbers.start
            )
            played[name] = Played(revenue, resolves, first_resolve, np.packbits(sold), settled)
        solve = partial(hindsight_of, self.source.problem, episodes, self.integer)
        return Chunk(numbers, interruptibly(solve), played)

    def _play(self, name: str, episodes: Episodes, first_number: int) -> Outcome:
        policy, problem = self.policies[name], self.source.problem
        if isinstance(policy, CompiledPolicy):
            play = play_compiled_bookings if policy.on_books else play_compiled
            return interruptibly(partial(play, policy, problem, episodes))
        on_books = not (is_textbook(problem) and is_textbook(self.forecast))
        setting = name, problem, self.forecast, episodes, first_number
        if isinstance(policy, Batched):
            return (play_batched_bookings if on_books else play_batched)(policy, *setting)
        return (play_python_bookings if on_books else play_python)(policy, *setting)
