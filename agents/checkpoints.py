"""Validating and saving a model while it learns."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback

from rm_gym.agents.export import export_agent
from rm_gym.agents.run_folder import RunFolder, Settings, save_model
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.evaluation.job import Job
from rm_gym.evaluation.statistics import Estimate, estimate, finite_or_none
from rm_gym.model.episodes import EpisodeSource
from rm_gym.policies.loading import load_policy
from rm_gym.support.terminal import Advance
from rm_gym.support.version import VERSION

_CHECKPOINTS = 20
_MOST_STEPS_BETWEEN = 500_000


class Validation(NamedTuple):
    steps: int
    regret: float
    halfwidth: float


class Validator:
    """Measures regret on a fixed set of episodes that neither training nor evaluation draws."""

    def __init__(self, source: EpisodeSource, seed: int) -> None:
        self.problem, self._source, self._seed = source.problem, source, seed
        affordable = int(np.clip(600_000 / (source.mean_requests + 1), 20, 2000))
        self._episodes = len(source.recorded) or affordable
        self.t2 = self.regret("t2")

    def regret(self, policy: object) -> Estimate:
        playable = load_policy(policy, self.problem, "agent").policy
        job = Job(self._source, self.problem, {"agent": playable}, self._episodes, self._seed)
        chunks = map(job.run, job.chunks())
        return estimate(np.concatenate([c.hindsight - c.played["agent"].revenue for c in chunks]))


def history_of(model: Any) -> list[Validation]:
    """It is kept on the model, so that a checkpoint and its history are saved as one file."""
    return [Validation(*row) for row in getattr(model, "rm_gym_history", [])]


def plain_agent(model: Any, validator: Validator, settings: Settings) -> TrainedAgent:
    """The model as of its last validation, with how it was trained."""
    last = history_of(model)[-1]
    training = {
        "problem": validator.problem.name,
        "scale": validator.problem.scale,
        "algorithm": settings.algorithm,
        "reward": settings.reward,
        "seed": settings.seed,
        "steps": last.steps,
        "planned_steps": settings.steps,
        "num_envs": settings.num_envs,
        "hyperparameters": settings.hyperparameters,
        "validation_regret": finite_or_none(last.regret),
        "version": VERSION,
    }
    return export_agent(model, validator.problem, training)


class Checkpoints(BaseCallback):
    """At intervals: validates, keeps the best model, and saves a checkpoint to resume from."""

    def __init__(
        self,
        folder: RunFolder,
        settings: Settings,
        validator: Validator,
        best_regret: float,
        advance: Advance,
        tell: Callable[[str], None],
    ) -> None:
        super().__init__()
        self._folder, self._settings, self._validator = folder, settings, validator
        self._best_regret, self._advance, self._tell = best_regret, advance, tell
        self._interval = min(math.ceil(settings.steps / _CHECKPOINTS), _MOST_STEPS_BETWEEN)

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
        if is_best := regret.mean < self._best_regret:
            self._best_regret = regret.mean
            save_model(model, self._folder.best_model)
            plain_agent(model, validator, self._settings).save(self._folder.path)
        save_model(model, self._folder.checkpoint)
        self.logger.record("validation/regret", regret.mean)
        self.logger.record("validation/t2_regret", validator.t2.mean)
        self.logger.dump(steps)
        self._tell(
            f"{steps:>12,} steps: validation regret {regret.mean:,.1f} "
            f"(t2: {validator.t2.mean:,.1f})" + is_best * ", best so far"
        )
