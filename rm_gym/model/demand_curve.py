"""Expected demand after time t, the m(t) of every policy, in a form that kernels can read."""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import inline, vectorised
from rm_gym.support.arrays import Floats, frozen


class DemandCurve(NamedTuple):
    """Linear within each piece of the horizon. Columns are classes, or else resources."""

    ends: Floats  # [piece]; the last is 1
    later: Floats  # [piece, column] expected demand after the piece ends
    rates: Floats  # [piece, column] demand per unit of time within the piece


def demand_curve_from(ends: Floats, within: Floats) -> DemandCurve:
    """The forecast with demand `within[piece, column]`."""
    later = np.zeros_like(within)
    later[:-1] = np.cumsum(within[:0:-1], axis=0)[::-1]
    rates = within / np.diff(ends, prepend=0.0)[:, None]
    return DemandCurve(frozen(ends.copy()), frozen(later), frozen(rates))


def tabulate(forecast: DemandCurve, times: Floats) -> Floats:
    """Expected demand after each time, as [time, column]."""
    table = np.empty((len(times), forecast.later.shape[1]))
    _tabulate(forecast, np.array(times, dtype=np.float64), table)
    return table


@inline
def piece_at(ends: Floats, time: float) -> int:
    """The first piece that ends at or after `time`."""
    low, count = np.uint64(0), np.uint64(len(ends))
    while count > 1:  # It has no branch on the time, which could not be foreseen.
        half = count >> np.uint64(1)
        low += half * np.uint64(ends[low + half - np.uint64(1)] < time)
        count -= half
    return int(np.int64(np.uint32(low)))  # The compiler then knows that it is not negative.


@inline
def demand_after(forecast: DemandCurve, piece: int, time: float, column: int) -> float:
    rest_of_piece: float = (forecast.ends[piece] - time) * forecast.rates[piece, column]
    return rest_of_piece + float(forecast.later[piece, column])


@inline
def fill_demand_after(forecast: DemandCurve, time: float, out: Floats) -> None:
    piece = piece_at(forecast.ends, time)
    for column in range(forecast.later.shape[1]):
        out[column] = demand_after(forecast, piece, time, column)


@vectorised
def _tabulate(forecast: DemandCurve, times: Floats, table: Floats) -> None:
    for row in range(len(times)):
        fill_demand_after(forecast, times[row], table[row])
