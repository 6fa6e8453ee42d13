"""The upper bounds on expected revenue that need dynamic programs.

The Lagrangian bound and the exact optimum are computed without error. The penalised bound is a mean
over sampled episodes, so it comes with a standard error. `docs/bounds.md` defines all three.
"""

from rm_gym.baselines.table import baselines_for
from rm_gym.model.problem import Problem
from rm_gym.results.statistics import Estimate, estimate


def planned_bounds(
    problem: Problem, exact: bool, seed: int
) -> tuple[dict[str, float], Estimate | None, list[str]]:
    """Work out the bounds that apply to the problem, with the exact optimum only if `exact` is set.

    Returns:
        The bounds by name; the penalised bound with its error, or None if there is none; and notes,
        such as why a bound is missing.
    """
    bounds, penalised_samples, notes = baselines_for(problem).bounds(problem, exact, seed)
    if penalised_samples is None:
        return bounds, None, notes
    penalised = estimate(penalised_samples)
    return bounds | {"penalised": penalised.mean}, penalised, notes
