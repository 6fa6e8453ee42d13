"""The upper bounds on expected revenue that need dynamic programs.

The Lagrangian bound and the exact optimum are computed without error. The penalised bound is a mean
over sampled episodes, so it comes with a standard error. `docs/bounds.md` defines all three.
"""

from typing import NamedTuple

from rm_gym.baselines.table import baselines_for
from rm_gym.model.problem import Problem
from rm_gym.results.statistics import Estimate, estimate


class PlannedBounds(NamedTuple):
    """The bounds that apply to a problem."""

    values: dict[str, float]  # by the bound's name
    penalised: Estimate | None  # the penalised bound with its error, if there is one
    notes: list[str]  # such as why a bound is missing


def planned_bounds(problem: Problem, exact: bool, seed: int) -> PlannedBounds:
    """Work out the problem's bounds, with the exact optimum only if `exact` is set."""
    bounds, penalised_samples, notes = baselines_for(problem).bounds(problem, exact, seed)
    if penalised_samples is None:
        return PlannedBounds(bounds, None, notes)
    penalised = estimate(penalised_samples)
    return PlannedBounds(bounds | {"penalised": penalised.mean}, penalised, notes)
