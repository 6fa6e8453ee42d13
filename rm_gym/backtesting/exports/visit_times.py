"""Working out when each visit started, and how long it lasted.

The start is a date with a time of day, a date alone, or a number in some unit of time. The length
comes from the end if the table has one, and otherwise from the duration. In a table without starts,
each visit starts its duration before its end.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.agreement import check_agreement
from rm_gym.backtesting.exports.counted_moments import (
    are_unix_times,
    counted_moments,
    read_seconds,
    starts_need_unit,
)
from rm_gym.backtesting.exports.date_checks import (
    check_date_beside_time,
    check_exchanged_days_and_months,
)
from rm_gym.backtesting.exports.duration_cells import has_two_parts
from rm_gym.backtesting.exports.durations import read_durations
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.moments import (
    Clocks,
    Moments,
    dated_moments,
    read_clocks,
    tell_no_time,
)
from rm_gym.backtesting.exports.parsing import SECONDS_PER_DAY, read_days
from rm_gym.backtesting.exports.roles import column_option
from rm_gym.backtesting.exports.spellings import VISIT_HEADINGS
from rm_gym.backtesting.exports.time_units import TimeUnit, missing_unit_error, units_by_role
from rm_gym.files.headings import columns_spelt_as
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import Caution, InputError, shown

_LONGEST_VISIT_SECONDS = 366 * SECONDS_PER_DAY
_SHORTEST_EXACT_SECONDS = 0.001  # The rounding of a moment is less than 1% of this.
# So many ends at exactly midnight are unlikely to be real.
_FEWEST_ODD_MIDNIGHTS = 5
_ODD_SHARE_OF_MIDNIGHTS = 0.02


class VisitTimes(NamedTuple):
    """The times of every row. Those of a row that is not live may be NaN."""

    starts: Moments
    durations: Floats  # In seconds.
    has_calendar: bool  # False if the times count from the start of a trace.
    are_whole_days: bool  # True if the table has dates without times of day.


class _StartsAndEnds(NamedTuple):
    """The moments of every row, and what kind they are. The flags are as in `VisitTimes`."""

    starts: Moments
    ends: Moments | None  # None if the table has durations instead.
    has_calendar: bool = True
    are_whole_days: bool = False
    seem_exchanged: bool = False  # Whether some dates seem to have day and month exchanged.


def read_visit_times(export: Export, start_is_end: bool) -> VisitTimes:
    """Return each row's start and duration, and mark the rows whose times cannot be right.

    `start_is_end` says that the column with the role "start" holds the ends.
    """
    has_end = "end" in export.roles
    has_plain_durations = not has_end and kinds.holds_plain_numbers(export.column("duration"))
    are_counted = starts_need_unit(export, has_plain_durations)
    roles_with_unit = _moment_roles(export) if are_counted else []
    if has_plain_durations:
        roles_with_unit.append("duration")
    units = units_by_role(export, roles_with_unit)
    if not units:
        _note_unneeded_unit(export)

    moments = _read_counted(export, units) if are_counted else _read_dated(export)
    starts = moments.starts
    if moments.ends is None:
        durations = read_durations(export, starts, units.get("duration"))
        if start_is_end:
            starts = Moments(starts.local - durations, starts.offsets)
            _note_starts_from_ends(export)
        durations = _fitted_to_rounded_moments(starts, durations)
    else:
        durations = starts.seconds_until(moments.ends)
        cause = "is before its start; correct one of them"
        if moments.seem_exchanged:
            cause += ". Day and month seem to be exchanged in some of the table's dates"
        export.mark_bad("end", durations < 0, cause)
    export.mark_bad(
        "end" if has_end else "duration",
        durations > _LONGEST_VISIT_SECONDS,
        "makes a visit of more than a year; correct it",
        trait="are the longest visits",
    )
    check_agreement(export, starts, durations)
    if moments.are_whole_days:
        _note_whole_days(export, durations)
    _check_precision(export, durations)
    return VisitTimes(starts, durations, moments.has_calendar, moments.are_whole_days)


def _moment_roles(export: Export) -> list[str]:
    return [role for role in ("start", "end") if role in export.roles]


def _note_starts_from_ends(export: Export) -> None:
    """Tell the user that the starts were worked out, and list the column of ends as what it is."""
    export.notes.append(
        f"The table has no start, so each visit starts {shown(export.heading('duration'))} before "
        f"{shown(export.heading('start'))}."
    )
    export.uses.update({index: "end" for index, use in export.uses.items() if use == "start"})


def _note_unneeded_unit(export: Export) -> None:
    """Tell the user if `time_unit` was given for a table that has no plain numbers."""
    if export.options.time_unit is None:
        return
    # The option also tells what the 45 in a duration of 45:10 counts.
    if "end" in export.roles or not any(map(has_two_parts, export.column("duration").distinct)):
        export.notes.append("The times tell their own units, so --time-unit was not used.")


def _read_counted(export: Export, units: dict[str, TimeUnit | None]) -> _StartsAndEnds:
    """Read starts and ends that are numbers in a unit of time."""
    start_unit = units["start"]
    if start_unit is None:
        raise missing_unit_error(export, "start")
    start_seconds = read_seconds(export, "start", start_unit)
    is_unix = are_unix_times(export, start_seconds, start_unit)
    starts = counted_moments(export, "start", start_seconds, is_unix)
    ends = None
    if end_unit := units.get("end"):
        ends = counted_moments(export, "end", read_seconds(export, "end", end_unit), is_unix)
    return _StartsAndEnds(starts, ends, has_calendar=is_unix)


def _read_dated(export: Export) -> _StartsAndEnds:
    """Read starts that are dates, and ends that are dates or times of day."""
    _check_start_has_date(export)
    roles = _moment_roles(export)
    for role in roles:
        check_date_beside_time(export, role)
    end_has_date = "end" in roles and not kinds.holds_clocks(export.column("end"))
    days = read_days(export, ["start", "end"] if end_has_date else ["start"])
    clocks = {role: read_clocks(export, export.roles[role]) for role in roles}
    all_have_dates = end_has_date or "end" not in roles
    are_whole_days = all_have_dates and all(tell_no_time(export, one) for one in clocks.values())
    if are_whole_days:
        clocks = {role: one.at_midnight() for role, one in clocks.items()}

    starts = dated_moments(export, "start", days["start"], clocks["start"])
    most_have_offsets = bool(np.isfinite(starts.offsets[export.live]).sum() > export.live.sum() / 2)
    _mark_odd_offsets(export, "start", starts, most_have_offsets)
    ends = None
    seem_exchanged = False
    if end_has_date:
        ends = dated_moments(export, "end", days["end"], clocks["end"])
        _mark_odd_offsets(export, "end", ends, most_have_offsets)
        seem_exchanged = check_exchanged_days_and_months(export, days["start"], days["end"])
    elif "end" in roles:
        ends = _on_next_day_if_earlier(
            starts, dated_moments(export, "end", days["start"], clocks["end"])
        )
        _note_ends_without_dates(export, clocks["end"])
    return _StartsAndEnds(
        starts, ends, are_whole_days=are_whole_days, seem_exchanged=seem_exchanged
    )


def _check_start_has_date(export: Export) -> None:
    """Refuse a start that is only a time of day, and say how to give it a date."""
    if kinds.holds_clocks(export.column("start")):
        heading = export.heading("start")
        raise InputError(
            f"{export.table.place}: {shown(heading)} has times of day but no dates. Join it with a "
            "column of dates such as 2026-01-31, as in "
            f"{column_option('start', f'Date+{heading}')}."
        )


def _note_ends_without_dates(export: Export, ends: Clocks) -> None:
    """Tell the user how ends that are only times of day were read."""
    export.notes.append("An end that is earlier in the day than its start is on the next.")
    num_midnights = int((ends.seconds[export.live] == 0).sum())
    if num_midnights >= max(_FEWEST_ODD_MIDNIGHTS, _ODD_SHARE_OF_MIDNIGHTS * export.live.sum()):
        export.notes.append(
            Caution(
                f"{shown(export.heading('end'))} is exactly 0:00 in {num_midnights:,} rows. If "
                "that stands for a visit that never took place, leave those rows out with --where. "
                "Otherwise such a visit lasts until the next midnight."
            )
        )


def _on_next_day_if_earlier(starts: Moments, ends: Moments) -> Moments:
    """Return the ends, with those that are before their starts moved on by whole days."""
    days_early = np.maximum(np.ceil(-starts.seconds_until(ends) / SECONDS_PER_DAY), 0)
    return Moments(ends.local + days_early * SECONDS_PER_DAY, ends.offsets)


def _mark_odd_offsets(export: Export, role: str, moments: Moments, most_have_offsets: bool) -> None:
    """Mark the rows that have an offset from UTC where most have none, or the other way round."""
    verb = "lacks" if most_have_offsets else "has"
    export.mark_bad(
        role,
        np.isfinite(moments.offsets) != most_have_offsets,
        f"{verb} an offset from UTC, unlike most; write all alike",
    )


def _fitted_to_rounded_moments(starts: Moments, durations: Floats) -> Floats:
    """Return the durations, mended where the rounding of moments would change what happened.

    A visit that starts at 0.1 s and lasts 0.2 s must not overlap one that starts at 0.3 s, though
    its end may be rounded to the next float above. A visit too short to move its end takes no time.
    """
    instants = starts.instants
    ends = instants + durations
    just_before_ends = np.nextafter(ends, 0)
    # Another visit starts one float before this one's end, and none starts at the end itself.
    overlaps_by_rounding = np.isin(just_before_ends, instants) & ~np.isin(ends, instants)
    overlaps_by_rounding &= just_before_ends > instants
    mended = np.where(overlaps_by_rounding, just_before_ends - instants, durations)
    return np.where(ends == instants, 0.0, mended)


def _note_whole_days(export: Export, durations: Floats) -> None:
    """Tell the user how dates without times of day were read."""
    if "end" in export.roles:
        export.notes.append(
            "The dates have no times of day, so a visit holds its place for whole days. Its first "
            "day counts and its last does not, as with nights in a hotel. A visit that starts and "
            "ends on one day takes no time, and is left out."
        )
    elif (durations[export.live] % SECONDS_PER_DAY == 0).all():
        export.notes.append("The starts have no times of day, so each visit starts at midnight.")
    else:
        export.notes.append(
            Caution(
                "The starts have no times of day, so all visits of a day start together at "
                "midnight. That overstates how many overlap."
            )
        )
    for index in columns_spelt_as(export.headers, VISIT_HEADINGS["start"]):
        if index not in export.uses:
            export.notes.append(
                Caution(
                    f"{shown(export.headers[index])} was not used. If it holds the time of day, "
                    "write that as 18:40."
                )
            )


def _check_precision(export: Export, durations: Floats) -> None:
    """Add a caution if most visits are so short that the rounding of moments matters."""
    if (durations[export.live] > 0).any():
        typical = np.median(durations[export.live & (durations > 0)])
        if typical < _SHORTEST_EXACT_SECONDS:
            export.notes.append(
                Caution(
                    "Most visits last less than a millisecond, and times are kept only to about 8 "
                    "microseconds. If the unit is right, a larger one would stretch the trace."
                )
            )
