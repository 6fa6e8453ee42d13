"""From an env's arguments to its engine and its observation space."""

import warnings
from typing import Any, cast

from gymnasium import spaces

from rm_gym.env.engine import Engine
from rm_gym.env.mixed_engine import AnyEngine, MixedEngine
from rm_gym.env.observations.spaces import observation_space
from rm_gym.env.origin import label_origin
from rm_gym.env.setup import RewardName, new_setup
from rm_gym.kinds import kind_of
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.recorded import assumptions
from rm_gym.model.streams import SplitName
from rm_gym.problems.forecasts import problem_and_forecast
from rm_gym.problems.loading import ArrivalsLike, ProblemLike, episode_source
from rm_gym.problems.pools import Pool, ProblemsLike, pool_of
from rm_gym.simulation.policy import PORTABLE, ObservationName
from rm_gym.support.errors import InputError, InputWarning, shown


def new_engine(
    problem: ProblemsLike,
    scale: float,
    arrivals: ArrivalsLike | None,
    split: SplitName,
    lanes: int,
    observation: ObservationName,
    reward: RewardName,
    forecast: ProblemLike | None,
) -> tuple[AnyEngine, spaces.Space[Any]]:
    """Return an engine with so many lanes, and the observation space of one lane.

    The other arguments are those of `NetworkRMEnv`.
    """
    engine: AnyEngine
    pool = pool_of(problem, scale, arrivals, split, forecast)
    if pool is not None:
        check_suits_pool(observation, pool)
        space = observation_space(pool.member(0).problem, observation)
        engine = MixedEngine(pool, split, lanes, observation, reward)
        label_origin(space, observation, split, pool.name, source=None)
    else:
        truth, expected = problem_and_forecast(cast(ProblemLike, problem), forecast, scale)
        source = episode_source(truth, 1, arrivals, split)
        for message in _warnings_about_arrivals(source, lanes):
            warnings.warn(message, InputWarning, stacklevel=3)
        setup = new_setup(
            source, expected, observation, reward, is_users_forecast=forecast is not None
        )
        engine = Engine(setup, lanes)
        space = observation_space(source.problem, observation)
        label_origin(space, observation, split, source.problem.name, source)
    return engine, space


def _warnings_about_arrivals(source: EpisodeSource, lanes: int) -> list[str]:
    """Return what a user should know of how the source's recorded episodes, if any, are played."""
    messages = assumptions(source.recorded)
    if source.recorded and source.split != "train" and lanes > 1:
        messages.append(
            'All envs replay the arrivals in the same order; split="train" shuffles them.'
        )
    return messages


def check_suits_pool(observation: str, pool: Pool) -> None:
    """Refuse an observation that does not mean the same on all problems of the pool."""
    if observation not in PORTABLE:
        raise InputError(
            f"observation is {shown(observation)}, which differs from problem to problem. "
            'With several problems, use observation="portable" or "portable-v2".'
        )
    if observation not in portable_observations_of(pool):
        raise InputError('Some problems have holding, so use observation="portable-v2".')


def portable_observations_of(pool: Pool) -> list[ObservationName]:
    """Return the portable observations that describe every problem of the pool, oldest first."""
    kinds = [kind_of(problem) for problem in pool.specimens]
    return [name for name in PORTABLE if all(name in kind.portable_observations for kind in kinds)]
