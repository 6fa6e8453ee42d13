"""The error for a table that has none of the three shapes: visits, stays or trips.

For each shape it says what the headings gave, what is missing, and the `--column` options that
would settle it. Those options name the table's own columns, as far as its values suggest any. The
shape that lacks the least comes first.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.amounts import likely_prices
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.roles import (
    DATE_ROLES,
    NO_COLUMN,
    PRICE_ROLES,
    WHEN_BOOKED_ROLES,
    candidates,
    column_option,
    has_booking_headings,
    named_roles,
)
from rm_gym.backtesting.exports.spellings import BOOKING_HEADINGS, VISIT_HEADINGS
from rm_gym.backtesting.exports.time_columns import TimeColumn
from rm_gym.backtesting.exports.timing_search import TimingSearch
from rm_gym.files.cells import folded, is_missing
from rm_gym.files.headings import columns_spelt_as
from rm_gym.support.errors import InputError, first_few, shown

_MOST_HEADINGS_LISTED = 40
_DATES_OF_A_STAY = 3  # Its booking, its arrival and its departure.

_WHAT_EACH_NEEDS = {
    "Visits": "a start, and an end or a duration",
    "Stays": "a date of booking, an arrival, a departure or the nights, and a price",
    "Trips": "a date of booking, a departure and a price",
}
# Each shape of bookings needs one role of each group. The dates are in the order of time.
_BOOKING_NEEDS = {
    "Stays": (WHEN_BOOKED_ROLES, ("arrival",), ("departure", "nights"), PRICE_ROLES),
    "Trips": (WHEN_BOOKED_ROLES, ("departure",), ("price", "unit price")),
}


class _Need(NamedTuple):
    """Some roles of which a shape needs one, and the column that could play it."""

    roles: Sequence[str]
    role: str  # The role that the column would play.
    heading: str | None  # None if no column could.
    is_met: bool = False  # Whether the column has the role without any option.


def no_shape_error(export: Export) -> InputError:
    """Return the error that shows what each shape needs, the nearest first."""
    search = TimingSearch(export)
    times = _in_order_of_time(search.columns)
    needs_by_shape = {"Visits": _visit_needs(export, search, times)}
    for shape, groups in _BOOKING_NEEDS.items():
        needs_by_shape[shape] = _booking_needs(export, groups, times)
    shapes = sorted(_BOOKING_NEEDS, key=lambda shape: -_nearness(needs_by_shape[shape]))
    if _is_like_bookings(export, times):
        shapes.append("Visits")
    else:
        shapes.insert(0, "Visits")
    reason = "could not be read as visits, stays or trips"
    start, length = needs_by_shape["Visits"]
    if shapes[0] == "Visits" and start.heading and not length.heading:
        reason = (
            f"has a start, {shown(start.heading)}, but no end or duration, so it does not tell "
            "how long a visit holds its place"
        )
    elif times and all(one.form == "clocks" for one in times):
        reason = "has times of day but no dates; add a column date"
    headings = [shown(heading) for heading in export.headers if heading]
    if len(headings) == 1:
        reason = (
            "has only one column. If spaces part its columns, use commas, tabs or bars instead, as "
            "sacct --parsable2 does"
        )
    lines = [
        f"{export.table.place} {reason}. It has the columns "
        f"{first_few(headings, _MOST_HEADINGS_LISTED)}.{_unreadable_times(export, search)} "
        "This is what each shape of table needs, the nearest first:",
        *(_advice(shape, needs_by_shape[shape]) for shape in shapes),
    ]
    return InputError("\n".join(lines))


def _in_order_of_time(columns: list[TimeColumn]) -> list[TimeColumn]:
    """Return the columns that have a time in most rows, from the earliest to the latest."""
    filled = [one for one in columns if one.is_mostly_filled]
    borrowed = {one.parts[0] for one in filled if one.borrows_date}
    own = [one for one in filled if one.form != "dates" or one.parts[0] not in borrowed]
    return sorted(own, key=lambda one: float(np.nanmean(one.seconds)))


def _is_like_bookings(export: Export, times: list[TimeColumn]) -> bool:
    """Say whether a table is nearer to bookings than to visits."""
    if has_booking_headings(export):
        return True
    if any(role not in BOOKING_HEADINGS for role in named_roles(export.options)):
        return False
    dates = [one for one in times if one.is_dated]
    return len(dates) >= _DATES_OF_A_STAY


def _visit_needs(export: Export, search: TimingSearch, times: list[TimeColumn]) -> list[_Need]:
    """Return the start and the length of visits. Options must name both, to show that shape."""
    timings = [one for one in search.timings() if not one.start_is_end]
    timings = timings or search.among_any_numbers()
    start: TimeColumn | None
    if timings and (timings[0].is_headed or len(times) < _DATES_OF_A_STAY):
        start, end, duration, *_ = timings[0]
    else:
        last_two = times[-2:]  # Of three dates, the first is rather that of a booking.
        others = [one for one in last_two if not any(one is end for end in search.ends)]
        start = next(iter([*search.starts, *others]), None)
        end = next((one for one in (*search.ends, *last_two[1:]) if one is not start), None)
        duration = next(iter(search.durations), None)

    roles = ("end", "duration")
    if end is not None:
        length = _Need(roles, "end", end.heading(export, with_borrowed_date=False))
    elif duration is not None:
        length = _Need(roles, "duration", export.headers[duration])
    else:
        length = _Need(roles, "end", None)
    return [_Need(("start",), "start", start.heading(export) if start else None), length]


def _booking_needs(
    export: Export, groups: Sequence[Sequence[str]], times: list[TimeColumn]
) -> list[_Need]:
    """Return the needs of a shape of bookings. Dates without a heading fill them in their order."""
    needs = [_need_by_heading(export, roles) for roles in groups]
    headed = {index for role in DATE_ROLES for index in candidates(export, role)}
    taken = {need.heading for need in needs}
    free_dates = [
        one.heading(export)
        for one in times
        if one.is_dated and headed.isdisjoint(one.parts) and one.heading(export) not in taken
    ]
    *date_needs, price = needs
    unmet = [position for position, need in enumerate(date_needs) if not need.is_met]
    if len(unmet) > max(len(free_dates), 1) and unmet[0] == 0:
        del unmet[0]  # With too few dates, the one that is missing is rather that of the booking.
    for position, heading in zip(unmet, free_dates, strict=False):
        needs[position] = needs[position]._replace(heading=heading)
    if not price.is_met and (prices := likely_prices(export)):
        needs[-1] = price._replace(heading=export.headers[prices[0]])
    return needs


def _need_by_heading(export: Export, roles: Sequence[str]) -> _Need:
    """Return a need as the user's options and the usual headings leave it."""
    named = named_roles(export.options)
    for role in roles:
        if role in named:
            if folded(named[role]) != NO_COLUMN:
                return _Need(roles, role, named[role], is_met=True)
        elif fitting := candidates(export, role):
            return _Need(roles, role, export.headers[fitting[0]], is_met=True)
    return _Need(roles, roles[0], None)


def _nearness(needs: list[_Need]) -> float:
    """Return the share of a shape's needs for which the table has a column."""
    return sum(need.heading is not None for need in needs) / len(needs)


def _advice(shape: str, needs: list[_Need]) -> str:
    """Return a line on what a shape needs, what it has, and how to settle the rest."""
    sentences = [f"- {shape} need {_WHAT_EACH_NEEDS[shape]}."]
    if met := [f"{shown(need.heading)} as {need.role}" for need in needs if need.is_met]:
        sentences.append(f"Found: {', '.join(met)}.")
    missing = [" or ".join(need.roles) for need in needs if need.heading is None]
    if 0 < len(missing) < len(needs):
        sentences.append(f"Missing: {'; '.join(missing)}.")
    options = [column_option(need.role, need.heading or "...") for need in needs if not need.is_met]
    if options:
        verb = "Add what is missing, or name it:" if missing else "If it holds those, give"
        sentences.append(f"{verb} {' '.join(options)}.")
    if shape == "Visits" and needs[-1].heading is None:
        sentences.append(
            f"For a duration in place of the end, give {column_option('duration', '...')}."
        )
    elif shape == "Visits" and needs[0].heading is None:
        sentences.append("If there is no start, name just the end and the duration.")
    return " ".join(sentences)


def _unreadable_times(export: Export, search: TimingSearch) -> str:
    """Return a sentence on a column with the heading of a start or an end, but other values."""
    readable = {index for one in search.columns for index in one.parts}
    named = [export.roles[role] for role in ("start", "end") if role in export.roles]
    headed = columns_spelt_as(export.headers, [*VISIT_HEADINGS["start"], *VISIT_HEADINGS["end"]])
    for index in [*named, *headed]:
        column = export.columns[index]
        if index in readable or kinds.holds_dates(column):
            continue
        cell = next((cell for cell in column.distinct if not is_missing(cell)), None)
        if cell is None:
            return f" The column {shown(export.headers[index])} is empty."
        return (
            f" Under {shown(export.headers[index])}, {shown(str(cell))} is not a date or a time; "
            "write 2026-01-31 18:40."
        )
    return ""
