"""The algorithms that `train` offers, with defaults that learn."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.vec_env import VecEnv

from rm_gym.support.errors import InputError, one_of, positive_number, shown


class Algorithm(NamedTuple):
    model_class: Any
    steps: int
    num_envs: int
    hyperparameters: dict[str, Any]


_PPO = {
    "n_steps": 64,
    "batch_size": 1024,
    "n_epochs": 4,
    "gamma": 1.0,
    "gae_lambda": 0.9,
    "learning_rate": 1e-3,
    "ent_coef": 0.001,
}
_A2C = {"n_steps": 8, "gamma": 1.0, "gae_lambda": 0.9, "learning_rate": 2e-3, "ent_coef": 0.001}
_DQN = {
    "gamma": 1.0,
    "learning_rate": 1e-3,
    "batch_size": 512,
    "buffer_size": 500_000,
    "learning_starts": 20_000,
    "train_freq": 1,
    "target_update_interval": 20_000,
    "exploration_fraction": 0.2,
}
ALGORITHMS = {
    "ppo": Algorithm(PPO, 3_000_000, 256, _PPO),
    "maskable-ppo": Algorithm(MaskablePPO, 3_000_000, 256, _PPO),
    "a2c": Algorithm(A2C, 8_000_000, 256, _A2C),
    "dqn": Algorithm(DQN, 4_000_000, 256, _DQN),
}
# On "portable" observations a policy starts out sound, and has only small corrections to learn.
ON_PORTABLE = {
    "n_steps": 64,
    "batch_size": 2048,
    "n_epochs": 2,
    "gamma": 0.98,
    "gae_lambda": 0.93,
    "learning_rate": 1e-3,
    "ent_coef": 0.0,
}
FAMILY_STEPS = {"any-network": 20_000_000, "any-network-v2": 32_000_000}
TUNING_STEPS, TUNING_RATE = 1_000_000, 3e-4
_SET_BY_TRAIN = ("policy", "env", "seed", "tensorboard_log", "_init_setup_model")


@dataclass(frozen=True)
class _Annealed:
    """A learning rate that falls linearly towards 0. Saved models refer to it by this name."""

    initial: float
    rollout_share: float = 0.0  # of the run. An update takes the rate at which its rollout began.

    def __call__(self, progress_remaining: float) -> float:
        return self.initial * min(max(progress_remaining, 0.0) + self.rollout_share, 1.0)


def anneal(model: Any, steps: int) -> None:
    """Spread the fall of the learning rate over a run of this many steps."""
    rollout = (
        model.n_steps
        if hasattr(model, "n_steps") and not hasattr(model, "train_freq")
        else model.train_freq.frequency
    )
    schedule = _Annealed(model.learning_rate.initial, rollout * model.n_envs / steps)
    model.learning_rate = model.lr_schedule = schedule


def find_algorithm(name: str) -> str:
    """The algorithm's name as `ALGORITHMS` spells it."""
    letters = str(name).lower().replace("-", "").replace("_", "")
    spelt = next((known for known in ALGORITHMS if known.replace("-", "") == letters), name)
    return one_of("algorithm", spelt, ALGORITHMS)


def check_hyperparameters(algorithm: str, hyperparameters: Mapping[str, Any]) -> None:
    accepted = inspect.signature(ALGORITHMS[algorithm].model_class).parameters
    for name, value in hyperparameters.items():
        one_of(
            f"{algorithm} hyperparameter",
            name,
            [key for key in accepted if key not in _SET_BY_TRAIN],
        )
        default = accepted[name].default
        if isinstance(default, int | float) and isinstance(value, str):
            raise InputError(f"{name} is {shown(value)}; use a value such as {default}.")


def new_model(algorithm: str, env: VecEnv, seed: int, hyperparameters: Mapping[str, Any]) -> Any:
    arguments = {"device": "cpu", **hyperparameters}
    arguments["learning_rate"] = _Annealed(
        positive_number("learning_rate", arguments["learning_rate"])
    )
    try:
        return ALGORITHMS[algorithm].model_class("MlpPolicy", env, seed=seed, **arguments)
    except (AssertionError, TypeError, ValueError) as error:
        raise InputError(
            f"{algorithm} refuses the hyperparameters {dict(hyperparameters)}: {error}"
        ) from error
