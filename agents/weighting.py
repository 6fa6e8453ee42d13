"""How much each problem's rewards count when one agent trains on many.

An agent is judged by its regret over a rival's. Rewards in units of the price would let it trade
away problems that have little regret to begin with, such as a single resource or a large scale.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from rm_gym.agents.validation import Validator
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.kinds import kind_of
from rm_gym.kinds.shared.features import NAMES
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.problems.pools import Pool

_REQUESTS = 10_000  # that measure a problem's regret
_USUAL_REGRET = 0.015  # per request, in mean prices
_POWER = 0.75  # 1 would make all problems count alike, and 0.5 make their noise alike.
_MOST_WEIGHT = 8.0


def price_scale(problem: Problem) -> float:
    """One over the mean price of a request."""
    return 1 / (float(problem.prices @ problem.rates / (problem.rates.sum() or 1.0)) or 1.0)


def regret_scales(pool: Pool, observation: str = "portable") -> Callable[[Problem], float]:
    """The factor on a member's rewards. It is higher where following the advice loses less."""
    forecasts = dict(map(pool.member, range(len(pool))))
    weights = np.outer([0, 1], [name == "advice" for name in NAMES[observation]]).astype(np.float32)
    follower = TrainedAgent([(weights, np.zeros(2, np.float32))], "relu", observation, 0, 0)

    @cache
    def scale(problem: Problem) -> float:
        source = EpisodeSource(problem, "train")
        regret = Validator(source, 0, _REQUESTS, forecasts[problem]).regret(follower).mean
        share = regret * price_scale(problem) / (source.mean_requests + 1)
        weight = (_USUAL_REGRET / max(share, 1e-9)) ** _POWER
        least = kind_of(problem).training_advice().least_weight
        return price_scale(problem) * float(np.clip(weight, least, _MOST_WEIGHT))

    return scale
