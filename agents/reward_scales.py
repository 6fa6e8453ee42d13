"""The factor on each env's rewards, which can change whenever the env starts on another problem."""

from collections.abc import Callable, Iterable

import numpy as np

from rm_gym.env.vector import NetworkRMVectorEnv, problem_at
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Bools, Floats
from rm_gym.support.errors import positive_number

RewardScale = float | Callable[[Problem], float]


class RewardScales:
    """Scales the rewards of envs that restart in the same step in which they end.

    Attributes:
        scale: One factor for all, or a function that gives the factor for a problem.
    """

    def __init__(self, envs: NetworkRMVectorEnv, scale: RewardScale) -> None:
        self.scale = scale if callable(scale) else positive_number("reward_scale", scale)
        self._envs = envs
        self._factors = np.full(envs.num_envs, 1.0 if callable(scale) else scale, np.float64)

    def update(self, lanes: Iterable[int]) -> None:
        """Take the factors for the problems that these envs are playing now."""
        if callable(self.scale):
            for lane in lanes:
                self._factors[lane] = self.scale(problem_at(self._envs, lane))

    def apply(self, rewards: Floats, restarted: Bools) -> Floats:
        """Return a step's rewards, scaled for the episodes in which they were earned."""
        scaled = rewards * self._factors
        if callable(self.scale):
            self.update(np.flatnonzero(restarted).tolist())
        return scaled
