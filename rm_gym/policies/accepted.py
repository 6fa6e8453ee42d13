"""The type of all that a user may give as a policy.

The type is for the user's type checker, which can then reject `evaluate("hotel", [3.14])` before
the program runs. Nothing here checks a value at run time: `load_policy` does that, and so the code
behind the public functions takes a policy as an `object`.
"""

import os
from collections.abc import Callable
from typing import Protocol

from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.policies.model_inputs import LiveModel
from rm_gym.policies.rules import Rule
from rm_gym.simulation.policy import BatchPolicy, CompiledPolicy


class HasAccept(Protocol):
    """A policy in plain Python.

    This is looser than `Policy`, because `reset` is optional and `accept` may name other arguments,
    such as `price` or `now`.
    """

    @property
    def accept(self) -> Callable[..., object]:
        """The method that decides one request."""


class HasPredict(Protocol):
    """A Stable-Baselines3 model, or an object that looks like one."""

    @property
    def observation_space(self) -> object:
        """The Gymnasium space of the observations that the model takes."""

    @property
    def predict(self) -> Callable[..., object]:
        """The method that chooses the actions for a batch of observations."""


class HasRuns(Protocol):
    """A `Runs`. That class takes a `PolicyLike` itself, so importing it would close a circle."""

    @property
    def policies(self) -> "tuple[PolicyLike, ...]":
        """The policy of each training run."""


PolicyLike = (
    str  # a baseline's name and options, "file.py:name", a folder, or a pattern of folders
    | os.PathLike[str]
    | TrainedAgent
    | Rule
    | HasRuns
    | BatchPolicy
    | CompiledPolicy  # what a baseline's builder returns
    | LiveModel
    | HasAccept
    | HasPredict
    | type[object]  # a class whose instance, made without arguments, is a policy
    | Callable[..., object]  # a function of a batch of observations, or a torch module
)
