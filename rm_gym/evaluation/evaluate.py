"""`evaluate`: playing several policies on the same episodes.

All policies meet the same requests, so much of the luck of an episode cancels out of the difference
between two of them. `experiment.py` has the steps of an evaluation.
"""

from __future__ import annotations  # With this, help() shows `Policies` by its name.

from collections.abc import Iterable, Mapping
from typing import Any

from rm_gym.evaluation.experiment import new_experiment
from rm_gym.evaluation.workers import dask_client_for
from rm_gym.model.streams import SplitName
from rm_gym.policies.accepted import PolicyLike
from rm_gym.policies.loading import default_name
from rm_gym.policies.runs import expand_runs
from rm_gym.policies.torch_modules import is_module
from rm_gym.problems.loading import ArrivalsLike, ProblemLike
from rm_gym.results.result import Result
from rm_gym.support.errors import InputError, shown, whole_number
from rm_gym.support.terminal import announce_compiling
from rm_gym.support.tracebacks import with_short_tracebacks

DEFAULT_POLICIES = ("t2", "lp", "oa")
_MOST_WORKERS = 1024

# To mypy, a variable that holds a dict of mixed policies is a `dict[str, object]`. That passes too,
# as an iterable of its keys. A variable that holds a mixed list needs an annotation.
Policies = PolicyLike | Iterable[PolicyLike] | Mapping[str, PolicyLike]


@with_short_tracebacks
def evaluate(
    problem: ProblemLike = "reiman-wang",
    policies: Policies = DEFAULT_POLICIES,
    episodes: int | None = None,
    seed: int = 0,
    scale: float = 1,
    *,
    arrivals: ArrivalsLike | None = None,
    forecast: ProblemLike | None = None,
    forecast_scale: float = 1,
    integer: bool = False,
    gap: bool = False,
    exact: bool = False,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool = False,
    split: SplitName = "evaluation",
) -> Result:
    """Play each policy on the same episodes, and compare it with the hindsight optimum.

    The hindsight optimum of an episode is what a seller could earn who knew all its requests in
    advance. A policy's regret is that optimum less the policy's revenue.

    A policy is any of these:

    - A baseline's name, with any options after commas, such as `"t2,admission=counter"`.
    - A `Rule`, which `rule` makes of a function.
    - An object with an `accept` method, as `Policy` describes, or a class that makes one.
    - A `BatchPolicy`, or a function from a batch of "flat" observations to actions.
    - A Stable-Baselines3 model, a `LiveModel`, or a torch module.
    - Text that says where to import one of those, as "file.py:name" or "package.module:name".
    - A `TrainedAgent`, or its folder.
    - `Runs` of any of those, or a pattern of folders such as `runs/ppo-*`.

    Args:
        problem: A built-in problem's name, the path of a file, or a `Problem`.
        policies: One policy, a list of policies, or a dict of them by name. Without a dict, a
            policy is named by its text, its function or its class.
        episodes: How many episodes to play. The default is 1,000, or all of `arrivals`.
        seed: The seed that, with an episode's number, fixes its requests and the policies' coin
            flips.
        scale: A factor on the capacities and the demand, of both `problem` and `forecast`.
        arrivals: The path of a request log, or a list of episodes, to replay instead of sampling.
            Each episode is a pair `(times, classes)`, or a dict or DataFrame with `time`, `class`,
            and perhaps `price`, `cancelled` or `duration`.
        forecast: The same network with the demand that the policies should expect. By default they
            expect the true demand. With "unknown" they are told everything but the classes' rates:
            they expect the right number of requests, from equally likely classes.
        forecast_scale: A factor on the demand that the policies expect. At 1.2, they plan for 20%
            more than arrives.
        integer: Whether hindsight is the optimum in whole sales, instead of the LP's. That is
            slower, and never higher.
        gap: Whether to also report each policy's gap to the tightest upper bound on revenue.
        exact: Whether to do as `gap` does, with the exact optimum among the bounds. Only a small
            problem has few enough states for that.
        workers: How many local cores to use. The result does not depend on it.
        scheduler: A Dask scheduler's address, or a Dask client, to run on instead of local cores.
        progress: Whether to show progress on stderr.
        split: Which set of episodes to sample: "evaluation", "validation" or "train". The sets
            share no episode, so choose options and checkpoints on "validation".

    Returns:
        A `Result`, with each policy's revenue in each episode. Print it to see a table.

    Raises:
        InputError: If an argument cannot be used, or a policy cannot play the problem. `arrivals`
            cannot go with `gap`, `exact` or another `split`.
        PolicyError: If a policy of your own raises an error, gives an answer that is neither yes
            nor no, or crashes a worker.
        ImportError: If `scheduler` is an address, and the `cluster` extra is not installed.
        ArithmeticError: If an LP or an integer program cannot be solved.

    Warns:
        InputWarning: If a file was read under an assumption that you should check, or `workers`
            needs processes where none can be started.

    Example:
        Sample episodes of a built-in problem, and compare two baselines.

        >>> import rm_gym
        >>> result = rm_gym.evaluate("two-class", ["t2", "fcfs"], episodes=100)
        >>> {name: round(regret.mean()) for name, regret in result.regret.items()}
        {'t2': 178, 'fcfs': 536}

        Replay one episode of a flight with four seats. Four requests at 100 fill it before one at
        300 comes, and hindsight would have kept a seat for that one.

        >>> flight = rm_gym.Problem(prices=[300, 100], rates=[2, 8], capacities=[4], usage=[[1, 1]])
        >>> episode = ([0.1, 0.2, 0.3, 0.4, 0.9], [1, 1, 1, 1, 0])
        >>> result = rm_gym.evaluate(flight, "fcfs", arrivals=[episode])
        >>> result.revenue["fcfs"].tolist(), result.hindsight.tolist()
        ([400.0], [600.0])
    """
    if progress:
        announce_compiling()
    named, groups = expand_runs(name_policies(policies))
    workers = check_workers(workers)
    experiment = new_experiment(
        problem,
        episodes=episodes,
        seed=seed,
        scale=scale,
        arrivals=arrivals,
        forecast=forecast,
        forecast_scale=forecast_scale,
        integer=integer,
        gap=gap,
        exact=exact,
        split=split,
    )
    # Connecting comes first, so that a wrong address is reported before any slow planning.
    with dask_client_for(scheduler) as client:
        loaded = {name: experiment.plan(name, policy) for name, policy in named.items()}
        return experiment.play(loaded, groups, workers, client, progress)


def check_workers(workers: int) -> int:
    """Return the number of local cores to use, or raise an `InputError`."""
    return whole_number("workers", workers, least=1, most=_MOST_WORKERS)


def name_policies(policies: Policies) -> dict[str, object]:
    """Return the policies by name, whether they came alone, in a list or in a dict."""
    pairs: list[tuple[object, object]]
    if isinstance(policies, Mapping):
        pairs = list(policies.items())
    elif isinstance(policies, str) or is_module(policies) or not isinstance(policies, Iterable):
        pairs = [(default_name(policies), policies)]
    else:
        pairs = [(default_name(policy), policy) for policy in policies]
    named: dict[str, object] = {}
    for name, policy in pairs:
        if not isinstance(name, str) or name in named:
            raise InputError(
                f"The policy name {shown(name)} is repeated or is not text. Give each policy "
                "once; in Python, a dict can name them."
            )
        named[name] = policy
    if not named:
        raise InputError('policies is empty; give at least one, such as ["t2"].')
    return named
