"""Words for the features that more than one kind of problem can have."""

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.model.demand import Uncertain
from rm_gym.model.problem import Problem, has_own_prices


def range_of(values: ArrayLike, form: str = ".3g") -> str:
    """Return "0.1 to 0.3" for the lowest and the highest value, or "0.1" if those look the same."""
    lowest = f"{np.min(values):{form}}"
    highest = f"{np.max(values):{form}}"
    return lowest if lowest == highest else f"{lowest} to {highest}"


def demand_notes(problem: Problem) -> list[str]:
    """Return a sentence on own prices and one on uncertain volume, if the problem has them."""
    notes = []
    if has_own_prices(problem):
        notes.append(f"Requests have their own prices, with a cv of {range_of(problem.price_cv)}.")
    demand = problem.demand
    if isinstance(demand, Uncertain):
        notes.append(
            f"The volume has a cv of {demand.cv:.3g}, and each class's {range_of(demand.class_cv)}."
        )
    return notes


def volume_shown(problem: Problem) -> list[str]:
    """Name what the observation of an uncertain volume shows of the forecast, if there is one."""
    return ["the requests expected so far"] if isinstance(problem.demand, Uncertain) else []
