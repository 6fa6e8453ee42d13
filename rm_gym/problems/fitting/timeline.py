"""Days before an episode's end, as times from 0 to 1."""

from typing import NamedTuple

import numpy as np

from rm_gym.model.marks import NO_SHOW
from rm_gym.support.arrays import Floats, Ints

_BOOKING, _CANCELLATION = 0.5, 0.75  # the share of their day that has passed
_GROWTH = 1.35  # of each piece over the next


class Timeline(NamedTuple):
    """Day 1 is the last night, or the day of departure. Sales open as day `horizon` begins.

    All earlier days share one more day's worth of time, at the start and in their order.
    """

    window: int
    horizon: int

    def times(self, days_left: Floats) -> Floats:
        early = self.horizon / np.maximum(days_left, self.horizon)
        return (early + np.maximum(self.horizon - days_left, 0.0)) / (self.horizon + 1)

    def booking_times(self, days: Ints) -> Floats:
        return self.times(days.astype(np.float64) - _BOOKING)

    def cancellation_times(self, days: Floats) -> Floats:
        """After that day's bookings. On the last day it is a no-show."""
        return np.where(days <= 1, NO_SHOW, self.times(days - _CANCELLATION))

    def edges(self) -> Floats:
        """The days left at the ends of the pieces, from far to 0. Late pieces are short."""
        late = range(0, self.window + 1, -(-self.window // 7))
        edges = [*late]
        while (edge := max(round(edges[-1] * _GROWTH), edges[-1] + 1)) * 1.15 < self.horizon:
            edges.append(edge)
        return np.unique([*edges, self.horizon, round(1.3 * self.horizon), np.inf])[::-1]
