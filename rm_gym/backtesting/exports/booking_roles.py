"""Choosing the column that plays each role in a table of bookings.

The columns that the user named come first. Every other role is open, and goes to the best column
whose heading and values fit it. The roles then show whether the table holds stays or trips, and
those that make no sense for that kind are taken back. Last, a date of booking or of cancellation
that is still missing is guessed from the values of the remaining columns.
"""

import re
from collections.abc import Collection

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.export import JOINED, Export
from rm_gym.backtesting.exports.joining import date_from_parts, sum_of_counts
from rm_gym.backtesting.exports.parsing import rough_days
from rm_gym.backtesting.exports.roles import (
    COLUMN_ADVICE,
    DATE_ROLES,
    NO_COLUMN,
    PRICE_ROLES,
    WHEN_BOOKED_ROLES,
    assign_named,
    candidates,
    column_option,
    first_day_role,
    named_roles,
)
from rm_gym.backtesting.exports.spellings import BOOKING_HEADINGS, PARTY_HEADINGS
from rm_gym.files.cells import folded
from rm_gym.files.headings import columns_spelt_as, plain_heading
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import Caution, InputError, shown

# Patterns that are looked for in headings:
_DATE_PART_WORDS = re.compile(r"\b(day of (the )?month|year|month|day|date|of)\b")
_NIGHTS_PART = re.compile(r"(stays in |no of |number of )?(week|week ?day|week ?end) nights")
_PER_NIGHT = re.compile("night|da(y|ily)")
_PER_UNIT = re.compile(r"\bper\b|/|each")
_CANCELLATION_HINT = re.compile("canc|cxl|annul|storn|void")
_OTHER_UNIT_THAN_DAYS = re.compile(r"\b(h|hrs?|hours?|min|minutes?|wks?|weeks?|months?)\b")

_NEARLY_ALL = 0.9  # A test of two date columns must hold in more than this share of the rows.
_LONGEST_MEAN_LEAD_DAYS = 730


class MissingRoleError(InputError):
    """A table lacks a column that bookings need. `shapes.py` has a fuller error for the user."""


def assign_booking_roles(export: Export) -> None:
    """Fill in `export.roles`, which afterwards has "arrival" for stays and never for trips.

    The role "status" is assigned only if the user named it. Otherwise `status.py` finds it.
    """
    named = named_roles(export.options)
    for role, heading in named.items():
        # "none" means no column, unless the table has a column with that heading.
        if folded(heading) != NO_COLUMN or columns_spelt_as(export.headers, [NO_COLUMN]):
            assign_named(export, role, heading)

    open_roles = [role for role in BOOKING_HEADINGS if role not in named and role != "status"]
    _join_date_parts(export, open_roles)
    for role in open_roles:
        if role not in export.roles and (fitting := candidates(export, role)):
            export.assign(role, fitting[0])
    if "nights" in open_roles and "nights" not in export.roles:
        _join_week_and_weekend_nights(export)
    _keep_only_one(export, WHEN_BOOKED_ROLES, named)
    _keep_only_one(export, PRICE_ROLES, named)

    if "stay date" in export.roles and "arrival" not in export.roles:
        _take_rows_as_single_nights(export)
    if _holds_stays(export):
        _adapt_to_stays(export, named)
    else:
        _adapt_to_trips(export)

    _require_one_of(export, PRICE_ROLES)
    _guess_dates(export, open_roles)
    _require_one_of(export, WHEN_BOOKED_ROLES)
    _check_counted_in_days(export)


def _plain_heading_of(export: Export, index: int) -> str:
    return plain_heading(export.headers[index])


def _join_date_parts(export: Export, open_roles: list[str]) -> None:
    """Give a date's role to a year, a month and a day, where no single column fits the role."""
    for stem, parts in _date_parts_by_stem(export).items():
        role = _role_of_date_parts(export, stem)
        if len(parts) == 3 and role in open_roles and not candidates(export, role):
            export.join([parts["year"], parts["month"], parts["day"]], role, date_from_parts)


def _date_parts_by_stem(export: Export) -> dict[str, dict[str, int]]:
    """Return the unused columns that hold a "year", a "month" or a "day", by their stem.

    The stem is the rest of the heading: "arrival date year" has the stem "arrival".
    """
    parts_by_stem: dict[str, dict[str, int]] = {}
    for index in export.unused():
        part = _date_part_in(export, index)
        if part is not None:
            other_words = _DATE_PART_WORDS.sub("", _plain_heading_of(export, index)).split()
            parts = parts_by_stem.setdefault(" ".join(other_words), {})
            parts.setdefault(part, index)
    return parts_by_stem


def _date_part_in(export: Export, index: int) -> str | None:
    """Return the part of a date that a column holds, if any: "day", "year" or "month"."""
    words = _plain_heading_of(export, index).split()
    for part in ("day", "year", "month"):  # "Day" is first, because of "day of month".
        if part in words:
            return part
    if "date" in words and not kinds.holds_dates(export.columns[index]):
        return "day"  # Some tables call the day of the month "arrival date".
    return None


def _role_of_date_parts(export: Export, stem: str) -> str | None:
    """Return the role of the date whose parts have this stem in their headings."""
    if not stem:
        has_nights = any("night" in _plain_heading_of(export, index) for index in export.unused())
        return "arrival" if has_nights else "departure"
    for role in DATE_ROLES:
        if f"{stem} date" in BOOKING_HEADINGS[role]:
            return role
    return None


def _join_week_and_weekend_nights(export: Export) -> None:
    parts = [
        index
        for index in export.unused()
        if _NIGHTS_PART.fullmatch(_plain_heading_of(export, index))
    ]
    if len(parts) > 1:
        export.join(parts, "nights", sum_of_counts)


def _keep_only_one(export: Export, alternatives: tuple[str, ...], named: Collection[str]) -> None:
    """Release all but one of some roles that say the same. Keep a named one, or else the first."""
    assigned = [role for role in alternatives if role in export.roles]
    named_first = sorted(assigned, key=lambda role: role not in named)
    for role in named_first[1:]:
        export.release(role)


def _take_rows_as_single_nights(export: Export) -> None:
    """Read a table that has a row for each night, and no arrival, as stays of one night."""
    stay_date = export.roles.pop("stay date")
    export.assign("arrival", stay_date)
    if "nights" in export.roles or "departure" in export.roles:
        raise InputError(
            f"{export.table.place} has stays, but no column arrival. Add it, or {COLUMN_ADVICE}."
        )
    export.join([stay_date], "nights", lambda _: 1.0)
    export.uses[stay_date] = "stay date"  # The user is told of this use, and not of the other two.


def _holds_stays(export: Export) -> bool:
    """Say whether the bookings are stays, as opposed to trips."""
    roles = export.roles
    if "nights" in roles:
        return True
    if "arrival" not in roles:
        return False
    if "departure" not in roles:
        return True
    if "route" in roles:
        return False
    # A guest departs after arriving, but a traveller arrives after departing.
    nights = rough_days(export, roles["departure"]) - rough_days(export, roles["arrival"])
    departs_first = (nights <= 0).mean() > _NEARLY_ALL
    return not departs_first


def _adapt_to_stays(export: Export, named: Collection[str]) -> None:
    """Release the roles that only trips have, and check or correct those of stays."""
    roles = export.roles
    for role in ("route", "service", "origin", "destination", "departure time"):
        export.release(role)
    _require_one_of(export, ("arrival",))
    _require_one_of(export, ("nights", "departure"))
    if "nights" in roles and "departure" in roles:
        _choose_nights_or_departure(export, named)
    for role in ("price", "unit price"):
        # A heading such as "Price (per night)" was matched without its brackets.
        if role in roles and role not in named and _PER_NIGHT.search(folded(export.heading(role))):
            export.assign("nightly price", roles.pop(role))


def _choose_nights_or_departure(export: Export, named: Collection[str]) -> None:
    """Release one of the two if the other is more trustworthy. If both stay, they must agree."""
    only_nights_named = "nights" in named and "departure" not in named
    only_departure_named = "departure" in named and "nights" not in named
    counts_room_nights = plain_heading(export.heading("nights")) == "room nights"
    if only_nights_named:
        export.release("departure")
    elif only_departure_named or counts_room_nights:
        export.release("nights")


def _adapt_to_trips(export: Export) -> None:
    """Release the roles that only stays have, and check or correct those of trips."""
    roles = export.roles
    for role in ("arrival", "property", "stay date"):
        export.release(role)
    _require_one_of(export, ("departure",))
    if "nightly price" in roles:
        raise MissingRoleError(f"{export.table.place} has a nightly price, but no column arrival.")
    if "price" in roles and _PER_UNIT.search(folded(export.heading("price"))):
        export.assign("unit price", roles.pop("price"))
    for index in columns_spelt_as(export.headers, PARTY_HEADINGS):
        if "units" not in roles and kinds.holds_numbers(export.columns[index]):
            export.assign("units", index)


def _require_one_of(export: Export, roles: tuple[str, ...]) -> None:
    """Make sure that one of the roles has a column, or raise an error.

    A column that has the right heading and the wrong values gets the role all the same. The error
    then comes when it is parsed, and quotes a cell.
    """
    if any(role in export.roles for role in roles):
        return
    for role in roles:
        for index in columns_spelt_as(export.headers, BOOKING_HEADINGS[role]):
            if index not in export.uses:
                export.assign(role, index)
                return
    raise MissingRoleError(f"{export.table.place} has no column {' or '.join(roles)}.")


def _guess_dates(export: Export, open_roles: list[str]) -> None:
    """Look for a missing date of booking or cancellation among the unused columns of dates."""
    roles = export.roles
    missing = [role for role in ("booked", "cancelled") if role in open_roles and role not in roles]
    date_columns = [
        index for index in export.unused() if kinds.holds_written_dates(export.columns[index])
    ]
    if not missing or not date_columns:
        return
    first_days = rough_days(export, roles[first_day_role(export)])
    days = {index: rough_days(export, index) for index in date_columns}
    if "booked" in missing and "lead time" not in roles:
        fitting = [index for index in date_columns if could_be_booked(days[index], first_days)]
        _assign_guess(export, "booked", fitting)
    if "cancelled" in missing and "status date" not in roles:
        fitting = [
            index
            for index in date_columns
            if _CANCELLATION_HINT.search(_plain_heading_of(export, index))
            and np.isnan(days[index]).any()
        ]
        _assign_guess(export, "cancelled", fitting)


def could_be_booked(days: Floats, first_days: Floats) -> bool:
    """Say whether dates come before the bookings' first days by a believable lead time."""
    if not (days <= first_days).mean() > _NEARLY_ALL:
        return False
    # A copy of the first day has no lead time, and a date of birth has far too much.
    return bool(0 < np.nanmean(first_days - days) < _LONGEST_MEAN_LEAD_DAYS)


def _assign_guess(export: Export, role: str, fitting: list[int]) -> None:
    """Give a role to the only column that fits it, with a caution. Several are an error."""
    if not fitting:
        return
    heading = export.headers[fitting[0]]
    if len(fitting) > 1:
        all_headings = " and ".join(shown(export.headers[index]) for index in fitting)
        raise InputError(
            f"{export.table.place}: {all_headings} could each be {role}. Say which, "
            f"with {column_option(role, heading)}."
        )
    export.assign(role, fitting[0])
    export.notes.append(
        Caution(
            f"{shown(heading)} was taken as {role} by its values. If it is not, {COLUMN_ADVICE}."
        )
    )


def _check_counted_in_days(export: Export) -> None:
    """Refuse a lead time or a length of stay with a heading such as "Lead time (hours)"."""
    for role in ("lead time", "nights"):
        # A joined heading such as "week nights + weekend nights" does not name a unit.
        if role not in export.roles or export.uses[export.roles[role]] == JOINED:
            continue
        if _OTHER_UNIT_THAN_DAYS.search(folded(export.heading(role))):
            raise _heading_error(export, role, "must count days; convert it")


def _heading_error(export: Export, role: str, cause: str) -> InputError:
    """Return an error that quotes the heading of a role's column, followed by the cause."""
    table = export.table
    return table.error(table.header_row, export.roles[role], export.heading(role), cause)
