"""Playing several policies on the same episodes."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any

import numpy as np

from rm_gym.evaluation.forecast_check import replay_notes
from rm_gym.evaluation.job import Chunk, Job
from rm_gym.evaluation.merging import merge_runs
from rm_gym.evaluation.planned_bounds import planned_bounds
from rm_gym.evaluation.workers import connected, run_chunks
from rm_gym.kinds import kind_of
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import assumptions
from rm_gym.model.streams import SPLITS, check_seed
from rm_gym.policies.leaks import leak_note
from rm_gym.policies.loading import LoadedPolicy, default_name, load_policy, verified
from rm_gym.policies.runs import each_run
from rm_gym.problems.loading import ArrivalsLike, ProblemLike, episode_source, load_problem
from rm_gym.results.breakdown import Decisions
from rm_gym.results.details import PolicyInfo
from rm_gym.results.result import Result, keep_decisions
from rm_gym.results.statistics import regret_beyond_rounding
from rm_gym.support import limits
from rm_gym.support.errors import InputError, one_of, shown, whole_number
from rm_gym.support.terminal import announce_compiling, progress_bar
from rm_gym.support.tracebacks import with_short_tracebacks

DEFAULT_POLICIES = ("t2", "lp", "oa")
DEFAULT_EPISODES = 1000

Policies = str | Iterable[object] | Mapping[str, object]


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
    split: str = "evaluation",
) -> Result:
    """Play each policy on the same episodes, and compare it with the hindsight optimum.

    Args:
        problem: A built-in name, a file or a `Problem`.
        policies: A list, or a mapping from names. Each is a baseline's name with its options, a
            trained agent or its folder, "file.py:name", "package.module:name", a `Policy`, a
            `BatchPolicy`, a function of a batch of "flat" observations, a Stable-Baselines3
            model, a `Rule`, or `Runs` of those.
        episodes: 1,000 by default, or all of `arrivals`.
        seed: With an episode's number, it fixes the requests and the policies' coin flips.
        scale: Multiplies the capacities and demand of `problem` and `forecast`.
        arrivals: A request log, or episodes, to replay instead of sampling. Each is a pair
            `(times, classes)`, or a dict or DataFrame with `time`, `class`, and perhaps
            `price`, `cancelled` or `duration`.
        forecast: The same network with the demand that the policies should expect.
        forecast_scale: Multiplies the demand that the policies expect.
        integer: Make hindsight the integer optimum instead of the LP's.
        gap: Also report each policy's gap to the tightest bound.
        exact: As `gap`, with the exact optimum among the bounds.
        workers: Local cores to use. The result does not depend on it.
        scheduler: A Dask scheduler's address, or a client, to run on instead.
        progress: Show progress on stderr.
        split: "validation" has other episodes, to choose options and checkpoints on.
    """
    if progress:
        announce_compiling()
    (named, groups), seed = each_run(name_policies(policies)), check_seed(seed)
    workers = whole_number("workers", workers, least=1, most=1024)
    source = episode_source(problem, scale, arrivals, one_of("split", split, SPLITS[:3]))
    if source.recorded and split != "evaluation":
        raise InputError(
            f"split is {split!r}, but arrivals are replayed as they are; divide them yourself."
        )
    count = _episode_count(episodes, source)
    expected = _forecast(source.problem, forecast, scale).with_demand_scaled(forecast_scale)
    if (gap or exact) and source.recorded:
        raise InputError("Bounds hold for the demand model, not for arrivals; drop gap and exact.")
    if integer:
        kind_of(source.problem).check_integer_hindsight()
    with connected(scheduler) as client:
        loaded = {
            name: verified(load_policy(policy, source.problem, name, expected), source, seed, count)
            for name, policy in named.items()
        }
        found, penalised, notes = (
            planned_bounds(source.problem, exact, seed) if gap or exact else (None, None, [])
        )
        result = blank_result(source.problem, seed, count, loaded)
        result.forecast = None if expected == source.problem else expected
        result.replayed, result.integer, result.bounds = bool(source.recorded), bool(integer), found
        result.split = split
        result.penalised_se = penalised.se if penalised else 0.0
        notes += assumptions(source.recorded) + replay_notes(expected, source.recorded[:count])
        result.notes = notes + policy_notes(loaded, source, seed)
        playable = {name: entry.policy for name, entry in loaded.items()}
        job = Job(source, expected, playable, count, seed, integer)
        with closing(run_chunks(job, workers, client)) as chunks:
            fill_result(result, source, chunks, progress)
    if integer:
        result.notes += _rounding_notes(result, source)
    merge_runs(result, groups, loaded)
    return result


def _rounding_notes(result: Result, source: EpisodeSource) -> list[str]:
    """Say by how much the causes of regret overshoot it, when hindsight is the integer optimum."""
    job = Job(source, source.problem, {}, result.episodes, result.seed)
    by_lp = np.concatenate([chunk.hindsight for chunk in run_chunks(job, 1, None)])
    if not (excess := regret_beyond_rounding(by_lp, result.hindsight).mean()):
        return []
    return [
        f"The integer optimum is {excess:,.4g} an episode below the LP's. The causes of regret are "
        "charged against the LP, so they sum to that much more than the regret."
    ]


def blank_result(
    problem: Problem, seed: int, count: int, loaded: Mapping[str, LoadedPolicy]
) -> Result:
    compiled = [name for name, one in loaded.items() if one.counts_resolves]
    result = Result(
        problem=problem,
        seed=seed,
        fluid_bound=kind_of(problem).fluid_solution().value,
        hindsight=np.zeros(count),
        revenue={name: np.zeros(count) for name in loaded},
        resolves={name: np.zeros(count, np.int64) for name in compiled},
        first_resolve={name: np.zeros(count) for name in compiled},
        policies={name: PolicyInfo(one.source, dict(one.options)) for name, one in loaded.items()},
    )
    for key in kind_of(problem).episode_columns:
        setattr(result, key, {name: np.zeros(count) for name in loaded})
    return result


def policy_notes(loaded: Mapping[str, LoadedPolicy], source: EpisodeSource, seed: int) -> list[str]:
    notes = []
    for name, one in loaded.items():
        leak = leak_note(one.met, source, seed)
        notes += [f"{name}: {note}" for note in (one.note, leak) if note]
    return notes


def name_policies(policies: Policies) -> dict[str, object]:
    if isinstance(policies, Mapping):
        pairs = list(policies.items())
    else:
        single = isinstance(policies, str) or not isinstance(policies, Iterable)
        pairs = [(default_name(policy), policy) for policy in ([policies] if single else policies)]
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


def _episode_count(episodes: int | None, source: EpisodeSource) -> int:
    if episodes is None:
        return len(source.recorded) or DEFAULT_EPISODES
    episodes = whole_number("episodes", episodes, least=1)
    limits.EPISODES.check(episodes, "The run")
    if source.recorded and episodes > len(source.recorded):
        raise InputError(
            f"episodes is {episodes}, but the arrivals hold {len(source.recorded)}. "
            "Leave it out to replay them all."
        )
    return episodes


def _forecast(problem: Problem, forecast: ProblemLike | None, scale: float) -> Problem:
    if forecast is None:
        return problem
    expected = load_problem(forecast).scaled(scale)
    for part in ("prices", "capacities", "usage"):
        ours, theirs = getattr(problem, part), getattr(expected, part)
        if not np.array_equal(ours, theirs):
            raise InputError(
                f"The forecast has {part} {shown(theirs.tolist())} and the problem has "
                f"{shown(ours.tolist())}. They may differ only in their demand, price_cv and "
                "cancellations."
            )
    kind_of(problem, expected).check_forecast()
    return expected


def fill_result(
    result: Result, source: EpisodeSource, chunks: Iterable[Chunk], progress: bool
) -> None:
    decisions = Decisions(source, result.seed, [])
    kind = kind_of(source.problem)
    measured: dict[str, Any] = {}
    first_notes: dict[str, str] = {}
    with progress_bar("Episodes", result.episodes, progress) as advance:
        for numbers, hindsight, played in chunks:
            rows = slice(numbers.start, numbers.stop)
            result.hindsight[rows] = hindsight
            for name, one in played.items():
                result.revenue[name][rows] = one.revenue
                for key in kind.episode_columns:
                    getattr(result, key)[name][rows] = one.settled[key]
                if one.note:
                    first_notes.setdefault(name, f"{name}: {one.note}")
                if one.measured is not None:
                    measured[name] = measured.get(name, 0.0) + one.measured
                if name in result.resolves:
                    result.resolves[name][rows] = one.resolves
                    result.first_resolve[name][rows] = one.first_resolve
            decisions.chunks.append((numbers, {name: one.sold for name, one in played.items()}))
            advance(len(numbers))
    keep_decisions(result, decisions)
    result.notes += first_notes.values()
    for name, sums in measured.items():
        for key, values in kind.overall_from(sums, result.episodes).items():
            getattr(result, key)[name] = values
