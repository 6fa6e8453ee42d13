"""Reading the starts, ends and durations of visits, in seconds.

A moment is a date with a time of day, and perhaps an offset from UTC. Its local time decides the
day to which it belongs. Its instant, which is the local time less the offset, decides how far it is
from another moment, even if the clocks changed in between.
"""

import datetime
import re
from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.columns import Cell
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.parsing import SECONDS_PER_DAY, read_numbers
from rm_gym.files.cells import folded, is_missing
from rm_gym.files.dates import clock_of
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, shown

SECONDS_PER_HOUR = 3600.0

# The seconds in each unit of time, by a pattern for the unit's spellings.
_UNIT_SECONDS = {
    "d|days?": SECONDS_PER_DAY,
    "h|hrs?|hours?": SECONDS_PER_HOUR,
    "m|mins?|minutes?": 60.0,
    "s|secs?|seconds?": 1.0,
}
# The groups are the days, hours, minutes and seconds of a duration such as "1 day, 2:30:00".
_CLOCK_DURATION = re.compile(r"(?:(\d+) ?days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
# The groups are the number and the unit of one term of a duration such as "2h 30m".
_DURATION_TERM = rf"(\d+(?:\.\d+)?) ?({'|'.join(_UNIT_SECONDS)})(?![a-z]) ?"


class Moments(NamedTuple):
    """A moment for each row or visit, in seconds."""

    local: Floats  # The time that the local clock showed, counted from day 0 of `toordinal`.
    offsets: Floats  # How far that clock was ahead of UTC. NaN where no offset was written.

    @property
    def instants(self) -> Floats:
        """The moments in UTC, where a missing offset counts as 0."""
        return self.local - np.nan_to_num(self.offsets)


def read_moments(export: Export, role: str, days: Floats) -> Moments:
    """Return the moments in the column "start" or "end", given the day of each row."""
    column = export.column(role)
    clocks = np.array([_seconds_and_offset(cell) for cell in column.distinct], np.float64)
    seconds, offsets = clocks[column.codes].T
    # A spreadsheet drops the time of midnight from a date that it saves as a number.
    seconds[column.mapped(_is_serial_day, bool)] = 0.0
    export.mark_bad(
        role,
        np.isnan(days + seconds),
        "has no date and time of day; write 2026-01-31 18:40, or remove the row",
    )
    return Moments(days * SECONDS_PER_DAY + seconds, offsets)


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


def read_durations(export: Export) -> Floats:
    """Return the seconds in each row of the column "duration".

    Either the cells spell out their units, or they are numbers and the heading names the unit.
    """
    column = export.column("duration")
    heading = folded(export.heading("duration"))
    seconds: Floats = column.mapped(_spelt_out_seconds)
    if kinds.holds_numbers(column) and np.isnan(seconds).all():
        unit = _seconds_per_unit(re.split(r"[\W_]+", heading))
        if unit is None:
            raise InputError(
                f"{export.table.place}: {shown(export.heading('duration'))} does not say its unit. "
                "Put it in the heading, as in 'duration (min)', or write 2:30:00."
            )
        seconds = unit * read_numbers(export, export.roles["duration"])
    elif "mm:ss" in heading and "hh" not in heading:
        seconds = seconds / 60  # A cell such as "2:30" was read as hours and minutes.
    export.mark_bad("duration", column.mapped(is_missing, bool), "is no duration; fill it in")
    export.mark_bad(
        "duration", ~(seconds >= 0), "is no duration; use 0 or more, as in the other rows"
    )
    return seconds


def _seconds_per_unit(words: list[str]) -> float | None:
    """Return the seconds in the unit of time that the words name, if they name exactly one."""
    units = {
        seconds
        for spellings, seconds in _UNIT_SECONDS.items()
        for word in words
        if re.fullmatch(spellings, word)
    }
    return units.pop() if len(units) == 1 else None


def _spelt_out_seconds(cell: Cell) -> float:
    """Return the seconds of a duration such as "2:30:00" or "2h 30m", and NaN for other cells."""
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds()
    text = folded(cell)
    if match := _CLOCK_DURATION.fullmatch(text):
        counts = np.array(match.groups(default="0"), float)
        return float(counts @ list(_UNIT_SECONDS.values()))
    if re.fullmatch(f"({_DURATION_TERM})+", text):
        terms = re.findall(_DURATION_TERM, text)
        return sum(float(count) * (_seconds_per_unit([unit]) or 0) for count, unit in terms)
    return np.nan
