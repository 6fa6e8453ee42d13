"""How far the value tables can be trusted.

They are exact for a resource by itself. They err where the requests that are about worth their
cost on one resource also pay for others, whose levels the tables can only guess.
"""

import numpy as np

from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats, frozen
from rm_gym.valuation.marginal_values import MarginalValues


def opening_values(tables: MarginalValues, problem: Problem) -> Floats:
    """Of a unit of each resource, at time 0 and full capacity."""
    if not len(tables.values):
        return np.full(problem.num_resources, float(problem.prices.mean()))
    tops = tables.offsets[1:] - 1
    values: Floats = np.where(tops > tables.offsets[:-1], tables.values[0, tops], 0) / tables.units
    return np.maximum(values, 0.0)


def _rivalry(problem: Problem, values: Floats) -> Floats:
    """Each class's share of the marginal sales on each resource, per unit of it."""
    gaps = 4 * (1 - (values @ problem.usage + 1e-300) / (problem.prices + 1e-300)).clip(-9, 9)
    weights = (problem.usage > 0) * (problem.rates / (1 + gaps**2))
    shares: Floats = weights / np.maximum((weights * problem.usage).sum(axis=1), 1e-300)[:, None]
    return shares


def entanglement(problem: Problem, values: Floats) -> Floats:
    """By class: over its resources, the share of their marginal sales' cost that is elsewhere."""
    costs = problem.usage * values[:, None]
    shares = costs / np.maximum(costs.sum(axis=0), 1e-300)
    elsewhere = (_rivalry(problem, values) * problem.usage * (shares.sum(axis=0) - shares)).sum(
        axis=1
    )
    found: Floats = np.clip(elsewhere @ shares, 0.0, 1.0)
    return found


def neighbours(problem: Problem, values: Floats) -> Floats:
    """What the marginal sales of a unit of each resource take of each other one."""
    return frozen(_rivalry(problem, values) @ problem.usage.T * (1 - np.eye(len(values))))


def doubts(entangled: Floats, least: float) -> Floats:
    """From 0, where the tables are exact, to 1."""
    return frozen(np.minimum(np.maximum(3 * entangled, least), 1.0))
