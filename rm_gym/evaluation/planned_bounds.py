"""The bounds that need dynamic programs, with the sampling error of the penalised one."""

from rm_gym.baselines.table import baselines_for
from rm_gym.model.problem import Problem
from rm_gym.results.statistics import Estimate, estimate


def planned_bounds(
    problem: Problem, exact: bool, seed: int
) -> tuple[dict[str, float], Estimate | None, list[str]]:
    """Return the bounds by name, the penalised bound with its error, and notes on the others."""
    values, samples, notes = baselines_for(problem).bounds(problem, exact, seed)
    if samples is None:
        return values, None, notes
    penalised = estimate(samples)
    return values | {"penalised": penalised.mean}, penalised, notes
