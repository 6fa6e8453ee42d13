"""The simulations behind the reproduction of Reiman and Wang (2007).

Each experiment is a scaling study, which plays some policies at k = 1, 2, 4 and so on. Two repeat
section 5 of the paper. The others test what the paper proves but does not simulate: that fixed
booking limits keep a regret of order √k (Theorem 3.1), and that T² copes with renewal demand.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from rm_gym.baselines.lp import booking_limit_policy
from rm_gym.evaluation.evaluate import Policies, evaluate
from rm_gym.model.counts import demand_tails
from rm_gym.model.demand import Renewal
from rm_gym.model.problem import Problem
from rm_gym.problems.builtin import reiman_wang, two_class
from rm_gym.results.result import Result, forget_decisions
from rm_gym.simulation.policy import CompiledPolicy
from rm_gym.studies.scaling import Scaling
from rm_gym.support.terminal import progress_bar

T2_WITH_COUNTER = "t2,admission=counter"

# The paper does not plot the extra experiments, and their trends show by this k.
_LARGEST_EXTRA_SCALE = 1024
_EXTRA_STUDIES = 5  # one of T²'s variants, two of the theorem and two of renewal demand
_RENEWAL_CVS = (0.5, 2.0)  # coefficients of variation of the gaps between requests


class Experiments(NamedTuple):
    """The scaling studies of the reproduction."""

    paper: Scaling  # t2, lp, fp and oa on the paper's problem
    variants: Scaling  # two variants of T², on the same episodes
    theorem: Mapping[str, Scaling]  # of Theorem 3.1, named for how the high class arrives
    renewal: Mapping[str, Scaling]  # of renewal demand, named for its coefficient of variation

    def by_name(self) -> dict[str, Scaling]:
        """Return every study, under the name that the tables give it."""
        return {
            "reiman-wang": self.paper,
            "variants of T²": self.variants,
            **self.theorem,
            **self.renewal,
        }

    def result_with(self, policy: str, k: int) -> Result:
        """Return the evaluation of the paper's problem at scale k in which the policy played."""
        study = self.paper if policy in self.paper.policies else self.variants
        return study.results[k]


def run_experiments(
    episodes: int, seed: int, largest_scale: int, workers: int, progress: bool
) -> Experiments:
    """Run every study, at the powers of 2 up to `largest_scale`."""
    scales = [2**power for power in range(largest_scale.bit_length())]
    extra_scales = [k for k in scales if k <= _LARGEST_EXTRA_SCALE]
    total_work = sum(scales) + _EXTRA_STUDIES * sum(extra_scales)
    with progress_bar("Scales, weighted by k", total_work, progress) as advance:

        def study(
            problem: Problem, ks: list[int], policies_for: Callable[[Problem], Policies]
        ) -> Scaling:
            """Do what `scaling` does, but with policies that may depend on the scaled problem."""
            results: dict[float, Result] = {}
            for k in ks:
                scaled = problem.scaled(k)
                results[k] = evaluate(scaled, policies_for(scaled), episodes, seed, workers=workers)
                forget_decisions(results[k])  # Nothing here replays them.
                advance(k)
            return Scaling(results)

        paper = study(reiman_wang(), scales, lambda _: ["t2", "lp", "fp", "oa"])
        variants = study(reiman_wang(), extra_scales, lambda _: [T2_WITH_COUNTER, "relaxed-t2"])

        # A coefficient of variation of 0 spaces the high class's requests evenly.
        demands = {"Poisson high class": None, "evenly spaced high class": Renewal([0, 1])}
        theorem = {}
        for name, demand in demands.items():
            problem = two_class().replace(demand=demand)
            theorem[name] = study(problem, extra_scales, _theorem_policies)

        renewal = {}
        for cv in _RENEWAL_CVS:
            name = f"renewal demand, cv {cv:g}"
            problem = reiman_wang().replace(demand=Renewal(cv))
            renewal[name] = study(problem, extra_scales, lambda _: ["t2", "lp"])
    return Experiments(paper=paper, variants=variants, theorem=theorem, renewal=renewal)


def _theorem_policies(problem: Problem) -> dict[str, CompiledPolicy | str]:
    """Return T², and the best policy that limits the low class and never changes that limit."""
    booking_limits = np.array([np.inf, _best_low_class_limit(problem)])
    return {"best fixed limit": booking_limit_policy(booking_limits), "t2": "t2"}


def _best_low_class_limit(problem: Problem) -> float:
    """Return how many seats the low class may buy on the problem two-class, by Littlewood's rule.

    The n-th seat is kept for the high class if high price × P(high demand ≥ n) > low price. With
    prices of 130 and 90, that chance must be above 69%. This gives the best fixed limit when the
    low class reaches it before the seats run out.
    """
    high_price, low_price = problem.prices
    (high_demand, _), _ = demand_tails(problem)
    is_worth_keeping = high_price * high_demand.chances > low_price
    seats_kept = high_demand.certain + int(is_worth_keeping.sum())
    return float(problem.capacities[0] - seats_kept)
