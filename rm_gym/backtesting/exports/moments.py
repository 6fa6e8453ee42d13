"""Columns of moments and durations, in seconds."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.columns import Export
from rm_gym.files.cells import folded, is_missing
from rm_gym.files.dates import clock_of
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError

DAY, HOUR = 86_400.0, 3600.0
_UNITS = {"d|days?": DAY, "h|hrs?|hours?": HOUR, "m|mins?|minutes?": 60.0, "s|secs?|seconds?": 1.0}
_CLOCK = re.compile(r"(?:(\d+) ?days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_PART = rf"(\d+(?:\.\d+)?) ?({'|'.join(_UNITS)})(?![a-z]) ?"


class Moments(NamedTuple):
    local: Floats  # as the clock showed, counted from day 0 of `toordinal`
    offsets: Floats  # from UTC; NaN where none was written


def moments_of(export: Export, role: str, days: Floats) -> Moments:
    column = export.of(role)
    clocks = [clock_of(cell) or (np.nan, None) for cell in column.distinct]
    seconds, offsets = np.array(clocks, np.float64)[column.codes].T
    cause = "has no date and time of day; write 2026-01-31 18:40, or remove the row"
    # A spreadsheet drops the time of midnight from a date that it saves as a number.
    seconds[column.mapped(lambda cell: len(str(cell)) == 5 and str(cell).isdecimal(), bool)] = 0.0
    export.refuse(role, np.isnan(days + seconds), cause)
    return Moments(days * DAY + seconds, offsets)


def durations_of(export: Export) -> Floats:
    column, heading = export.of("duration"), folded(export.headers[export.roles["duration"]])
    if not kinds.holds_numbers(column) or not np.isnan(column.mapped(_spelt_out)).all():
        seconds: Floats = column.mapped(_spelt_out)
        if "mm:ss" in heading and "hh" not in heading:
            seconds = seconds / 60
    elif unit := _unit_in(re.split(r"[\W_]+", heading)):
        seconds = unit * export.numbers(export.roles["duration"])
    else:
        raise InputError(
            f"{export.table.place}: {export.heading('duration')} does not say its unit. Put it in "
            "the heading, as in 'duration (min)', or write 2:30:00."
        )
    export.refuse("duration", column.mapped(is_missing, bool), "is no duration; fill it in")
    export.refuse(
        "duration", ~(seconds >= 0), "is no duration; use 0 or more, as in the other rows"
    )
    return seconds


def _unit_in(words: list[str]) -> float | None:
    found = {size for unit, size in _UNITS.items() for one in words if re.fullmatch(unit, one)}
    return found.pop() if len(found) == 1 else None


def _spelt_out(cell: Any) -> float:
    """Such as 2:30:00, or 2h 30m."""
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds()
    if found := _CLOCK.fullmatch(text := folded(cell)):
        return float(np.array([one or 0 for one in found.groups()], float) @ [*_UNITS.values()])
    if re.fullmatch(f"({_PART})+", text):
        return sum(float(size) * (_unit_in([unit]) or 0) for size, unit in re.findall(_PART, text))
    return np.nan
