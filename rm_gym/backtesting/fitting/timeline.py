"""Days before an episode's end, as times from 0 to 1."""

from typing import NamedTuple

import numpy as np

from rm_gym.model.marks import NO_SHOW
from rm_gym.support.arrays import Floats, Records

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

    def booking_times(self, requests: Records) -> Floats:
        return self.times(requests["days"] - requests["booked_at"])

    def cancellation_times(self, requests: Records) -> Floats:
        """One without a time follows that day's bookings, and on the last day is a no-show."""
        days_left = requests["cancel_days"] - requests["cancelled_at"]
        return np.where(days_left <= 0, NO_SHOW, self.times(days_left))

    def edges(self) -> Floats:
        """The days left at the ends of the pieces, from far to 0. Late pieces are short."""
        late = range(0, self.window + 1, -(-self.window // 7))
        edges = [*late]
        while (edge := max(round(edges[-1] * _GROWTH), edges[-1] + 1)) * 1.15 < self.horizon:
            edges.append(edge)
        return np.unique([*edges, self.horizon, round(1.3 * self.horizon), np.inf])[::-1]
