"""What overbooking risks: the cost of turning customers away, and the spread of those who come."""

import numpy as np

from rm_gym.lp.fluid import FluidSolution, solve_fluid
from rm_gym.model.cancellations import stay_chances
from rm_gym.model.demand_curve import tabulate
from rm_gym.model.grids import capacity_grid
from rm_gym.model.net import Bands, penalties_of, terms_of
from rm_gym.model.problem import Problem, demand_curve_of, staying_of
from rm_gym.support.arrays import Floats, frozen
from rm_gym.support.errors import InputError
from rm_gym.valuation.field_tables import Risk
from rm_gym.valuation.marginal_values import MarginalValues, marginal_values, no_tables

_MOMENTS = 33
_MOST_MARGIN = 3.0


def _served(problem: Problem, net: Problem, bands: Bands) -> tuple[FluidSolution, Floats, Floats]:
    """The plan; and by band, the price that a denial refunds and the penalty on top of it."""
    counts, sums = np.diff(bands.starts), np.add.reduceat(net.prices, bands.starts[:-1])
    prices = net.prices * (problem.prices * counts / np.maximum(sums, 1e-300)).repeat(counts)
    return solve_fluid(net), prices, prices * penalties_of(problem).repeat(counts)


def _least(amounts: Floats, net: Problem, plan: FluidSolution) -> Floats:
    """By resource, for a unit, among the bands that the plan serves."""
    units = np.full(net.usage.shape, np.inf)
    np.divide(amounts, net.usage, out=units, where=net.usage * plan.allocation > 0)
    least: Floats = np.nan_to_num(np.maximum(units.min(axis=1), 0.0), posinf=0.0)
    return least


def safe_margins(problem: Problem, net: Problem, bands: Bands) -> Floats:
    """By resource, in standard deviations of those who come: the newsvendor's.

    A margin holds for every class, so a unit left empty loses the mean price of a sale. A unit too
    many costs the penalty of the cheapest. Sales are whole, which already holds back half of one.
    """
    from scipy.special import ndtri

    plan, _, penalties = _served(problem, net, bands)
    sales = (net.usage > 0) * plan.allocation
    empty = sales @ net.prices / np.maximum((sales * net.usage).sum(axis=1), 1e-300)
    excess = _least(penalties, net, plan)
    margins = ndtri((excess + 1e-300) / (excess + empty + 2e-300)).clip(-_MOST_MARGIN, _MOST_MARGIN)
    leaving = 1 - stay_chances(staying_of(problem), np.ones(1))[0].repeat(np.diff(bands.starts))
    margins -= 0.5 / np.sqrt(sales @ leaving + 1)
    return frozen(np.where(terms_of(problem).allowances > 0, margins, 0.0))


def tables_with_risk(problem: Problem, net: Problem, bands: Bands) -> tuple[MarginalValues, Floats]:
    """Tables on net capacity, and how far they reach below 0.

    The expected use of the bookings on hand wanders as they cancel or last. At time 1 the no-shows
    spread it once more, and any excess is turned away.
    """
    try:
        units = np.nan_to_num(capacity_grid(net).units, posinf=1.0)
    except InputError:
        return no_tables(net), np.zeros(net.num_resources)
    (plan, prices, penalties), staying = _served(problem, net, bands), staying_of(problem)
    elsewhere = plan.bid_prices @ net.usage - plan.bid_prices[:, None] * net.usage
    denied = _least(prices + penalties - elsewhere, net, plan)
    shares = plan.allocation / np.maximum(net.rates, 1e-300)
    times, counts = np.linspace(0, 1, _MOMENTS), np.diff(bands.starts)
    sold = (net.rates * (1 + 1e-3) - tabulate(demand_curve_of(net), times)) * (shares + 1e-3)
    chances = stay_chances(staying, times).repeat(counts, axis=1)

    def variance(by_band: Floats, held: Floats) -> Floats:
        """For each unit of expected use."""
        found: Floats = (by_band * held) @ net.usage.T**2 / np.maximum(held @ net.usage.T, 1e-300)
        return found

    final = np.sqrt(variance(1 - chances[-1], sold[-1]) * net.capacities)
    wander = variance(np.diff(chances, axis=0) * (_MOMENTS - 1), sold[1:])
    headroom = (
        np.ceil(
            np.minimum(2 * final + 2 * net.usage.max(axis=1), terms_of(problem).allowances) / units
            - 1e-9
        )
        * units
    )
    wider = net.replace(capacities=net.capacities + headroom)
    return marginal_values(wider, Risk(headroom, denied, final, wander)), headroom
