"""The textbook problem that stands for one with real bookings.

Its classes are price bands, and its demand is the requests that will stay. With `holding` it is the
steady state: prices are per time, and demand is the mean number of requests alive.
"""

from typing import Literal, NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.model.cancellations import NO_CANCELLATIONS, Staying, stay_chances
from rm_gym.model.checks import check_size
from rm_gym.model.demand import BuiltInDemand, Periods, Poisson, TimeVarying, Uncertain
from rm_gym.model.demand_curve import piece_at, tabulate
from rm_gym.model.marks import log_spreads
from rm_gym.model.problem import (
    Problem,
    demand_curve_of,
    has_marks,
    mean_durations,
    per_problem,
    staying_of,
)
from rm_gym.support.arrays import Floats, Ints, frozen
from rm_gym.support.errors import InputError

MOST_BANDS = 8
LEAST_STAY = 1e-3  # A fee's worth per staying request would grow without limit.
_BAND_CV = 0.03  # Prices that vary less than this need no more bands.
_ALL_BANDS, _FEWEST_BANDS = 2000, 3  # Many classes cover the prices finely with few bands each.
_FEW_REQUESTS = 100  # A class with more than these gets more bands.
MOST_BANDS_OF_A_CLASS = 1000
_MOST_GROWN_BANDS = 5000  # of all classes together
_MOST_GROWN_CELLS = 2_000_000  # of bands times resources, or times pieces of the horizon
_PIECES = 20
_MOST_CELLS = 500_000


# How many price bands a class gets: that number, up to 8, or more as its demand grows.
BandCount = int | Literal["few", "growing"]


class Bands(NamedTuple):
    """Each class is cut into equally likely bands of price, from the cheapest up."""

    starts: Ints  # [class + 1]
    ceilings: Floats  # [band] its highest price


class NetProblem(NamedTuple):
    problem: Problem
    bands: Bands
    demand_note: str
    band_note: str = ""  # says so if a limit kept the bands from growing


@per_problem(4)
def net_problem(problem: Problem, bands: BandCount, with_fees: bool) -> NetProblem:
    """With `with_fees`, a staying request also carries the fees of those that cancel."""
    counts, band_note = _band_counts(problem, bands)
    starts, ceilings, prices = _cut(problem, counts)
    cut = Bands(frozen(starts), frozen(ceilings))
    if not has_marks(problem):
        return NetProblem(problem, cut, "")
    owners = np.repeat(np.arange(problem.num_classes), counts)
    try:
        check_size(problem.num_resources, len(owners))
    except InputError as error:
        raise InputError(f"Cut into price bands: {error} Or give fewer, with bands=...") from None
    demand, within = _net_demand(problem, owners, counts)
    rates = within.sum(axis=0)
    if with_fees:
        stays = np.divide(
            rates, (problem.rates / counts)[owners], out=np.ones(len(rates)), where=rates > 0
        )
        prices = prices * (
            1 + fees_of(problem)[owners] * (1 - stays) / np.maximum(stays, LEAST_STAY)
        )
    means = mean_durations(problem)[owners]
    net = Problem(
        prices / means,
        rates * means,
        problem.capacities,
        problem.usage[:, owners],
        demand=demand,
        resource_names=problem.resource_names,
        name=problem.name,
        scale=problem.scale,
    )
    is_known = isinstance(problem.demand, Poisson | TimeVarying | Periods | Uncertain)
    demand_note = "" if is_known else "It plans as if the demand were Poisson."
    return NetProblem(net, cut, demand_note, band_note)


@by_reference
class Terms(NamedTuple):
    allowances: Floats  # [resource] how far it may be overbooked
    fees: Floats  # [class]
    penalties: Floats  # [class]


def terms_of(problem: Problem) -> Terms:
    overbooking = (problem.cancellations or NO_CANCELLATIONS).overbooking
    return Terms(frozen(overbooking * problem.capacities), fees_of(problem), penalties_of(problem))


def fees_of(problem: Problem) -> Floats:
    return frozen(np.full(problem.num_classes, (problem.cancellations or NO_CANCELLATIONS).fee))


def penalties_of(problem: Problem) -> Floats:
    return frozen(np.full(problem.num_classes, (problem.cancellations or NO_CANCELLATIONS).penalty))


def _band_counts(problem: Problem, bands: BandCount) -> tuple[Ints, str]:
    """Return the number of bands of each class, and a note if a limit has lowered it."""
    spreads = log_spreads(problem)
    varies = spreads > 0
    if isinstance(bands, int):
        return np.where(varies, bands, 1).astype(np.int64), ""
    most = np.clip(_ALL_BANDS // max(int(varies.sum()), 1), _FEWEST_BANDS, MOST_BANDS)
    few = np.where(varies, np.minimum(np.ceil(spreads / _BAND_CV), most), 1).astype(np.int64)
    if bands == "few":
        return few, ""
    # A plan treats the requests of a band alike. With K bands for n requests that loses about
    # n / K² prices, so K must grow as √n. With holding, n is the mean number of requests alive.
    requests = problem.rates * np.minimum(mean_durations(problem), 1.0)
    growth = np.where(varies, np.sqrt(np.maximum(requests / _FEW_REQUESTS, 1.0)), 1.0)
    wanted = np.round(few * growth).astype(np.int64)
    added = np.minimum(wanted, MOST_BANDS_OF_A_CLASS) - few
    rows = max(problem.num_resources, len(demand_curve_of(problem).ends))
    room = max(min(_MOST_GROWN_BANDS, _MOST_GROWN_CELLS // rows) - few.sum(), 0)
    counts = few + (added if added.sum() <= room else added * room // added.sum())
    if (counts == wanted).all():
        return counts, ""
    return counts, (
        f"For the problem's size it plans on {counts.sum():,} price bands, where its demand calls "
        f"for {wanted.sum():,}, so part of its regret comes from the bands."
    )


def _cut(problem: Problem, counts: Ints) -> tuple[Ints, Floats, Floats]:
    """The first band of each class, and each band's highest and mean price."""
    from scipy.special import ndtr, ndtri

    spreads = log_spreads(problem)
    starts = np.append(0, np.cumsum(counts))
    count, spread, mean = (values.repeat(counts) for values in (counts, spreads, problem.prices))
    place = np.arange(starts[-1]) - starts[:-1].repeat(counts)
    low, high = ndtri(place / count), ndtri((place + 1) / count)
    ceilings = np.where(
        place + 1 < count, mean * np.exp(spread * (np.minimum(high, 9) - spread / 2)), np.inf
    )
    return starts, ceilings, mean * count * (ndtr(high - spread) - ndtr(low - spread))


def _net_demand(problem: Problem, owners: Ints, counts: Ints) -> tuple[BuiltInDemand, Floats]:
    """The model of the bands' demand, and that demand as [piece, band]."""
    demand, staying = problem.demand, staying_of(problem)
    if isinstance(demand, Periods) and not problem.holding:
        parts = _parts_of_row(demand, len(owners)) if staying.hazards.rates.any() else 1
        rows, repeats = demand.probabilities.repeat(parts, axis=0), demand.repeats // parts
        chances = (rows * _mean_stay_chances(staying, len(rows), repeats) / counts)[:, owners]
        return Periods(chances, repeats), chances * repeats
    knots = np.union1d([0.0, *demand_curve_of(problem).ends], staying.hazards.ends)
    if staying.hazards.rates.any() and len(knots) <= _PIECES / 2:
        knots = np.union1d(knots, np.arange(_PIECES + 1) / _PIECES)
    knots = knots[np.diff(knots, append=2.0) > 1e-9]
    gross = np.maximum(-np.diff(tabulate(demand_curve_of(problem), knots), axis=0), 0.0)
    met = -np.diff(tabulate(staying.hazards, knots), axis=0)[:, staying.kinds]
    # The mean over a piece of the chance to last until its end.
    lasts = np.divide(-np.expm1(-met), met, out=np.ones(met.shape), where=met > 0)
    within = (gross * lasts * stay_chances(staying, knots[1:]) / counts)[:, owners]
    base = (
        TimeVarying(within / np.diff(knots)[:, None], knots[1:-1]) if len(within) > 1 else Poisson()
    )
    if isinstance(demand, Uncertain):
        return Uncertain(demand.cv, np.full(len(counts), demand.class_cv)[owners], base), within
    return base, within


def _parts_of_row(demand: Periods, bands: int) -> int:
    """Into how many equal rows to cut one: a row for each period, where there is room."""
    most = min(max(_MOST_CELLS // (len(demand.probabilities) * bands), 1), demand.repeats)
    return next(parts for parts in range(most, 0, -1) if demand.repeats % parts == 0)


def _mean_stay_chances(staying: Staying, rows: int, repeats: int) -> Floats:
    """Over the periods of each row, at whose ends the requests come. As [row, class]."""
    by_kind = staying._replace(kinds=np.arange(len(staying.shows)))
    totals, periods = np.zeros((rows, len(staying.shows))), rows * repeats
    for first in range(0, periods, step := max(_MOST_CELLS // len(staying.shows), 1)):
        numbers = np.arange(first, min(first + step, periods))
        np.add.at(totals, numbers // repeats, stay_chances(by_kind, (numbers + 1) / periods))
    return totals[:, staying.kinds] / repeats


@inline
def band_of(bands: Bands, j: int, price: float) -> int:
    first: int = bands.starts[j]
    return first + piece_at(bands.ceilings[first : bands.starts[j + 1]], price)


@inline
def spread_over_bands(bands: Bands, by_class: Floats, by_band: Floats) -> None:
    for j in range(len(by_class)):
        for band in range(bands.starts[j], bands.starts[j + 1]):
            by_band[band] = by_class[j]
