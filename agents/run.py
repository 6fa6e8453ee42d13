"""One run, from its first step to its comparison with the baselines."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rm_gym.agents.algorithms import FAST_PPO
from rm_gym.agents.checkpoints import Checkpointer, with_training_record
from rm_gym.agents.comparison import AGENT, compare_with_rules, comparison_sheet, comparison_text
from rm_gym.agents.fast.learner import FastLearner
from rm_gym.agents.learner import Learner, Validation
from rm_gym.agents.run_folder import RunFolder, RunSettings
from rm_gym.agents.starting import UNSAVED_AGENT, starting_agent
from rm_gym.agents.training_problems import TrainingProblems
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.report.learning_curve import plot_learning_curve
from rm_gym.results.result import Result, result_as_html
from rm_gym.support.blas import one_blas_thread
from rm_gym.support.errors import InputError
from rm_gym.support.files import make_folder
from rm_gym.support.terminal import Advance

# A run changes settings of the whole process, so runs in several threads take turns.
_ONE_RUN_AT_A_TIME = threading.RLock()


@dataclass(frozen=True, repr=False)
class Training:
    """A finished run, as `train` returns it. It prints as its final table, also in a notebook.

    Attributes:
        folder: The run's folder, which `evaluate` takes as a policy.
        agent: The checkpoint with the lowest validation regret, as plain weights.
        model: The same checkpoint as a Stable-Baselines3 model, or None for "fast-ppo".
        history: A named tuple `(steps, regret, halfwidth)` for each checkpoint, with its validation
            regret and the half-width of the 95% interval. On several problems, the regret is in
            percent of T²'s.
        result: The agent, under the name "agent", beside T², LP, OA and the strongest rule, on
            episodes that it has never seen. On several problems, this is the first of `results`.
        results: Such a result for each problem of a list. For a family, there is one for each of
            eight problems that the agent has never met.
    """

    folder: Path
    agent: TrainedAgent
    model: Any
    history: list[Validation]
    result: Result
    results: Sequence[Result] = ()

    def __repr__(self) -> str:
        return comparison_text(self.results or [self.result])

    def _repr_html_(self) -> str:
        if len(self.results) > 1:
            return comparison_sheet(self.results).html()
        return result_as_html(self.result)


@dataclass(frozen=True)
class RunPlan:
    """All that a run needs, checked as far as it can be before the run begins.

    Attributes:
        folder: The run's folder, which may hold a checkpoint to resume from.
        problems: What it trains, validates and is tested on.
        settings: Its settings.
        overrides: The user's hyperparameters, with any objects that the settings hold only as text.
        start_agent: The agent to fine-tune, if the user gave one in this call.
    """

    folder: RunFolder
    problems: TrainingProblems
    settings: RunSettings
    overrides: dict[str, Any]
    start_agent: TrainedAgent | None


# Given the steps that are done already, this shows a run's progress while the block lasts.
ProgressDisplay = Callable[[int], AbstractContextManager[Advance]]


def carry_out(plan: RunPlan, display: ProgressDisplay, report: Callable[[str], None]) -> Training:
    """Train for the steps that the run still lacks, and compare its best agent with the rules.

    Whatever can be refused is refused before the run's folder is made, so that a mistake in the
    arguments leaves nothing behind and wastes no training.
    """
    folder = plan.folder
    settings = plan.settings
    with _process_to_itself(settings.algorithm):
        learner = _new_learner(plan)
        validator = plan.problems.validator(settings)
        plan.problems.check_baselines()
        make_folder(folder.path)
        folder.write_settings(settings)
        if learner.steps_done < settings.steps:
            folder.result.unlink(missing_ok=True)  # Only a finished run has this file.
            checkpointer = Checkpointer(learner, folder, settings, validator, report)
            with display(learner.steps_done) as advance:
                learner.learn(checkpointer.checkpoint_if_due, advance)

        best = learner.best()
        assert best is not None, "a run ends with a checkpoint"
        agent = with_training_record(best.agent, best.record, validator, settings)
        agent.save(folder.path)
        history = learner.record.history
        report("Comparing the best checkpoint with the rules.")
        rule = validator.strongest_rule
        levels = {"t2": validator.t2_regret.mean, rule.name: rule.regret.mean}
        plot_learning_curve(history, levels, settings.algorithm, folder.curve, validator.measure)
        strongest = plan.problems.strongest_rules(validator, settings)
        rules = [{rule.name: rule.planned} for rule in strongest]
        results = compare_with_rules(agent, rules, plan.problems, settings)
        results[0].notes += validator.notes() + _notes_if_untrained(agent, learner, settings)
        for index in reversed(range(len(results))):  # The first file marks the run as finished.
            results[index].save(folder.result_file(index))
    return Training(folder.path, agent, best.model, history, results[0], results)


def _new_learner(plan: RunPlan) -> Learner:
    folder = plan.folder
    settings = plan.settings
    start_agent = plan.start_agent
    has_checkpoint = folder.checkpoint.exists() or folder.fast_checkpoint.exists()
    if start_agent is None and settings.start_from is not None and not has_checkpoint:
        # The run is resumed, and was stopped before its first checkpoint.
        if settings.start_from == UNSAVED_AGENT:
            raise InputError(
                f"The run in {folder.path} starts from an agent that was given as an object, and "
                "has no checkpoint yet. Give that agent as start_from again."
            )
        problem = plan.problems.test.problem
        start_agent = starting_agent(settings.start_from, problem, settings.observation)
    if settings.algorithm == FAST_PPO:
        return FastLearner(folder, settings, plan.problems, start_agent)
    from rm_gym.agents.sb3.learner import SB3Learner  # This loads torch.

    return SB3Learner(folder, settings, plan.problems, start_agent, plan.overrides)


@contextmanager
def _process_to_itself(algorithm: str) -> Iterator[None]:
    """Give a run the process's global settings, and restore them afterwards."""
    with _ONE_RUN_AT_A_TIME, ExitStack() as stack:
        if algorithm != FAST_PPO:
            from rm_gym.agents.sb3.learner import private_globals

            stack.enter_context(private_globals())
        stack.enter_context(one_blas_thread())
        yield


def _notes_if_untrained(agent: TrainedAgent, learner: Learner, settings: RunSettings) -> list[str]:
    """Return a note if the best checkpoint dates from before the first update."""
    learning_starts = learner.steps_before_learning
    if agent.training["steps"] > learning_starts:
        return []
    state = "as it began" if settings.start_from else "untrained"
    if learning_starts:
        cause = f"learning starts after {learning_starts:,} steps. Raise steps"
    else:
        cause = "no update validated better"
    return [f"{AGENT}: It is {state}, since {cause}."]
