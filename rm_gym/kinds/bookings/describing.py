"""The choice of the part that writes portable observations among real bookings.

Usually that is the `InventoryDescriber`. But where most bookings soon cancel and the money is in
their fees, capacity in effect comes back: a booking holds it for an exponential time, and pays its
fee. "portable-v2" then describes the problem as one with `holding`.
"""

import numpy as np

from rm_gym.kinds.holding.describing import new_holding_describer
from rm_gym.kinds.shared.features import Describer
from rm_gym.kinds.shared.inventory_describer import new_inventory_describer
from rm_gym.model.holding import Holding
from rm_gym.model.net import net_problem
from rm_gym.model.problem import Problem, per_problem, staying_of
from rm_gym.model.terms import fees_of, terms_of

# A problem is in effect one with holding if it meets both of these:
_LEAST_HAZARD = 2  # Every class's bookings last at most half the horizon on average.
_FEES_OVER_PRICES = 2  # The fees on offer are over twice the prices of the requests that stay.


def new_booking_describer(problem: Problem, forecast: Problem, observation: str) -> Describer:
    """Return a describer of the problem's requests that expects what the forecast says."""
    with_holding = None if observation == "portable" else _as_holding(forecast)
    if with_holding is None:
        return new_inventory_describer(problem, forecast, observation)
    return new_holding_describer(with_holding)._replace(
        earned_shares=fees_of(forecast), allowances=terms_of(forecast).allowances
    )


@per_problem(2)
def _as_holding(problem: Problem) -> Problem | None:
    """Return the problem with `holding` that this one is in effect, or None if there is none."""
    staying = staying_of(problem)
    piece_lengths = np.diff(staying.hazards.ends, prepend=0.0)
    mean_hazards = (staying.hazards.rates.T @ piece_lengths)[staying.kinds]  # [class]
    if mean_hazards.min() < _LEAST_HAZARD:
        return None

    fees = fees_of(problem)
    staying_requests = net_problem(problem, 1, False).problem.rates
    fees_on_offer = problem.prices @ ((problem.rates - staying_requests) * fees)
    if fees_on_offer <= _FEES_OVER_PRICES * problem.prices @ staying_requests:
        return None
    return problem.replace(
        prices=problem.prices * fees,
        capacities=problem.capacities + terms_of(problem).allowances,
        cancellations=None,
        holding=Holding(1 / mean_hazards),
    )
