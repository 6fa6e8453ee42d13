"""What a run trains on, what validates its checkpoints, and what tests its final agent.

The three never share an episode. Sampled episodes come from the splits "train", "validation" and
"evaluation". Recorded episodes are divided in their order: of 10, the first 6 train, the next 2
validate and the last 2 test.
"""

import hashlib
import json
import math
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from rm_gym.agents.reward_scales import RewardScale
from rm_gym.agents.run_folder import RunSettings
from rm_gym.agents.validation import (
    VALIDATION_REQUESTS,
    AnyValidator,
    PoolValidator,
    StrongestRule,
    Validator,
)
from rm_gym.agents.weighting import price_scale, regret_scales
from rm_gym.env.making import portable_observations_of
from rm_gym.env.origin import episode_digests
from rm_gym.evaluation.evaluate import DEFAULT_POLICIES, evaluate
from rm_gym.files.documents import to_document
from rm_gym.model.digests import recorded_digest
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import Episode
from rm_gym.policies.leaks import TrainingEpisodes
from rm_gym.policies.loading import load_policy
from rm_gym.problems.forecasts import UNKNOWN, is_unknown, problem_and_forecast
from rm_gym.problems.loading import ArrivalsLike, ProblemLike, recorded_episodes
from rm_gym.problems.pools import Pool, ProblemsLike, pool_of
from rm_gym.results.result import Result
from rm_gym.simulation.policy import PORTABLE
from rm_gym.support.errors import InputError

# The test plays about so many requests, within these bounds on its episodes.
_TEST_REQUESTS = 1.5e6
_FEWEST_TEST_EPISODES = 20
_MOST_TEST_EPISODES = 5000
_TESTED_PER_VALIDATED = 3  # A run that validates on fewer requests than usual tests on fewer too.
_TESTED_OF_A_FAMILY = 8  # problems
_REQUESTS_TO_CHOOSE_A_RULE = 40_000

_FEWEST_RECORDED_EPISODES = 3
_HELD_OUT_ONE_IN = 5  # Validation and the test each get a fifth of the recorded episodes.

# Portable observations are slow to make, and slower with many classes. So with them, only the share
# min(0.5, 20 / classes) of the usual requests is measured.
_MOST_PORTABLE_SHARE = 0.5
_PORTABLE_CLASS_BUDGET = 20


class TrainingProblems:
    """The problem or problems of a run, with the episodes for each of its three stages.

    The arguments are those of `train`. A run on many problems has a *pool* of them for each stage.
    The pools come from a list, or are drawn from a *family*: a built-in one, or a user's function.

    Attributes:
        validation_pool: The problems that validate a run on many, or None for a run on one.
        family: The name of the built-in family that the run trains on, or else "".
        tests: The problems that the final agent is tested on, with their forecasts. Those are the
            one problem, all of a list, or the first few of a family's "evaluation" split.
        test: The first of those.
    """

    def __init__(
        self,
        problem: ProblemsLike,
        scale: float,
        arrivals: ArrivalsLike | None,
        forecast: ProblemLike | None = None,
    ) -> None:
        self._given_problem = problem
        self._given_forecast = forecast
        self._scale = scale
        self.validation_pool = pool_of(problem, scale, arrivals, "validation", forecast)
        self.family = problem if self.validation_pool and isinstance(problem, str) else ""
        self._is_any_family = bool(self.family) or callable(problem)
        self._recorded: list[Episode] = []
        if self.validation_pool is None:
            member = problem_and_forecast(cast(ProblemLike, problem), forecast, scale)
            self.tests = [member]
            if arrivals is not None:
                self._recorded = recorded_episodes(arrivals, member.problem)
        else:
            pool = self._pool("evaluation")
            count = _TESTED_OF_A_FAMILY if self._is_any_family else len(pool)
            self.tests = [pool.member(index) for index in range(count)]
        self.test = self.tests[0]
        if 0 < len(self._recorded) < _FEWEST_RECORDED_EPISODES:
            raise InputError(
                f"The arrivals hold {len(self._recorded)} episodes; give at least 3, so that "
                "training, validation and testing each have their own."
            )
        held_out = max(len(self._recorded) // _HELD_OUT_ONE_IN, 1)
        self._recorded_for_training = self._recorded[: -2 * held_out]
        self._recorded_for_validation = self._recorded[-2 * held_out : -held_out]
        self._recorded_for_test = self._recorded[-held_out:]

    def _pool(self, split: str) -> Pool:
        """Return a split's pool, in a run on many problems."""
        pool = pool_of(self._given_problem, self._scale, None, split, self._given_forecast)
        return cast(Pool, pool)

    @property
    def known_problem(self) -> Problem:
        """The first test problem as far as the run may know it, to choose its settings by."""
        return self.test.problem if self._given_forecast is None else self.test.forecast

    @property
    def default_observation(self) -> str:
        """The observation to train on: "features", or the oldest portable one that suits a pool."""
        if self.validation_pool is None:
            return "features"
        if callable(self._given_problem):  # Its other draws may have features that these lack.
            return PORTABLE[-1]
        return portable_observations_of(self.validation_pool)[0]

    def description(self) -> dict[str, Any]:
        """Return the settings `problem`, `arrivals` and `forecast`, which resuming must keep."""
        problem = self.test.problem
        document = to_document(problem)
        pool = self.validation_pool
        if pool is not None:
            listed = [] if self.family else pool.members()  # A family's name says all.
            documents = [to_document(member.problem) for member in listed]
            document = {"name": pool.name, "problems": documents}
            if callable(self._given_problem):  # Its draws can be large, and only tell it apart.
                drawn = hashlib.sha256(json.dumps(documents).encode()).hexdigest()
                document = {"name": pool.name, "drawn": drawn}
        digest = recorded_digest(problem, self._recorded) if self._recorded else None
        return {"problem": document, "arrivals": digest, "forecast": self._stored_forecast()}

    def _stored_forecast(self) -> dict[str, Any] | str | None:
        if self._given_forecast is None:
            return None
        return UNKNOWN if is_unknown(self._given_forecast) else to_document(self.test.forecast)

    @property
    def mean_requests(self) -> float:
        """About how many requests an episode of training has."""
        if self.validation_pool is not None:
            return self.validation_pool.extent.requests
        return EpisodeSource(self.test.problem, "train", self._recorded_for_training).mean_requests

    def env_options(self, settings: RunSettings) -> tuple[dict[str, Any], RewardScale]:
        """Return the arguments of the envs to train in, and the factor on their rewards.

        With that factor, rewards are in units of about one price.
        """
        options: dict[str, Any] = {
            "observation": settings.observation,
            "reward": settings.reward,
            "split": "train",
        }
        if self.validation_pool is not None:
            pool = self._pool("train")
            return {**options, "problem": pool}, regret_scales(pool, settings.observation)
        problem, forecast = self.test  # These have been scaled already.
        if self._given_forecast is not None:
            options["forecast"] = forecast
        if settings.observation in PORTABLE:
            reward_scale = price_scale(forecast)
        else:
            reward_scale = 1 / (problem.prices.mean() or 1.0)
        arrivals = self._recorded_for_training or None
        return {**options, "problem": problem, "arrivals": arrivals}, reward_scale

    def training_episodes(self) -> list[TrainingEpisodes]:
        """Return the recorded episodes that train, in the form in which an agent stores them."""
        if not self._recorded_for_training:
            return []
        digests = episode_digests(self._recorded_for_training)
        return [{"split": "train", "seeds": [], "recorded": digests}]

    def validator(self, settings: RunSettings) -> AnyValidator:
        """Return what measures the run's checkpoints."""
        requests: float = settings.validation_requests or VALIDATION_REQUESTS
        if self.validation_pool is not None:
            return PoolValidator(self.validation_pool, settings.seed, requests)
        source = EpisodeSource(self.test.problem, "validation", self._recorded_for_validation)
        requests *= _share_measured(settings.observation, self.test.problem)
        return Validator(source, self.test.forecast, settings.seed, requests)

    def check_baselines(self) -> None:
        """Refuse before the run a problem that `compare` would refuse after it."""
        for problem, forecast in self.tests:
            for name in DEFAULT_POLICIES:
                load_policy(name, problem, name, forecast)

    def strongest_rules(
        self, validator: AnyValidator, settings: RunSettings
    ) -> list[StrongestRule]:
        """Return the strongest rule on each test problem, as chosen on validation episodes."""
        if isinstance(validator, Validator):
            return [validator.strongest_rule]
        if not self._is_any_family:
            return [one.strongest_rule for one in validator.validators]
        # A family is tested on other problems than it is validated on.
        sources = [
            (EpisodeSource(problem, "validation"), forecast) for problem, forecast in self.tests
        ]
        return [
            Validator(
                source, forecast, settings.seed, _REQUESTS_TO_CHOOSE_A_RULE, is_one_of_many=True
            ).strongest_rule
            for source, forecast in sources
        ]

    def compare(self, index: int, policies: Mapping[str, Any], settings: RunSettings) -> Result:
        """Evaluate policies on the episodes of the test problem with this index."""
        problem, forecast = self.tests[index]
        recorded = self._recorded_for_test
        if recorded:
            episodes = len(recorded)
        else:
            requests = _TEST_REQUESTS
            if settings.validation_requests is not None:
                requests = min(requests, _TESTED_PER_VALIDATED * settings.validation_requests)
            # With n problems each gets fewer requests, so the test takes only √n times as long.
            requests *= _share_measured(settings.observation, problem) / math.sqrt(len(self.tests))
            affordable = requests / (problem.rates.sum() + 1)
            episodes = int(np.clip(affordable, _FEWEST_TEST_EPISODES, _MOST_TEST_EPISODES))
        arrivals = recorded or None
        return evaluate(problem, policies, episodes, arrivals=arrivals, forecast=forecast)


def _share_measured(observation: str, problem: Problem) -> float:
    """Return the share of the usual number of requests that validation and the test play."""
    if observation not in PORTABLE:
        return 1.0
    return min(_MOST_PORTABLE_SHARE, _PORTABLE_CLASS_BUDGET / problem.num_classes)
