"""The algorithms that `train` offers, with default hyperparameters under which they learn.

Every algorithm's learning rate falls linearly from its initial value towards 0 over the run.
"""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, cast

from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.type_aliases import TrainFreq
from stable_baselines3.common.vec_env import VecEnv

from rm_gym.support.errors import InputError, one_of, positive_number, shown

AlgorithmName = Literal["ppo", "maskable-ppo", "a2c", "dqn"]


class Algorithm(NamedTuple):
    """A Stable-Baselines3 algorithm, with the defaults that `train` gives it."""

    model_class: type[PPO | MaskablePPO | A2C | DQN]
    steps: int  # env steps in a whole run
    num_envs: int
    hyperparameters: dict[str, Any]  # arguments of `model_class`


_PPO = {
    "n_steps": 64,
    "batch_size": 1024,
    "n_epochs": 4,
    "gamma": 1.0,
    "gae_lambda": 0.9,
    "learning_rate": 1e-3,
    "ent_coef": 0.001,
}
_A2C = {
    "n_steps": 8,
    "gamma": 1.0,
    "gae_lambda": 0.9,
    "learning_rate": 2e-3,
    "ent_coef": 0.001,
}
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
    "ppo": Algorithm(PPO, steps=3_000_000, num_envs=256, hyperparameters=_PPO),
    "maskable-ppo": Algorithm(MaskablePPO, steps=3_000_000, num_envs=256, hyperparameters=_PPO),
    "a2c": Algorithm(A2C, steps=8_000_000, num_envs=256, hyperparameters=_A2C),
    "dqn": Algorithm(DQN, steps=4_000_000, num_envs=256, hyperparameters=_DQN),
}

# On portable observations a policy starts out sound, and has only small corrections to learn.
PPO_ON_PORTABLE = {
    "n_steps": 64,
    "batch_size": 2048,
    "n_epochs": 2,
    "gamma": 0.98,
    "gae_lambda": 0.93,
    "learning_rate": 1e-3,
    "ent_coef": 0.0,
}

# `train` chooses these arguments of an algorithm's class, so a user may not.
_SET_BY_TRAIN = ("policy", "env", "seed", "tensorboard_log", "_init_setup_model")


@dataclass(frozen=True)
class _Annealed:
    """A learning rate that falls linearly towards 0. Saved models refer to it by this name.

    A *rollout* is the steps that are collected for one update. Stable-Baselines3 asks for the rate
    after the rollout, which would give the last update a rate of 0. Adding `rollout_share` gives
    each update the rate at which its rollout began: in a run of 4 rollouts, 1, 3/4, 1/2 and 1/4
    of the initial rate.
    """

    initial: float
    rollout_share: float = 0.0  # one rollout's share of all the steps of the run

    def __call__(self, progress_remaining: float) -> float:
        share_to_go = max(progress_remaining, 0.0) + self.rollout_share
        return self.initial * min(share_to_go, 1.0)


def anneal(model: BaseAlgorithm, steps: int) -> None:
    """Spread the fall of the learning rate over a run of this many steps."""
    if isinstance(model, OnPolicyAlgorithm):
        steps_per_env = model.n_steps
    else:
        steps_per_env = cast(TrainFreq, cast(DQN, model).train_freq).frequency
    initial_rate = cast(_Annealed, model.learning_rate).initial
    schedule = _Annealed(initial_rate, rollout_share=steps_per_env * model.n_envs / steps)
    model.learning_rate = schedule
    model.lr_schedule = schedule


def find_algorithm(name: str) -> AlgorithmName:
    """Return the name as `ALGORITHMS` spells it, so that "MaskablePPO" gives "maskable-ppo"."""
    letters = str(name).lower().replace("-", "").replace("_", "")
    by_letters = {known.replace("-", ""): known for known in ALGORITHMS}
    return cast(AlgorithmName, one_of("algorithm", by_letters.get(letters, name), ALGORITHMS))


def check_hyperparameters(algorithm: str, hyperparameters: Mapping[str, Any]) -> None:
    """Refuse a name that the algorithm does not take, and text where it takes a number."""
    parameters = inspect.signature(ALGORITHMS[algorithm].model_class).parameters
    allowed = [name for name in parameters if name not in _SET_BY_TRAIN]
    for name, value in hyperparameters.items():
        one_of(f"{algorithm} hyperparameter", name, allowed)
        default = parameters[name].default
        if isinstance(default, int | float) and isinstance(value, str):
            raise InputError(f"{name} is {shown(value)}; use a value such as {default}.")


def new_model(
    algorithm: str, env: VecEnv, seed: int, hyperparameters: Mapping[str, Any]
) -> BaseAlgorithm:
    """Return an untrained model with an `MlpPolicy`. Call `anneal` before it learns."""
    arguments: dict[str, Any] = {"device": "cpu", **hyperparameters}
    initial_rate = positive_number("learning_rate", arguments["learning_rate"])
    arguments["learning_rate"] = _Annealed(initial_rate)
    try:
        return ALGORITHMS[algorithm].model_class("MlpPolicy", env, seed=seed, **arguments)
    except (AssertionError, TypeError, ValueError) as error:
        raise InputError(
            f"{algorithm} refuses the hyperparameters {dict(hyperparameters)}: {error}"
        ) from error
