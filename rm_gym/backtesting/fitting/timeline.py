"""Turning the days before an episode's end into the times from 0 to 1 that a `Problem` uses.

With a horizon of h days, a moment d days before the end has the time

    (1 + h - d) / (h + 1)    if d <= h,
    (h / d) / (h + 1)        if d > h.

So each day of the horizon is equally long, and all earlier days share one more day's worth of time,
at the start and in their order. With h = 9, the moments 18, 9, 4 and 0 days before the end have the
times 0.05, 0.1, 0.6 and 1.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.model.marks import NO_SHOW
from rm_gym.support.arrays import Floats, Records

_MOST_PIECES_IN_WINDOW = 7
_EDGE_GROWTH = 1.35  # Before the window, each edge is this many times as far out as the next.
_LEAST_GROWTH_TO_HORIZON = 1.15  # An edge nearer to the horizon would leave a sliver of a piece.
_EDGE_BEYOND_HORIZON = 1.3  # The days before sales open are two pieces, which meet this far out.


class Timeline(NamedTuple):
    """The clock of an episode of bookings."""

    window: int  # The days in the episode.
    horizon: int  # Sales open this many days before the episode's end.

    def times(self, days_left: Floats) -> Floats:
        """Return the time of each moment, given the days from it to the episode's end."""
        before_opening = self.horizon / np.maximum(days_left, self.horizon)
        since_opening = np.maximum(self.horizon - days_left, 0.0)
        return (before_opening + since_opening) / (self.horizon + 1)

    def booking_times(self, requests: Records) -> Floats:
        """Return the time at which each request arrives."""
        return self.times(requests["booked_days_left"] - requests["booked_time"])

    def cancellation_times(self, requests: Records) -> Floats:
        """Return the time at which each request cancels: NaN for never, or `NO_SHOW` at the end."""
        days_left = requests["cancel_days_left"] - requests["cancel_time"]
        return np.where(days_left <= 0, NO_SHOW, self.times(days_left))

    def piece_edges(self) -> Floats:
        """Return the days left at the edges of the pieces, from infinity down to 0.

        A piece is a stretch of time in which fitted rates are constant. Late pieces are short,
        since rates change fastest then. A window of 7 and a horizon of 30 give the edges infinity,
        39, 30, 22, 16, 12, 9, 7, 6, ..., 0.
        """
        step = math.ceil(self.window / _MOST_PIECES_IN_WINDOW)
        edges = list(range(0, self.window + 1, step))
        while True:
            next_edge = max(round(edges[-1] * _EDGE_GROWTH), edges[-1] + 1)
            if next_edge * _LEAST_GROWTH_TO_HORIZON >= self.horizon:
                break
            edges.append(next_edge)
        outer_edges = [self.horizon, round(_EDGE_BEYOND_HORIZON * self.horizon), np.inf]
        return np.unique([*edges, *outer_edges])[::-1]
