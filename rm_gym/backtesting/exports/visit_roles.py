"""Telling a table of visits from one of bookings, and giving its columns their roles.

A table holds visits if it has no date of booking, and has a start with a time of day, and an end or
a duration.
"""

from collections.abc import Iterable

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.joining import date_with_time
from rm_gym.backtesting.exports.parsing import rough_days
from rm_gym.backtesting.exports.roles import (
    NO_COLUMN,
    WHEN_BOOKED_ROLES,
    assign_named,
    candidates,
    named_roles,
)
from rm_gym.backtesting.exports.spellings import BOOKING_HEADINGS, VISIT_HEADINGS
from rm_gym.files.cells import folded
from rm_gym.files.headings import columns_spelt_as, plain_heading
from rm_gym.support.errors import InputError

# A test of two date columns must hold in more than one of these shares of the rows.
_MAJORITY = 0.5
_NEARLY_ALL = 0.9


def holds_visits(export: Export) -> bool:
    """Say whether an export holds visits, as opposed to bookings. No role is assigned."""
    if not export.rows_read:
        export.settle_bad_rows()  # This raises the error for a table without rows.
    named = named_roles(export.options)
    if any(role not in BOOKING_HEADINGS for role in named):
        return True
    if any(role not in VISIT_HEADINGS for role in named):
        return False
    if any(candidates(export, role) for role in WHEN_BOOKED_ROLES):
        return False
    trial = export.trial_copy()
    _assign_times(trial)
    if not _has_start_and_length(trial) or _has_dates_of_bookings(trial):
        return False
    return kinds.has_any_time_of_day(trial.column("start"))


def _has_start_and_length(export: Export) -> bool:
    roles = export.roles
    return "start" in roles and ("end" in roles or "duration" in roles)


def _has_dates_of_bookings(export: Export) -> bool:
    """Say whether the supposed start and end are more like the dates of trips or of stays."""
    roles = export.roles
    if "end" not in roles or kinds.holds_clocks(export.column("end")):
        return False
    days_apart = rough_days(export, roles["end"]) - rough_days(export, roles["start"])
    if (days_apart < 0).mean() > _MAJORITY:
        return True  # A trip's "departure" comes before its "arrival".
    # Stays last overnight, and their date of booking may be there under an unknown heading.
    has_third_date = any(
        kinds.holds_written_dates(export.columns[index]) for index in export.unused()
    )
    return has_third_date and bool((days_apart > 0).mean() > _NEARLY_ALL)


def assign_time_roles(export: Export) -> None:
    """Assign the roles that the user named, and then "start", and "end" or "duration"."""
    for role, heading in named_roles(export.options).items():
        if folded(heading) != NO_COLUMN:
            assign_named(export, role, heading)
    _assign_times(export)


def _assign_times(export: Export) -> None:
    """Assign those of "start", "end" and "duration" that are needed and were not named."""
    named = named_roles(export.options)
    # A table may have one column "date" beside two times of day, such as "in" and "out".
    day_columns = [
        index
        for index in columns_spelt_as(export.headers, ["date", "day"])
        if kinds.holds_dates(export.columns[index])
    ]
    if "start" not in named:
        _assign_moment(export, "start", day_columns)
    if "end" not in named and "duration" not in export.roles:
        _assign_moment(export, "end", [])
    if "end" not in export.roles and "duration" not in export.roles:
        _assign_duration(export)


def _assign_moment(export: Export, role: str, day_columns: list[int]) -> None:
    """Give "start" or "end" to a date joined with a time of day, or else to the best one column.

    The `day_columns` supply the date if no column with one of the role's headings does.
    """
    columns = export.columns
    headed = _free_columns(export, role)
    clocks = [index for index in headed if kinds.holds_clocks(columns[index])]
    own_dates = [index for index in headed if kinds.holds_dates(columns[index])]
    dates_with_times = [index for index in own_dates if kinds.has_any_time_of_day(columns[index])]
    dates = [*own_dates, *day_columns]
    best_first = [*dates_with_times, *clocks, *dates]
    if clocks and dates:
        export.join([dates[0], clocks[0]], role, date_with_time)
    elif best_first:
        export.assign(role, best_first[0])


def _assign_duration(export: Export) -> None:
    for index in export.unused():
        heading = plain_heading(export.headers[index])
        without_last_word = heading.rpartition(" ")[0]  # A unit may follow, as in "duration min".
        if heading in VISIT_HEADINGS["duration"] or without_last_word in VISIT_HEADINGS["duration"]:
            export.assign("duration", index)
            return


def claim_use_columns(export: Export, resource_names: Iterable[str]) -> list[int]:
    """Return the columns that are headed by a resource's name, and mark them as used.

    Such a column holds how much of that resource each visit uses.
    """
    use_columns = []
    for name in resource_names:
        if matches := columns_spelt_as(export.headers, [folded(name)]):
            export.use(matches[0], "use")
            use_columns.append(matches[0])
    return use_columns


def assign_other_roles(export: Export, has_use_columns: bool) -> None:
    """Assign "price", "units" and "property" where they fit, and check that the times are there."""
    named = named_roles(export.options)
    for role in ("price", "units", "property"):
        if role in named or (role == "units" and has_use_columns):
            continue
        if headed := _free_columns(export, role):
            export.assign(role, headed[0])
    if not _has_start_and_length(export):
        raise InputError(
            f"{export.table.place}: visits need a start, and an end or a duration. Say which "
            'column has a role, as in --column "end=Left at".'
        )


def _free_columns(export: Export, role: str) -> list[int]:
    """Return the unused columns that have one of the role's headings, the best first."""
    headed = columns_spelt_as(export.headers, VISIT_HEADINGS[role])
    return [index for index in headed if index not in export.uses]
