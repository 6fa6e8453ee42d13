"""Building the part that writes portable observations where capacity comes back.

`describer.py` has that part. This file works out, once for each forecast, the tables and the other
constants that it reads.
"""

import numpy as np

from rm_gym.kinds.holding.describer import TURNOVER, HoldingDescriber
from rm_gym.kinds.holding.steady_values import new_steady_values
from rm_gym.kinds.shared.lp_features import lp_band_count, new_lp_features
from rm_gym.lp.fluid import solve_fluid
from rm_gym.model.grids import has_memoryless_demand
from rm_gym.model.net import net_problem
from rm_gym.model.problem import (
    Problem,
    demand_curve_of,
    has_own_prices,
    mean_durations,
    per_problem,
)
from rm_gym.support.arrays import TINY, Floats, frozen, working_copy
from rm_gym.support.errors import InputError
from rm_gym.valuation.marginal_values import MarginalValues, no_tables
from rm_gym.valuation.trust import entanglement, neighbour_usage, table_distrust

_MOST_UPDATES = 2e9  # If its tables would need more, the describer does without them.
_DOUBT_WITH_OWN_PRICES = 0.3


def new_holding_describer(forecast: Problem) -> HoldingDescriber:
    """Return a describer that expects what the forecast says."""
    return working_copy(_cached_describer(forecast))


@per_problem(2)
def _cached_describer(forecast: Problem) -> HoldingDescriber:
    """Return the describer that all others of this forecast copy, as tables are slow to build."""
    assert forecast.holding
    for_tables = net_problem(forecast, "few", False)
    for_lp = net_problem(forecast, lp_band_count(forecast), False)
    tables, typical_values = _tables_and_typical_values(forecast, for_tables.problem)
    cheapest_bands = for_tables.bands.starts[:-1]
    entanglements = entanglement(for_tables.problem, typical_values)[cheapest_bands]

    steady = for_lp.problem
    near_future = Problem(steady.prices, TURNOVER * steady.rates, steady.capacities, steady.usage)
    durations = mean_durations(forecast)
    # Weighting each class by its offered load gives the mean duration of the requests alive.
    use_rates = forecast.usage * (forecast.rates + TINY)  # [resource, class]
    usual_durations = (use_rates @ durations**2 + TINY) / (use_rates @ durations + TINY)
    return HoldingDescriber(
        lp=new_lp_features(forecast, near_future, for_lp.bands),
        tables=tables,
        first_bands=for_tables.bands.starts,
        offered_loads=demand_curve_of(steady),
        dense_usage=frozen(forecast.usage.T),
        mean_durations=durations,
        duration_cvs=frozen(np.full(forecast.num_classes, forecast.holding.cv)),
        earned_shares=frozen(np.ones(forecast.num_classes)),
        allowances=frozen(np.zeros(forecast.num_resources)),
        usual_durations=frozen(usual_durations),
        typical_values=frozen(np.maximum(typical_values, 0.0)),
        rivals_use=neighbour_usage(for_tables.problem, typical_values),
        entanglements=frozen(entanglements),
        doubts=table_distrust(entanglements, _least_doubt(forecast, tables)),
        knows_durations=forecast.holding.known,
        free=np.zeros(forecast.num_resources),
    )


def _tables_and_typical_values(forecast: Problem, net: Problem) -> tuple[MarginalValues, Floats]:
    """Return the tables, and each resource's median value of a unit.

    Where the tables cannot be built, return empty ones and the net problem's bid prices.
    """
    try:
        tables, typical_costs = new_steady_values(forecast, True, _MOST_UPDATES)
    except InputError:
        return no_tables(net), solve_fluid(net).bid_prices
    # A band's median cost is infinite if it usually does not fit, and such bands are left out.
    resources = tables.usage.resources
    finite_amounts = np.isfinite(typical_costs) * tables.usage.amounts
    finite_costs = np.nan_to_num(typical_costs, posinf=0)
    amounts = np.bincount(resources, finite_amounts, net.num_resources)
    costs = np.bincount(resources, finite_costs, net.num_resources)
    return tables, costs / np.maximum(amounts, TINY)


def _least_doubt(forecast: Problem, tables: MarginalValues) -> float:
    """Return the doubt that the tables would deserve even on a single resource."""
    holding = forecast.holding
    assert holding
    # The tables take all durations as exponential with one mean.
    spread_of_means = np.log(mean_durations(forecast)).std()
    doubt = float(spread_of_means + np.abs(holding.cv - 1).max() / 2)
    if has_own_prices(forecast):
        doubt = max(doubt, _DOUBT_WITH_OWN_PRICES)
    if holding.known or not has_memoryless_demand(forecast) or len(tables.values) == 0:
        doubt = max(doubt, 1.0)
    return doubt
