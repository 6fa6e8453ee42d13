"""`bounds` and `solve_fluid`: upper bounds on the expected revenue of every policy.

This file samples the hindsight bound and gathers the others. Each kind of problem solves its own
fluid LP, and the bounds that need dynamic programs are worked out in `baselines/`.
"""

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
from rm_gym.problems.loading import ProblemLike, check_episodes, load_problem
from rm_gym.results.statistics import Estimate, estimate

# By default the hindsight bound samples as many episodes as fit in a budget of work. An episode's
# work is its expected number of requests plus the number of cells in the LP's matrix.
_WORK_BUDGET = 5e7
_FEWEST_DEFAULT_EPISODES = 30
_MOST_DEFAULT_EPISODES = 10_000


@dataclass(frozen=True)
class Bounds:
    """Upper bounds on the expected revenue of every policy, as `bounds` returns them.

    Attributes:
        fluid: The value of the fluid LP, in which each class's demand equals its expectation.
        hindsight: The mean revenue of a seller who knows all requests in advance, with the 95%
            interval of its sampling error.
        episodes: The number of episodes that were sampled for `hindsight`.
        lagrangian: Topaloglu's bound, which splits each price among the resources and solves a
            dynamic program for each resource. None if it does not apply.
        exact: The expected revenue of the best possible policy. None unless it was asked for, and
            always None where capacity comes back.
        notes: Why a bound does not apply, and what was assumed for those that do.
        penalised: Brown and Smith's bound, estimated from 200 episodes. Its seller sees the future,
            but is charged for using it. It is never above `lagrangian`, and None if it does not
            apply.
    """

    fluid: float
    hindsight: Estimate
    episodes: int
    lagrangian: float | None
    exact: float | None
    notes: list[str] = field(default_factory=list)
    penalised: Estimate | None = None


def bounds(
    problem: ProblemLike,
    *,
    scale: float = 1,
    episodes: int | None = None,
    seed: int = 0,
    exact: bool = False,
) -> Bounds:
    """Work out the fluid, hindsight, Lagrangian and penalised bounds on expected revenue.

    Part of any regret is the price of not knowing the future. The distance from a policy's revenue
    to the lowest bound is the most that a better policy could still gain.

    Args:
        problem: A built-in name, a file or a `Problem`.
        scale: Multiplies the problem's capacities and demand.
        episodes: The number of episodes to sample for the hindsight bound. By default it is 10,000,
            or on a large problem as few as 30.
        seed: Fixes the episodes of the hindsight and penalised bounds.
        exact: Whether to work out the optimum too, by a dynamic program over all states.

    Returns:
        The bounds. Those that do not apply to the problem are None, and the notes say why.

    Raises:
        InputError: If an argument cannot be used, or if `exact` is set and the problem has too
            many states or is of a kind whose optimum cannot be worked out.

    Warns:
        InputWarning: If the problem's file is read under an assumption.

    Example:
        >>> import rm_gym
        >>> flight = rm_gym.Problem([300, 60], rates=[8, 25], capacities=[8], usage=[[1, 1]])
        >>> found = rm_gym.bounds(flight, episodes=1000, exact=True)
        >>> round(found.fluid), round(found.hindsight.mean), round(found.exact)
        (2400, 2166, 2105)
    """
    problem = load_problem(problem).scaled(scale)
    episodes = _episode_count(problem, episodes)
    seed = check_seed(seed)
    values, penalised, notes = planned_bounds(problem, exact, seed)
    return Bounds(
        fluid=kind_of(problem).fluid_solution().value,
        hindsight=hindsight_bound(problem, episodes, seed),
        episodes=episodes,
        lagrangian=values.get("lagrangian"),
        exact=values.get("exact"),
        notes=notes,
        penalised=penalised,
    )


def solve_fluid(problem: ProblemLike) -> FluidSolution:
    """Solve the fluid LP at time 0, in which each class's demand equals its expectation.

    The LP chooses the sales `x` of each class to maximise `prices @ x`, subject to
    `usage @ x <= capacities` and `0 <= x <= rates`. Its value bounds the expected revenue of every
    policy. With cancellations, it allocates capacity to the requests that will stay.

    Args:
        problem: A built-in name, a file or a `Problem`.

    Returns:
        The LP's value, the planned sales of each class and the bid price of each resource. Of
        several optima, it is the one that uses the least capacity.

    Raises:
        InputError: If the problem is unknown, or its file cannot be read.

    Warns:
        InputWarning: If the problem's file is read under an assumption.

    Example:
        Twelve seats go to all 8 customers who pay 300, and to 4 of the 25 who pay 60.

        >>> import rm_gym
        >>> flight = rm_gym.Problem([300, 60], rates=[8, 25], capacities=[12], usage=[[1, 1]])
        >>> plan = rm_gym.solve_fluid(flight)
        >>> round(plan.value), plan.allocation.round().tolist(), plan.bid_prices.round().tolist()
        (2640, [8.0, 4.0], [60.0])
    """
    return kind_of(load_problem(problem)).fluid_solution()


def hindsight_bound(problem: Problem, episodes: int | None, seed: int) -> Estimate:
    """Return the mean hindsight optimum of sampled episodes, by default as many as suit it."""
    count = _episode_count(problem, episodes)
    job_without_policies = Job(EpisodeSource(problem), problem, {}, count, seed)
    chunks = run_chunks(job_without_policies, workers=1, client=None)
    return estimate(np.concatenate([chunk.hindsight for chunk in chunks]))


def _episode_count(problem: Problem, episodes: int | None) -> int:
    """Check the number of episodes or, if it is None, choose one that suits the problem's size."""
    if episodes is None:
        work_per_episode = problem.rates.sum() + problem.usage.size
        affordable = _WORK_BUDGET / work_per_episode
        episodes = int(np.clip(affordable, _FEWEST_DEFAULT_EPISODES, _MOST_DEFAULT_EPISODES))
    episodes = check_episodes(episodes, least=1)
    return episodes
