"""The setup of an env: all that the engines of one problem share, and that is costly to make.

The setup also settles how rewards are paid. "revenue" and "regret" each have one part. For
"advantage", the problem's kind may have no method, and a scaled regret reward then stands in.

If the user gave a forecast, nothing but the episodes themselves may come from the true demand. So
branches draw their futures from the forecast. The "advantage" reward would either sample true
futures or teach an agent to trust the forecast, so the scaled regret stands in for it too.
"""

import copy
from typing import Any, Literal, NamedTuple, cast, get_args

from rm_gym.env.observations.observing import Observations
from rm_gym.kinds import Kind, kind_of
from rm_gym.kinds.kind import Advantage
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.simulation.hindsight import Hindsight
from rm_gym.simulation.rewards import RevenueReward, Reward
from rm_gym.support.arrays import working_copy
from rm_gym.support.errors import one_of

RewardName = Literal["revenue", "regret", "advantage"]
REWARDS: tuple[RewardName, ...] = get_args(RewardName)

# The advantage reward samples futures in advance. These limits on their requests bound its memory.
_FUTURE_REQUESTS_PER_PROBLEM = 1_000_000
_FUTURE_REQUESTS_PER_ENV = 25_000_000
_STAND_IN_SCALE = 0.25  # At this scale the regret reward is about as noisy as the advantage.


class Setup(NamedTuple):
    """A problem's episodes, with the observations and the reward that an env was asked for."""

    source: EpisodeSource
    kind: Kind
    observations: Observations
    reward: RewardName
    advantage: Advantage | None  # if the reward is "advantage", and the kind has a way to find it
    branch_source: EpisodeSource  # what branches draw from: `source`, or the user's forecast

    @property
    def reward_method(self) -> str:
        """The name of the method by which rewards are worked out."""
        if self.reward != "advantage":
            return self.reward
        if self.advantage is None:
            return "scaled-regret"
        return self.advantage.method

    def new_reward(self, hindsight: Hindsight, lanes: int) -> tuple[Reward, float]:
        """Return the part that pays the rewards, and the factor to put on what it pays."""
        if self.reward == "revenue":
            return RevenueReward(), 1.0
        if self.advantage is not None:
            return self.advantage.reward, 1.0
        factor = _STAND_IN_SCALE if self.reward == "advantage" else 1.0
        return self.kind.new_regret_reward(hindsight, lanes), factor

    def with_own_work_space(self) -> "Setup":
        """Return a copy that shares no writable array, so that a branch can step in any thread."""
        observations = copy.copy(self.observations)
        observations.observer = working_copy(cast(Any, observations.observer))
        advantage = None if self.advantage is None else working_copy(self.advantage)
        return self._replace(observations=observations, advantage=advantage)


def new_setup(
    source: EpisodeSource,
    forecast: Problem,
    observation: str,
    reward: RewardName,
    is_users_forecast: bool,
    problems: int = 1,
) -> Setup:
    """Prepare to play the source's episodes, as one of so many `problems` in an env.

    A forecast that is not the user's is the problem itself, or comes with a built-in family.
    """
    kind = kind_of(source.problem, forecast)
    observations = Observations(source.problem, forecast, observation)
    one_of("reward", reward, REWARDS)
    advantage = None
    if reward == "advantage":
        kind.check_advantage(observation)
    if reward == "advantage" and not is_users_forecast:
        future_requests = min(_FUTURE_REQUESTS_PER_PROBLEM, _FUTURE_REQUESTS_PER_ENV // problems)
        advantage = kind.new_advantage(source, observation, future_requests)
    return Setup(
        source=source,
        kind=kind,
        observations=observations,
        reward=reward,
        advantage=advantage,
        branch_source=EpisodeSource(forecast, source.split) if is_users_forecast else source,
    )
