"""How much each problem's rewards count when one agent trains on many.

An agent is judged by its regret over a baseline's. With rewards in units of the price, it would
neglect the problems that have little regret to begin with, such as those with a single resource or
a large scale. Each problem's rewards therefore also get a weight.

Let r be the regret per request, in mean prices, of the policy that simply follows the feature
"advice" of the portable observations. Then

    weight = (0.015 / r) ^ 0.75,

which is kept between the least weight of the problem's kind and 8. A problem with r = 0.003, a
fifth of the usual, has the weight 3.3.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from rm_gym.agents.validation import Validator
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.kinds import kind_of
from rm_gym.kinds.shared.features import FEATURE_NAMES
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.problems.pools import Pool
from rm_gym.simulation.policy import ObservationName

_MEASURED_REQUESTS = 10_000  # About so many are played to measure a problem's regret.
_USUAL_REGRET = 0.015  # per request, in mean prices
_LEAST_REGRET = 1e-9  # It stands in for a regret of 0, which cannot be divided by.
_POWER = 0.75  # 1 would make all problems count alike, and 0.5 would make their noise alike.
_MOST_WEIGHT = 8.0


def price_scale(problem: Problem) -> float:
    """Return 1 over the mean price of a request, or 1 if no request pays anything."""
    requests = problem.rates.sum() or 1.0
    mean_price = float(problem.prices @ problem.rates / requests)
    return 1 / (mean_price or 1.0)


def regret_scales(
    pool: Pool, observation: ObservationName = "portable"
) -> Callable[[Problem], float]:
    """Return a function from a problem of the pool to the factor on its rewards.

    The factor is the problem's weight over its mean price, and is measured when first asked for.
    """
    forecasts = {member.problem: member.forecast for member in pool.members()}
    follower = _advice_follower(observation)

    @cache
    def reward_scale(problem: Problem) -> float:
        source = EpisodeSource(problem, "train")
        forecast = forecasts[problem]
        validator = Validator(
            source, forecast, seed=0, requests=_MEASURED_REQUESTS, is_one_of_many=True
        )
        # The mean price depends on the rates, which a forecast of the user's is there to hide.
        per_price = price_scale(problem if pool.forecast is None else forecast)
        regret_in_prices = validator.regret(follower).mean * per_price
        regret_per_request = regret_in_prices / (source.mean_requests + 1)
        weight = (_USUAL_REGRET / max(regret_per_request, _LEAST_REGRET)) ** _POWER
        least_weight = kind_of(problem).training_advice().least_weight
        return per_price * float(np.clip(weight, least_weight, _MOST_WEIGHT))

    return reward_scale


def _advice_follower(observation: ObservationName) -> TrainedAgent:
    """Return an agent of one layer that accepts just when the feature "advice" is positive."""
    features = FEATURE_NAMES[observation]
    weights = np.zeros((2, len(features)), np.float32)  # [action, feature]
    weights[1, features.index("advice")] = 1.0
    biases = np.zeros(2, np.float32)
    return TrainedAgent(
        layers=[(weights, biases)],
        activation="relu",
        observation=observation,
        num_resources=0,
        num_classes=0,
    )
