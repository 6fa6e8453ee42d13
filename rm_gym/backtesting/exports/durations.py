"""Reading the column "duration" in seconds.

Either its cells spell out their units, or they are plain numbers in one unit. A cell with two
parts, such as 45:10, can be hours and minutes or minutes and seconds. The first of these that tells
anything settles it:

1. The heading, as "Talk time (mm:ss)" does, or else the option `time_unit`.
2. A column of ends that agrees with only one of the two readings.
3. Cells with three parts. A program that writes 1:20:00 leaves out the hours of 45:10.

If none does, the cells are read as hours and minutes, with a caution.
"""

import re

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.agreement import reading_that_fits_ends
from rm_gym.backtesting.exports.duration_cells import has_two_parts, spelt_out_seconds
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.moments import SECONDS_PER_HOUR, Moments
from rm_gym.backtesting.exports.parsing import SECONDS_PER_DAY, read_numbers
from rm_gym.backtesting.exports.time_units import (
    UNITS,
    TimeUnit,
    given_unit,
    missing_unit_error,
    unit_in_heading,
)
from rm_gym.files.cells import folded
from rm_gym.support.arrays import Bools, Floats
from rm_gym.support.errors import Caution, shown

_HOURS = UNITS["h"]
_MINUTES = UNITS["min"]
# Headings spell these in many ways, such as "hh:mm", "hh_mm" and "min:sec".
_HOURS_AND_MINUTES = re.compile(r"(?<![a-z])(hh?|hrs?|hours?)[:_]?(mm?|min[a-z]*)(?![a-z])")
_MINUTES_AND_SECONDS = re.compile(r"(?<![a-z])(mm?[:_]|mm|min[a-z]*[:_])(ss?|sec[a-z]*)(?![a-z])")


def read_durations(export: Export, starts: Moments, unit: TimeUnit | None) -> Floats:
    """Return the seconds in each row. `unit` is what plain numbers count, if that is known."""
    column = export.column("duration")
    if kinds.holds_plain_numbers(column):
        seconds = _read_plain_numbers(export, starts, unit)
    else:
        seconds = _read_spelt_out(export, starts)
    export.mark_bad(
        "duration", ~(seconds >= 0), "is no duration; use 0 or more, as in the other rows"
    )
    return seconds


def _read_plain_numbers(export: Export, starts: Moments, unit: TimeUnit | None) -> Floats:
    numbers = read_numbers(export, export.roles["duration"])
    if unit is None:
        readings = {candidate: numbers * candidate.seconds for candidate in UNITS.values()}
        unit = reading_that_fits_ends(export, starts, readings)
        if unit is None:
            raise missing_unit_error(export, "duration")
        export.notes.append(
            f"{shown(export.heading('duration'))} counts {unit.name}, as the ends show."
        )
    return unit.seconds * numbers


def _read_spelt_out(export: Export, starts: Moments) -> Floats:
    column = export.column("duration")
    seconds: Floats = column.mapped(spelt_out_seconds)
    is_two_part = column.mapped(has_two_parts, bool) & export.live
    is_other = np.isfinite(seconds) & ~is_two_part & export.live
    # A spreadsheet takes 45:10 for hours and minutes, and from 24:00 on it saves that as 45:10:00.
    were_two_part = bool((seconds[is_other] % 60 == 0).all())
    stated_unit = _stated_unit_of_first_part(export)
    if were_two_part and _says_minutes_and_seconds(export.heading("duration")):
        return seconds / 60
    if not is_two_part.any():
        return seconds

    readings = {_HOURS: seconds, _MINUTES: np.where(is_two_part, seconds / 60, seconds)}
    unit = stated_unit or reading_that_fits_ends(export, starts, readings, among=is_two_part)
    is_certain = unit is not None
    if unit is None:
        may_be_from_spreadsheet = were_two_part and (seconds[is_other] >= SECONDS_PER_DAY).all()
        unit = _HOURS if may_be_from_spreadsheet else _MINUTES
        is_certain = unit == _MINUTES and _hours_are_left_out(readings[unit], is_two_part, is_other)
    if stated_unit is None:
        _note_two_parts(export, is_two_part, unit, is_certain)
    return readings[unit]


def _says_minutes_and_seconds(heading: str) -> bool:
    text = folded(heading)
    return bool(_MINUTES_AND_SECONDS.search(text)) and not _HOURS_AND_MINUTES.search(text)


def _stated_unit_of_first_part(export: Export) -> TimeUnit | None:
    """Return what the 45 in 45:10 counts, if the heading or the option `time_unit` tells."""
    heading = export.heading("duration")
    if _says_minutes_and_seconds(heading):
        return _MINUTES
    if _MINUTES_AND_SECONDS.search(folded(heading)):
        return None  # Under "hh:mm:ss", either the hours or the seconds may be left out.
    if _HOURS_AND_MINUTES.search(folded(heading)):
        return _HOURS
    unit = unit_in_heading(heading)
    # Where the starts are numbers, the option was given for them.
    if unit is None and not kinds.holds_plain_numbers(export.column("start")):
        unit = given_unit(export)
    return unit if unit in (_HOURS, _MINUTES) else None


def _hours_are_left_out(seconds: Floats, is_two_part: Bools, is_other: Bools) -> bool:
    """Say whether the cells with two parts are exactly those that are shorter than an hour."""
    is_short = seconds < SECONDS_PER_HOUR
    return bool(is_short[is_two_part].all() and not is_short[is_other].any())


def _note_two_parts(export: Export, is_two_part: Bools, unit: TimeUnit, is_certain: bool) -> None:
    """Tell the user how a cell such as 45:10 was read and, in doubt, how to change that."""
    if unit == _HOURS:
        remark = "and its like were read as hours and minutes"
        other_reading = "minutes and seconds, give --time-unit min or put (mm:ss)"
    else:
        remark = "and its like were read as minutes and seconds"
        other_reading = "hours and minutes, give --time-unit h or put (hh:mm)"
    note = export.message(export.roles["duration"], is_two_part, remark)
    if not is_certain:
        note = Caution(f"{note} If they are {other_reading} in the heading.")
    export.notes.append(note)
