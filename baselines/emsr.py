"""Belobaba's EMSR-b on each resource, with prices less the other resources' bid prices (DAVN).

A class's *fare* on a resource is its price less the bid prices of its other resources, for each
unit that it uses. Its *protection level* there is the capacity kept for the classes with higher
fares. A request is accepted if it leaves at least that much on each of its resources.

EMSR-b pools the dearer classes into one. Their demand to come is taken as normal, with mean μ and
standard deviation s, and F is their mean fare. Littlewood's rule then gives the level for a fare f:

    level = μ + s · Φ⁻¹(1 - f / F).

For example, with μ = 25, s = 5 and F = 200, a fare of 50 must leave 25 + 5 · 0.67 = 28.4 seats,
which is rounded to 28.

The variance of a class's demand is taken as its mean, times cv² for renewal demand. The horizon is
cut into `stages` equal stages, and each has its own levels, from the demand still to come.
"""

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

_PROTECTION_LEVELS = limits.Limit(50_000_000, "protection levels", "Lower stages.")
_LEAST_CHANCE = 1e-12  # Chances stay this far from 0 and 1, where Φ⁻¹ is infinite.


class ProtectionLevels(NamedTuple):
    """The rule that accepts a request if it leaves enough capacity for the dearer classes."""

    usage: Usage
    levels: Floats  # [stage, entry] the capacity that a sale must leave on the entry's resource

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        usage = self.usage
        j = request.customer_class
        stages = len(self.levels)
        stage = min(int(request.time * stages), stages - 1)
        for entry in range(usage.starts[j], usage.starts[j + 1]):
            left_after_sale = ledger.remaining[usage.resources[entry]] - usage.amounts[entry]
            if max(left_after_sale, 0.0) < self.levels[stage, entry]:
                return False
        return True


def emsr(problem: Problem, *, stages: int = 100) -> CompiledPolicy:
    """EMSR-b protection levels per resource, renewed at each stage of the horizon."""
    usage = usage_of(problem)
    fares = _unit_fares(problem)
    stages = whole_number("stages", stages, least=1)
    _PROTECTION_LEVELS.check(stages * max(len(fares), problem.num_classes), "The policy")

    means, variances = _demand_to_come(problem, stages)
    levels = np.zeros_like(means)
    for resource in range(problem.num_resources):
        entries = np.flatnonzero(usage.resources == resource)
        unrounded = _emsr_b_levels(fares[entries], means[:, entries], variances[:, entries])
        levels[:, entries] = _rounded_to_units(unrounded, problem, resource)

    note = ""
    if not isinstance(problem.demand, Poisson | TimeVarying | Periods | Renewal):
        note = "It takes the variance of demand as that of Poisson demand."
    return CompiledPolicy(ProtectionLevels(usage, frozen(levels)), note=note)


def _unit_fares(problem: Problem) -> Floats:
    """Return each entry's fare for one unit of its resource."""
    usage = usage_of(problem)
    bid_prices = solve_fluid(problem).bid_prices
    margins = problem.prices - bid_prices @ problem.usage
    # The margin is net of all bid prices, so the resource's own is added back.
    fares: Floats = margins[entry_classes(usage)] / usage.amounts + bid_prices[usage.resources]
    return fares


def _demand_to_come(problem: Problem, stages: int) -> tuple[Floats, Floats]:
    """Return the mean and variance of the capacity asked for from a stage on, as [stage, entry]."""
    usage = usage_of(problem)
    classes = entry_classes(usage)
    requests = tabulate(demand_curve_of(problem), np.arange(stages) / stages)
    variance_to_mean = problem.demand.cv**2 if isinstance(problem.demand, Renewal) else np.ones(1)
    means = requests[:, classes] * usage.amounts
    variances = (requests * variance_to_mean)[:, classes] * usage.amounts**2
    return means, variances


def _emsr_b_levels(fares: Floats, means: Floats, variances: Floats) -> Floats:
    """Return the protection levels of one resource's entries, as [stage, entry]."""
    from scipy.special import ndtri

    dearest_first = np.argsort(-fares, kind="stable")
    # Fares that differ only by rounding protect nothing from each other.
    num_dearer = np.searchsorted(-fares[dearest_first], -fares - TIE * np.abs(fares))

    def sum_over_dearer(values: Floats) -> Floats:
        with_leading_zero = np.pad(values[:, dearest_first], ((0, 0), (1, 0)))
        return np.cumsum(with_leading_zero, axis=1)[:, num_dearer]

    pooled_mean = sum_over_dearer(means)  # μ
    pooled_deviation = np.sqrt(sum_over_dearer(variances))  # s
    pooled_revenue = sum_over_dearer(means * fares)  # μ · F
    fare_ratio = np.divide(
        fares * pooled_mean, pooled_revenue, out=np.ones_like(pooled_mean), where=pooled_revenue > 0
    )
    quantile = ndtri(np.clip(1 - fare_ratio, _LEAST_CHANCE, 1 - _LEAST_CHANCE))
    # A class that does not even pay for its other resources is never accepted.
    return np.where(fares < 0, np.inf, pooled_mean + quantile * pooled_deviation)


def _rounded_to_units(levels: Floats, problem: Problem, resource: int) -> Floats:
    """Round levels to the largest unit that divides all uses of the resource, if there is one."""
    try:
        unit = common_unit(problem, resource)
    except InputError:
        return levels
    # A sale that leaves exactly the level must pass, whatever the rounding errors.
    return (np.rint(levels / unit) - TIE) * unit
