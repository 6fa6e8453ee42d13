"""The bounds that need dynamic programs."""

from functools import partial

from rm_gym.baselines.dynamic.exact_dp import exact_value
from rm_gym.baselines.dynamic.lagrangian import bound_notes, lagrangian_bound
from rm_gym.baselines.dynamic.penalised import penalised_values
from rm_gym.baselines.holding.exact import long_run_optimum, optimum_note
from rm_gym.model.problem import Problem
from rm_gym.results.statistics import Estimate, estimate
from rm_gym.support.background import interruptibly
from rm_gym.support.errors import InputError


def planned_bounds(
    problem: Problem, exact: bool, seed: int
) -> tuple[dict[str, float], Estimate | None, list[str]]:
    """The bounds by name, the penalised with its error, and notes."""
    if problem.holding:
        note = "With holding, the only bounds are the fluid LP and hindsight."
        if exact:  # An episode starts empty, so the long-run optimum is no bound on it.
            note += " " + optimum_note(
                problem, interruptibly(partial(long_run_optimum, problem))[1]
            )
        return {}, None, [note]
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
