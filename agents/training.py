"""Training an agent, from the first step to its comparison with the baselines."""

import math
import random
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import configure

from rm_gym.agents.algorithms import ALGORITHMS, anneal, find_algorithm, new_model
from rm_gym.agents.checkpoints import Checkpoints, Validation, history_of, plain_agent
from rm_gym.agents.course import Course, new_settings, resumed_settings
from rm_gym.agents.export import export_agent
from rm_gym.agents.run_folder import RunFolder, Settings, model_bytes
from rm_gym.agents.starting import (
    architecture,
    architecture_of,
    follow_advice,
    starting_agent,
    take_weights,
)
from rm_gym.agents.validation import AnyValidator
from rm_gym.agents.vec_env import NetworkRMVecEnv
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.model.streams import check_seed
from rm_gym.problems.loading import ArrivalsLike
from rm_gym.problems.pools import ProblemsLike
from rm_gym.report.learning_curve import plot_learning_curve
from rm_gym.results.result import Result
from rm_gym.simulation.policy import PORTABLE
from rm_gym.support.errors import InputError, one_of, plain, whole_number
from rm_gym.support.files import PathLike, make_folder
from rm_gym.support.terminal import announce_compiling, progress_bar, say
from rm_gym.support.tracebacks import with_short_tracebacks

_ONE_RUN = threading.RLock()


@dataclass(frozen=True)
class Training:
    """What `train` returns."""

    folder: Path
    agent: TrainedAgent
    """The checkpoint with the lowest validation regret."""
    model: Any
    """The same checkpoint, as a Stable-Baselines3 model."""
    history: list[Validation]
    """`(steps, regret, halfwidth)` at each checkpoint. On several problems, in percent of T²'s."""
    result: Result
    """The agent, under the name "agent", beside T², LP and OA on unseen episodes.

    Of several problems it takes the first; of "any-network", one that it has never met.
    """


@with_short_tracebacks
def train(
    problem: ProblemsLike = "reiman-wang",
    out: PathLike | None = None,
    *,
    algorithm: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    scale: float = 1,
    observation: str | None = None,
    reward: str | None = None,
    num_envs: int | None = None,
    hyperparameters: Mapping[str, Any] | None = None,
    arrivals: ArrivalsLike | None = None,
    resume: bool = False,
    progress: bool = False,
    start_from: PathLike | TrainedAgent | None = None,
) -> Training:
    """Train an agent with Stable-Baselines3, and keep its best checkpoint in the folder `out`.

    Args:
        problem: A built-in name, a file or a `Problem`; a list of those; "any-network" or
            "any-network-v2".
        out: A new or empty folder, unless `resume` is set.
        algorithm: "ppo" (the default), "maskable-ppo", "a2c" or "dqn".
        steps: Env steps in all; each algorithm has its default.
        seed: 0 by default.
        scale: Multiplies capacities and demand.
        observation: "features" (the default on one problem), "flat", "portable" or "portable-v2".
        reward: "regret" (the default), "revenue", or "advantage" (the default with portable
            observations, and with `holding`).
        num_envs: Envs stepped together.
        hyperparameters: Arguments of the algorithm's class, replacing the defaults. The
            `learning_rate` falls linearly towards 0.
        arrivals: Recorded episodes. The first 60% train, the next 20% validate, the rest test.
        resume: Go on from the last checkpoint in `out`, with its settings. Only `steps` may change.
        progress: Show progress and validation regret on stderr.
        start_from: An agent to fine-tune: "general", in the version that fits the observation;
            or a trained agent or its folder.
    """
    if out is None:
        raise InputError('out is None; name a folder for the run, such as out="runs/ppo".')
    if progress:
        announce_compiling()
    folder, course = RunFolder(out), Course(problem, scale, arrivals)
    seen = folder.read_settings().observation if resume else observation
    start = None if start_from is None else starting_agent(start_from, course.test.problem, seen)
    given = {
        "algorithm": algorithm and find_algorithm(algorithm),
        "steps": None if steps is None else whole_number("steps", steps, least=1),
        "seed": None if seed is None else check_seed(seed),
        "observation": observation
        and one_of("observation", observation, ("features", "flat", *PORTABLE)),
        "reward": reward,
        "num_envs": None if num_envs is None else whole_number("num_envs", num_envs, least=1),
        "start_from": start and (str(start_from) if start is not start_from else "an agent"),
    }
    given = {key: value for key, value in given.items() if value is not None}
    overrides = plain(dict(hyperparameters or {}))
    if resume:
        settings = resumed_settings(folder, course, given, overrides)
    else:
        folder.check_unused()
        settings = new_settings(course, given, overrides, start)
    with _private_globals():
        model = _open_model(folder, settings, course, overrides, start)
        validator = course.validator(settings)
        course.check_rivals()
        make_folder(folder.path)
        folder.write_settings(settings)
        _learn(model, folder, settings, validator, progress)
        best = _load(settings, folder.best_model)
    agent = plain_agent(best, validator, settings)
    agent.save(folder.path)
    history = history_of(model)
    plot_learning_curve(
        history, validator.t2.mean, settings.algorithm, folder.curve, validator.measure
    )
    result = course.compare(agent, progress)
    result.notes += validator.notes()
    if agent.training["steps"] <= (first := getattr(model, "learning_starts", 0)):
        cause = (
            f"learning starts after {first:,} steps. Raise steps"
            if first
            else "no update validated better"
        )
        result.notes.append(
            f"agent: It is {'as it began' if settings.start_from else 'untrained'}, since {cause}."
        )
    result.save(folder.result)
    return Training(folder.path, agent, best, history, result)


@contextmanager
def _private_globals() -> Iterator[None]:
    """Stable-Baselines3 seeds and draws from the global generators; give them back afterwards.

    Runs in several threads would share them, so they take turns.
    """
    with _ONE_RUN:
        python, legacy = random.getstate(), np.random.get_state()  # noqa: NPY002
        threads = torch.get_num_threads()
        # These small networks gain nothing from threads, and a run then repeats on any core count.
        torch.set_num_threads(1)
        try:
            with torch.random.fork_rng(devices=[]):
                yield
        finally:
            random.setstate(python)
            np.random.set_state(legacy)  # noqa: NPY002
            torch.set_num_threads(threads)


def _load(settings: Settings, path: Path, env: NetworkRMVecEnv | None = None) -> Any:
    device = settings.hyperparameters.get("device", "cpu")
    return ALGORITHMS[settings.algorithm].model_class.load(path, env, device=device)


def _open_model(
    folder: RunFolder,
    settings: Settings,
    course: Course,
    overrides: dict[str, Any],
    start: TrainedAgent | None,
) -> Any:
    env = course.training_env(settings)
    if folder.checkpoint.exists():
        return _load(settings, folder.checkpoint, env)
    if start is None and settings.start_from is not None:
        start = starting_agent(settings.start_from, course.test.problem, settings.observation)
    arguments = {**settings.hyperparameters, **overrides}
    if start:
        given = arguments.get("policy_kwargs") or {}
        arguments["policy_kwargs"] = architecture_of(start, settings.algorithm, given)
    elif settings.observation in PORTABLE:
        arguments.setdefault("policy_kwargs", architecture([64, 64], "relu", settings.algorithm))
    model = new_model(settings.algorithm, env, _stretch_seed(settings, 0), arguments)
    # Refuse now what could not be saved later.
    export_agent(model, course.test.problem)
    model_bytes(model)
    if start:
        take_weights(model, start)
        vars(model)["rm_gym_met"] = start.training.get("met", [])
    elif settings.observation in PORTABLE:
        follow_advice(model)
    return model


def _stretch_seed(settings: Settings, steps: int) -> int:
    """Env i adds i to this, so nearby seeds and resumed runs must lie far apart."""
    return int(np.random.SeedSequence([settings.seed, steps]).generate_state(1)[0])


def _learn(
    model: Any, folder: RunFolder, settings: Settings, validator: AnyValidator, progress: bool
) -> None:
    best_regret = math.inf
    if folder.best_model.exists():
        best_regret = history_of(_load(settings, folder.best_model))[-1].regret
        # Loading restores the first seed, with which this stretch would replay the same episodes.
        model.set_random_seed(_stretch_seed(settings, model.num_timesteps))
    done = model.num_timesteps
    if done >= settings.steps:
        return
    anneal(model, settings.steps)
    model.set_logger(configure(str(folder.tensorboard), ["tensorboard"]))
    tell = say if progress else lambda message: None
    try:
        with progress_bar("Steps", settings.steps, progress, done) as advance:
            callback = Checkpoints(folder, settings, validator, best_regret, advance, tell)
            model.learn(settings.steps - done, callback, reset_num_timesteps=False, log_interval=10)
    finally:
        model.logger.close()
