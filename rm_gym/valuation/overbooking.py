"""What overbooking risks: the cost of turning customers away, and the spread of those who come.

A *denial* turns away a customer who comes at time 1 and finds no room. It refunds the price, and
pays a penalty on top. This module has two ways of planning for that. `newsvendor_safety` tells a
rule how much capacity to hold back, and `tables_with_risk` counts denials in the value tables.

Both take three arguments. `problem` has the real bookings, and `net` is the textbook problem that
stands for it, whose classes are price bands and whose demand is the requests that will stay.
`bands` says which bands belong to each class. The *plan* is the solution of `net`'s fluid LP.
"""

import numpy as np

from rm_gym.lp.fluid import FluidSolution, solve_fluid
from rm_gym.model.bands import Bands
from rm_gym.model.cancellations import stay_chances
from rm_gym.model.demand_curve import tabulate
from rm_gym.model.grids import capacity_grid
from rm_gym.model.problem import Problem, demand_curve_of, staying_of
from rm_gym.model.terms import penalties_of, terms_of
from rm_gym.support.arrays import TINY, Floats, frozen
from rm_gym.support.errors import InputError
from rm_gym.valuation.field_tables import OverbookingRisk
from rm_gym.valuation.marginal_values import MarginalValues, marginal_values, no_tables

_TIME_SPANS = 32  # The variance from cancellations is found for this many equal spans of time.
_MOST_MARGIN = 3.0  # standard deviations
_LEAST_SHARE = 1e-3  # Every band is taken to sell a little, so that every resource has some use.
_UNIT_TOLERANCE = 1e-9  # An amount this close above a whole number of units is not rounded up.


def newsvendor_safety(problem: Problem, net: Problem, bands: Bands) -> Floats:
    """Return how many standard deviations of its use each resource should hold back.

    This is the newsvendor's balance. A margin holds for every class, so a unit left empty loses r,
    the mean price of a planned sale. A unit too many costs p, the penalty of the cheapest. Then

        margin = Φ⁻¹(p / (p + r)).

    For example, p = 300 and r = 100 give 0.67. Sales are whole, which already holds back half a
    sale, so the margin is lowered by that much. It is 0 on a resource that cannot be overbooked.
    """
    from scipy.special import ndtri

    plan = solve_fluid(net)
    sales = (net.usage > 0) * plan.allocation  # [resource, band]
    planned_use = (sales * net.usage).sum(axis=1)
    empty_cost = sales @ net.prices / np.maximum(planned_use, TINY)  # r
    _, penalties = _refunds_and_penalties(problem, net, bands)
    overflow_cost = _cheapest_per_unit(penalties, net, plan)  # p
    critical_ratio = (overflow_cost + TINY) / (overflow_cost + empty_cost + 2 * TINY)
    margins = ndtri(critical_ratio).clip(-_MOST_MARGIN, _MOST_MARGIN)

    # A booking that is still on hand at time 1 can only fail to show.
    show_chances = stay_chances(staying_of(problem), np.ones(1))[0]
    no_show_chances = 1 - show_chances.repeat(np.diff(bands.starts))
    spread_in_sales = np.sqrt(sales @ no_show_chances + 1)
    margins -= 0.5 / spread_in_sales
    return frozen(np.where(terms_of(problem).allowances > 0, margins, 0.0))


def tables_with_risk(problem: Problem, net: Problem, bands: Bands) -> tuple[MarginalValues, Floats]:
    """Return value tables on net capacity, and each resource's *headroom*.

    Net capacity is the capacity less the expected use by the bookings on hand, and the headroom is
    how far below 0 the tables follow it. To read them, add the headroom to the net capacity.

    The tables allow for two kinds of chance. The expected use drifts as bookings cancel or last. At
    time 1 the no-shows spread it once more, and whoever does not fit is denied.
    """
    try:
        # A resource that no class uses has an infinite unit.
        units = np.nan_to_num(capacity_grid(net).units, posinf=1.0)
    except InputError:
        return no_tables(net), np.zeros(net.num_resources)
    plan = solve_fluid(net)
    final_spreads, variance_rates = _uncertainty_of_use(problem, net, bands, plan)

    # The tables reach two standard deviations and two of the largest sales beyond the capacity, if
    # the problem allows so much overbooking.
    wanted_headroom = 2 * final_spreads + 2 * net.usage.max(axis=1)
    allowed_headroom = np.minimum(wanted_headroom, terms_of(problem).allowances)
    headroom = np.ceil(allowed_headroom / units - _UNIT_TOLERANCE) * units
    risk = OverbookingRisk(
        headroom=headroom,
        denial_costs=_denial_costs(problem, net, bands, plan),
        final_spreads=final_spreads,
        variance_rates=variance_rates,
    )
    with_headroom = net.replace(capacities=net.capacities + headroom)
    return marginal_values(with_headroom, risk), headroom


def _refunds_and_penalties(problem: Problem, net: Problem, bands: Bands) -> tuple[Floats, Floats]:
    """Return, for each band, the price that a denial refunds and the penalty on top of it."""
    bands_per_class = np.diff(bands.starts)
    # Net prices include fees. Scaling a class's bands to its mean price takes those out again.
    net_price_sums = np.add.reduceat(net.prices, bands.starts[:-1])
    scales = problem.prices * bands_per_class / np.maximum(net_price_sums, TINY)
    refunds = net.prices * scales.repeat(bands_per_class)
    return refunds, refunds * penalties_of(problem).repeat(bands_per_class)


def _cheapest_per_unit(costs: Floats, net: Problem, plan: FluidSolution) -> Floats:
    """Return each resource's lowest cost per unit of use, among the bands that the plan serves.

    `costs` is [band] or [resource, band]. The result is at least 0, and 0 where no band is served.
    """
    is_served = net.usage * plan.allocation > 0
    unit_costs = np.full(net.usage.shape, np.inf)
    np.divide(costs, net.usage, out=unit_costs, where=is_served)
    cheapest: Floats = np.nan_to_num(np.maximum(unit_costs.min(axis=1), 0.0), posinf=0.0)
    return cheapest


def _denial_costs(problem: Problem, net: Problem, bands: Bands, plan: FluidSolution) -> Floats:
    """Return what it costs to free one unit of each resource by denying the cheapest booking."""
    refunds, penalties = _refunds_and_penalties(problem, net, bands)
    # A denial also frees the booking's other resources, which are worth their bid prices.
    freed_elsewhere = plan.bid_prices @ net.usage - plan.bid_prices[:, None] * net.usage
    return _cheapest_per_unit(refunds + penalties - freed_elsewhere, net, plan)


def _uncertainty_of_use(
    problem: Problem, net: Problem, bands: Bands, plan: FluidSolution
) -> tuple[Floats, Floats]:
    """Return the `final_spreads` and `variance_rates` of an `OverbookingRisk`, under the plan."""
    times = np.linspace(0, 1, _TIME_SPANS + 1)
    planned_shares = plan.allocation / np.maximum(net.rates, TINY)
    # These three arrays are [time, band].
    demand_so_far = net.rates * (1 + _LEAST_SHARE) - tabulate(demand_curve_of(net), times)
    sales_so_far = demand_so_far * (planned_shares + _LEAST_SHARE)
    chances = stay_chances(staying_of(problem), times).repeat(np.diff(bands.starts), axis=1)

    no_show_chances = 1 - chances[-1]
    final_variances = _variance_per_use(net, no_show_chances, sales_so_far[-1]) * net.capacities
    # The chance of staying rises as a booking outlasts its risk of cancelling. The rate of that
    # rise is also the rate at which the booking adds variance, for each expected stay.
    rises_per_time = np.diff(chances, axis=0) * _TIME_SPANS
    variance_rates = _variance_per_use(net, rises_per_time, sales_so_far[1:])
    return np.sqrt(final_variances), variance_rates


def _variance_per_use(net: Problem, variance_per_sale: Floats, sales: Floats) -> Floats:
    """Return the variance of each resource's use, for each unit of its expected use.

    The last axis of both arrays is the band, and that of the result is the resource.
    """
    variance = (variance_per_sale * sales) @ net.usage.T**2
    expected_use = sales @ net.usage.T
    ratio: Floats = variance / np.maximum(expected_use, TINY)
    return ratio
