"""The best whole sales."""

import numpy as np

from rm_gym.lp.highs import quiet_milp
from rm_gym.model.network import FIT_TOLERANCE, worth
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import SolverError

_ROW_SIZE = 1e3
_MOST_TIGHTENINGS = 10


def integer_optimum(prices: Floats, usage: Floats, capacities: Floats, demand: Floats) -> float:
    """The best revenue from whole sales that fit as the env would have them fit."""
    from scipy.optimize import Bounds, LinearConstraint

    # HiGHS lets a row, or a whole number, be 1e-6 off. Large rows shrink the first error; where
    # a plan still overfills a resource, it is solved again with less of that resource.
    unit = np.where(usage.any(axis=1), usage.max(axis=1, initial=0.0), 1.0)
    allowed, margin = capacities + FIT_TOLERANCE * unit, np.zeros(len(capacities))
    for _ in range(_MOST_TIGHTENINGS):
        found = quiet_milp(
            -prices / (prices.max(initial=0.0) or 1.0) * _ROW_SIZE,
            integrality=np.ones(len(prices), np.int64),
            bounds=Bounds(0, np.where((usage <= allowed[:, None]).all(axis=0), demand, 0.0)),
            constraints=LinearConstraint(
                usage * (_ROW_SIZE / unit)[:, None],
                ub=np.maximum(allowed - margin, 0.0) * _ROW_SIZE / unit,
            ),
            options={"mip_rel_gap": 0.0},
        )
        if found.x is None:
            break
        sales = np.round(found.x)
        if not (overfilled := usage @ sales > allowed).any():
            return float(worth(prices, sales))
        margin[overfilled] = np.maximum(4 * margin, 1e-7 * unit)[overfilled]
    raise SolverError(f"HiGHS found no integer optimum that fits: {found.message}")
