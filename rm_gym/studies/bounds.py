"""Upper bounds on the expected revenue of every policy."""

from dataclasses import dataclass, field

import numpy as np

from rm_gym.evaluation.job import Job
from rm_gym.evaluation.planned_bounds import planned_bounds
from rm_gym.evaluation.workers import run_chunks
from rm_gym.kinds import kind_of
from rm_gym.lp.fluid import FluidSolution
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.model.streams import check_seed
from rm_gym.problems.loading import ProblemLike, load_problem
from rm_gym.results.statistics import Estimate, estimate
from rm_gym.support import limits
from rm_gym.support.errors import whole_number


@dataclass(frozen=True)
class Bounds:
    """`lagrangian` and `penalised` are None where they do not apply, and `notes` then says why."""

    fluid: float
    hindsight: Estimate
    episodes: int
    """The number sampled for `hindsight`."""
    lagrangian: float | None
    exact: float | None
    notes: list[str] = field(default_factory=list)
    penalised: Estimate | None = None
    """Brown and Smith's bound, from 200 episodes. It is never above the Lagrangian."""


def bounds(
    problem: ProblemLike,
    *,
    scale: float = 1,
    episodes: int | None = None,
    seed: int = 0,
    exact: bool = False,
) -> Bounds:
    """The fluid, hindsight, Lagrangian and penalised bounds and, if `exact`, the optimum.

    By default the hindsight bound samples 10,000 episodes, or fewer on a large problem.
    """
    problem = load_problem(problem).scaled(scale)
    episodes = _episode_count(problem, episodes)
    seed = check_seed(seed)
    found, penalised, notes = planned_bounds(problem, exact, seed)
    return Bounds(
        fluid=kind_of(problem).fluid_solution().value,
        hindsight=hindsight_bound(problem, episodes, seed),
        episodes=episodes,
        lagrangian=found.get("lagrangian"),
        exact=found.get("exact"),
        notes=notes,
        penalised=penalised,
    )


def hindsight_bound(problem: Problem, episodes: int | None, seed: int) -> Estimate:
    """Return the mean hindsight optimum of sampled episodes."""
    job = Job(EpisodeSource(problem), problem, {}, _episode_count(problem, episodes), seed)
    return estimate(np.concatenate([chunk.hindsight for chunk in run_chunks(job, 1, None)]))


def _episode_count(problem: Problem, episodes: int | None) -> int:
    if episodes is None:
        work = problem.rates.sum() + problem.usage.size
        episodes = int(np.clip(5e7 / work, 30, 10_000))
    episodes = whole_number("episodes", episodes, least=1)
    limits.EPISODES.check(episodes, "The run")
    return episodes


def solve_fluid(problem: ProblemLike) -> FluidSolution:
    """The fluid LP at time 0. Its value bounds the expected revenue of every policy.

    With cancellations, it allocates capacity to the requests that will stay.
    """
    return kind_of(load_problem(problem)).fluid_solution()
