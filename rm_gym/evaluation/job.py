"""An evaluation as chunks of episodes that can be played anywhere, in any order."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rm_gym.compiling.guarded_compiler import GuardTrippedError
from rm_gym.evaluation.lockstep import play_batched
from rm_gym.kinds import kind_of
from rm_gym.model.demand import BuiltInDemand
from rm_gym.model.episodes import EpisodeSource, batches
from rm_gym.model.problem import Problem
from rm_gym.policies.compiled_rules import CompiledRule
from rm_gym.policies.loading import Playable
from rm_gym.simulation.play import Outcome, play_compiled, play_python, waiting_request
from rm_gym.simulation.policy import Batched, CompiledPolicy
from rm_gym.simulation.simulator import Simulator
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
    measured: Floats | None  # what the problem's kind measures, as [quantity, class]
    note: str = ""  # why a compiled rule played the chunk in Python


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
    solved: dict[range, Floats] | None = None  # keeps each chunk's hindsight for a later job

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
            size = _LOCKSTEP_REQUESTS / requests / kind_of(self.source.problem).memory_per_request
        else:
            size = min(_CHUNK_REQUESTS / requests, self.episodes / _FEWEST_CHUNKS)
        return list(batches(self.episodes, min(size, _MOST_EPISODES)))

    def run(self, numbers: range) -> Chunk:
        episodes = self.source.consecutive(self.seed, numbers)
        problem, played = self.source.problem, {}
        kind = kind_of(problem, self.forecast)
        simulator = kind.new_simulator(episodes, 1)
        for name, policy in self.policies.items():
            note = ""
            if isinstance(policy, CompiledRule):
                outcome, note = self._play_users_rule(policy, name, simulator, numbers.start)
            elif isinstance(policy, CompiledPolicy):
                outcome = interruptibly(partial(play_compiled, policy, simulator))
            elif isinstance(policy, Batched):
                outcome = play_batched(
                    policy, name, problem, self.forecast, episodes, numbers.start
                )
            else:
                outcome = play_python(policy, name, simulator, self.forecast, numbers.start)
            totals, resolves, first_resolve, sold = outcome
            measured = kind.measure(episodes, sold)
            played[name] = Played(
                totals["revenue"],
                resolves,
                first_resolve,
                np.packbits(sold),
                totals,
                measured,
                note,
            )
        solved = {} if self.solved is None else self.solved
        if numbers not in solved:
            solved[numbers] = interruptibly(
                partial(kind.hindsight_of, self.source, episodes, self.integer)
            )
        return Chunk(numbers, solved[numbers], played)

    def _play_users_rule(
        self, policy: CompiledRule, name: str, simulator: Simulator, first: int
    ) -> tuple[Outcome, str]:
        """Play the compiled rule. If that stops, Python has the last word, and a note says so."""
        try:
            return interruptibly(partial(play_compiled, policy, simulator)), ""
        except GuardTrippedError as error:
            cause = str(error)
        except Exception as error:
            code = policy.in_python.rule.function.__code__
            cause = f"{code.co_filename}, line {code.co_firstlineno}: it raised {error!r}"
        request = waiting_request(self.source.problem, simulator, first)
        outcome = play_python(policy.in_python.for_thread(), name, simulator, self.forecast, first)
        return outcome, (
            f"It runs in Python where its compiled form stops, as on {request}, at {cause}."
        )
