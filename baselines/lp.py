"""Booking limits, which cap the sales of each class for the whole episode.

The `lp` policy of Reiman and Wang takes its limits from the fluid LP at time 0, and accepts class j
while z[j] + 1 <= X[j]. For example, a plan of 7.6 sales lets the class buy 7 times.

On real bookings each class is cut into bands of price, and the LP plans each band as a class of its
own. Rounding every band's limit down would lose much, so the bands of a class pool their limits.
For example, bands with limits of 0, 0.8 and 2.5 may sell 3 in all, though none in the first band.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from rm_gym.lp.fluid import solve_fluid
from rm_gym.lp.planner import TIE
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Floats, Ints, frozen


class BookingLimits(NamedTuple):
    """The rule that accepts a class until its sales reach its limit."""

    limits: Floats  # [class] whole numbers

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        j = request.customer_class
        is_within_limit: bool = ledger.sales[j] + 1.0 <= self.limits[j]
        return is_within_limit


class PooledLimits(NamedTuple):
    """The rule that accepts a price band until the sales of its whole class reach their limit."""

    limits: Floats  # [band] the limit of the band's class, or 0 if the plan leaves the band out
    first_bands: Ints  # [band] the first band of the same class
    end_bands: Ints  # [band] one past the last band of the same class

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        band = request.customer_class
        class_sales = ledger.sales[self.first_bands[band] : self.end_bands[band]].sum()
        return bool(class_sales + 1.0 <= self.limits[band])


def booking_limit_policy(limits: Floats, note: str = "") -> CompiledPolicy:
    """Return the policy that sells each class up to its limit, rounded down."""
    # A limit that falls short of a whole number only by a rounding error counts as that number.
    rule = BookingLimits(frozen(np.floor(limits * (1 + TIE))))
    return CompiledPolicy(rule, note=note, pooled=partial(_pool_limits, limits))


def _pool_limits(band_limits: Floats, band_starts: Ints) -> PooledLimits:
    """Sum the limits by class. Class j has the bands from `band_starts[j]` to the next start."""
    bands_per_class = np.diff(band_starts)
    class_limits = np.add.reduceat(band_limits, band_starts[:-1]) * (1 + TIE)
    is_planned = band_limits > 0
    return PooledLimits(
        limits=frozen(class_limits.repeat(bands_per_class) * is_planned),
        first_bands=frozen(band_starts[:-1].repeat(bands_per_class)),
        end_bands=frozen(band_starts[1:].repeat(bands_per_class)),
    )


def lp(problem: Problem) -> CompiledPolicy:
    """Booking limits from the fluid LP at time 0."""
    return booking_limit_policy(solve_fluid(problem).allocation)
