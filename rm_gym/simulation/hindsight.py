"""The hindsight optimum: the best revenue of an episode, for a seller who knows its future.

A policy's *regret* in an episode is this optimum less the policy's revenue. By default the optimum
is that of an LP, which may sell a fraction of a request. Each kind of problem has its own solver.
"""

from itertools import pairwise
from typing import Protocol

import numpy as np

from rm_gym.compiling import Framed, kernel
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats, Ints


class Hindsight(Protocol):
    """The part that finds the hindsight optimum."""

    def solve(self, episodes: Episodes, first: int, count: int) -> float:
        """Return the optimum of the episode whose `count` requests lie from row `first` on.

        Sum it in the same order as revenue, so that equal sales give a regret of exactly 0.
        """

    def integer_optimum(self, problem: Problem, episodes: Episodes, rows: slice) -> float:
        """Return the optimum in whole sales of the episode solved last, which lies in these rows.

        Return infinity if it is known to equal that of `solve`. This method runs in Python.
        """


@kernel
def best_in_hindsight(hindsight: Hindsight, episodes: Episodes, first: int, count: int) -> float:
    """Call `hindsight.solve`. Kernels go through this one, so that the solver compiles once."""
    return hindsight.solve(episodes, first, count)


@kernel
def _solve_each(hindsight: Hindsight, episodes: Episodes, starts: Ints, optima: Floats) -> None:
    """Fill `optima` with those of consecutive episodes, which begin at the rows `starts`."""
    for episode in range(len(optima)):
        count = starts[episode + 1] - starts[episode]
        optima[episode] = best_in_hindsight(hindsight, episodes, starts[episode], count)


def solve_episodes(
    framed: Framed[Hindsight], problem: Problem, episodes: Episodes, integer: bool
) -> Floats:
    """Return the hindsight optimum of each episode; with `integer`, that in whole sales."""
    optima = np.empty(len(episodes.coin_keys))
    if not integer:
        _solve_each(framed.as_argument, episodes, episodes.starts, optima)
        return optima
    # `integer_optimum` may read the LP's last solution, so episodes are solved one at a time.
    for episode, (first, last) in enumerate(pairwise(episodes.starts)):
        only_this = optima[episode : episode + 1]
        _solve_each(framed.as_argument, episodes, episodes.starts[episode:], only_this)
        integer_optimum = framed.value.integer_optimum(problem, episodes, slice(first, last))
        optima[episode] = min(optima[episode], integer_optimum)
    return optima
