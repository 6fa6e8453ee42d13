"""The *net problem*: a textbook problem that stands in for one with real bookings or `holding`.

The textbook's policies know nothing of own prices, cancellations or durations, so they plan on the
net problem instead:

- Its classes are the price bands of bands.py.
- Its demand is the requests that will stay. If 100 requests are expected and a fifth of them will
  cancel, the net demand is 80.
- With `holding` it is the steady state. Prices are per unit of time, and demand is the mean number
  of requests alive: 200 requests with a mean duration of 0.05 make a demand of 10.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.model.bands import (
    BandCount,
    Bands,
    band_counts,
    cut_into_bands,
)
from rm_gym.model.cancellations import StayModel, stay_chances
from rm_gym.model.checks import check_size
from rm_gym.model.demand import BuiltInDemand, Periods, Poisson, TimeVarying, Uncertain
from rm_gym.model.demand_curve import tabulate
from rm_gym.model.problem import (
    Problem,
    demand_curve_of,
    has_marks,
    mean_durations,
    per_problem,
    staying_of,
)
from rm_gym.model.terms import fees_of
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.errors import InputError

# A chance of staying counts as at least this, or the fees per staying request would have no limit.
LEAST_STAY_CHANCE = 1e-3
_FINE_PIECES = 20  # A changing chance of staying is followed in about this many pieces.
_SHORTEST_PIECE = 1e-9
_MOST_CELLS = 500_000  # This limits the tables that are built for per-period demand.


class NetProblem(NamedTuple):
    """A net problem, with the bands that link its classes to those of the original."""

    problem: Problem
    bands: Bands
    demand_note: str  # a note for the user if the demand model had to be replaced by Poisson
    band_note: str = ""  # a note for the user if a limit kept the bands from growing


@per_problem(4)
def net_problem(problem: Problem, bands: BandCount, with_fees: bool) -> NetProblem:
    """Return the net problem. A problem whose requests have no marks is its own net problem.

    If `with_fees`, the price of a staying request includes the fees of those that cancel.
    """
    counts, band_note = band_counts(problem, bands)
    price_bands, prices = cut_into_bands(problem, counts)
    if not has_marks(problem):
        return NetProblem(problem, price_bands, demand_note="")
    band_classes = np.repeat(np.arange(problem.num_classes), counts)
    try:
        check_size(problem.num_resources, len(band_classes))
    except InputError as error:
        raise InputError(f"Cut into price bands: {error} Or give fewer, with bands=...") from None

    demand: BuiltInDemand
    if isinstance(problem.demand, Periods) and not problem.holding:
        demand, rates = _net_periods(problem.demand, staying_of(problem), band_classes, counts)
    else:
        demand, rates = _net_poisson(problem, band_classes, counts)
    if with_fees:
        prices = prices * _fee_markups(problem, rates, band_classes, counts)

    durations = mean_durations(problem)[band_classes]
    net = Problem(
        prices=prices / durations,
        rates=rates * durations,
        capacities=problem.capacities,
        usage=problem.usage[:, band_classes],
        demand=demand,
        resource_names=problem.resource_names,
        name=problem.name,
        scale=problem.scale,
    )
    keeps_model = isinstance(problem.demand, Poisson | TimeVarying | Periods | Uncertain)
    demand_note = "" if keeps_model else "It plans as if the demand were Poisson."
    return NetProblem(net, price_bands, demand_note, band_note)


def _fee_markups(problem: Problem, net_rates: Floats, band_classes: Ints, counts: Ints) -> Floats:
    """Return the factor by which the fees of the others raise a staying request's price, by band.

    If 4 requests in 5 stay, each of those brings a quarter of a cancellation with it. With a fee of
    0.2, the factor is 1 + 0.2 / 4 = 1.05.
    """
    gross_rates = (problem.rates / counts)[band_classes]
    stays = np.divide(net_rates, gross_rates, out=np.ones(len(net_rates)), where=net_rates > 0)
    fees = fees_of(problem)[band_classes]
    markups: Floats = 1 + fees * (1 - stays) / np.maximum(stays, LEAST_STAY_CHANCE)
    return markups


def _net_poisson(
    problem: Problem, band_classes: Ints, counts: Ints
) -> tuple[BuiltInDemand, Floats]:
    """Return a Poisson model of each band's staying requests, and their expected totals."""
    staying = staying_of(problem)
    boundaries = _piece_boundaries(problem)
    # These arrays are [piece, class].
    gross = np.maximum(-np.diff(tabulate(demand_curve_of(problem), boundaries), axis=0), 0.0)
    hazards = -np.diff(tabulate(staying.hazards, boundaries), axis=0)[:, staying.kinds]
    # In a piece whose hazard adds up to h, a request lasts to its end with a mean chance of
    # (1 - exp(-h)) / h.
    lasts = np.divide(-np.expm1(-hazards), hazards, out=np.ones(hazards.shape), where=hazards > 0)
    staying_requests = gross * lasts * stay_chances(staying, boundaries[1:])

    within = (staying_requests / counts)[:, band_classes]  # [piece, band]
    rates = within.sum(axis=0)
    base: Poisson | TimeVarying = Poisson()
    if len(within) > 1:
        base = TimeVarying(within / np.diff(boundaries)[:, None], breaks=boundaries[1:-1])
    if isinstance(problem.demand, Uncertain):
        band_cvs = np.full(problem.num_classes, problem.demand.class_cv)[band_classes]
        return Uncertain(problem.demand.cv, band_cvs, base), rates
    return base, rates


def _piece_boundaries(problem: Problem) -> Floats:
    """Return the times, from 0 to 1, that cut the horizon into the net demand's pieces."""
    hazards = staying_of(problem).hazards
    boundaries = np.union1d([0.0, *demand_curve_of(problem).ends], hazards.ends)
    # A later request is likelier to stay, so the net rate rises even where the gross one is steady.
    if hazards.rates.any() and len(boundaries) <= _FINE_PIECES / 2:
        boundaries = np.union1d(boundaries, np.arange(_FINE_PIECES + 1) / _FINE_PIECES)
    gaps_to_next = np.diff(boundaries, append=np.inf)
    distinct: Floats = boundaries[gaps_to_next > _SHORTEST_PIECE]
    return distinct


def _net_periods(
    demand: Periods, staying: StayModel, band_classes: Ints, counts: Ints
) -> tuple[Periods, Floats]:
    """Return a per-period model of each band's staying requests, and their expected totals."""
    parts = 1
    if staying.hazards.rates.any():  # The chance of staying then differs within a row's periods.
        parts = _parts_per_row(demand, len(band_classes))
    gross = demand.probabilities.repeat(parts, axis=0)  # [row, class]
    repeats = demand.repeats // parts
    stays = _mean_stay_chances(staying, len(gross), repeats)
    probabilities = (gross * stays / counts)[:, band_classes]
    return Periods(probabilities, repeats), (probabilities * repeats).sum(axis=0)


def _parts_per_row(demand: Periods, bands: int) -> int:
    """Return into how many equal parts to cut each row: one per period, or as many as fit."""
    affordable = max(_MOST_CELLS // (len(demand.probabilities) * bands), 1)
    parts = min(affordable, demand.repeats)
    while demand.repeats % parts != 0:
        parts -= 1
    return parts


def _mean_stay_chances(staying: StayModel, rows: int, repeats: int) -> Floats:
    """Return the mean chance of staying over each row's periods, as [row, class]."""
    kinds = len(staying.shows)
    by_kind = staying._replace(kinds=np.arange(kinds))  # Each kind counts as one class.
    periods = rows * repeats
    totals = np.zeros((rows, kinds))
    batch_size = max(_MOST_CELLS // kinds, 1)
    for first in range(0, periods, batch_size):
        batch = np.arange(first, min(first + batch_size, periods))
        arrival_times = (batch + 1) / periods  # A request comes at the end of its period.
        np.add.at(totals, batch // repeats, stay_chances(by_kind, arrival_times))
    return totals[:, staying.kinds] / repeats
