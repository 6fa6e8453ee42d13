"""Validating and saving a model while it learns.

At each *checkpoint* the model is validated and saved, so that the run can resume from there. The
checkpoint with the lowest validation regret so far is also saved as the run's best.

What a run has to remember is kept in attributes of the model, which Stable-Baselines3 saves with
it, so that both are replaced as one file. `rm_gym_history` has a row for each validation, and
`rm_gym_reward_methods` lists the methods that have paid the model's rewards.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback

from rm_gym.agents.export import export_agent
from rm_gym.agents.run_folder import RunFolder, RunSettings, save_model
from rm_gym.agents.validation import AnyValidator, PoolValidator
from rm_gym.agents.vec_env import NetworkRMVecEnv
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.env.origin import names_digest
from rm_gym.results.statistics import Estimate, finite_or_none
from rm_gym.simulation.policy import PORTABLE
from rm_gym.support.terminal import Advance
from rm_gym.support.version import VERSION

_CHECKPOINTS = 20  # in a run, unless they would lie too far apart
_MOST_STEPS_BETWEEN = 500_000
_POOL_INTERVAL_FACTOR = 4  # Validating on many problems takes a while, so it is done less often.


class Validation(NamedTuple):
    """The validation of one checkpoint.

    Attributes:
        steps: The env steps that the model had learnt from.
        regret: The mean regret, or on several problems the regret in percent of T²'s.
        halfwidth: Half the width of that figure's 95% confidence interval.
    """

    steps: int
    regret: float
    halfwidth: float


def history_of(model: BaseAlgorithm) -> list[Validation]:
    """Return the model's validations so far, oldest first."""
    return [Validation(*row) for row in getattr(model, "rm_gym_history", [])]


def _reward_methods_of(model: BaseAlgorithm) -> list[str]:
    return getattr(model, "rm_gym_reward_methods", [])


def agent_of_checkpoint(
    model: BaseAlgorithm, validator: AnyValidator, settings: RunSettings
) -> TrainedAgent:
    """Export a model that has just been validated, with a record of how it was trained."""
    validation = history_of(model)[-1]
    training = {
        "problem": validator.name,
        "scale": validator.problem.scale,
        "algorithm": settings.algorithm,
        "reward": settings.reward,
        "reward_method": ", ".join(_reward_methods_of(model)) or None,
        "seed": settings.seed,
        "steps": validation.steps,
        "planned_steps": settings.steps,
        "num_envs": settings.num_envs,
        "hyperparameters": settings.hyperparameters,
        "validation_regret": finite_or_none(validation.regret),
        "version": VERSION,
    }
    if settings.observation not in PORTABLE:
        training["class_names"] = names_digest(validator.problem)
    if settings.start_from is not None:
        training["start_from"] = settings.start_from
    return export_agent(model, validator.problem, training)


def _steps_between_checkpoints(steps: int, validator: AnyValidator) -> int:
    """Return the interval for a run of so many steps: 150,000 for 3 million on one problem."""
    interval = min(math.ceil(steps / _CHECKPOINTS), _MOST_STEPS_BETWEEN)
    if isinstance(validator, PoolValidator):
        longer = max(_POOL_INTERVAL_FACTOR * interval, _MOST_STEPS_BETWEEN)
        return min(longer, steps)
    return interval


class Checkpointer(BaseCallback):
    """The callback that makes the checkpoints of a run, and moves its progress bar.

    Args:
        folder: Where to save.
        settings: The run's settings.
        validator: What measures each checkpoint.
        best_regret: The validation regret to beat, which is infinite in a new run.
        advance: A function that adds so many steps to the progress bar.
        report: A function that shows the user a line about each checkpoint.
    """

    def __init__(
        self,
        folder: RunFolder,
        settings: RunSettings,
        validator: AnyValidator,
        best_regret: float,
        advance: Advance,
        report: Callable[[str], None],
    ) -> None:
        super().__init__()
        self._folder = folder
        self._settings = settings
        self._validator = validator
        self._best_regret = best_regret
        self._advance = advance
        self._report = report
        self._interval = _steps_between_checkpoints(settings.steps, validator)

    def _on_training_start(self) -> None:
        # With its start as a checkpoint, fine-tuning never ends on an agent that validates worse.
        if self._settings.start_from is not None and not history_of(self.model):
            self._checkpoint()

    def _on_step(self) -> bool:
        self._advance(self._settings.num_envs)
        return True

    def _on_rollout_start(self) -> None:
        # At the start of a rollout, the model has learnt from every step that it has taken.
        intervals_done = self.model.num_timesteps // self._interval
        intervals_saved = self._saved_steps() // self._interval
        if intervals_done > intervals_saved:
            self._checkpoint()

    def _on_training_end(self) -> None:
        if self.model.num_timesteps > self._saved_steps():
            self._checkpoint()

    def _saved_steps(self) -> int:
        """Return the steps at the latest checkpoint, or 0 before the first."""
        history = history_of(self.model)
        return history[-1].steps if history else 0

    def _checkpoint(self) -> None:
        """Validate the model, save it, and also keep it as the best if it is."""
        model = self.model
        regret = self._validator.regret(export_agent(model, self._validator.problem))
        self._record_on_model(regret)
        is_best = regret.mean < self._best_regret
        if is_best:
            self._best_regret = regret.mean
            save_model(model, self._folder.best_model)
            agent_of_checkpoint(model, self._validator, self._settings).save(self._folder.path)
        save_model(model, self._folder.checkpoint)
        self._log(regret, is_best)

    def _record_on_model(self, regret: Estimate) -> None:
        """Add the validation and the env's reward methods to what is saved with the model."""
        model = self.model
        validation = Validation(model.num_timesteps, regret.mean, regret.halfwidth)
        # Rows are plain lists, which Stable-Baselines3 saves as JSON.
        vars(model)["rm_gym_history"] = [list(row) for row in [*history_of(model), validation]]
        env = cast(NetworkRMVecEnv, self.training_env)
        methods = {*_reward_methods_of(model), *env.reward_methods()}
        vars(model)["rm_gym_reward_methods"] = sorted(methods)

    def _log(self, regret: Estimate, is_best: bool) -> None:
        """Report a validation to TensorBoard and to the user."""
        steps = self.model.num_timesteps
        t2_regret = self._validator.t2_regret.mean
        self.logger.record("validation/regret", regret.mean)
        self.logger.record("validation/t2_regret", t2_regret)
        self.logger.dump(steps)
        line = (
            f"{steps:>12,} steps: validation {self._validator.measure} {regret.mean:,.1f} "
            f"(t2: {t2_regret:,.1f})"
        )
        if is_best:
            line += ", best so far"
        self._report(line)
