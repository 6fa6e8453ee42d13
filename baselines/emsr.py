"""Belobaba's EMSR-b on each resource, with prices less the other resources' bid prices (DAVN)."""

from typing import NamedTuple

import numpy as np

from rm_gym.lp.fluid import solve_fluid
from rm_gym.lp.planner import TIE
from rm_gym.model.demand import Periods, Poisson, Renewal, TimeVarying
from rm_gym.model.demand_curve import tabulate
from rm_gym.model.grids import common_unit
from rm_gym.model.network import Usage, entry_classes
from rm_gym.model.problem import Problem, demand_curve_of, usage_of
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, frozen
from rm_gym.support.errors import InputError, whole_number

_LEVELS = limits.Limit(50_000_000, "protection levels", "Lower stages.")


class Protection(NamedTuple):
    usage: Usage
    levels: Floats  # [stage, entry] capacity kept for dearer classes

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        usage, j = self.usage, request.customer_class
        stage = min(int(request.time * len(self.levels)), len(self.levels) - 1)
        for entry in range(usage.starts[j], usage.starts[j + 1]):
            left = ledger.remaining[usage.resources[entry]] - usage.amounts[entry]
            if max(left, 0.0) < self.levels[stage, entry]:
                return False
        return True


def emsr(problem: Problem, *, stages: int = 100) -> CompiledPolicy:
    """EMSR-b protection levels per resource, renewed at each stage of the horizon."""
    usage, bids = usage_of(problem), solve_fluid(problem).bid_prices
    classes = entry_classes(usage)
    stages = whole_number("stages", stages, least=1)
    _LEVELS.check(stages * max(len(classes), problem.num_classes), "The policy")
    margins = problem.prices - bids @ problem.usage
    unit_fares = margins[classes] / usage.amounts + bids[usage.resources]
    demand = tabulate(demand_curve_of(problem), np.arange(stages) / stages)
    dispersion = problem.demand.cv**2 if isinstance(problem.demand, Renewal) else np.ones(1)
    means = demand[:, classes] * usage.amounts
    variances = (demand * dispersion)[:, classes] * usage.amounts**2
    levels = np.zeros_like(means)
    for resource in range(problem.num_resources):
        entries = np.flatnonzero(usage.resources == resource)
        exact = _levels(unit_fares[entries], means[:, entries], variances[:, entries])
        levels[:, entries] = _rounded(exact, problem, resource)
    is_own = not isinstance(problem.demand, Poisson | TimeVarying | Periods | Renewal)
    note = "It takes the variance of demand as that of Poisson demand." * is_own
    return CompiledPolicy(Protection(usage, frozen(levels)), note=note)


def _rounded(levels: Floats, problem: Problem, resource: int) -> Floats:
    """To the nearest unit of the resource, if its uses have one."""
    try:
        unit = common_unit(problem, resource)
    except InputError:
        return levels
    return (np.rint(levels / unit) - TIE) * unit


def _levels(fares: Floats, means: Floats, variances: Floats) -> Floats:
    """Littlewood's rule for each class against the pool of all dearer ones, with normal demand."""
    from scipy.special import ndtri

    order = np.argsort(-fares, kind="stable")
    dearer = np.searchsorted(-fares[order], -fares - 1e-9 * np.abs(fares))

    def pooled(values: Floats) -> Floats:
        return np.cumsum(np.pad(values[:, order], ((0, 0), (1, 0))), axis=1)[:, dearer]

    mean, revenue = pooled(means), pooled(means * fares)
    fare_ratio = np.divide(fares * mean, revenue, out=np.ones_like(mean), where=revenue > 0)
    quantile = ndtri(np.clip(1 - fare_ratio, 1e-12, 1 - 1e-12))
    return np.where(fares < 0, np.inf, mean + quantile * np.sqrt(pooled(variances)))
