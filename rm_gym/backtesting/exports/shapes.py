"""Telling the shape of a table: whether it holds visits, or bookings of stays or trips.

A table without a start and an end or a duration holds bookings. One that has them holds visits,
unless it also shows that its rows were booked. A heading such as "Created" is not enough for that,
since visits have such dates too. The values must agree: stays last overnight and are booked ahead,
and trips leave by a timetable.
"""

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.booking_roles import (
    MissingRoleError,
    assign_booking_roles,
    could_be_booked,
)
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.parsing import SECONDS_PER_DAY, rough_days
from rm_gym.backtesting.exports.roles import (
    PRICE_ROLES,
    WHEN_BOOKED_ROLES,
    candidates,
    first_day_role,
    has_booking_headings,
    named_roles,
)
from rm_gym.backtesting.exports.shape_advice import no_shape_error
from rm_gym.backtesting.exports.spellings import BOOKING_HEADINGS, VISIT_HEADINGS
from rm_gym.backtesting.exports.time_columns import TimeColumn, sampled_rows
from rm_gym.backtesting.exports.timing import Timing, share
from rm_gym.backtesting.exports.timing_search import TimingSearch
from rm_gym.backtesting.exports.wording import words_of

_FEW = 0.1
_MAJORITY = 0.5
_NEARLY_ALL = 0.9
# A table that has all that bookings need, and one of these roles, is no table of visits.
_CONCLUSIVE_ROLES = ("nights", "lead time", "stay date")


def holds_visits(export: Export) -> bool:
    """Say whether an export holds visits, as opposed to bookings. No role is assigned.

    Raises:
        InputError: If the table lacks a column for every shape.
    """
    if not export.rows_read:
        export.settle_bad_rows()  # This raises the error for a table without rows.
    named = named_roles(export.options)
    names_role_of_visits_only = any(role not in BOOKING_HEADINGS for role in named)
    names_role_of_bookings_only = any(role not in VISIT_HEADINGS for role in named)
    if names_role_of_visits_only:
        return True
    if not names_role_of_bookings_only:
        search = TimingSearch(export)
        timings = search.timings()
        if timings and _is_timing_of_visits(export, timings[0], search):
            return True
    if _as_bookings(export) is None:
        raise no_shape_error(export)
    return False


def _is_timing_of_visits(export: Export, timing: Timing, search: TimingSearch) -> bool:
    """Say whether the rows that a timing fits are visits."""
    could_be_visits = _could_be_visits(export, timing, search.columns)
    has_heading_of_start = timing.is_headed and any(timing.start is one for one in search.starts)
    has_booking_date = any(candidates(export, role) for role in WHEN_BOOKED_ROLES)
    if could_be_visits and has_heading_of_start and not has_booking_date:
        return True
    bookings = _as_bookings(export)
    if bookings is None:
        return could_be_visits
    return _values_show_visits(bookings, timing)


def _as_bookings(export: Export) -> Export | None:
    """Return a copy of the export with the roles of bookings, or None if it lacks a column."""
    trial = export.trial_copy()
    try:
        assign_booking_roles(trial)
    except MissingRoleError:
        return None
    return trial


def _could_be_visits(export: Export, timing: Timing, columns: list[TimeColumn]) -> bool:
    """Say whether a table that has a timing holds visits, and not bookings that lack a heading."""
    start = timing.start
    if start.form == "numbers":
        return True
    other_dates = [
        one
        for one in columns
        if one.is_dated and one.varies and timing.parts.isdisjoint(one.own_parts)
    ]
    has_times = start.form != "dates" or (
        timing.is_headed and kinds.has_any_time_of_day(export.columns[start.parts[0]])
    )
    if not has_times:
        # Dates alone are visits of whole days only if nothing else can be meant.
        return timing.end is not None and not other_dates and not has_booking_headings(export)

    has_earlier_date = any(could_be_booked(one.days, start.days) for one in other_dates)
    most_booked_ahead = any(share(one.days < start.days) > _MAJORITY for one in other_dates)
    if not timing.is_headed:
        # The time from a booking to its journey, or to its last change, is not a visit.
        lasts_days = share(timing.lengths > SECONDS_PER_DAY) > _MAJORITY
        could_be_bookings = lasts_days and (bool(other_dates) or has_booking_headings(export))
        return not most_booked_ahead and not could_be_bookings
    has_price = any(candidates(export, role) for role in PRICE_ROLES)
    could_be_stays = has_earlier_date and (
        most_booked_ahead or has_price or has_booking_headings(export)
    )
    return not (could_be_stays and _share_overnight(timing) > _NEARLY_ALL)


def _values_show_visits(bookings: Export, timing: Timing) -> bool:
    """Say whether the values show visits, in a table whose headings would do for bookings."""
    roles = bookings.roles
    if timing.start.form != "moments" or timing.end is None or not timing.is_headed:
        return False
    if any(role in roles for role in _CONCLUSIVE_ROLES):
        return False
    if not kinds.holds_dates(bookings.column(first_day_role(bookings))):
        return True  # Only its heading made that column a date, as with a station of "Departure".
    if roles.get("departure") not in timing.end.own_parts:
        return False  # The timing is of something else than the stay or the trip.
    if roles["booked"] in timing.start.own_parts:
        # From "Created" to "End Time" is a visit, but from "Created" to "Departure" is a lead time.
        return "end" in words_of(bookings.heading("departure"))

    # The headings fit both shapes equally, so the rest goes by how stays and trips behave.
    booked_days = rough_days(bookings, roles["booked"])[sampled_rows(bookings)]
    some_booked_ahead = share(booked_days < timing.start.days) > _FEW
    if _share_overnight(timing) > _MAJORITY:
        return not some_booked_ahead and not has_booking_headings(bookings)
    if "arrival" in roles:
        return True  # As stays, most rows would have no nights.
    has_timetable = len(np.unique(timing.end.seconds)) < _MAJORITY * len(timing.end.seconds)
    names_services = "service" in roles or "route" in roles
    return not has_timetable and not (some_booked_ahead and names_services)


def _share_overnight(timing: Timing) -> float:
    """Return the share of the rows whose end is on a later day than their start."""
    if timing.end is None:
        return 0.0
    return share(timing.end.days > timing.start.days)
