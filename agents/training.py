"""Training an agent, from the first step to its comparison with the baselines.

Whatever can be refused is refused before the run's folder is made, so that a mistake in the
arguments leaves nothing behind and wastes no training.
"""

import math
import random
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import configure

from rm_gym.agents.algorithms import ALGORITHMS, AlgorithmName, anneal, find_algorithm, new_model
from rm_gym.agents.checkpoints import Checkpointer, Validation, agent_of_checkpoint, history_of
from rm_gym.agents.export import export_agent
from rm_gym.agents.run_folder import RunFolder, RunSettings, model_bytes
from rm_gym.agents.settings import new_settings, resumed_settings
from rm_gym.agents.starting import (
    follow_advice,
    new_policy_kwargs,
    policy_kwargs_to_match,
    starting_agent,
    take_weights,
)
from rm_gym.agents.training_problems import TrainingProblems
from rm_gym.agents.validation import AnyValidator
from rm_gym.agents.vec_env import NetworkRMVecEnv
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.env.setup import RewardName
from rm_gym.model.streams import check_seed
from rm_gym.problems.loading import ArrivalsLike
from rm_gym.problems.pools import ProblemsLike
from rm_gym.report.learning_curve import plot_learning_curve
from rm_gym.results.result import Result
from rm_gym.simulation.policy import PORTABLE
from rm_gym.support.errors import InputError, one_of, whole_number, without_numpy
from rm_gym.support.files import PathLike, make_folder
from rm_gym.support.terminal import announce_compiling, progress_bar, say
from rm_gym.support.tracebacks import with_short_tracebacks

# An agent takes a vector, so it cannot be trained on "dict" observations.
VectorObservationName = Literal["features", "flat", "portable", "portable-v2"]

_PORTABLE_HIDDEN_SIZES = (64, 64)
_LOG_INTERVAL = 10  # Stable-Baselines3 logs once in so many rollouts, or for DQN episodes.
_ONE_RUN_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Training:
    """A finished run, as `train` returns it.

    Attributes:
        folder: The run's folder, which `evaluate` takes as a policy.
        agent: The checkpoint with the lowest validation regret, as plain weights.
        model: The same checkpoint, as a Stable-Baselines3 model.
        history: A named tuple `(steps, regret, halfwidth)` for each checkpoint, with its validation
            regret and the half-width of the 95% interval. On several problems, the regret is in
            percent of T²'s.
        result: The agent, under the name "agent", beside T², LP and OA on episodes that it has
            never seen. A list of problems is tested on its first, and a family on a problem that
            the agent has never met.
    """

    folder: Path
    agent: TrainedAgent
    model: BaseAlgorithm
    history: list[Validation]
    result: Result


@with_short_tracebacks
def train(
    problem: ProblemsLike = "reiman-wang",
    out: PathLike | None = None,
    *,
    algorithm: AlgorithmName | None = None,
    steps: int | None = None,
    seed: int | None = None,
    scale: float = 1,
    observation: VectorObservationName | None = None,
    reward: RewardName | None = None,
    num_envs: int | None = None,
    hyperparameters: Mapping[str, Any] | None = None,
    arrivals: ArrivalsLike | None = None,
    resume: bool = False,
    progress: bool = False,
    start_from: PathLike | TrainedAgent | None = None,
) -> Training:
    """Train an agent with Stable-Baselines3, and keep its best checkpoint in the folder `out`.

    The model is validated and saved at intervals. At the end, the checkpoint with the lowest
    validation regret is compared with T², LP and OA. Training, validation and that comparison each
    have their own episodes. The folder also gets a learning curve and TensorBoard logs.

    This function needs the `agents` extra.

    Args:
        problem: A built-in name, a file or a `Problem`. To train one agent on many problems, give
            a list of those, or the family "any-network" or "any-network-v2".
        out: The run's folder, which is required. It must be new or empty, unless `resume` is set.
        algorithm: "ppo" (the default), "maskable-ppo", "a2c" or "dqn".
        steps: The env steps in all, which are rounded up to whole rollouts. The default is 3
            million for either PPO, 8 for A2C and 4 for DQN. On a family it is 20 million, or 32
            on "any-network-v2", and with `start_from` it is 1 million.
        seed: The seed of the model and its episodes, 0 by default.
        scale: The factor on capacities and demand.
        observation: "features", "flat", "portable" or "portable-v2". The default is "features" on
            one problem, and on many the older portable observation that can describe them all.
            With `start_from` it is that agent's.
        reward: "regret", "revenue" or "advantage". The default is "advantage" with portable
            observations or with `holding`, and otherwise "regret".
        num_envs: The number of envs that are stepped together, 256 by default.
        hyperparameters: Arguments of the algorithm's class, which replace the defaults. The
            `learning_rate` is a number, from which the rate falls linearly towards 0.
        arrivals: A request log, or a pair `(times, classes)` for each of at least 3 episodes, to
            use instead of sampling. The first 60% train, the next 20% validate, and the rest test.
        resume: Whether to go on from the last checkpoint in `out`, with its settings. Give the
            same `problem`, `scale` and `arrivals` again. Only `steps` may change.
        progress: Whether to show a progress bar and each validation regret on stderr.
        start_from: An agent to fine-tune: a `TrainedAgent`, its folder, or the name of a shipped
            one. Those are "ppo", "general-v1", "general-v2", and "general", which stands for the
            version that fits the observation.

    Returns:
        The best agent, with its model, the validation history and the final comparison.

    Raises:
        InputError: If an argument or a hyperparameter is invalid, if `out` is missing or in use,
            if `start_from` does not suit the problem, or if `resume` finds no run or one with
            other settings.

    Warns:
        InputWarning: If a file or the arrivals could be read only under an assumption.

    Example:
        This run is far too short to learn much. Leave out `steps` and `num_envs` for a real one.

        >>> import tempfile
        >>> import rm_gym
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     training = rm_gym.train("two-class", folder, steps=2048, num_envs=16)
        >>> [validation.steps for validation in training.history]
        [1024, 2048]
        >>> list(training.result.revenue)
        ['agent', 't2', 'lp', 'oa']
    """
    if out is None:
        raise InputError('out is None; name a folder for the run, such as out="runs/ppo".')
    if progress:
        announce_compiling()
    folder = RunFolder(out)
    problems = TrainingProblems(problem, scale, arrivals)

    known_observation = folder.read_settings().observation if resume else observation
    start_agent = None
    if start_from is not None:
        start_agent = starting_agent(start_from, problems.test.problem, known_observation)

    given = _given_settings(algorithm, steps, seed, observation, reward, num_envs, start_from)
    overrides = without_numpy(dict(hyperparameters or {}))
    if resume:
        settings = resumed_settings(folder, problems, given, overrides)
    else:
        folder.check_unused()
        settings = new_settings(problems, given, overrides, start_agent)

    with _private_globals():
        env = problems.training_env(settings)
        if folder.checkpoint.exists():
            model = _load_model(settings, folder.checkpoint, env)
        else:
            model = _first_model(env, settings, problems, overrides, start_agent)
        validator = problems.validator(settings)
        problems.check_baselines()
        make_folder(folder.path)
        folder.write_settings(settings)
        _learn(model, folder, settings, validator, progress)
        best_model = _load_model(settings, folder.best_model)

    agent = agent_of_checkpoint(best_model, validator, settings)
    agent.save(folder.path)
    history = history_of(model)
    plot_learning_curve(
        history, validator.t2_regret.mean, settings.algorithm, folder.curve, validator.measure
    )
    result = problems.compare(agent, progress)
    result.notes += validator.notes()
    result.notes += _notes_if_untrained(agent, model, settings)
    result.save(folder.result)
    return Training(
        folder=folder.path, agent=agent, model=best_model, history=history, result=result
    )


def _given_settings(
    algorithm: AlgorithmName | None,
    steps: int | None,
    seed: int | None,
    observation: VectorObservationName | None,
    reward: RewardName | None,
    num_envs: int | None,
    start_from: PathLike | TrainedAgent | None,
) -> dict[str, Any]:
    """Check the settings that the user named, and return them as `RunSettings` holds them."""
    if algorithm is not None:
        algorithm = find_algorithm(algorithm)
    if steps is not None:
        steps = whole_number("steps", steps, least=1)
    if seed is not None:
        seed = check_seed(seed)
    if observation:
        one_of("observation", observation, get_args(VectorObservationName))
    if num_envs is not None:
        num_envs = whole_number("num_envs", num_envs, least=1)
    if isinstance(start_from, TrainedAgent):
        start_from = "an agent"
    elif start_from is not None:
        start_from = str(start_from)
    settings = {
        "algorithm": algorithm,
        "steps": steps,
        "seed": seed,
        "observation": observation,
        "reward": reward,  # The env checks this one.
        "num_envs": num_envs,
        "start_from": start_from,
    }
    return {key: value for key, value in settings.items() if value is not None}


@contextmanager
def _private_globals() -> Iterator[None]:
    """Restore the global random generators and torch's thread count after a run.

    Stable-Baselines3 seeds those generators and draws from them. Runs in several threads would
    share them, so the runs take turns.
    """
    with _ONE_RUN_AT_A_TIME:
        python_state = random.getstate()
        numpy_state = np.random.get_state()  # noqa: NPY002
        threads = torch.get_num_threads()
        # These small networks gain nothing from threads, and a run then repeats on any core count.
        torch.set_num_threads(1)
        try:
            with torch.random.fork_rng(devices=[]):
                yield
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)  # noqa: NPY002
            torch.set_num_threads(threads)


def _load_model(
    settings: RunSettings, path: Path, env: NetworkRMVecEnv | None = None
) -> BaseAlgorithm:
    device = settings.hyperparameters.get("device", "cpu")
    return ALGORITHMS[settings.algorithm].model_class.load(path, env, device=device)


def _first_model(
    env: NetworkRMVecEnv,
    settings: RunSettings,
    problems: TrainingProblems,
    overrides: dict[str, Any],
    start_agent: TrainedAgent | None,
) -> BaseAlgorithm:
    """Return the model of a run that has no checkpoint yet, with its starting weights."""
    problem = problems.test.problem
    if start_agent is None and settings.start_from is not None:
        # The run is resumed, and was stopped before its first checkpoint.
        start_agent = starting_agent(settings.start_from, problem, settings.observation)

    # The settings hold objects such as classes only as text, so the overrides are applied again.
    arguments = {**settings.hyperparameters, **overrides}
    if start_agent is not None:
        given = arguments.get("policy_kwargs") or {}
        arguments["policy_kwargs"] = policy_kwargs_to_match(start_agent, settings.algorithm, given)
    elif settings.observation in PORTABLE:
        default = new_policy_kwargs(list(_PORTABLE_HIDDEN_SIZES), "relu", settings.algorithm)
        arguments.setdefault("policy_kwargs", default)
    model = new_model(settings.algorithm, env, _model_seed(settings, steps_done=0), arguments)

    # These two calls raise for a model that could not be saved at its first checkpoint.
    export_agent(model, problem)
    model_bytes(model)

    if start_agent is not None:
        take_weights(model, start_agent)
        # `evaluate` warns if it judges an agent on episodes that it, or its ancestor, has met.
        vars(model)["rm_gym_met"] = start_agent.training.get("met", [])
    elif settings.observation in PORTABLE:
        follow_advice(model)
    return model


def _model_seed(settings: RunSettings, steps_done: int) -> int:
    """Return the seed for a model that starts, or resumes, after so many steps.

    Env i plays this seed plus i. The run's seed is therefore hashed, since the runs with seeds 0
    and 1 would otherwise share nearly all their episodes.
    """
    return int(np.random.SeedSequence([settings.seed, steps_done]).generate_state(1)[0])


def _learn(
    model: BaseAlgorithm,
    folder: RunFolder,
    settings: RunSettings,
    validator: AnyValidator,
    progress: bool,
) -> None:
    """Train the model for the steps that the run still lacks, and make its checkpoints."""
    steps_done = model.num_timesteps
    best_regret = math.inf
    if folder.best_model.exists():
        best_model = _load_model(settings, folder.best_model)
        best_regret = history_of(best_model)[-1].regret
        # Loading restores the first seed, with which a resumed run would replay the same episodes.
        model.set_random_seed(_model_seed(settings, steps_done))
    if steps_done >= settings.steps:
        return
    anneal(model, settings.steps)
    model.set_logger(configure(str(folder.tensorboard), ["tensorboard"]))
    report = say if progress else lambda message: None
    try:
        with progress_bar("Steps", settings.steps, progress, steps_done) as advance:
            model.learn(
                settings.steps - steps_done,
                Checkpointer(folder, settings, validator, best_regret, advance, report),
                reset_num_timesteps=False,
                log_interval=_LOG_INTERVAL,
            )
    finally:
        model.logger.close()


def _notes_if_untrained(
    agent: TrainedAgent, model: BaseAlgorithm, settings: RunSettings
) -> list[str]:
    """Return a note if the best checkpoint dates from before the model's first update."""
    learning_starts = getattr(model, "learning_starts", 0)  # Only DQN waits before it learns.
    if agent.training["steps"] > learning_starts:
        return []
    state = "as it began" if settings.start_from else "untrained"
    if learning_starts:
        cause = f"learning starts after {learning_starts:,} steps. Raise steps"
    else:
        cause = "no update validated better"
    return [f"agent: It is {state}, since {cause}."]
