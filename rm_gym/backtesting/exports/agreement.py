"""Comparing a table's ends with its durations, where it has both.

Only one of the two columns gives the lengths of the visits. The other can settle how the first is
to be read, or show that the table contradicts itself. Two lengths agree if they differ by less than
a tenth, plus what rounding to whole minutes or whole seconds can explain.
"""

from collections.abc import Mapping

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.columns import Cell, Column
from rm_gym.backtesting.exports.duration_cells import has_two_parts, spelt_out_seconds
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.moments import Moments, read_clocks, tell_no_time
from rm_gym.backtesting.exports.parsing import SECONDS_PER_DAY
from rm_gym.backtesting.exports.roles import column_option
from rm_gym.backtesting.exports.spellings import VISIT_HEADINGS
from rm_gym.backtesting.exports.time_units import (
    UNITS,
    TimeUnit,
    unit_in_heading,
    unit_spelt,
)
from rm_gym.backtesting.exports.wording import words_of
from rm_gym.files.headings import columns_spelt_as, plain_heading
from rm_gym.files.numbers import number_readings
from rm_gym.support.arrays import Bools, Floats
from rm_gym.support.errors import Caution, counted, shown

_RELATIVE_TOLERANCE = 0.1
_FINEST_ROUNDING = 0.001  # In seconds.
# Two columns agree if at most this share of their rows disagree.
_MOST_DISAGREEING_SHARE = 0.1


def reading_that_fits_ends(
    export: Export,
    starts: Moments,
    readings: Mapping[TimeUnit, Floats],
    among: Bools | None = None,
) -> TimeUnit | None:
    """Return the key of the only reading of the durations that agrees with an unused end.

    The rows that are compared are those `among`, or else all live ones.
    """
    end_index = _unused_end(export)
    if end_index is None:
        return None
    rows = export.live if among is None else among
    end_seconds = read_clocks(export, end_index).seconds
    fitting = []
    for unit, seconds in readings.items():
        by_ends = _lengths_by_clocks(starts, end_seconds, near=seconds)
        # Whole days cannot be told apart by the times of day alone.
        is_compared = rows & np.isfinite(by_ends)
        is_telling = is_compared & (seconds < SECONDS_PER_DAY)
        num_agreeing = (is_telling & ~_disagree(by_ends, seconds, starts, rows)).sum()
        if num_agreeing > is_compared.sum() / 2:
            fitting.append(unit)
    return fitting[0] if len(fitting) == 1 else None


def check_agreement(export: Export, starts: Moments, durations: Floats) -> None:
    """Tell the user if the `durations` that were read disagree with the column that was not."""
    if "end" in export.roles:
        role = "end"
        other_role = "duration"
        other_index = export.roles.get("duration", _unused_duration(export))
    else:
        role = "duration"
        other_role = "end"
        other_index = _unused_end(export)
    if other_index is None:
        return
    if other_role == "duration":
        readings = _possible_durations(export, other_index)
    else:
        end_seconds = read_clocks(export, other_index).seconds
        readings = [_lengths_by_clocks(starts, end_seconds, near=durations)]

    disagreements = [_disagree(durations, other, starts, export.live) for other in readings]
    disagrees = min(disagreements, key=np.count_nonzero)
    if not disagrees.any():
        return
    heading = shown(export.heading(role))
    cause = f"disagrees with {heading}, as {counted(disagrees.sum(), 'row')} in all do"
    if disagrees.sum() == 1:
        cause = f"disagrees with {heading}"
    note = f"{export.message(other_index, disagrees, cause)} The lengths are those of {heading}."
    if disagrees.sum() > _MOST_DISAGREEING_SHARE * export.live.sum():
        choice = column_option(other_role, export.headers[other_index])
        note = Caution(f"{note} To use the other column, name only that one: {choice}.")
    export.notes.append(note)


def _unused_end(export: Export) -> int | None:
    """Return an unused column that is headed as an end, and has times of day."""
    for index in columns_spelt_as(export.headers, VISIT_HEADINGS["end"]):
        if index in export.uses or kinds.holds_plain_numbers(export.columns[index]):
            continue
        if not tell_no_time(export, read_clocks(export, index)):
            return index
    return None


def _unused_duration(export: Export) -> int | None:
    """Return an unused column that is headed as a duration, with or without a unit."""
    for index in export.unused():
        heading = export.headers[index]
        without_unit = [word for word in words_of(heading) if not unit_spelt(word)]
        spellings = (plain_heading(heading), " ".join(without_unit))
        if any(spelling in VISIT_HEADINGS["duration"] for spelling in spellings):
            # "Length" may well be in metres, and nothing but its heading would say otherwise.
            is_vague = spellings[1] == "length" and kinds.holds_plain_numbers(export.columns[index])
            if not is_vague:
                return index
    return None


def _possible_durations(export: Export, index: int) -> list[Floats]:
    """Return the seconds in a column under each way to read it, with NaN for unreadable cells."""
    column = export.columns[index]
    if kinds.holds_plain_numbers(column):
        unit = unit_in_heading(export.headers[index])
        units = list(UNITS.values()) if unit is None else [unit]
        return [numbers * unit.seconds for numbers in _possible_numbers(column) for unit in units]
    seconds = column.mapped(spelt_out_seconds)
    return [seconds, np.where(column.mapped(has_two_parts, bool), seconds / 60, seconds)]


def _possible_numbers(column: Column) -> list[Floats]:
    """Return a column's numbers under each decimal mark that it may have."""
    possible = [column.mapped(kinds.rough_number)]
    if any("," in str(cell) for cell in column.distinct):
        possible.append(column.mapped(_number_with_decimal_comma))
    return possible


def _number_with_decimal_comma(cell: Cell) -> float:
    return number_readings(str(cell)).by_mark.get(",", kinds.rough_number(cell))


def _lengths_by_clocks(starts: Moments, end_seconds: Floats, near: Floats) -> Floats:
    """Return the time from each start to its end's time of day, on the day that is most `near`.

    The ends' dates are not needed, so it does not matter if they are in another column.
    """
    within_day = (end_seconds - starts.local) % SECONDS_PER_DAY
    whole_days = np.maximum(np.round((near - within_day) / SECONDS_PER_DAY), 0)
    lengths: Floats = within_day + whole_days * SECONDS_PER_DAY
    return lengths


def _disagree(first: Floats, second: Floats, starts: Moments, rows: Bools) -> Bools:
    """Return which of the `rows` have two lengths that plainly differ."""
    is_compared = rows & np.isfinite(first) & np.isfinite(second)
    rounding = max(_rounding(values[is_compared]) for values in (first, second, starts.local))
    tolerance = 2 * rounding + _RELATIVE_TOLERANCE * np.minimum(first, second)
    disagrees: Bools = is_compared & (np.abs(first - second) > tolerance)
    return disagrees


def _rounding(seconds: Floats) -> float:
    """Return the step to which some times seem to have been rounded: a minute at most."""
    for step in (60.0, 1.0):
        if (seconds % step == 0).all():
            return step
    return _FINEST_ROUNDING
