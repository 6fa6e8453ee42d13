"""From an env's arguments to its engine and its observation space."""

import warnings
from typing import Any

from gymnasium import spaces

from rm_gym.env.booking_engine import BookingEngine
from rm_gym.env.engine import Engine
from rm_gym.env.origin import labelled
from rm_gym.env.spaces import observation_space
from rm_gym.env.textbook_engine import TextbookEngine
from rm_gym.model.problem import is_textbook
from rm_gym.model.recorded import assumptions
from rm_gym.problems.loading import ArrivalsLike, ProblemLike, episode_source
from rm_gym.support.errors import InputWarning


def new_engine(
    problem: ProblemLike,
    scale: float,
    arrivals: ArrivalsLike | None,
    split: str,
    count: int,
    observation: str,
    reward: str,
) -> tuple[Engine, spaces.Space[Any]]:
    source = episode_source(problem, scale, arrivals, split)
    messages = assumptions(source.recorded)
    if source.recorded and split != "train" and count > 1:
        messages.append(
            'All envs replay the arrivals in the same order; split="train" shuffles them.'
        )
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=3)
    kind = TextbookEngine if is_textbook(source.problem) else BookingEngine
    engine = kind(source, count, observation, reward)
    return engine, labelled(observation_space(source.problem, observation), source, observation)
