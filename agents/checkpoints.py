"""Validating and saving a model while it learns."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

from stable_baselines3.common.callbacks import BaseCallback

from rm_gym.agents.export import export_agent
from rm_gym.agents.run_folder import RunFolder, Settings, save_model
from rm_gym.agents.validation import AnyValidator, PoolValidator
from rm_gym.agents.vec_env import NetworkRMVecEnv
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.env.origin import names_digest
from rm_gym.results.statistics import finite_or_none
from rm_gym.simulation.policy import PORTABLE
from rm_gym.support.terminal import Advance
from rm_gym.support.version import VERSION

_CHECKPOINTS = 20
_MOST_STEPS_BETWEEN = 500_000


class Validation(NamedTuple):
    steps: int
    regret: float
    halfwidth: float


def history_of(model: Any) -> list[Validation]:
    """It is kept on the model, so that a checkpoint and its history are saved as one file."""
    return [Validation(*row) for row in getattr(model, "rm_gym_history", [])]


def plain_agent(model: Any, validator: AnyValidator, settings: Settings) -> TrainedAgent:
    """The model as of its last validation, with how it was trained."""
    last = history_of(model)[-1]
    training = {
        "problem": validator.name,
        "scale": validator.problem.scale,
        "algorithm": settings.algorithm,
        "reward": settings.reward,
        "reward_method": ", ".join(getattr(model, "rm_gym_reward_methods", [])) or None,
        "seed": settings.seed,
        "steps": last.steps,
        "planned_steps": settings.steps,
        "num_envs": settings.num_envs,
        "hyperparameters": settings.hyperparameters,
        "validation_regret": finite_or_none(last.regret),
        "version": VERSION,
    }
    if settings.observation not in PORTABLE:
        training["class_names"] = names_digest(validator.problem)
    if settings.start_from is not None:
        training["start_from"] = settings.start_from
    return export_agent(model, validator.problem, training)


class Checkpoints(BaseCallback):
    """At intervals: validates, keeps the best model, and saves a checkpoint to resume from."""

    def __init__(
        self,
        folder: RunFolder,
        settings: Settings,
        validator: AnyValidator,
        best_regret: float,
        advance: Advance,
        tell: Callable[[str], None],
    ) -> None:
        super().__init__()
        self._folder, self._settings, self._validator = folder, settings, validator
        self._best_regret, self._advance, self._tell = best_regret, advance, tell
        self._interval = min(math.ceil(settings.steps / _CHECKPOINTS), _MOST_STEPS_BETWEEN)
        if isinstance(validator, PoolValidator):  # Validating on many problems takes a while.
            self._interval = min(max(4 * self._interval, _MOST_STEPS_BETWEEN), settings.steps)

    def _on_training_start(self) -> None:
        # Then fine-tuning never ends with an agent that validates worse than it began.
        if self._settings.start_from is not None and not history_of(self.model):
            self._checkpoint()

    def _on_step(self) -> bool:
        self._advance(self._settings.num_envs)
        return True

    def _on_rollout_start(self) -> None:
        # Here the model has learnt from every step that it has taken.
        if self.model.num_timesteps // self._interval > self._saved_steps() // self._interval:
            self._checkpoint()

    def _on_training_end(self) -> None:
        if self.model.num_timesteps > self._saved_steps():
            self._checkpoint()

    def _saved_steps(self) -> int:
        history = history_of(self.model)
        return history[-1].steps if history else 0

    def _checkpoint(self) -> None:
        model, validator, steps = self.model, self._validator, self.model.num_timesteps
        regret = validator.regret(export_agent(model, validator.problem))
        history = [*history_of(model), Validation(steps, regret.mean, regret.halfwidth)]
        vars(model)["rm_gym_history"] = [list(row) for row in history]
        methods = {
            *getattr(model, "rm_gym_reward_methods", []),
            *cast(NetworkRMVecEnv, self.training_env).reward_methods(),
        }
        vars(model)["rm_gym_reward_methods"] = sorted(methods)
        if is_best := regret.mean < self._best_regret:
            self._best_regret = regret.mean
            save_model(model, self._folder.best_model)
            plain_agent(model, validator, self._settings).save(self._folder.path)
        save_model(model, self._folder.checkpoint)
        self.logger.record("validation/regret", regret.mean)
        self.logger.record("validation/t2_regret", validator.t2.mean)
        self.logger.dump(steps)
        self._tell(
            f"{steps:>12,} steps: validation {validator.measure} {regret.mean:,.1f} "
            f"(t2: {validator.t2.mean:,.1f})" + is_best * ", best so far"
        )
