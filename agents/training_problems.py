"""What a run trains on, what validates its checkpoints, and what tests its final agent.

The three never share an episode. Sampled episodes come from the splits "train", "validation" and
"evaluation". Recorded episodes are divided in their order: of 10, the first 6 train, the next 2
validate and the last 2 test.
"""

from typing import Any, cast

import numpy as np

from rm_gym.agents.run_folder import RunSettings
from rm_gym.agents.validation import VALIDATION_REQUESTS, AnyValidator, PoolValidator, Validator
from rm_gym.agents.vec_env import NetworkRMVecEnv
from rm_gym.agents.weighting import price_scale, regret_scales
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.env.making import portable_observations_of
from rm_gym.evaluation.evaluate import DEFAULT_POLICIES, evaluate
from rm_gym.files.documents import to_document
from rm_gym.model.digests import recorded_digest
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.recorded import Episode
from rm_gym.policies.loading import load_policy
from rm_gym.problems.family import Member
from rm_gym.problems.loading import ArrivalsLike, ProblemLike, episode_source
from rm_gym.problems.pools import Pool, ProblemsLike, pool_of
from rm_gym.results.result import Result
from rm_gym.simulation.policy import PORTABLE
from rm_gym.support.errors import InputError

# The test plays about so many requests, within these bounds on its episodes.
_TEST_REQUESTS = 1.5e6
_FEWEST_TEST_EPISODES = 20
_MOST_TEST_EPISODES = 5000

_FEWEST_RECORDED_EPISODES = 3
_HELD_OUT_ONE_IN = 5  # Validation and the test each get a fifth of the recorded episodes.

# Portable observations are slow to make, so at most this share of the usual requests is measured.
# With many classes they are slower still, and the share is this number over that of the classes.
_MOST_PORTABLE_SHARE = 0.5
_PORTABLE_CLASS_BUDGET = 20


class TrainingProblems:
    """The problem or problems of a run, with the episodes for each of its three stages.

    The arguments are those of `train`.

    Attributes:
        validation_pool: The problems that validate a run on many, or None for a run on one.
        family: The name of the family that the run trains on, or "" if it trains on none.
        test: The problem that the final agent is tested on, and its forecast. On many problems it
            is the first of the "evaluation" split.
    """

    def __init__(self, problem: ProblemsLike, scale: float, arrivals: ArrivalsLike | None) -> None:
        self._given_problem = problem
        self._scale = scale
        self.validation_pool = pool_of(problem, scale, arrivals, "validation")
        self.family = ""
        self._recorded: list[Episode] = []
        if self.validation_pool is None:
            source = episode_source(cast(ProblemLike, problem), scale, arrivals)
            self.test = Member(source.problem, source.problem)
            self._recorded = list(source.recorded)
        else:
            self.test = self._pool("evaluation").member(0)
            if isinstance(problem, str):
                self.family = problem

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
        return cast(Pool, pool_of(self._given_problem, self._scale, None, split))

    @property
    def default_observation(self) -> str:
        """The observation to train on: "features", or the oldest portable one that suits a pool."""
        if self.validation_pool is None:
            return "features"
        return portable_observations_of(self.validation_pool)[0]

    def description(self) -> dict[str, Any]:
        """Return the settings `problem` and `arrivals`, which a resumed run must have unchanged."""
        problem = self.test.problem
        document = to_document(problem)
        pool = self.validation_pool
        if pool is not None:
            listed = [] if self.family else pool.members()  # A family's name says all.
            documents = [to_document(member.problem) for member in listed]
            document = {"name": pool.name, "problems": documents}
        digest = recorded_digest(problem, self._recorded) if self._recorded else None
        return {"problem": document, "arrivals": digest}

    def training_env(self, settings: RunSettings) -> NetworkRMVecEnv:
        """Return the envs to train in, with rewards in units of about one price."""
        if self.validation_pool is not None:
            return NetworkRMVecEnv(
                self._given_problem,
                settings.num_envs,
                reward_scale=regret_scales(self._pool("train"), settings.observation),
                scale=self._scale,
                observation=settings.observation,
                reward=settings.reward,
            )
        problem = self.test.problem  # This has been scaled already.
        if settings.observation in PORTABLE:
            reward_scale = price_scale(problem)
        else:
            reward_scale = 1 / (problem.prices.mean() or 1.0)
        return NetworkRMVecEnv(
            problem,
            settings.num_envs,
            reward_scale=reward_scale,
            observation=settings.observation,
            reward=settings.reward,
            arrivals=self._recorded_for_training or None,
        )

    def validator(self, settings: RunSettings) -> AnyValidator:
        """Return what measures the run's checkpoints."""
        if self.validation_pool is not None:
            return PoolValidator(self.validation_pool, settings.seed)
        source = EpisodeSource(self.test.problem, "validation", self._recorded_for_validation)
        requests = VALIDATION_REQUESTS * self._share_measured(settings.observation)
        return Validator(source, settings.seed, requests)

    def check_baselines(self) -> None:
        """Refuse before the run a problem that `compare` would refuse after it."""
        for name in DEFAULT_POLICIES:
            load_policy(name, self.test.problem, name, self.test.forecast)

    def compare(self, agent: TrainedAgent, progress: bool) -> Result:
        """Evaluate the agent beside the default baselines, on the test's episodes."""
        problem = self.test.problem
        recorded = self._recorded_for_test
        if recorded:
            episodes = len(recorded)
        else:
            requests = _TEST_REQUESTS * self._share_measured(agent.observation)
            affordable = requests / (problem.rates.sum() + 1)
            episodes = int(np.clip(affordable, _FEWEST_TEST_EPISODES, _MOST_TEST_EPISODES))
        baselines = {name: name for name in DEFAULT_POLICIES}
        return evaluate(
            problem,
            {"agent": agent, **baselines},
            episodes,
            arrivals=recorded or None,
            forecast=self.test.forecast,
            progress=progress,
        )

    def _share_measured(self, observation: str) -> float:
        """Return the share of the usual number of requests that validation and the test play."""
        if observation not in PORTABLE:
            return 1.0
        return min(_MOST_PORTABLE_SHARE, _PORTABLE_CLASS_BUDGET / self.test.problem.num_classes)
