"""What a run trains, validates and is tested on, and its settings."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from rm_gym.agents.algorithms import (
    ALGORITHMS,
    FAMILY_STEPS,
    ON_PORTABLE,
    TUNING_RATE,
    TUNING_STEPS,
    check_hyperparameters,
)
from rm_gym.agents.run_folder import RunFolder, Settings, as_stored
from rm_gym.agents.validation import REQUESTS, AnyValidator, PoolValidator, Validator
from rm_gym.agents.vec_env import NetworkRMVecEnv, RewardScale
from rm_gym.agents.weighting import price_scale, regret_scales
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.env.making import check_suits_pool, portable_observations_of
from rm_gym.evaluation.evaluate import DEFAULT_POLICIES, evaluate
from rm_gym.files.documents import to_document
from rm_gym.kinds import kind_of
from rm_gym.model.digests import recorded_digest
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.recorded import Episode
from rm_gym.policies.loading import load_policy
from rm_gym.problems.family import Member
from rm_gym.problems.loading import ArrivalsLike, ProblemLike, episode_source
from rm_gym.problems.pools import Pool, ProblemsLike, pool_of
from rm_gym.results.result import Result
from rm_gym.simulation.policy import PORTABLE
from rm_gym.support.errors import InputError, shown

_TEST_REQUESTS = 1.5e6


class Course:
    """One problem, with its recorded episodes divided in three; or several problems."""

    def __init__(self, problem: ProblemsLike, scale: float, arrivals: ArrivalsLike | None) -> None:
        self._given, self._scale = problem, scale
        self.pool = pool_of(problem, scale, arrivals, "validation")
        self.family = problem if self.pool is not None and isinstance(problem, str) else ""
        self._recorded: list[Episode] = []
        if self.pool is None:
            source = episode_source(cast(ProblemLike, problem), scale, arrivals)
            self.test = Member(source.problem, source.problem)
            self._recorded = list(source.recorded)
        else:
            self.test = cast(Pool, pool_of(problem, scale, None, "evaluation")).member(0)
        if 0 < len(self._recorded) < 3:
            raise InputError(
                f"The arrivals hold {len(self._recorded)} episodes; give at least 3, so that "
                "training, validation and testing each have their own."
            )
        self._held = max(len(self._recorded) // 5, 1)

    @property
    def has_many(self) -> bool:
        return self.pool is not None

    @property
    def usual_observation(self) -> str:
        return "features" if self.pool is None else portable_observations_of(self.pool)[0]

    def description(self) -> dict[str, Any]:
        """What must stay the same for a run to be resumed."""
        problem = self.test.problem
        document = to_document(problem)
        if (pool := self.pool) is not None:
            listed = () if self.family else map(pool.member, range(len(pool)))
            document = {"name": pool.name, "problems": [to_document(one.problem) for one in listed]}
        return {
            "problem": document,
            "arrivals": recorded_digest(problem, self._recorded) if self._recorded else None,
        }

    def training_env(self, settings: Settings) -> NetworkRMVecEnv:
        scale: RewardScale = 1 / (self.test.problem.prices.mean() or 1.0)
        if self.has_many:
            pool = cast(Pool, pool_of(self._given, self._scale, None, "train"))
            scale = regret_scales(pool, settings.observation)
        elif settings.observation in PORTABLE:
            scale = price_scale(self.test.problem)
        return NetworkRMVecEnv(
            self._given if self.has_many else self.test.problem,
            settings.num_envs,
            reward_scale=scale,
            scale=self._scale if self.has_many else 1,
            observation=settings.observation,
            reward=settings.reward,
            arrivals=self._recorded[: -2 * self._held] or None,
        )

    def _effort(self, observation: str) -> float:
        """Portable observations cost more, and more with each class, so fewer are measured."""
        return min(0.5, 20 / self.test.problem.num_classes) if observation in PORTABLE else 1.0

    def validator(self, settings: Settings) -> AnyValidator:
        if self.pool is not None:
            return PoolValidator(self.pool, settings.seed)
        recorded = self._recorded[-2 * self._held : -self._held]
        source = EpisodeSource(self.test.problem, "validation", recorded)
        return Validator(source, settings.seed, REQUESTS * self._effort(settings.observation))

    def check_rivals(self) -> None:
        """Refuse now a problem that `compare` would refuse after the run."""
        for name in DEFAULT_POLICIES:
            load_policy(name, self.test.problem, name, self.test.forecast)

    def compare(self, agent: TrainedAgent, progress: bool) -> Result:
        problem, recorded = self.test.problem, self._recorded[-self._held :]
        affordable = _TEST_REQUESTS * self._effort(agent.observation) / (problem.rates.sum() + 1)
        return evaluate(
            problem,
            {"agent": agent, **{name: name for name in DEFAULT_POLICIES}},
            len(recorded) or int(np.clip(affordable, 20, 5000)),
            arrivals=recorded or None,
            forecast=self.test.forecast,
            progress=progress,
        )


def new_settings(
    course: Course, given: dict[str, Any], overrides: dict[str, Any], start: TrainedAgent | None
) -> Settings:
    name = given.get("algorithm", "ppo")
    algorithm = ALGORITHMS[name]
    check_hyperparameters(name, overrides)
    usual = start.observation if start else course.usual_observation
    if (observation := given.get("observation", usual)) != usual and start:
        raise InputError(
            f"observation is {observation!r}, but start_from takes {usual!r}; leave it out."
        )
    if course.pool is not None:
        check_suits_pool(observation, course.pool)
    chosen, steps = algorithm.hyperparameters, FAMILY_STEPS.get(course.family, algorithm.steps)
    advice = kind_of(course.test.problem).training_advice()
    if observation in PORTABLE and name.endswith("ppo"):
        chosen = ON_PORTABLE
    elif advice.discount is not None:
        chosen = chosen | {"gamma": advice.discount}
    if start:
        chosen, steps = chosen | {"learning_rate": TUNING_RATE}, TUNING_STEPS
    stored = as_stored(chosen | overrides)
    reward = "advantage" if observation in PORTABLE else advice.reward
    defaults = Settings(
        name, steps, 0, observation, reward, algorithm.num_envs, stored, **course.description()
    )
    return replace(defaults, **given)


def resumed_settings(
    folder: RunFolder, course: Course, given: dict[str, Any], overrides: dict[str, Any]
) -> Settings:
    saved = folder.read_settings()
    for key, value in course.description().items():
        if value != getattr(saved, key):
            raise InputError(
                f"The run in {folder.path} has a different {key}. Resume it with the problem, "
                f"scale and arrivals that it began with: {shown(saved.problem.get('name'))} "
                f"at scale {saved.problem.get('scale', 1)}."
            )
    before = {**saved.hyperparameters, **vars(saved)}
    for key, value in (given | as_stored(overrides)).items():
        if key != "steps" and value != before.get(key):
            raise InputError(
                f"{key} is {shown(value)}, but the run in {folder.path} has "
                f"{shown(before.get(key))}. Leave it out to resume, or start a new run."
            )
    return replace(saved, **given)
