"""How far the value tables can be trusted, which the portable observations tell an agent.

The tables are exact for a resource by itself. They err where its marginal sales also use other
resources, whose levels the tables can only guess. A resource's *marginal sales* are the ones that
it would gain or lose with one more or one less unit. They come from the classes whose price is
close to their *cost*, which is the value of all the units that they use.

A resource's *entanglement* is the share of its marginal sales' cost that lies on other resources.
For example, if a leg worth 30 sells its last seat to trips that also use a leg worth 10, its
entanglement is 10 / 40. A class's entanglement is the mean over its resources, weighted by their
shares of its cost.

Throughout, `unit_values` gives the value of one unit of each resource.
"""

import numpy as np

from rm_gym.model.problem import Problem
from rm_gym.support.arrays import TINY, Floats, frozen
from rm_gym.valuation.marginal_values import MarginalValues

_GAP_SCALE = 4  # A class whose cost is 1/4 away from its price counts half as a marginal one.
_MOST_GAP = 9  # A larger gap is cut to this many prices, so that its square cannot overflow.
_DISTRUST_PER_ENTANGLEMENT = 3


def opening_unit_values(tables: MarginalValues, problem: Problem) -> Floats:
    """Return the value of a unit of each resource, at time 0 and full capacity.

    Without tables, the mean price stands in for every resource's value.
    """
    if not len(tables.values):
        return np.full(problem.num_resources, float(problem.prices.mean()))
    top_cells = tables.offsets[1:] - 1
    has_capacity = top_cells > tables.offsets[:-1]
    unit_values: Floats = np.where(has_capacity, tables.values[0, top_cells], 0) / tables.units
    return np.maximum(unit_values, 0.0)


def _marginal_sales(problem: Problem, unit_values: Floats) -> Floats:
    """Return how many sales of each class fill a resource's marginal unit, as [resource, class].

    A class counts by its demand, and for less the further its cost is from its price.
    """
    cost_over_price = (unit_values @ problem.usage + TINY) / (problem.prices + TINY)
    gaps = _GAP_SCALE * (1 - cost_over_price).clip(-_MOST_GAP, _MOST_GAP)
    weights = (problem.usage > 0) * (problem.rates / (1 + gaps**2))
    weighted_use = (weights * problem.usage).sum(axis=1)
    sales: Floats = weights / np.maximum(weighted_use, TINY)[:, None]
    return sales


def entanglement(problem: Problem, unit_values: Floats) -> Floats:
    """Return each class's entanglement, from 0 to 1."""
    # These four arrays are [resource, class].
    costs = problem.usage * unit_values[:, None]
    cost_shares = costs / np.maximum(costs.sum(axis=0), TINY)
    shares_elsewhere = cost_shares.sum(axis=0) - cost_shares
    marginal_use = _marginal_sales(problem, unit_values) * problem.usage

    by_resource = (marginal_use * shares_elsewhere).sum(axis=1)
    by_class: Floats = np.clip(by_resource @ cost_shares, 0.0, 1.0)
    return by_class


def neighbour_usage(problem: Problem, unit_values: Floats) -> Floats:
    """Return what the marginal sales of one unit use elsewhere, as [resource, other resource]."""
    use = _marginal_sales(problem, unit_values) @ problem.usage.T
    off_diagonal = 1 - np.eye(len(unit_values))
    return frozen(use * off_diagonal)


def table_distrust(entanglements: Floats, least: float) -> Floats:
    """Return how little to trust the tables for each class, from 0 (they are exact) to 1.

    The distrust is three times the class's entanglement. The caller sets a floor, `least`, for
    whatever else the tables leave out.
    """
    distrust = np.maximum(_DISTRUST_PER_ENTANGLEMENT * entanglements, least)
    return frozen(np.minimum(distrust, 1.0))
