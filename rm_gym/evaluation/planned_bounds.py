"""The bounds that need dynamic programs."""

from functools import partial

from rm_gym.baselines.dynamic.exact_dp import exact_value
from rm_gym.baselines.dynamic.lagrangian import bound_notes, lagrangian_bound
from rm_gym.baselines.dynamic.penalised import penalised_values
from rm_gym.model.problem import Problem
from rm_gym.results.statistics import Estimate, estimate
from rm_gym.support.background import interruptibly
from rm_gym.support.errors import InputError


def planned_bounds(
    problem: Problem, exact: bool, seed: int
) -> tuple[dict[str, float], Estimate | None, list[str]]:
    """The bounds by name, the penalised with its error, and notes."""
    found = {"exact": exact_value(problem)} if exact else {}
    try:
        found["lagrangian"] = interruptibly(partial(lagrangian_bound, problem))
    except InputError as refusal:
        return found, None, [f"No Lagrangian bound. {refusal}"]
    try:
        penalised = estimate(interruptibly(partial(penalised_values, problem, seed)))
    except InputError as refusal:
        return found, None, [*bound_notes(problem), f"No penalised bound. {refusal}"]
    return found | {"penalised": penalised.mean}, penalised, bound_notes(problem)
