"""Training an agent, from the first step to its comparison with the baselines."""

import hashlib
import math
import random
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import configure

from rm_gym.agents.algorithms import (
    ALGORITHMS,
    anneal,
    check_hyperparameters,
    find_algorithm,
    new_model,
)
from rm_gym.agents.checkpoints import Checkpoints, Validation, Validator, history_of, plain_agent
from rm_gym.agents.export import export_agent
from rm_gym.agents.run_folder import RunFolder, Settings, as_stored
from rm_gym.agents.vec_env import NetworkRMVecEnv
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.evaluation.evaluate import DEFAULT_POLICIES, evaluate
from rm_gym.evaluation.result import Result
from rm_gym.files.documents import to_document
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import has_marks
from rm_gym.model.recorded import Episode
from rm_gym.model.streams import check_seed
from rm_gym.problems.loading import ArrivalsLike, ProblemLike, episode_source
from rm_gym.report.learning_curve import plot_learning_curve
from rm_gym.support.errors import InputError, one_of, shown, whole_number
from rm_gym.support.files import PathLike, make_folder
from rm_gym.support.terminal import announce_compiling, progress_bar, say


@dataclass(frozen=True)
class Training:
    """What `train` returns."""

    folder: Path
    agent: TrainedAgent
    """The checkpoint with the lowest validation regret."""
    model: Any
    """The same checkpoint, as a Stable-Baselines3 model."""
    history: list[Validation]
    """`(steps, regret, halfwidth)` at each checkpoint."""
    result: Result
    """The agent, under the name "agent", beside T², LP and OA on unseen episodes."""


def train(
    problem: ProblemLike = "reiman-wang",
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
) -> Training:
    """Train an agent with Stable-Baselines3, and keep its best checkpoint in the folder `out`.

    Args:
        problem: A built-in name, a file or a `Problem`.
        out: A new or empty folder, unless `resume` is set.
        algorithm: "ppo" (the default), "maskable-ppo", "a2c" or "dqn".
        steps: Env steps in all; each algorithm has its default.
        seed: 0 by default.
        scale: Multiplies capacities and demand.
        observation: "features" (the default) or "flat".
        reward: "regret" (the default) or "revenue".
        num_envs: Envs stepped together.
        hyperparameters: Arguments of the algorithm's class, replacing the defaults. The
            `learning_rate` falls linearly towards 0.
        arrivals: Recorded episodes. The first 60% train, the next 20% validate, the rest test.
        resume: Go on from the last checkpoint in `out`, with its settings. Only `steps` may change.
        progress: Show progress and validation regret on stderr.
    """
    if out is None:
        raise InputError('out is None; name a folder for the run, such as out="runs/ppo".')
    if progress:
        announce_compiling()
    folder, source = RunFolder(out), episode_source(problem, scale, arrivals)
    given = {
        "algorithm": algorithm and find_algorithm(algorithm),
        "steps": None if steps is None else whole_number("steps", steps, least=1),
        "seed": None if seed is None else check_seed(seed),
        "observation": observation and one_of("observation", observation, ("features", "flat")),
        "reward": reward,
        "num_envs": None if num_envs is None else whole_number("num_envs", num_envs, least=1),
    }
    given = {key: value for key, value in given.items() if value is not None}
    overrides = dict(hyperparameters or {})
    settings = _settings(folder, source, given, overrides, resume)
    for_training, for_validation, for_testing = _divide(source)
    validator = Validator(
        EpisodeSource(source.problem, "validation", for_validation), settings.seed
    )
    with _private_globals():
        model = _open_model(folder, settings, source, for_training, overrides)
        make_folder(folder.path)
        folder.write_settings(settings)
        _learn(model, folder, settings, validator, progress)
        best = _load(settings, folder.best_model)
    agent = plain_agent(best, validator, settings)
    agent.save(folder.path)
    history = history_of(model)
    plot_learning_curve(history, validator.t2.mean, settings.algorithm, folder.curve)
    result = evaluate(
        source.problem,
        {"agent": agent, **{name: name for name in DEFAULT_POLICIES}},
        len(for_testing) or int(np.clip(1.5e6 / (source.mean_requests + 1), 20, 5000)),
        arrivals=for_testing or None,
        progress=progress,
    )
    if agent.training["steps"] <= (first := getattr(model, "learning_starts", 0)):
        result.notes.append(
            f"agent: It is untrained, since learning starts after {first:,} steps. Raise steps."
        )
    result.save(folder.result)
    return Training(folder.path, agent, best, history, result)


def _settings(
    folder: RunFolder,
    source: EpisodeSource,
    given: dict[str, Any],
    overrides: dict[str, Any],
    resume: bool,
) -> Settings:
    data: dict[str, Any] = {"problem": to_document(source.problem), "arrivals": _digest(source)}
    if not resume:
        folder.check_unused()
        name = given.get("algorithm", "ppo")
        algorithm = ALGORITHMS[name]
        check_hyperparameters(name, overrides)
        chosen = as_stored(algorithm.hyperparameters | overrides)
        defaults = Settings(
            name, algorithm.steps, 0, "features", "regret", algorithm.num_envs, chosen, **data
        )
        return replace(defaults, **given)
    saved = folder.read_settings()
    for key, value in data.items():
        if value != getattr(saved, key):
            raise InputError(
                f"The run in {folder.path} has a different {key}. Resume it with the problem, "
                f"scale and arrivals that it began with: {shown(saved.problem.get('name'))} "
                f"at scale {saved.problem.get('scale', 1)}."
            )
    before = {**saved.hyperparameters, **vars(saved)}
    for key, value in (given | as_stored(overrides)).items():
        if key != "steps" and value != before.get(key):
            raise InputError(
                f"{key} is {shown(value)}, but the run in {folder.path} has "
                f"{shown(before.get(key))}. Leave it out to resume, or start a new run."
            )
    return replace(saved, **given)


def _digest(source: EpisodeSource) -> str | None:
    digest = hashlib.sha256()
    for episode in source.recorded:
        digest.update(episode.times.tobytes() + episode.classes.tobytes())
        if has_marks(source.problem):
            digest.update(episode.prices.tobytes() + episode.cancelled.tobytes())
    return digest.hexdigest() if source.recorded else None


def _divide(source: EpisodeSource) -> tuple[list[Episode], list[Episode], list[Episode]]:
    recorded = list(source.recorded)
    if 0 < len(recorded) < 3:
        raise InputError(
            f"The arrivals hold {len(recorded)} episodes; give at least 3, so that training, "
            "validation and testing each have their own."
        )
    held = max(len(recorded) // 5, 1)
    return recorded[: -2 * held], recorded[-2 * held : -held], recorded[-held:]


@contextmanager
def _private_globals() -> Iterator[None]:
    """Stable-Baselines3 seeds and draws from the global generators; give them back afterwards."""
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
    source: EpisodeSource,
    recorded: list[Episode],
    overrides: dict[str, Any],
) -> Any:
    env = NetworkRMVecEnv(
        source.problem,
        settings.num_envs,
        reward_scale=1 / (source.problem.prices.mean() or 1.0),
        observation=settings.observation,
        reward=settings.reward,
        arrivals=recorded or None,
    )
    if not folder.checkpoint.exists():
        arguments = {**settings.hyperparameters, **overrides}
        model = new_model(settings.algorithm, env, _stretch_seed(settings, 0), arguments)
        export_agent(model, source.problem)  # Refuse now what could not be saved later.
        return model
    return _load(settings, folder.checkpoint, env)


def _stretch_seed(settings: Settings, steps: int) -> int:
    """Env i adds i to this, so nearby seeds and resumed runs must lie far apart."""
    return int(np.random.SeedSequence([settings.seed, steps]).generate_state(1)[0])


def _learn(
    model: Any, folder: RunFolder, settings: Settings, validator: Validator, progress: bool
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
