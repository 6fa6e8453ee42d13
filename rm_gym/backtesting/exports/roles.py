"""The roles that columns play, and the columns that could play each.

The user can name the column of any role, as in `--column "booked=Made on"`. For any other role, a
candidate is a column that has one of the role's usual headings and values of the right kind.
`booking_roles.py` and `visit_roles.py` choose among the candidates.
"""

from collections.abc import Callable, Mapping

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.columns import Column
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.joining import date_from_parts, date_with_time, sum_of_counts
from rm_gym.backtesting.exports.options import TableOptions
from rm_gym.backtesting.exports.spellings import (
    BOOKING_HEADINGS,
    ONLY_BOOKING_HEADINGS,
    VISIT_HEADINGS,
)
from rm_gym.files.cells import folded
from rm_gym.files.headings import columns_spelt_as, plain_heading
from rm_gym.support.errors import InputError, one_of, shown

# A table of bookings needs one role of each of these two groups.
WHEN_BOOKED_ROLES = ("booked", "lead time")
PRICE_ROLES = ("price", "nightly price", "unit price")

DATE_ROLES = ("booked", "arrival", "departure", "cancelled", "status date", "stay date")
_TIME_ROLES = ("booked time", "cancelled time", "departure time")
_NUMBER_ROLES = ("lead time", "nights", "units", *PRICE_ROLES)

NO_COLUMN = "none"  # `--column id=none` gives the role to no column.
COLUMN_ADVICE = 'say which column has a role, as in --column "booked=Made on"'

# The test that a candidate's values must pass. A role without a test takes any values.
_VALUE_TESTS: dict[str, Callable[[Column], bool]] = {
    **dict.fromkeys(_TIME_ROLES, kinds.holds_clocks),
    **dict.fromkeys(DATE_ROLES, kinds.holds_dates),
    **dict.fromkeys(_NUMBER_ROLES, kinds.holds_numbers),
}


def named_roles(options: TableOptions) -> Mapping[str, str]:
    """Return the headings that the user has named, by their role."""
    headings = {}
    for name, heading in options.columns.items():
        role = plain_heading(name)
        if role == "days before":
            role = "lead time"
        one_of("role", role, BOOKING_HEADINGS | VISIT_HEADINGS)
        headings[role] = str(heading)
    return headings


def first_day_role(export: Export) -> str:
    """Return the role of a booking's first day: "arrival" for stays, "departure" for trips."""
    return "arrival" if "arrival" in export.roles else "departure"


def candidates(export: Export, role: str) -> list[int]:
    """Return the free columns whose heading and values fit a role of bookings, the best first."""
    return [
        index
        for index in columns_spelt_as(export.headers, BOOKING_HEADINGS[role])
        if _is_free_for(export, index, role) and _values_fit(export.columns[index], role)
    ]


def has_booking_headings(export: Export) -> bool:
    """Say whether a table has a heading or a named role that bookings have, and visits seldom."""
    if any(role not in VISIT_HEADINGS for role in named_roles(export.options)):
        return True
    return bool(columns_spelt_as(export.headers, ONLY_BOOKING_HEADINGS))


def column_option(role: str, heading: str) -> str:
    """Return the option that gives a column a role, as a user would type it."""
    return f"--column {shown(f'{role}={heading}')}"


def _is_free_for(export: Export, index: int, role: str) -> bool:
    """Say whether a column can still take a role."""
    if index not in export.uses:
        return True
    # After `--where Hotel=A --where Hotel=B`, that column must still show that there are two.
    return export.uses[index] == "filter" and role not in _VALUE_TESTS


def _values_fit(column: Column, role: str) -> bool:
    if role not in _VALUE_TESTS or _VALUE_TESTS[role](column):
        return True
    # If nobody cancelled, the column of cancellations has no date at all.
    return role == "cancelled" and kinds.holds_only_blank_dates(column)


def assign_named(export: Export, role: str, heading: str) -> None:
    """Give a role to the column that the user named, or to several, such as "Year+Month+Day"."""
    is_one_column = "+" not in heading or columns_spelt_as(export.headers, [folded(heading)])
    if not is_one_column:
        _join_named(export, role, heading)
        return
    index = export.find(heading)
    if role == "cancelled" and not _values_fit(export.columns[index], role):
        role = "cancelled flag"  # The column tells who cancelled, and not when.
    export.assign(role, index)


def _join_named(export: Export, role: str, heading: str) -> None:
    """Give a role to the columns whose headings the user joined with "+"."""
    parts = [export.find(part.strip()) for part in heading.split("+")]
    is_date = role in (*DATE_ROLES, "start", "end")
    if is_date and len(parts) == 3:
        export.join(parts, role, date_from_parts)
    elif is_date and len(parts) == 2:
        export.join(parts, role, date_with_time)
    elif role in ("nights", "units"):
        export.join(parts, role, sum_of_counts)
    else:
        raise InputError(
            f"{role} is {shown(heading)}. Join only a year+month+day, a date+time, or the counts "
            "of nights or units."
        )
