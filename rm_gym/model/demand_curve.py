"""The demand that is expected after time t, in a form that kernels can read.

The horizon is cut into *pieces*, within each of which the arrival rates are constant. For a time t
in a piece,

    demand after t = (the piece's end - t) * the piece's rate + the demand after the piece.

Say that 10 requests are expected before time 0.5, and 30 after it. The first piece's rate is 20, so
the demand after time 0.25 is 0.25 * 20 + 30 = 35.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import inline, vectorised
from rm_gym.support.arrays import Floats, frozen


class DemandCurve(NamedTuple):
    """Expected demand as a function of time, with a column for each class.

    The same form serves for whatever else adds up over time, such as the demand for each resource.
    """

    ends: Floats  # [piece] the time at which the piece ends; the last is 1
    later: Floats  # [piece, column] the expected demand after the piece ends
    rates: Floats  # [piece, column] the demand per unit of time within the piece


def demand_curve_from(ends: Floats, within: Floats) -> DemandCurve:
    """Return the curve whose pieces have these ends, and the demand `within[piece, column]`."""
    later = np.zeros_like(within)
    later[:-1] = np.cumsum(within[:0:-1], axis=0)[::-1]  # Sum backwards, from the last piece.
    rates = within / np.diff(ends, prepend=0.0)[:, None]
    return DemandCurve(ends=frozen(ends.copy()), later=frozen(later), rates=frozen(rates))


def tabulate(curve: DemandCurve, times: Floats) -> Floats:
    """Return the expected demand after each time, as [time, column]."""
    table = np.empty((len(times), curve.later.shape[1]))
    _tabulate(curve, np.array(times, dtype=np.float64), table)
    return table


@inline
def piece_at(ends: Floats, time: float) -> int:
    """Return the first piece that ends at or after `time`, or the last piece if none does.

    This is a binary search, and serves for any sorted array.
    """
    low = np.uint64(0)
    count = np.uint64(len(ends))
    while count > 1:
        half = count >> np.uint64(1)
        # The comparison is used as 0 or 1, since a branch on it could not be predicted.
        low += half * np.uint64(ends[low + half - np.uint64(1)] < time)
        count -= half
    return int(np.int64(np.uint32(low)))  # The casts tell the compiler that it is not negative.


@inline
def demand_after(curve: DemandCurve, piece: int, time: float, column: int) -> float:
    """Return one column's expected demand after `time`, which must lie in the given piece."""
    rest_of_piece: float = (curve.ends[piece] - time) * curve.rates[piece, column]
    return rest_of_piece + float(curve.later[piece, column])


@inline
def fill_demand_after(curve: DemandCurve, time: float, out: Floats) -> None:
    """Write every column's expected demand after `time`."""
    piece = piece_at(curve.ends, time)
    for column in range(curve.later.shape[1]):
        out[column] = demand_after(curve, piece, time, column)


@vectorised
def _tabulate(curve: DemandCurve, times: Floats, table: Floats) -> None:
    for row in range(len(times)):
        fill_demand_after(curve, times[row], table[row])
