"""The `Learner` of Stable-Baselines3's algorithms: making, training and saving a model.

The run's record is kept in attributes of the model, which Stable-Baselines3 saves with it, so that
both are replaced as one file. `rm_gym_history` has a row for each validation, and
`rm_gym_reward_methods` lists the methods that have paid the model's rewards.
"""

import inspect
import io
import pickle
import random
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.type_aliases import TrainFreq

from rm_gym.agents.algorithms import falling_rate
from rm_gym.agents.learner import BestCheckpoint, RunRecord, Validation, stretch_seed
from rm_gym.agents.run_folder import RunFolder, RunSettings
from rm_gym.agents.sb3.export import export_agent
from rm_gym.agents.sb3.vec_env import NetworkRMVecEnv
from rm_gym.agents.sb3.weights import (
    follow_advice,
    new_policy_kwargs,
    policy_kwargs_to_match,
    take_weights,
)
from rm_gym.agents.training_problems import TrainingProblems
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.simulation.policy import PORTABLE
from rm_gym.support.errors import InputError, one_of, positive_number, shown
from rm_gym.support.files import atomic_file
from rm_gym.support.terminal import Advance

_MODEL_CLASSES: dict[str, type[PPO | MaskablePPO | A2C | DQN]] = {
    "ppo": PPO,
    "maskable-ppo": MaskablePPO,
    "a2c": A2C,
    "dqn": DQN,
}
# `train` chooses these arguments of an algorithm's class, so a user may not.
_SET_BY_TRAIN = ("policy", "env", "seed", "tensorboard_log", "_init_setup_model")
_ACTIVATIONS = {"relu": torch.nn.ReLU, "tanh": torch.nn.Tanh}
_PORTABLE_HIDDEN_SIZES = (64, 64)
_LOG_INTERVAL = 10  # Stable-Baselines3 logs once in so many rollouts, or for DQN episodes.
# A fused step updates all weights in one call. The epsilon is Stable-Baselines3's own for PPO.
_FUSED_ADAM = {"fused": True, "eps": 1e-5}


class SB3Learner:
    """The `Learner` of a Stable-Baselines3 model. It resumes from the folder's checkpoint, if any.

    `overrides` are the user's hyperparameters. The settings hold objects such as classes only as
    text, so a new model needs these themselves.
    """

    def __init__(
        self,
        folder: RunFolder,
        settings: RunSettings,
        problems: TrainingProblems,
        start_agent: TrainedAgent | None,
        overrides: Mapping[str, Any],
    ) -> None:
        self._folder = folder
        self._settings = settings
        self._problem = problems.test.problem
        options, reward_scale = problems.env_options(settings)
        self._env = NetworkRMVecEnv(
            num_envs=settings.num_envs, reward_scale=reward_scale, **options
        )
        if folder.checkpoint.exists():
            self._model = load_model(settings, folder.checkpoint, self._env)
        else:
            self._model = self._first_model({**settings.hyperparameters, **overrides}, start_agent)
        self.record = _record_of(self._model)

    def _first_model(
        self, arguments: dict[str, Any], start_agent: TrainedAgent | None
    ) -> BaseAlgorithm:
        """Return the model of a run that has no checkpoint yet, with its starting weights."""
        algorithm = self._settings.algorithm
        is_portable = self._settings.observation in PORTABLE
        activation = arguments.pop("activation_fn", None)
        if start_agent is not None:
            given = arguments.get("policy_kwargs") or {}
            arguments["policy_kwargs"] = policy_kwargs_to_match(start_agent, algorithm, given)
        elif is_portable:
            sizes = list(_PORTABLE_HIDDEN_SIZES)
            default = new_policy_kwargs(sizes, activation or "relu", algorithm)
            arguments.setdefault("policy_kwargs", default)
        if activation is not None:
            _add_activation(arguments, activation)
        model = _new_model(algorithm, self._env, stretch_seed(self._settings.seed, 0), arguments)
        # These two calls raise for a model that could not be saved at its first checkpoint.
        export_agent(model, self._problem)
        _model_bytes(model)
        if start_agent is not None:
            take_weights(model, start_agent)
            # `evaluate` warns if it judges an agent on episodes that it, or its ancestor, has met.
            vars(model)["rm_gym_met"] = start_agent.training.get("met", [])
        elif is_portable:
            follow_advice(model)
        return model

    @property
    def steps_done(self) -> int:
        return self._model.num_timesteps

    @property
    def steps_before_learning(self) -> int:
        return getattr(self._model, "learning_starts", 0)  # Only DQN waits.

    def learn(self, between_rollouts: Callable[[], None], advance: Advance) -> None:
        model = self._model
        steps = self._settings.steps
        if self._folder.best_model.exists():  # Loading a model has restored its first seed.
            model.set_random_seed(stretch_seed(self._settings.seed, self.steps_done))
        _anneal(model, steps)
        model.set_logger(configure(str(self._folder.tensorboard), ["tensorboard"]))
        try:
            model.learn(
                steps - self.steps_done,
                _Hooks(between_rollouts, advance),
                reset_num_timesteps=False,
                log_interval=_LOG_INTERVAL,
            )
            between_rollouts()
        finally:
            model.logger.close()

    def agent(self) -> TrainedAgent:
        return export_agent(self._model, self._problem)

    def reward_methods(self) -> set[str]:
        return self._env.reward_methods()

    def log(self, name: str, value: float) -> None:
        self._model.logger.record(name, value)
        self._model.logger.dump(self.steps_done)

    def save(self, is_best: bool) -> None:
        # Rows are plain lists, which Stable-Baselines3 saves as JSON.
        vars(self._model)["rm_gym_history"] = [list(row) for row in self.record.history]
        vars(self._model)["rm_gym_reward_methods"] = sorted(self.record.reward_methods)
        content = _model_bytes(self._model)
        paths = [self._folder.best_model] if is_best else []
        for path in [*paths, self._folder.checkpoint]:
            with atomic_file(path) as file:
                file.write(content)

    def best(self) -> BestCheckpoint | None:
        if not self._folder.best_model.exists():
            return None
        model = load_model(self._settings, self._folder.best_model)
        return BestCheckpoint(export_agent(model, self._problem), _record_of(model), model)


class _Hooks(BaseCallback):
    """Calls the run's two functions from inside `model.learn`."""

    def __init__(self, between_rollouts: Callable[[], None], advance: Advance) -> None:
        super().__init__()
        self._between_rollouts = between_rollouts
        self._advance = advance

    def _on_rollout_start(self) -> None:
        self._between_rollouts()

    def _on_step(self) -> bool:
        self._advance(self.training_env.num_envs)
        return True


def _add_activation(arguments: dict[str, Any], name: str) -> None:
    """Put the activation of this name into `policy_kwargs`, unless they have one."""
    policy_kwargs = arguments.get("policy_kwargs") or {}
    if isinstance(policy_kwargs, dict):
        activation = _ACTIVATIONS[one_of("activation_fn", name, _ACTIVATIONS)]
        arguments["policy_kwargs"] = {"activation_fn": activation} | policy_kwargs


def _record_of(model: BaseAlgorithm) -> RunRecord:
    history = [Validation(*row) for row in getattr(model, "rm_gym_history", [])]
    return RunRecord(history, set(getattr(model, "rm_gym_reward_methods", [])))


def check_hyperparameters(algorithm: str, hyperparameters: Mapping[str, Any]) -> None:
    """Refuse a name that the algorithm does not take, and text where it takes a number."""
    parameters = inspect.signature(_MODEL_CLASSES[algorithm]).parameters
    allowed = [name for name in parameters if name not in _SET_BY_TRAIN]
    for name, value in hyperparameters.items():
        one_of(f"{algorithm} hyperparameter", name, [*allowed, "activation_fn"])
        default = parameters[name].default if name in allowed else None
        if isinstance(default, int | float) and isinstance(value, str):
            raise InputError(f"{name} is {shown(value)}; use a value such as {default}.")


def _new_model(
    algorithm: str, env: NetworkRMVecEnv, seed: int, hyperparameters: Mapping[str, Any]
) -> BaseAlgorithm:
    """Return an untrained model with an `MlpPolicy`. Call `_anneal` before it learns."""
    arguments: dict[str, Any] = {"device": "cpu", **hyperparameters}
    initial_rate = positive_number("learning_rate", arguments["learning_rate"])
    arguments["learning_rate"] = falling_rate(initial_rate)
    policy_kwargs = arguments.get("policy_kwargs") or {}
    chooses_optimiser = any(str(key).startswith("optimizer") for key in policy_kwargs)
    if algorithm.endswith("ppo") and isinstance(policy_kwargs, dict) and not chooses_optimiser:
        arguments["policy_kwargs"] = policy_kwargs | {"optimizer_kwargs": dict(_FUSED_ADAM)}
    try:
        return _MODEL_CLASSES[algorithm]("MlpPolicy", env, seed=seed, **arguments)
    except (AssertionError, TypeError, ValueError) as error:
        raise InputError(
            f"{algorithm} refuses the hyperparameters {dict(hyperparameters)}: {error}"
        ) from error


def _anneal(model: BaseAlgorithm, steps: int) -> None:
    """Spread the fall of the learning rate over a run of this many steps."""
    if isinstance(model, OnPolicyAlgorithm):
        steps_per_env = model.n_steps
    else:
        steps_per_env = cast(TrainFreq, cast(DQN, model).train_freq).frequency
    initial_rate = cast(Any, model.learning_rate).initial
    schedule = falling_rate(initial_rate, rollout_share=steps_per_env * model.n_envs / steps)
    model.learning_rate = schedule
    model.lr_schedule = schedule


def load_model(
    settings: RunSettings, path: Path, env: NetworkRMVecEnv | None = None
) -> BaseAlgorithm:
    device = settings.hyperparameters.get("device", "cpu")
    return _MODEL_CLASSES[settings.algorithm].load(path, env, device=device)


def _model_bytes(model: BaseAlgorithm) -> bytes:
    """Return the model's zip file, or raise an `InputError` if the model cannot be saved."""
    archive = io.BytesIO()
    try:
        model.save(archive)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"The model cannot be saved: {error}. Use plainer hyperparameters."
        ) from error
    return archive.getvalue()


@contextmanager
def private_globals() -> Iterator[None]:
    """Restore the global random generators and torch's settings after a run.

    Stable-Baselines3 seeds those generators and draws from them.
    """
    python_state = random.getstate()
    numpy_state = np.random.get_state()  # noqa: NPY002
    threads = torch.get_num_threads()
    distribution = torch.distributions.Distribution
    checked_arguments = distribution._validate_args
    # These small networks gain nothing from threads, and a run then repeats on any core count.
    torch.set_num_threads(1)
    distribution.set_default_validate_args(False)  # The checks only cost time here.
    try:
        with torch.random.fork_rng(devices=[]):
            yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
        torch.set_num_threads(threads)
        distribution.set_default_validate_args(checked_arguments)
