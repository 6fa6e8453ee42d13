"""The settings of "fast-ppo". Their names are those that Stable-Baselines3 gives its PPO's."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from rm_gym.support.errors import InputError, one_of, positive_number, shown, whole_number

_WIDEST_LAYER = 4096


@dataclass(frozen=True)
class PPOHyperparameters:
    """The settings of "fast-ppo", which check themselves.

    Attributes:
        n_steps: The steps that each env takes in one rollout, the paper's T.
        batch_size: The steps in one minibatch, the paper's M.
        n_epochs: The passes over each rollout, the paper's K.
        gamma: The discount factor γ.
        gae_lambda: The λ of generalised advantage estimation.
        learning_rate: The rate at the start, from which it falls linearly to 0.
        clip_range: The paper's ε.
        ent_coef: The weight of the bonus for entropy.
        max_grad_norm: A longer gradient is shortened to this length.
        net_arch: The widths of the hidden layers of each network.
    """

    n_steps: int = 16
    batch_size: int = 1024
    n_epochs: int = 1
    gamma: float = 1.0
    gae_lambda: float = 0.75
    learning_rate: float = 0.012
    clip_range: float = 0.2
    ent_coef: float = 0.008
    max_grad_norm: float = 0.5
    net_arch: Sequence[int] = (32, 32)

    def __post_init__(self) -> None:
        for name in ("n_steps", "n_epochs"):
            whole_number(name, getattr(self, name), least=1)
        # A single advantage would be 0 once it is standardised, and so teach nothing.
        whole_number("batch_size", self.batch_size, least=2)
        for name in ("learning_rate", "clip_range", "max_grad_norm"):
            positive_number(name, getattr(self, name))
        for name in ("gamma", "gae_lambda", "ent_coef"):
            value = getattr(self, name)
            if isinstance(value, bool) or not (
                isinstance(value, numbers.Real) and 0 <= float(value) <= 1
            ):
                raise InputError(f"{name} is {shown(value)}; use a number from 0 to 1.")
        if not isinstance(self.net_arch, list | tuple):
            raise InputError(
                f"net_arch is {shown(self.net_arch)}; give the widths of layers, such as [64, 64]."
            )
        for width in self.net_arch:
            whole_number("A width in net_arch", width, least=1, most=_WIDEST_LAYER)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "PPOHyperparameters":
        """Return these values with defaults for the rest, and refuse a name that is unknown."""
        for name in values:
            one_of("fast-ppo hyperparameter", name, [field.name for field in fields(cls)])
        return cls(**values)
