"""A label on each observation space that says which env it is from.

Stable-Baselines3 saves the space with a model, so the label tells later what the model has seen.
The label is a plain dict, which loads without rm-gym, and has these keys:

| Key | Value |
|---|---|
| `observation` | The name of the observation. |
| `problem` | The name of the problem, or of the pool. |
| `shape` | The problem's `[resources, classes]`. |
| `network` | The problem's `network_digest`. |
| `split` | The split that the episodes are from. |
| `recorded` | The `episode_digests` of the recorded episodes, if the env replays any. |

A portable observation ties a model to no network. `shape` and `network` are then False, or None if
the env has many problems.
"""

import hashlib
from collections.abc import Iterable
from typing import Any

from gymnasium import spaces

from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import Requests
from rm_gym.simulation.policy import PORTABLE

_ATTRIBUTE = "rm_gym_origin"  # Saved models hold the label under this name.
_PROBLEM_DIGEST_LENGTH = 16
_EPISODE_DIGEST_LENGTH = 12


def label_origin(
    space: spaces.Space[Any], observation: str, split: str, name: str, source: EpisodeSource | None
) -> None:
    """Put the label on an env's observation space. `source` is None for an env of many problems."""
    label: dict[str, Any] = {
        "observation": observation,
        "problem": name,
        "shape": None,
        "network": None,
        "split": split,
        "recorded": [],
    }
    if source is not None:
        label["recorded"] = episode_digests(source.recorded)
        if observation in PORTABLE:
            label["shape"] = False
            label["network"] = False
        else:
            label["shape"] = list(source.problem.usage.shape)
            label["network"] = network_digest(source.problem)
    vars(space)[_ATTRIBUTE] = label


def origin_of(space: object) -> dict[str, Any] | None:
    """Return the label of an observation space, or None if it has none."""
    return getattr(space, _ATTRIBUTE, None)


def network_digest(problem: Problem) -> str:
    """Return a digest of the prices and usage, which no scale or demand changes."""
    content = problem.prices.tobytes() + problem.usage.tobytes()
    return hashlib.sha256(content).hexdigest()[:_PROBLEM_DIGEST_LENGTH]


def names_digest(problem: Problem) -> str:
    """Return a digest of the class names, which fits to different dates of one table can share."""
    content = repr(problem.class_names).encode()
    return hashlib.sha256(content).hexdigest()[:_PROBLEM_DIGEST_LENGTH]


def episode_digests(episodes: Iterable[Requests]) -> list[str]:
    """Return a digest of the times and classes of each episode that has any requests."""
    return [
        hashlib.sha256(times.tobytes() + classes.tobytes()).hexdigest()[:_EPISODE_DIGEST_LENGTH]
        for times, classes in episodes
        if len(times) > 0
    ]
