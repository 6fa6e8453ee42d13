"""The bounds on expected revenue that need a dynamic program, for each kind of problem."""

from functools import partial
from typing import NamedTuple

from rm_gym.baselines.dynamic.exact_dp import exact_value
from rm_gym.baselines.dynamic.lagrangian import lagrangian_bound, lagrangian_bound_notes
from rm_gym.baselines.dynamic.penalised import penalised_values
from rm_gym.baselines.holding.exact import long_run_optimum, optimum_note
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats
from rm_gym.support.background import interruptibly
from rm_gym.support.errors import InputError


class DynamicBounds(NamedTuple):
    """The bounds that apply to a problem, and notes on those that do not."""

    values: dict[str, float]  # of those that need no sampling, by name
    penalised_samples: Floats | None  # [episode] whose mean is the penalised bound
    notes: list[str]


def inventory_bounds(problem: Problem, exact: bool, seed: int) -> DynamicBounds:
    """Return the Lagrangian and penalised bounds and, if `exact` is set, the optimum."""
    values = {"exact": exact_value(problem)} if exact else {}
    try:
        values["lagrangian"] = interruptibly(partial(lagrangian_bound, problem))
    except InputError as refusal:
        return DynamicBounds(values, None, [f"No Lagrangian bound. {refusal}"])
    try:
        samples = interruptibly(partial(penalised_values, problem, seed))
    except InputError as refusal:
        notes = [*lagrangian_bound_notes(problem), f"No penalised bound. {refusal}"]
        return DynamicBounds(values, None, notes)
    return DynamicBounds(values, samples, lagrangian_bound_notes(problem))


def holding_bounds(problem: Problem, exact: bool, seed: int) -> DynamicBounds:
    """Return no bound, since an episode starts empty and so can beat the long-run optimum."""
    note = "With holding, the only bounds are the fluid LP and hindsight."
    if exact:
        _, gain = interruptibly(partial(long_run_optimum, problem))
        note += " " + optimum_note(problem, gain)
    return DynamicBounds({}, None, [note])
