"""From an env's arguments to its engine and its observation space."""

import warnings
from typing import Any, cast

from gymnasium import spaces

from rm_gym.env.engine import Engine
from rm_gym.env.mixed_engine import AnyEngine, MixedEngine
from rm_gym.env.observations.spaces import observation_space
from rm_gym.env.origin import labelled
from rm_gym.env.setup import new_setup
from rm_gym.kinds import kind_of
from rm_gym.model.recorded import assumptions
from rm_gym.problems.loading import ArrivalsLike, ProblemLike, episode_source
from rm_gym.problems.pools import Pool, ProblemsLike, pool_of
from rm_gym.simulation.policy import PORTABLE, ObservationName
from rm_gym.support.errors import InputError, InputWarning, shown


def new_engine(
    problem: ProblemsLike,
    scale: float,
    arrivals: ArrivalsLike | None,
    split: str,
    count: int,
    observation: str,
    reward: str,
) -> tuple[AnyEngine, spaces.Space[Any]]:
    if pool := pool_of(problem, scale, arrivals, split):
        check_suits_pool(observation, pool)
        space = observation_space(pool.member(0).problem, observation)
        return MixedEngine(pool, split, count, observation, reward), labelled(
            space, observation, split, pool.name
        )
    source = episode_source(cast(ProblemLike, problem), scale, arrivals, split)
    messages = assumptions(source.recorded)
    if source.recorded and split != "train" and count > 1:
        messages.append(
            'All envs replay the arrivals in the same order; split="train" shuffles them.'
        )
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=3)
    engine = Engine(new_setup(source, source.problem, observation, reward), count)
    space = observation_space(source.problem, observation)
    return engine, labelled(space, observation, split, source.problem.name, source)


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
