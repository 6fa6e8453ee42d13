"""Choosing how to describe a request among real bookings."""

import numpy as np

from rm_gym.kinds.holding.describer import new_holding_describer
from rm_gym.kinds.shared.features import Describer
from rm_gym.kinds.shared.inventory_describer import new_inventory_describer
from rm_gym.model.holding import Holding
from rm_gym.model.net import fees_of, net_problem, terms_of
from rm_gym.model.problem import Problem, per_problem, staying_of


def new_booking_describer(problem: Problem, forecast: Problem, observation: str) -> Describer:
    """Return a describer of the problem's requests that expects what the forecast says."""
    in_effect = None if observation == "portable" else _as_holding(forecast)
    if in_effect is None:
        return new_inventory_describer(problem, forecast, observation)
    return new_holding_describer(in_effect)._replace(
        paid=fees_of(forecast), allowances=terms_of(forecast).allowances
    )


@per_problem(2)
def _as_holding(problem: Problem) -> Problem | None:
    """Where bookings soon cancel and the money is in their fees, capacity in effect comes back."""
    staying, fees = staying_of(problem), fees_of(problem)
    hazards = (staying.hazards.rates.T @ np.diff(staying.hazards.ends, prepend=0.0))[staying.kinds]
    if hazards.min() < 2:
        return None
    stays = net_problem(problem, 1, False).problem.rates
    if problem.prices @ ((problem.rates - stays) * fees) <= 2 * problem.prices @ stays:
        return None
    return problem.replace(
        prices=problem.prices * fees,
        capacities=problem.capacities + terms_of(problem).allowances,
        cancellations=None,
        holding=Holding(1 / hazards),
    )
