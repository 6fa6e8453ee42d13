"""`evaluate`: playing several policies on the same episodes.

An evaluation checks its arguments, plans each policy on the forecast, plays the episodes in chunks,
and gathers the chunks into a `Result`. All policies meet the same requests, so much of the luck of
an episode cancels out of the difference between two of them.
"""

from __future__ import annotations  # With this, help() shows `Policies` by its name.

from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any, get_args

import numpy as np

from rm_gym.evaluation.filling import blank_result, fill_result, policy_notes
from rm_gym.evaluation.forecast_check import replay_notes
from rm_gym.evaluation.job import Job
from rm_gym.evaluation.merging import merge_runs
from rm_gym.evaluation.planned_bounds import planned_bounds
from rm_gym.evaluation.workers import dask_client_for, run_chunks
from rm_gym.kinds import kind_of
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import assumptions
from rm_gym.model.streams import SplitName, check_seed
from rm_gym.model.unknown_rates import unknown_rates_notes
from rm_gym.policies.accepted import PolicyLike
from rm_gym.policies.loading import LoadedPolicy, checked_against_python, default_name, load_policy
from rm_gym.policies.runs import expand_runs
from rm_gym.policies.torch_modules import is_module
from rm_gym.problems.forecasts import problem_and_forecast
from rm_gym.problems.loading import ArrivalsLike, ProblemLike, episode_source
from rm_gym.results.result import Result
from rm_gym.results.statistics import regret_beyond_rounding
from rm_gym.support import limits
from rm_gym.support.errors import InputError, one_of, shown, whole_number
from rm_gym.support.terminal import announce_compiling
from rm_gym.support.tracebacks import with_short_tracebacks

DEFAULT_POLICIES = ("t2", "lp", "oa")
DEFAULT_EPISODES = 1000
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
    seed = check_seed(seed)
    workers = whole_number("workers", workers, least=1, most=_MOST_WORKERS)
    problem, forecast = problem_and_forecast(problem, forecast, scale)
    source = _source_of(problem, arrivals, split)
    episodes = _episode_count(episodes, source)
    forecast = forecast.with_demand_scaled(forecast_scale)
    if (gap or exact) and source.recorded:
        raise InputError("Bounds hold for the demand model, not for arrivals; drop gap and exact.")
    if integer:
        kind_of(source.problem).check_integer_hindsight()

    # Connecting comes first, so that a wrong address is reported before any slow planning.
    with dask_client_for(scheduler) as client:
        loaded: dict[str, LoadedPolicy] = {}
        for name, policy in named.items():
            planned = load_policy(policy, source.problem, name, forecast)
            loaded[name] = checked_against_python(planned, source, seed, episodes)

        result = blank_result(source.problem, seed, episodes, loaded)
        result.forecast = None if forecast == source.problem else forecast
        result.replayed = bool(source.recorded)
        result.integer = bool(integer)
        result.split = split
        if gap or exact:
            _add_bounds(result, exact)
        result.notes += unknown_rates_notes(source.problem, forecast)
        result.notes += assumptions(source.recorded)
        result.notes += replay_notes(forecast, source.recorded[:episodes])
        result.notes += policy_notes(loaded, source, seed)

        playable = {name: entry.policy for name, entry in loaded.items()}
        job = Job(source, forecast, playable, episodes, seed, integer)
        with closing(run_chunks(job, workers, client)) as chunks:
            fill_result(result, source, chunks, progress)

    if integer:
        result.notes += _integer_hindsight_notes(result, source)
    merge_runs(result, groups, loaded)
    return result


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


def _source_of(problem: Problem, arrivals: ArrivalsLike | None, split: SplitName) -> EpisodeSource:
    """Return the source of the episodes: the arrivals if there are any, and else the split."""
    one_of("split", split, get_args(SplitName))
    source = episode_source(problem, 1, arrivals, split)
    if source.recorded and split != "evaluation":
        raise InputError(
            f"split is {split!r}, but arrivals are replayed as they are; divide them yourself."
        )
    return source


def _episode_count(episodes: int | None, source: EpisodeSource) -> int:
    """Return the checked number of episodes to play, or its default."""
    if episodes is None:
        return len(source.recorded) if source.recorded else DEFAULT_EPISODES
    episodes = whole_number("episodes", episodes, least=1)
    limits.EPISODES.check(episodes, "The run")
    if source.recorded and episodes > len(source.recorded):
        raise InputError(
            f"episodes is {episodes}, but the arrivals hold {len(source.recorded)}. "
            "Leave it out to replay them all."
        )
    return episodes


def _add_bounds(result: Result, exact: bool) -> None:
    """Give the result the bounds that need dynamic programs, and the notes on them."""
    bounds, penalised, notes = planned_bounds(result.problem, exact, result.seed)
    result.bounds = bounds
    if penalised is not None:
        result.penalised_se = penalised.se
    result.notes += notes


def _integer_hindsight_notes(result: Result, source: EpisodeSource) -> list[str]:
    """Say by how much the causes of regret overshoot it, when hindsight is the integer optimum."""
    # A job without policies solves only the hindsight LPs.
    job = Job(source, source.problem, {}, result.episodes, result.seed)
    lp_hindsight = np.concatenate([chunk.hindsight for chunk in run_chunks(job, 1, None)])
    excess = regret_beyond_rounding(lp_hindsight, result.hindsight).mean()
    if not excess:
        return []
    return [
        f"The integer optimum is {excess:,.4g} an episode below the LP's. The causes of regret are "
        "charged against the LP, so they sum to that much more than the regret."
    ]
