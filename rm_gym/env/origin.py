"""A label on each observation space that says which env it is from.

Stable-Baselines3 saves the space with a model, so the label tells later what the model has seen.
It is a plain dict, which loads without rm-gym.
"""

import hashlib
from collections.abc import Iterable
from typing import Any

from gymnasium import spaces

from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import Requests

_ATTRIBUTE = "rm_gym_origin"


def labelled(space: spaces.Space[Any], source: EpisodeSource, kind: str) -> spaces.Space[Any]:
    vars(space)[_ATTRIBUTE] = {
        "observation": kind,
        "problem": source.problem.name,
        "shape": list(source.problem.usage.shape),
        "network": network_digest(source.problem),
        "split": source.split,
        "recorded": episode_digests(source.recorded),
    }
    return space


def origin_of(space: object) -> dict[str, Any] | None:
    return getattr(space, _ATTRIBUTE, None)


def network_digest(problem: Problem) -> str:
    """The same at every scale and under every demand."""
    return hashlib.sha256(problem.prices.tobytes() + problem.usage.tobytes()).hexdigest()[:16]


def episode_digests(episodes: Iterable[Requests]) -> list[str]:
    return [
        hashlib.sha256(times.tobytes() + classes.tobytes()).hexdigest()[:12]
        for times, classes in episodes
        if len(times)
    ]
