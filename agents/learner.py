"""What a run asks of an algorithm. `fast/learner.py` and `sb3/learner.py` each give the answers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.support.terminal import Advance


class Validation(NamedTuple):
    """The validation of one checkpoint.

    Attributes:
        steps: The env steps that the agent had learnt from.
        regret: The mean regret, or on several problems the regret in percent of T²'s.
        halfwidth: Half the width of that figure's 95% confidence interval.
    """

    steps: int
    regret: float
    halfwidth: float


@dataclass
class RunRecord:
    """What a run must remember beside the weights. It is saved with them, in the same file."""

    history: list[Validation] = field(default_factory=list)  # the oldest first
    reward_methods: set[str] = field(default_factory=set)  # that have paid its rewards


class BestCheckpoint(NamedTuple):
    """The checkpoint with the lowest validation regret."""

    agent: TrainedAgent
    record: RunRecord  # as it was at that checkpoint
    model: Any  # the Stable-Baselines3 model, or None


class Learner(Protocol):
    """An algorithm with its weights and its envs, either new or resumed from a run's folder."""

    record: RunRecord

    @property
    def steps_done(self) -> int:
        """The env steps that it has learnt from, over the whole run."""

    @property
    def steps_before_learning(self) -> int:
        """The steps that the algorithm takes before its first update, beyond one rollout."""

    def learn(self, between_rollouts: Callable[[], None], advance: Advance) -> None:
        """Take the steps that the run still lacks, and tell `advance` of them.

        Call `between_rollouts` whenever the weights have learnt from every step that was taken.
        """

    def agent(self) -> TrainedAgent:
        """Return the present policy, as plain weights."""

    def reward_methods(self) -> set[str]:
        """Return the methods that have paid the rewards of its envs."""

    def log(self, name: str, value: float) -> None:
        """Add a figure to the algorithm's own logs, if it keeps any."""

    def save(self, is_best: bool) -> None:
        """Write a checkpoint to resume from. If it `is_best`, also keep it for `best`."""

    def best(self) -> BestCheckpoint | None:
        """Return the checkpoint that was last saved as the best, or None before the first."""


def stretch_seed(run_seed: int, steps_done: int) -> int:
    """Return the seed for a learner that starts, or resumes, after so many steps.

    Env i plays a seed plus i. The run's seed is therefore hashed, since the runs with seeds 0 and 1
    would otherwise share nearly all their episodes. And a resumed run must not replay its first.
    """
    return int(np.random.SeedSequence([run_seed, steps_done]).generate_state(1)[0])
