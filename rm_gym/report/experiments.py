"""The simulations behind the reproduction of Reiman and Wang (2007)."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from rm_gym.baselines.lp import with_limits
from rm_gym.evaluation.evaluate import Policies, evaluate
from rm_gym.model.counts import demand_tails
from rm_gym.model.demand import Renewal
from rm_gym.model.problem import Problem
from rm_gym.problems.builtin import reiman_wang, two_class
from rm_gym.results.result import Result, forget_decisions
from rm_gym.simulation.policy import CompiledPolicy
from rm_gym.studies.scaling import Scaling
from rm_gym.support.terminal import progress_bar

COUNTER = "t2,admission=counter"
BEST_LIMIT = "best fixed limit"

_LARGEST_EXTRA_SCALE = 1024  # For what the paper does not plot. The trends show by then.


class Experiments(NamedTuple):
    paper: Scaling
    variants: Scaling  # of T², on the same episodes
    theorem: Mapping[str, Scaling]  # by how the high class arrives
    renewal: Mapping[str, Scaling]  # by the coefficient of variation

    def by_name(self) -> dict[str, Scaling]:
        return {
            "reiman-wang": self.paper,
            "variants of T²": self.variants,
            **self.theorem,
            **self.renewal,
        }

    def result_with(self, policy: str, k: int) -> Result:
        return (self.paper if policy in self.paper.policies else self.variants).results[k]


def best_low_class_limit(problem: Problem) -> float:
    """Littlewood's rule: keep a seat for the high class while it is likely enough to be sold.

    That is the best fixed limit when the low class reaches it before the seats run out.
    """
    (high, _), _ = demand_tails(problem)
    kept = high.certain + int((problem.prices[0] * high.chances > problem.prices[1]).sum())
    return float(problem.capacities[0] - kept)


def _theorem_policies(problem: Problem) -> dict[str, CompiledPolicy | str]:
    return {BEST_LIMIT: with_limits(np.array([np.inf, best_low_class_limit(problem)])), "t2": "t2"}


def run_experiments(
    episodes: int, seed: int, largest_scale: int, workers: int, progress: bool
) -> Experiments:
    scales = [2**power for power in range(largest_scale.bit_length())]
    fewer = [k for k in scales if k <= _LARGEST_EXTRA_SCALE]
    with progress_bar("Scales, weighted by k", sum(scales) + 5 * sum(fewer), progress) as advance:

        def study(
            problem: Problem, ks: list[int], choose: Callable[[Problem], Policies]
        ) -> Scaling:
            results: dict[float, Result] = {}
            for k in ks:
                scaled = problem.scaled(k)
                results[k] = evaluate(scaled, choose(scaled), episodes, seed, workers=workers)
                forget_decisions(results[k])  # Nothing here replays them.
                advance(k)
            return Scaling(results)

        paper = study(reiman_wang(), scales, lambda _: ["t2", "lp", "fp", "oa"])
        variants = study(reiman_wang(), fewer, lambda _: [COUNTER, "relaxed-t2"])
        arrivals = {"Poisson high class": None, "evenly spaced high class": Renewal([0, 1])}
        theorem = {
            name: study(two_class().replace(demand=demand), fewer, _theorem_policies)
            for name, demand in arrivals.items()
        }
        renewal = {
            f"renewal demand, cv {cv:g}": study(
                reiman_wang().replace(demand=Renewal(cv)), fewer, lambda _: ["t2", "lp"]
            )
            for cv in (0.5, 2.0)
        }
    return Experiments(paper, variants, theorem, renewal)
