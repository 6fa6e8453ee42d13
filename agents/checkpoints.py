"""Validating and saving an agent while it learns.

At each *checkpoint* the agent is validated and saved, so that the run can resume from there. The
checkpoint with the lowest validation regret so far is also saved as the run's best.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from rm_gym.agents.algorithms import FAST_PPO
from rm_gym.agents.learner import Learner, RunRecord, Validation
from rm_gym.agents.run_folder import RunFolder, RunSettings
from rm_gym.agents.validation import AnyValidator, PoolValidator
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.env.origin import names_digest
from rm_gym.results.statistics import finite_or_none
from rm_gym.simulation.policy import PORTABLE
from rm_gym.support.version import VERSION

_CHECKPOINTS = 10  # in a run, unless they would lie too close together or too far apart
_FEWEST_STEPS_BETWEEN = 100_000  # Otherwise validation would take much of a short run.
_MOST_STEPS_BETWEEN = 500_000
_MOST_STEPS_BETWEEN_IF_FAST = 4_000_000  # "fast-ppo" takes as long for these as "ppo" for 500,000.
# Validating on many problems takes a while, so it is done less often.
_POOL_INTERVAL_FACTOR = 2
_MOST_STEPS_BETWEEN_ON_A_POOL = 2_000_000


def steps_between_checkpoints(settings: RunSettings, validator: AnyValidator) -> int:
    """Return the interval, which is 300,000 for a run of 3 million steps on one problem."""
    interval = max(math.ceil(settings.steps / _CHECKPOINTS), _FEWEST_STEPS_BETWEEN)
    if isinstance(validator, PoolValidator):
        return min(_POOL_INTERVAL_FACTOR * interval, _MOST_STEPS_BETWEEN_ON_A_POOL)
    if settings.algorithm == FAST_PPO:
        return min(interval, _MOST_STEPS_BETWEEN_IF_FAST)
    return min(interval, _MOST_STEPS_BETWEEN)


def with_training_record(
    agent: TrainedAgent, record: RunRecord, validator: AnyValidator, settings: RunSettings
) -> TrainedAgent:
    """Return an agent that has just been validated, with a record of how it was trained."""
    validation = record.history[-1]
    training = {
        "problem": validator.name,
        "scale": validator.problem.scale,
        "algorithm": settings.algorithm,
        "reward": settings.reward,
        "reward_method": ", ".join(sorted(record.reward_methods)) or None,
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
    if settings.forecast is not None:
        training["forecast"] = settings.forecast_name
    return replace(agent, training={**agent.training, **training})


class Checkpointer:
    """Makes the checkpoints of a run.

    Args:
        learner: What learns.
        folder: Where to save.
        settings: The run's settings.
        validator: What measures each checkpoint.
        report: A function that shows the user a line about each checkpoint.
    """

    def __init__(
        self,
        learner: Learner,
        folder: RunFolder,
        settings: RunSettings,
        validator: AnyValidator,
        report: Callable[[str], None],
    ) -> None:
        self._learner = learner
        self._folder = folder
        self._settings = settings
        self._validator = validator
        self._report = report
        self._interval = steps_between_checkpoints(settings, validator)
        best = learner.best()
        self._best_regret = math.inf if best is None else best.record.history[-1].regret

    def checkpoint_if_due(self) -> None:
        """Make a checkpoint if an interval, or the whole run, has passed since the last one."""
        steps = self._learner.steps_done
        history = self._learner.record.history
        saved_steps = history[-1].steps if history else 0
        has_passed_interval = steps // self._interval > saved_steps // self._interval
        has_finished = steps >= self._settings.steps and steps > saved_steps
        # With its start as a checkpoint, fine-tuning never ends on an agent that validates worse.
        starts_fine_tuning = self._settings.start_from is not None and not history
        if has_passed_interval or has_finished or starts_fine_tuning:
            self._checkpoint()

    def _checkpoint(self) -> None:
        """Validate the agent and save it, also as the best if it is."""
        learner = self._learner
        validator = self._validator
        agent = learner.agent()
        regret = validator.regret(agent)
        learner.record.history.append(Validation(learner.steps_done, regret.mean, regret.halfwidth))
        learner.record.reward_methods |= learner.reward_methods()
        is_best = regret.mean < self._best_regret
        if is_best:
            self._best_regret = regret.mean
            with_training_record(agent, learner.record, validator, self._settings).save(
                self._folder.path
            )
        learner.save(is_best)

        t2_regret = validator.t2_regret.mean
        learner.log("validation/regret", regret.mean)
        learner.log("validation/t2_regret", t2_regret)
        line = (
            f"{learner.steps_done:>12,} steps: validation {validator.measure} {regret.mean:,.1f} "
            f"(t2: {t2_regret:,.1f})"
        )
        if is_best:
            line += ", best so far"
        self._report(line)
