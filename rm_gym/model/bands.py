"""Price bands, which let a policy that knows only classes tell dear requests from cheap ones.

Where requests have their own prices, each class is cut into equally likely *bands* of price. With 4
bands, the first holds the cheapest quarter of the class's requests, and has their mean price. A
class with a fixed price is one band. The bands are the classes of the net problem; see net.py.
"""

from typing import Literal, NamedTuple

import numpy as np

from rm_gym.compiling import inline
from rm_gym.model.demand_curve import piece_at
from rm_gym.model.marks import log_spreads
from rm_gym.model.problem import Problem, demand_curve_of, mean_durations
from rm_gym.support.arrays import Floats, Ints, frozen

# How many bands a class gets if its price varies. A number gives it that many. With "few" it gets
# up to `MOST_BANDS`, and with "growing" it gets more than that as its demand grows.
BandCount = int | Literal["few", "growing"]

# The limits for "few":
MOST_BANDS = 8
_SPREAD_PER_BAND = 0.03  # A class needs one band for this much spread of its log price.
# Many classes cover the prices finely with few bands each, so all classes share this many.
_SHARED_BANDS = 2000
_LEAST_SHARE = 3  # However many classes there are, each may have this many bands.

# The limits for "growing":
_FEW_REQUESTS = 100  # A class with more requests than this gets more bands.
MOST_BANDS_OF_A_CLASS = 1000
_MOST_GROWN_BANDS = 5000  # This limits the bands of all classes together.
_MOST_GROWN_CELLS = 2_000_000  # This limits bands times resources, and bands times pieces.

_HIGHEST_Z = 9  # This stands in for an infinite normal quantile, which times 0 would give NaN.


class Bands(NamedTuple):
    """The price bands of all classes. Those of a class are adjacent, from the cheapest up."""

    starts: Ints  # [class + 1] the class's first band
    ceilings: Floats  # [band] the band's highest price, which is infinite for a class's last


def band_counts(problem: Problem, bands: BandCount) -> tuple[Ints, str]:
    """Return the number of bands of each class, and a note if a limit has lowered it."""
    if isinstance(bands, int):
        return np.where(log_spreads(problem) > 0, bands, 1).astype(np.int64), ""
    few = _few_bands(problem)
    if bands == "few":
        return few, ""
    return _grown_bands(problem, few)


def _few_bands(problem: Problem) -> Ints:
    """Return each class's number of bands, by the spread of its price alone."""
    spreads = log_spreads(problem)
    varies = spreads > 0
    share_of_each = _SHARED_BANDS // max(int(varies.sum()), 1)
    most = np.clip(share_of_each, _LEAST_SHARE, MOST_BANDS)
    needed = np.ceil(spreads / _SPREAD_PER_BAND)
    return np.where(varies, np.minimum(needed, most), 1).astype(np.int64)


def _grown_bands(problem: Problem, few: Ints) -> tuple[Ints, str]:
    """Raise each class's number of bands with its demand, and return as `band_counts` does.

    A plan treats the requests of a band alike. With K bands for n requests that loses about n / K²
    prices, so K must grow as √n. A class with 400 requests gets twice the bands of one with 100.
    """
    varies = log_spreads(problem) > 0
    # With holding, n is the mean number of requests alive.
    requests = problem.rates * np.minimum(mean_durations(problem), 1.0)
    growth = np.where(varies, np.sqrt(np.maximum(requests / _FEW_REQUESTS, 1.0)), 1.0)
    wanted = np.round(few * growth).astype(np.int64)
    added = np.minimum(wanted, MOST_BANDS_OF_A_CLASS) - few

    cells_per_band = max(problem.num_resources, len(demand_curve_of(problem).ends))
    most_bands = min(_MOST_GROWN_BANDS, _MOST_GROWN_CELLS // cells_per_band)
    room = max(most_bands - few.sum(), 0)
    if added.sum() > room:
        added = added * room // added.sum()
    counts = few + added
    if (counts == wanted).all():
        return counts, ""
    return counts, (
        f"For the problem's size it plans on {counts.sum():,} price bands, where its demand calls "
        f"for {wanted.sum():,}, so part of its regret comes from the bands."
    )


def cut_into_bands(problem: Problem, counts: Ints) -> tuple[Bands, Floats]:
    """Cut each class into its count of bands, and return them with each band's mean price.

    A price is m * exp(s * z - s² / 2), with z standard normal; see marks.py. One of K bands, which
    runs from z = a to z = b, therefore has the mean price m * K * (Φ(b - s) - Φ(a - s)).
    """
    from scipy.special import ndtr, ndtri

    starts = np.append(0, np.cumsum(counts))
    # These arrays have an entry for each band.
    class_band_counts = counts.repeat(counts)
    spreads = log_spreads(problem).repeat(counts)
    class_prices = problem.prices.repeat(counts)
    ranks = np.arange(starts[-1]) - starts[:-1].repeat(counts)  # A class's cheapest band has 0.
    low_z = ndtri(ranks / class_band_counts)
    high_z = ndtri((ranks + 1) / class_band_counts)

    highest_prices = class_prices * np.exp(spreads * (np.minimum(high_z, _HIGHEST_Z) - spreads / 2))
    ceilings = np.where(ranks + 1 < class_band_counts, highest_prices, np.inf)
    revenue_shares = ndtr(high_z - spreads) - ndtr(low_z - spreads)
    mean_prices = class_prices * class_band_counts * revenue_shares
    return Bands(frozen(starts), frozen(ceilings)), mean_prices


@inline
def band_of(bands: Bands, j: int, price: float) -> int:
    """Return the band into which a request of class j falls at this price."""
    first: int = bands.starts[j]
    return first + piece_at(bands.ceilings[first : bands.starts[j + 1]], price)


@inline
def spread_over_bands(bands: Bands, by_class: Floats, by_band: Floats) -> None:
    """Copy each class's number to all of its bands."""
    for j in range(len(by_class)):
        for band in range(bands.starts[j], bands.starts[j + 1]):
            by_band[band] = by_class[j]


@inline
def divide_among_bands(bands: Bands, by_class: Floats, by_band: Floats) -> None:
    """Divide each class's demand among its bands, which are equally likely."""
    for j in range(len(by_class)):
        first = bands.starts[j]
        end = bands.starts[j + 1]
        for band in range(first, end):
            by_band[band] = by_class[j] / (end - first)
