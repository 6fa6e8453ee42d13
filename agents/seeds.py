"""`train_seeds`: several runs that differ only in their seed, side by side."""

import inspect
import tempfile
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rm_gym.agents.algorithms import FAST_PPO
from rm_gym.agents.comparison import compare_with_rules, strongest_rule_in
from rm_gym.agents.run import RunPlan, Training, carry_out
from rm_gym.agents.run_folder import RunFolder
from rm_gym.agents.training import plan_run, train
from rm_gym.agents.training_problems import TrainingProblems
from rm_gym.evaluation.evaluate import check_workers
from rm_gym.evaluation.workers import run_chunks
from rm_gym.model.streams import check_seed
from rm_gym.policies.runs import Runs, seed_folder, seed_folders_in, seed_of
from rm_gym.problems.pools import ProblemsLike
from rm_gym.results.result import Result
from rm_gym.support.errors import InputError, one_of, shown, whole_number
from rm_gym.support.files import PathLike
from rm_gym.support.terminal import Advance, announce_compiling, progress_bar, say
from rm_gym.support.tracebacks import with_short_tracebacks

_MOST_SEEDS = 1000
_SECONDS_BETWEEN_LOOKS = 0.2


@with_short_tracebacks
def train_seeds(
    problem: ProblemsLike,
    out: PathLike,
    seeds: int | Iterable[int],
    workers: int = 1,
    **options: Any,
) -> list[Training]:
    """Train one agent for each of several seeds, in the folders `out/seed-0` and so on.

    Each run is exactly what `train` gives with that seed, on any number of workers. `evaluate` then
    takes the folder `out` as `Runs` of all the agents.

    Args:
        problem: What to train on, as for `train`.
        out: The folder that holds the runs' folders. It must be new or empty, unless `resume` is
            set.
        seeds: The number of runs, whose seeds count up from `seed` or from 0. Or a list of seeds.
        workers: How many runs train at once, each in a process of its own.
        **options: The other arguments of `train`. With `resume`, each run goes on where it stands,
            and one that had not begun starts with the settings of the others.

    Returns:
        The finished runs, in the order of their seeds.

    Raises:
        InputError: If `seeds` or `workers` cannot be used, or where `train` raises it.
        ImportError: If the algorithm needs the `agents` extra, and that is not installed.

    Example:
        >>> import tempfile
        >>> import rm_gym
        >>> with tempfile.TemporaryDirectory() as out:
        ...     runs = rm_gym.train_seeds("two-class", out, 2, algorithm="fast-ppo", steps=50_000)
        ...     result = rm_gym.evaluate("two-class", {"ppo": out}, episodes=100)
        >>> [run.folder.name for run in runs]
        ['seed-0', 'seed-1']
        >>> result.runs["ppo"].shape
        (2, 100)
    """
    for name in options:
        one_of("argument of train", name, inspect.signature(train).parameters)
    progress = options.pop("progress", False)
    if progress:
        announce_compiling()
    workers = check_workers(workers)
    first_seed = options.pop("seed", None)
    chosen_seeds = _list_seeds(seeds, first_seed)
    if options.get("resume") and first_seed is None and not isinstance(seeds, Iterable):
        chosen_seeds = _seeds_to_resume(RunFolder(out).path, len(chosen_seeds))
    problems = TrainingProblems(
        problem,
        scale=options.pop("scale", 1),
        arrivals=options.pop("arrivals", None),
        forecast=options.pop("forecast", None),
    )
    plans = _plan_runs(problems, RunFolder(out), chosen_seeds, options)

    trainings = []
    with _joint_progress_bar(plans, progress) as counter_path:
        job = _SeedsJob(plans, counter_path)
        with closing(run_chunks(job, workers, None)) as finished:
            for plan, training in zip(plans, finished, strict=True):
                trainings.append(replace(training, model=_best_model(plan)))
                if progress:
                    best = min(validation.regret for validation in training.history)
                    say(f"{training.folder.name} is done. Its best validation gave {best:,.1f}.")
    return trainings


def compare_runs(trainings: Sequence[Training], problems: TrainingProblems) -> list[Result]:
    """Repeat the final comparison of finished runs, with all their agents as one `Runs`."""
    first = trainings[0]
    names = [strongest_rule_in(result) for result in first.results]
    rules = [{name: name} for name in names]
    settings = RunFolder(first.folder).read_settings()
    runs = Runs([training.agent for training in trainings])
    return compare_with_rules(runs, rules, problems, settings)


def _list_seeds(seeds: int | Iterable[int], first_seed: int | None) -> list[int]:
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        count = whole_number("seeds", seeds, least=1, most=_MOST_SEEDS)
        first = check_seed(first_seed or 0)
        return [check_seed(first + number) for number in range(count)]
    listed = [check_seed(seed) for seed in seeds]
    if first_seed is not None:
        raise InputError(f"seeds is the list {shown(listed)}, so leave out seed.")
    if not listed or len(set(listed)) < len(listed):
        raise InputError(f"seeds is {shown(listed)}; give a number of runs, or different seeds.")
    return listed


def _seeds_to_resume(out: Path, count: int) -> list[int]:
    """Return `count` seeds in a row from the folder's first, which must cover all of its runs."""
    begun = [seed_of(folder) for folder in seed_folders_in(out)]
    seeds = _list_seeds(count, min(begun, default=0))
    if not set(begun) <= set(seeds):
        raise InputError(
            f"seeds is {count}, but {out} holds runs with the seeds {shown(begun)}. Give enough "
            "seeds to cover them, or name the first one to resume with --seed."
        )
    return seeds


def _plan_runs(
    problems: TrainingProblems, out: RunFolder, seeds: list[int], options: dict[str, Any]
) -> list[RunPlan]:
    """Check every run before the first begins."""
    resume = options.pop("resume", False)
    begun = [folder for folder in seed_folders_in(out.path) if RunFolder(folder).settings.exists()]
    if not resume:
        if begun:
            raise InputError(
                f"{out.path} is not empty, and is left as it is. Add --resume to go on with its "
                "runs, or choose another folder."
            )
        out.check_unused()
    elif not begun:
        raise InputError(f"{out.path} holds no runs to resume. Leave out --resume to start them.")
    plans = []
    for seed in seeds:
        folder = seed_folder(out.path, seed)
        if resume and folder not in begun:
            # A run that had not begun takes the settings of one that had.
            RunFolder(folder).check_unused()
            plan = plan_run(problems, begun[0], resume=True, **options)
            settings = replace(plan.settings, seed=seed)
            plans.append(replace(plan, folder=RunFolder(folder), settings=settings))
        else:
            plans.append(plan_run(problems, folder, seed=seed, resume=resume, **options))
    return plans


@dataclass(frozen=True)
class _SeedsJob:
    """The runs as a job for workers, in which each chunk is one run."""

    plans: list[RunPlan]
    counter_path: Path | None  # the file in which each run counts its steps, if progress is shown
    # Only a compiled job is shared among threads, and each run needs a process of its own.
    is_compiled = False

    def chunks(self) -> list[range]:
        return [range(index, index + 1) for index in range(len(self.plans))]

    def run(self, numbers: range) -> Training:
        display = partial(self._count_steps, numbers.start)
        training = carry_out(self.plans[numbers.start], display, lambda line: None)
        return replace(training, model=None)  # A model is not sent back, but read from its file.

    @contextmanager
    def _count_steps(self, index: int, steps_done: int) -> Iterator[Advance]:
        if self.counter_path is None:
            yield lambda steps: None
            return
        counts = np.memmap(self.counter_path, np.int64, "r+")
        counts[index] = steps_done

        def advance(steps: int) -> None:
            counts[index] += steps

        yield advance


@contextmanager
def _joint_progress_bar(plans: list[RunPlan], progress: bool) -> Iterator[Path | None]:
    """Show the progress of all runs as one, from a file in which each counts its steps."""
    if not progress:
        yield None
        return
    total = sum(plan.settings.steps for plan in plans)
    finished = threading.Event()
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        progress_bar(f"Steps of {len(plans)} runs", total, shown=True) as advance,
    ):
        path = Path(folder) / "steps"
        counts = np.memmap(path, np.int64, "w+", shape=len(plans))

        def follow() -> None:
            shown_steps = 0
            while not finished.wait(_SECONDS_BETWEEN_LOOKS):
                steps = int(counts.sum())
                advance(steps - shown_steps)
                shown_steps = steps

        follower = threading.Thread(target=follow, daemon=True)
        follower.start()
        try:
            yield path
        finally:
            finished.set()
            follower.join()


def _best_model(plan: RunPlan) -> Any:
    """Return the Stable-Baselines3 model of a finished run, or None for "fast-ppo"."""
    if plan.settings.algorithm == FAST_PPO:
        return None
    from rm_gym.agents.sb3.learner import load_model, private_globals

    with private_globals():  # Loading seeds the global generators.
        return load_model(plan.settings, plan.folder.best_model)
