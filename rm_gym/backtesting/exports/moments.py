"""Reading the starts and ends of visits that are written as dates, in seconds.

A moment is a date with a time of day, and perhaps an offset from UTC. Its local time decides the
day to which it belongs. Its instant, which is the local time less the offset, decides how far it is
from another moment, even if the clocks changed in between.

The seconds are floats that count from the year 1, so a moment is exact to about 8 microseconds.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports.columns import Cell
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.parsing import SECONDS_PER_DAY
from rm_gym.files.clocks import clock_of
from rm_gym.support.arrays import Floats

SECONDS_PER_HOUR = 3600.0


class Moments(NamedTuple):
    """A moment for each row or visit, in seconds."""

    local: Floats  # The time that the local clock showed, counted from day 0 of `toordinal`.
    offsets: Floats  # How far that clock was ahead of UTC. NaN where no offset was written.

    @property
    def instants(self) -> Floats:
        """The moments in UTC, where a missing offset counts as 0."""
        return self.local - np.nan_to_num(self.offsets)

    def seconds_until(self, ends: "Moments") -> Floats:
        """Return the time from each moment to its end. Offsets count only where both have one."""
        clock_changes = np.nan_to_num(ends.offsets - self.offsets)
        return ends.local - self.local - clock_changes


class Clocks(NamedTuple):
    """The time of day in each row of a column."""

    seconds: Floats  # The seconds since midnight. NaN where the cell has no time of day.
    offsets: Floats  # As in `Moments`.

    def at_midnight(self) -> "Clocks":
        """Return the same offsets with a time of 00:00 in every row."""
        return Clocks(np.zeros(len(self.seconds)), self.offsets)


def read_clocks(export: Export, index: int) -> Clocks:
    """Return the times of day in a column, whether or not its cells have dates too."""
    column = export.columns[index]
    clocks = np.array([_seconds_and_offset(cell) for cell in column.distinct], np.float64)
    seconds, offsets = clocks[column.codes].T
    # A spreadsheet drops the time of midnight from a date that it saves as a number.
    seconds[column.mapped(_is_serial_day, bool)] = 0.0
    return Clocks(seconds, offsets)


def tell_no_time(export: Export, clocks: Clocks) -> bool:
    """Say whether no live row has a time of day other than midnight."""
    return not (clocks.seconds[export.live] > 0).any()


def dated_moments(export: Export, role: str, days: Floats, clocks: Clocks) -> Moments:
    """Return the moments of the column "start" or "end", given each row's day and time of day."""
    export.mark_bad(
        role,
        np.isnan(days + clocks.seconds),
        "has no date and time of day; write 2026-01-31 18:40, or remove the row",
    )
    return Moments(days * SECONDS_PER_DAY + clocks.seconds, clocks.offsets)


def _seconds_and_offset(cell: Cell) -> tuple[float, float]:
    """Return a cell's seconds since midnight and its offset from UTC, with NaN for either."""
    clock = clock_of(cell)
    if clock is None:
        return np.nan, np.nan
    return clock.seconds, np.nan if clock.offset is None else clock.offset


def _is_serial_day(cell: Cell) -> bool:
    """Say whether a cell is a spreadsheet's number for a whole day, such as 46053."""
    text = str(cell)
    return len(text) == 5 and text.isdecimal()
