"""`train`, and the checks that turn its arguments into the plan of a run."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal, get_args

from rm_gym.agents.algorithms import AlgorithmName, find_algorithm
from rm_gym.agents.run import RunPlan, Training, carry_out
from rm_gym.agents.run_folder import RunFolder
from rm_gym.agents.settings import new_settings, resumed_settings
from rm_gym.agents.starting import UNSAVED_AGENT, starting_agent
from rm_gym.agents.training_problems import TrainingProblems
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.env.setup import RewardName
from rm_gym.model.streams import check_seed
from rm_gym.problems.loading import ArrivalsLike, ProblemLike
from rm_gym.problems.pools import ProblemsLike
from rm_gym.support.errors import InputError, one_of, whole_number, without_numpy
from rm_gym.support.files import PathLike
from rm_gym.support.terminal import announce_compiling, progress_bar, say
from rm_gym.support.tracebacks import with_short_tracebacks

# An agent takes a vector, so it cannot be trained on "dict" observations.
VectorObservationName = Literal["features", "flat", "portable", "portable-v2"]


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
    forecast: ProblemLike | None = None,
) -> Training:
    """Train an agent, and keep its best checkpoint in the folder `out`.

    The agent is validated and saved at intervals. At the end, the checkpoint with the lowest
    validation regret is compared with T², LP, OA and the strongest rule. Training, validation and
    that comparison each have their own episodes. The folder also gets a learning curve.

    The algorithm "fast-ppo" trains in seconds, and needs nothing but rm-gym. The others come from
    Stable-Baselines3, need the `agents` extra, and also write TensorBoard logs.

    Args:
        problem: A built-in name, a file or a `Problem`. To train one agent on many problems, give
            a list of those, the family "any-network" or "any-network-v2", or a family of your own.
            That is a function from a NumPy generator to a `Problem`. Training, validation and the
            final comparison each get their own draws from it.
        out: The run's folder, which is required. It must be new or empty, unless `resume` is set.
        algorithm: "ppo" (the default), "fast-ppo", "maskable-ppo", "a2c" or "dqn".
        steps: The env steps in all, which are rounded up to whole rollouts. The default is 3
            million for Stable-Baselines3's PPOs, 8 for A2C and 4 for DQN. For "fast-ppo" it is 1.5
            million, or 2 on portable observations. On "any-network" it is 20 million, on
            "any-network-v2" 32, and with `start_from` 1.
        seed: The seed of the first weights and of the episodes, 0 by default.
        scale: The factor on capacities and demand.
        observation: "features", "flat", "portable" or "portable-v2". The default is "features" on
            one problem, and on many the older portable observation that can describe them all.
            With `start_from` it is that agent's.
        reward: "regret", "revenue" or "advantage". The default is "advantage" with portable
            observations or with `holding`, and otherwise "regret".
        num_envs: The number of envs that are stepped together: 512 for the PPOs, and else 256.
        hyperparameters: Values that replace the algorithm's defaults. Stable-Baselines3's take any
            argument of their class, and `activation_fn` as "relu" or "tanh". "fast-ppo" takes
            `n_steps`, `batch_size`, `n_epochs`, `gamma`, `gae_lambda`, `learning_rate`,
            `clip_range`, `ent_coef`, `max_grad_norm` and `net_arch`. The `learning_rate` is a
            number, from which the rate falls linearly towards 0.
        arrivals: A request log, or a pair `(times, classes)` for each of at least 3 episodes, to
            use instead of sampling. The first 60% train, the next 20% validate, and the rest test.
        resume: Whether to go on from the last checkpoint in `out`, with its settings. Give the
            same `problem`, `scale`, `arrivals` and `forecast` again. Only `steps` may change.
        progress: Whether to show the time left and each validation regret on stderr.
        start_from: An agent to fine-tune: a `TrainedAgent`, its folder, or the name of a shipped
            one. Those are "ppo", "general-v1", "general-v2", and "general", which stands for the
            version that fits the observation.
        forecast: The demand that the agent's observations and the rules expect, in training,
            validation and the final comparison. Give the same network with other demand, or
            "unknown" to hide only the classes' rates. With many problems it can only be "unknown".
            An agent still learns the true demand of the problems that it trains on.

    Returns:
        The best agent, with its model, the validation history and the final comparison.

    Raises:
        InputError: If an argument or a hyperparameter is invalid, if `out` is missing or in use,
            if `start_from` does not suit the problem, or if `resume` finds no run or one with
            other settings.
        ImportError: If the algorithm needs the `agents` extra, and that is not installed.

    Warns:
        InputWarning: If a file or the arrivals could be read only under an assumption.

    Example:
        A real run takes more steps, so leave out `steps`.

        >>> import tempfile
        >>> import rm_gym
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     training = rm_gym.train("two-class", folder, algorithm="fast-ppo", steps=200_000)
        >>> regret = training.result.regret
        >>> bool(regret["agent"].mean() < regret["t2"].mean())
        True
    """
    if progress:
        announce_compiling()
    plan = plan_run(
        TrainingProblems(problem, scale, arrivals, forecast),
        out,
        algorithm=algorithm,
        steps=steps,
        seed=seed,
        observation=observation,
        reward=reward,
        num_envs=num_envs,
        hyperparameters=hyperparameters,
        resume=resume,
        start_from=start_from,
    )
    display = partial(progress_bar, "Steps", plan.settings.steps, progress)
    return carry_out(plan, display, say if progress else lambda line: None)


def plan_run(
    problems: TrainingProblems,
    out: PathLike | None,
    *,
    algorithm: AlgorithmName | None = None,
    steps: int | None = None,
    seed: int | None = None,
    observation: VectorObservationName | None = None,
    reward: RewardName | None = None,
    num_envs: int | None = None,
    hyperparameters: Mapping[str, Any] | None = None,
    resume: bool = False,
    start_from: PathLike | TrainedAgent | None = None,
) -> RunPlan:
    """Check the arguments of `train`, and return the run that they ask for. Nothing is written."""
    if out is None:
        raise InputError('out is None; name a folder for the run, such as out="runs/ppo".')
    folder = RunFolder(out)
    problem = problems.test.problem
    known_observation = folder.read_settings().observation if resume else observation
    start_agent = None
    if start_from is not None:
        start_agent = starting_agent(start_from, problem, known_observation)
    given = _given_settings(algorithm, steps, seed, observation, reward, num_envs, start_from)
    overrides = without_numpy(dict(hyperparameters or {}))
    if resume:
        settings = resumed_settings(folder, problems, given, overrides)
    else:
        folder.check_unused()
        settings = new_settings(problems, given, overrides, start_agent)
    return RunPlan(folder, problems, settings, overrides, start_agent)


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
        start_from = UNSAVED_AGENT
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
