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
from rm_gym.simulation.policy import PORTABLE

_ATTRIBUTE = "rm_gym_origin"


def labelled(
    space: spaces.Space[Any], kind: str, split: str, name: str, source: EpisodeSource | None = None
) -> spaces.Space[Any]:
    """`source` is None for an env of many problems."""
    bound = source and kind not in PORTABLE and source.problem
    vars(space)[_ATTRIBUTE] = {
        "observation": kind,
        "problem": name,
        "shape": bound and list(bound.usage.shape),
        "network": bound and network_digest(bound),
        "split": split,
        "recorded": episode_digests(source.recorded) if source else [],
    }
    return space


def origin_of(space: object) -> dict[str, Any] | None:
    return getattr(space, _ATTRIBUTE, None)


def network_digest(problem: Problem) -> str:
    """The same at every scale and under every demand."""
    return hashlib.sha256(problem.prices.tobytes() + problem.usage.tobytes()).hexdigest()[:16]


def names_digest(problem: Problem) -> str:
    """The same for problems that were fitted to different dates of one table."""
    return hashlib.sha256(repr(problem.class_names).encode()).hexdigest()[:16]


def episode_digests(episodes: Iterable[Requests]) -> list[str]:
    return [
        hashlib.sha256(times.tobytes() + classes.tobytes()).hexdigest()[:12]
        for times, classes in episodes
        if len(times)
    ]
