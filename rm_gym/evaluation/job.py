"""An evaluation as a job, whose chunks can be played anywhere and in any order.

A chunk is a range of consecutive episodes. Whoever runs it draws its episodes from the seed, plays
every policy on them and solves their hindsight, so nothing but the job has to be sent to a worker.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rm_gym.compiling.guarded_compiler import GuardTrippedError
from rm_gym.evaluation.lockstep import play_batched
from rm_gym.kinds import Kind, kind_of
from rm_gym.model.demand import BuiltInDemand
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.episodes import EpisodeSource, batches
from rm_gym.model.problem import Problem
from rm_gym.policies.compiled_rules import CompiledRule
from rm_gym.policies.playable import Playable
from rm_gym.simulation.play import Outcome, describe_waiting_request, play_compiled, play_python
from rm_gym.simulation.policy import Batched, CompiledPolicy
from rm_gym.simulation.simulator import Simulator
from rm_gym.support.arrays import Bytes, Floats, Ints, Records, frozen
from rm_gym.support.background import interruptibly

_REQUESTS_PER_CHUNK = 300_000  # So many requests fit into the processor's cache.
_REQUESTS_PER_LOCKSTEP_CHUNK = 5_000_000  # Learned policies gain more from wide batches.
_MOST_EPISODES_PER_CHUNK = 1000
_FEWEST_CHUNKS = 16  # Even a small job can then be shared between workers.
_NO_TIMES = frozen(np.zeros(0))


class PolicyPlay(NamedTuple):
    """What one policy did in one chunk."""

    revenue: Floats  # [episode]
    resolves: Ints  # [episode] how often the policy re-solved the LP
    first_resolve: Floats  # [episode] the time of the first re-solve, or NaN
    sold: Bytes  # one bit for each request, as `np.packbits` packs them
    settled: Records  # [episode] the simulator's totals, such as "turned_away"
    measured: Floats | None  # [quantity, class] what the problem's kind measures, if anything
    note: str = ""  # why a compiled rule played the chunk in Python


class Chunk(NamedTuple):
    """What came of playing a range of episodes."""

    numbers: range  # the numbers of the episodes
    hindsight: Floats  # [episode]
    played: dict[str, PolicyPlay]  # by the policy's name
    # In a backtest, the first requests may only continue visits that were decided on earlier days.
    earlier_decision_times: Floats = _NO_TIMES  # [such a request] the time within its own day


@dataclass(frozen=True)
class Job:
    """All that is needed to play any chunk of an evaluation.

    Attributes:
        source: The problem, and where its episodes come from.
        forecast: The problem that the policies expect.
        policies: The planned policies by name. Without any, the job only solves hindsight.
        episodes: The number of episodes in all.
        seed: The seed of the episodes.
        integer: Whether hindsight is the optimum in whole sales.
        solved: A dict in which to keep each chunk's hindsight, for a later job on these episodes.
    """

    source: EpisodeSource
    forecast: Problem
    policies: dict[str, Playable]
    episodes: int
    seed: int
    integer: bool = False
    solved: dict[range, Floats] | None = None

    @property
    def is_compiled(self) -> bool:
        """Whether the job runs only compiled code, so that threads can play its chunks at once."""
        return isinstance(self.source.problem.demand, BuiltInDemand) and all(
            isinstance(policy, CompiledPolicy) for policy in self.policies.values()
        )

    def chunks(self) -> list[range]:
        """Cut the episodes into chunks.

        The cut must not depend on the number of workers, since a network's rounding can depend on
        the size of its batch.
        """
        problem = self.source.problem
        # An episode takes memory for each of its requests, and for a count of each class.
        episode_size = self.source.mean_requests + problem.num_classes
        if any(isinstance(policy, Batched) for policy in self.policies.values()):
            memory_per_request = kind_of(problem).memory_per_request
            chunk_episodes = _REQUESTS_PER_LOCKSTEP_CHUNK / episode_size / memory_per_request
        else:
            chunk_episodes = min(_REQUESTS_PER_CHUNK / episode_size, self.episodes / _FEWEST_CHUNKS)
        return list(batches(self.episodes, min(chunk_episodes, _MOST_EPISODES_PER_CHUNK)))

    def run(self, numbers: range) -> Chunk:
        """Play every policy on the episodes with these numbers, and solve their hindsight."""
        episodes = self.source.consecutive(self.seed, numbers)
        kind = kind_of(self.source.problem, self.forecast)
        simulator = kind.new_simulator(episodes, 1)
        played = {name: self.play(name, simulator, numbers.start) for name in self.policies}
        return Chunk(numbers, self._hindsight(kind, episodes, numbers), played)

    def play(self, name: str, simulator: Simulator, first_number: int) -> PolicyPlay:
        """Play one policy on the simulator's episodes, the first of which has this number."""
        episodes = simulator.episodes
        outcome, note = self._play(name, episodes, simulator, first_number)
        return PolicyPlay(
            revenue=outcome.totals["revenue"],
            resolves=outcome.resolves,
            first_resolve=outcome.first_resolve,
            sold=np.packbits(outcome.sold),
            settled=outcome.totals,
            measured=kind_of(self.source.problem).sum_by_class(episodes, outcome.sold),
            note=note,
        )

    def _play(
        self, name: str, episodes: Episodes, simulator: Simulator, first_number: int
    ) -> tuple[Outcome, str]:
        """Play one policy in the way that suits its form, and return a note if it needs one.

        `first_number` is the number of the first episode, with which errors name the right one.
        """
        policy = self.policies[name]
        if isinstance(policy, CompiledRule):
            return self._play_users_rule(policy, name, simulator, first_number)
        if isinstance(policy, CompiledPolicy):
            return interruptibly(partial(play_compiled, policy, simulator)), ""
        if isinstance(policy, Batched):
            problem = self.source.problem
            return play_batched(policy, name, problem, self.forecast, episodes, first_number), ""
        return play_python(policy, name, simulator, self.forecast, first_number), ""

    def _play_users_rule(
        self, policy: CompiledRule, name: str, simulator: Simulator, first_number: int
    ) -> tuple[Outcome, str]:
        """Play the compiled rule. If that stops, Python plays the whole chunk, and a note says so.

        A real fault of the rule is then raised by Python, which can name the user's line.
        """
        try:
            return interruptibly(partial(play_compiled, policy, simulator)), ""
        except GuardTrippedError as error:
            cause = str(error)
        except Exception as error:
            code = policy.in_python.rule.function.__code__
            cause = f"{code.co_filename}, line {code.co_firstlineno}: it raised {error!r}"
        request = describe_waiting_request(self.source.problem, simulator, first_number)
        in_python = policy.in_python.for_thread()
        outcome = play_python(in_python, name, simulator, self.forecast, first_number)
        note = f"It runs in Python where its compiled form stops, as on {request}, at {cause}."
        return outcome, note

    def _hindsight(self, kind: Kind, episodes: Episodes, numbers: range) -> Floats:
        """Return the hindsight optimum of each episode, from `solved` if it is there."""
        if self.solved is not None and numbers in self.solved:
            return self.solved[numbers]
        hindsight = interruptibly(partial(kind.hindsight_of, self.source, episodes, self.integer))
        if self.solved is not None:
            self.solved[numbers] = hindsight
        return hindsight
