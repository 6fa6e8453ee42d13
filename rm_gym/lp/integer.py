"""The integer program: the most revenue that whole sales can earn.

HiGHS solves it, but lets a constraint or a whole number be off by 1e-6, which is more than the env
allows. With a capacity of 2 and a use of 0.6666667 it would make three sales, where the env makes
two. We therefore multiply the constraints by a large number, which shrinks the first error. Where
the rounded plan still overfills a resource, we solve again with a little less of that resource.
"""

import numpy as np

from rm_gym.lp.highs import quiet_milp
from rm_gym.model.network import FIT_TOLERANCE, total_worth
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import SolverError

_LARGEST_COEFFICIENT = 1e3  # The objective and each constraint are scaled to this.
_MOST_SOLVES = 10
_FIRST_RESERVE = 1e-7  # This share of its largest use is held back of an overfilled resource.
_RESERVE_GROWTH = 4  # The reserve grows by this factor each further time.


def integer_optimum(prices: Floats, usage: Floats, capacities: Floats, demand: Floats) -> float:
    """Return the most revenue from whole sales that fit, by the env's own test of what fits."""
    from scipy.optimize import Bounds, LinearConstraint

    largest_uses = np.where(usage.any(axis=1), usage.max(axis=1, initial=0.0), 1.0)
    allowed = capacities + FIT_TOLERANCE * largest_uses
    highest_price = prices.max(initial=0.0) or 1.0
    costs = -prices / highest_price * _LARGEST_COEFFICIENT  # HiGHS minimises.
    scaled_usage = usage * (_LARGEST_COEFFICIENT / largest_uses)[:, None]
    one_sale_fits = (usage <= allowed[:, None]).all(axis=0)
    most_sales = np.where(one_sale_fits, demand, 0.0)

    reserves = np.zeros(len(capacities))
    for _ in range(_MOST_SOLVES):
        room = np.maximum(allowed - reserves, 0.0) * _LARGEST_COEFFICIENT / largest_uses
        result = quiet_milp(
            costs,
            integrality=np.ones(len(prices), np.int64),
            bounds=Bounds(0, most_sales),
            constraints=LinearConstraint(scaled_usage, ub=room),
            options={"mip_rel_gap": 0.0},
        )
        if result.x is None:
            break
        sales = np.round(result.x)
        is_overfilled = usage @ sales > allowed
        if not is_overfilled.any():
            return float(total_worth(prices, sales))
        larger_reserves = np.maximum(_RESERVE_GROWTH * reserves, _FIRST_RESERVE * largest_uses)
        reserves[is_overfilled] = larger_reserves[is_overfilled]
    raise SolverError(f"HiGHS found no integer optimum that fits: {result.message}")
