"""Reading a table of bookings, which has a row for each stay or trip.

`read_bookings` gives the columns their roles, parses every row, and leaves out the rows that are no
bookings or cannot be right. It returns the rest in the order in which they were booked.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports.booking_roles import assign_booking_roles
from rm_gym.backtesting.exports.booking_rows import BookingRows
from rm_gym.backtesting.exports.cancellations import (
    cancellation_days,
    cancellation_role,
    written_cancellation_days,
)
from rm_gym.backtesting.exports.columns import Column, constant_column
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.inventories import check_shared_capacity, read_inventory
from rm_gym.backtesting.exports.leaks import check_group_labels, check_unused_columns
from rm_gym.backtesting.exports.ordering import booking_order, fill_in_times
from rm_gym.backtesting.exports.parsing import read_days, read_numbers, read_times_of_day
from rm_gym.backtesting.exports.prices import price_role, read_prices, restore_wiped_prices
from rm_gym.backtesting.exports.repeats import merge_repeated_ids
from rm_gym.backtesting.exports.roles import DATE_ROLES, first_day_role
from rm_gym.backtesting.exports.status import CANCELLED, IGNORED, NO_SHOW, read_outcomes
from rm_gym.backtesting.exports.zero_prices import check_zero_prices
from rm_gym.files.cells import has_digit, is_missing
from rm_gym.files.headings import plain_heading
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.errors import InputError, shown

ONLY_LEG = "seats"  # The name of the one leg of trips that have no route.
_TEN_YEARS = 3660  # A stay or a lead time of more days than this is a mistake.
_PRICE_ADVICE = 'If another column has the prices, give --column "price=...".'
_OUTCOME_USES = ("cancelled", "status", "status date", "cancelled flag")


class Bookings(NamedTuple):
    """The bookings of a table, in the order in which they were made.

    Every array and column is `[booking]`. Days are counted as by `datetime.date.toordinal`, and a
    time is the share of its day that had passed.
    """

    booked_day: Ints
    booked_time: Floats
    first_day: Ints  # The day of a stay's arrival, or of a trip's departure.
    nights: Ints  # 1 for a trip.
    routes: Column | None  # None for stays.
    inventory: Column | None  # Each value has its own capacity. None without `inventory`.
    units: Ints  # The rooms or seats that the booking takes.
    prices: Floats  # The price of the whole booking.
    cancel_day: Floats | None  # NaN for never. None if the table does not tell who cancelled.
    cancel_time: Floats
    # This replaces `cancel_time` on an episode's last day. It is 1, a no-show, if no time is given.
    last_day_cancel_time: Floats
    labels: dict[str, Column]  # The columns of `by`, by their heading.


def read_bookings(export: Export) -> Bookings:
    """Read and check the bookings. `export` records the roles, the rows left out and the notes."""
    if export.options.time_unit is not None:
        raise InputError(
            f"time_unit is for visits, and {export.table.place} holds bookings; drop it."
        )
    assign_booking_roles(export)
    group_columns = [_use_for_groups(export, heading) for heading in export.options.by]
    _drop_rows_without_dates(export)
    inventory = read_inventory(export)
    outcomes = read_outcomes(export)
    if outcomes is not None:
        export.leave_out(outcomes == IGNORED, "whose status is no booking's")

    rows = _parse_rows(export, outcomes)
    merge_repeated_ids(export, inventory, rows)
    restore_wiped_prices(export, rows)
    check_zero_prices(export, price_role(export), rows.prices, _PRICE_ADVICE)
    export.leave_out(~(rows.prices > 0), "without a price above 0")
    _mark_bad_rows(export, rows)
    times = _read_times(export)
    export.settle_bad_rows()
    check_shared_capacity(export, inventory, rows.first_day)

    tells_cancellations = outcomes is not None or "cancelled" in export.roles
    return _live_bookings(export, rows, times, inventory, group_columns, tells_cancellations)


def _use_for_groups(export: Export, heading: str) -> int:
    """Return the index of a column of `by`, which may also have a role."""
    index = export.find(heading)
    use = export.uses.get(index, "group")
    if use in _OUTCOME_USES:
        raise InputError(f"by is {shown(heading)}, which is not known at booking; leave it out.")
    export.use(index, use)
    return index


def _date_roles(export: Export) -> list[str]:
    return [role for role in DATE_ROLES if role in export.roles]


def _drop_rows_without_dates(export: Export) -> None:
    """Drop sums and footers, which have a word or nothing where the dates belong."""
    has_date = [export.column(role).mapped(has_digit, bool) for role in _date_roles(export)]
    export.leave_out(~np.any(has_date, axis=0), "without a date")
    export.drop_left_out_rows()


def _parse_rows(export: Export, outcomes: Ints | None) -> BookingRows:
    """Parse the cells of every row, and leave out the rows that take nothing."""
    days = read_days(export, _date_roles(export))
    first_role = first_day_role(export)
    first_day = days[first_role]
    num_rows = len(first_day)
    export.mark_bad(first_role, np.isnan(first_day), "is no date; fill it in, or remove the row")

    units = _read_counts(export, "units") if "units" in export.roles else np.ones(num_rows)
    nights = _read_nights(export, days, units) if first_role == "arrival" else np.ones(num_rows)
    prices = read_prices(export, nights, units)
    export.leave_out(~(nights > 0), "without nights")
    export.leave_out(~(units > 0), "without units")

    if "booked" in days:
        booked_day = days["booked"]
    else:
        booked_day = first_day - np.floor(read_numbers(export, export.roles["lead time"]))

    written_cancel_day = written_cancellation_days(export, days, first_day, outcomes)
    if outcomes is None:
        cancels = np.isfinite(written_cancel_day)
        is_no_show = np.zeros(num_rows, np.bool_)
    else:
        cancels = np.isin(outcomes, (CANCELLED, NO_SHOW))
        is_no_show = outcomes == NO_SHOW
    return BookingRows(
        booked_day=booked_day,
        first_day=first_day,
        nights=nights,
        units=units,
        prices=prices,
        cancels=cancels,
        is_no_show=is_no_show,
        written_cancel_day=written_cancel_day,
        stay_day=days.get("stay date", first_day),
    )


def _read_counts(export: Export, role: str) -> Floats:
    """Return the "units" or the "nights" of each row."""
    counts = read_numbers(export, export.roles[role])
    is_count = (counts >= 0) & (counts % 1 == 0)
    if role == "nights":
        is_count |= np.isnan(counts)  # The departure may yet tell the nights.
    export.mark_bad(role, ~is_count, "is not a count; use a whole number, 0 or more")
    return counts


def _read_nights(export: Export, days: dict[str, Floats], units: Floats) -> Floats:
    """Return the nights of each stay, from their count or its dates, which must agree."""
    nights_by_dates = days.get("departure", np.nan) - days["arrival"]
    if "nights" in export.roles:
        role = "nights"
        nights = _read_counts(export, role)
    else:
        role = "departure"
        nights = nights_by_dates
    if plain_heading(export.heading(role)) == "room nights":
        nights = nights / np.maximum(units, 1)
        export.mark_bad(role, nights % 1 > 0, "is not the rooms times the nights; correct it")
    nights = np.where(np.isnan(nights), nights_by_dates, nights)
    export.mark_bad(role, nights < 0, "is before the arrival; correct one of them")
    export.mark_bad(
        role,
        np.abs(nights - nights_by_dates) > 0,  # Unlike `!=`, this is false without a departure.
        "differs from the days from arrival to departure; correct it, or choose with --column",
    )
    export.mark_bad(role, nights > _TEN_YEARS, "makes a stay of more than ten years; correct it")
    return nights


def _mark_bad_rows(export: Export, rows: BookingRows) -> None:
    """Mark the rows whose dates contradict each other, or that lack a booking day or a route."""
    booked_role = "booked" if "booked" in export.roles else "lead time"
    first_role = first_day_role(export)
    export.mark_bad(
        booked_role,
        np.isnan(rows.booked_day),
        "does not say when it was booked; fill it in, or remove the row",
    )
    export.mark_bad(
        booked_role,
        rows.booked_day > rows.first_day,
        f"puts the booking after its {first_role}; correct it, or remove the row",
    )
    export.mark_bad(
        booked_role,
        rows.booked_day < rows.first_day - _TEN_YEARS,
        f"is more than ten years before its {first_role}; correct it",
    )
    if cancel_role := cancellation_role(export):
        export.mark_bad(
            cancel_role,
            rows.written_cancel_day < rows.booked_day,
            "is before its booking; correct it, or leave it empty",
        )
    if "route" in export.roles:
        is_blank = export.column("route").mapped(is_missing, bool)
        export.mark_bad("route", is_blank, "is no route; list its legs, such as AB;BC")


def _read_times(export: Export) -> tuple[Floats | None, Floats | None]:
    """Return each row's time of booking and of cancellation, or None where the table has none.

    A time of cancellation is of no use unless the bookings of its day have times too.
    """
    if "departure time" in export.roles:
        # These times are needed only later, but their bad rows must be counted with the others.
        read_times_of_day(export, "departure")
    if "booked" not in export.roles:
        return None, None
    booked_times = read_times_of_day(export, "booked")
    cancel_role = cancellation_role(export)
    if booked_times is None or cancel_role is None:
        return booked_times, None
    return booked_times, read_times_of_day(export, cancel_role)


def _live_bookings(
    export: Export,
    all_rows: BookingRows,
    written_times: tuple[Floats | None, Floats | None],
    inventory: Column | None,
    group_columns: list[int],
    tells_cancellations: bool,
) -> Bookings:
    """Return the live rows as bookings, and check that nothing in them tells the future."""
    live = export.live
    rows = all_rows.select(live)
    booked_times, cancel_times = written_times
    if booked_times is not None:
        booked_times = booked_times[live]
    if cancel_times is not None:
        cancel_times = cancel_times[live]

    cancel_day = None
    if tells_cancellations:
        cancel_day = cancellation_days(export, rows)
        if cancel_times is not None:
            # A written time does not apply to a cancellation that was moved to another day.
            is_as_written = rows.written_cancel_day == cancel_day
            cancel_times = np.where(is_as_written, cancel_times, np.nan)
    else:
        export.notes.append(
            'There is no "cancelled" or "status" column, so no booking cancels and none is '
            "overbooked."
        )

    labels = {
        export.headers[index]: export.columns[index].select(live).as_text()
        for index in group_columns
    }
    check_group_labels(export, labels, rows.cancels)
    check_unused_columns(export, rows.cancels)

    times = fill_in_times(rows.booked_day, booked_times, cancel_day, cancel_times)
    order = booking_order(export, rows, times.booked)
    routes = _live_routes(export)
    return Bookings(
        booked_day=rows.booked_day[order].astype(np.int64),
        booked_time=times.booked[order],
        first_day=rows.first_day[order].astype(np.int64),
        nights=rows.nights[order].astype(np.int64),
        routes=None if routes is None else routes.select(order),
        inventory=None if inventory is None else inventory.select(live).select(order),
        units=rows.units[order].astype(np.int64),
        prices=rows.prices[order],
        cancel_day=None if cancel_day is None else cancel_day[order],
        cancel_time=times.cancelled[order],
        last_day_cancel_time=times.cancelled_on_last_day[order],
        labels={heading: column.select(order) for heading, column in labels.items()},
    )


def _live_routes(export: Export) -> Column | None:
    """Return the route of each live row, or None for stays."""
    if "route" in export.roles:
        return export.column("route").select(export.live).as_text()
    if first_day_role(export) == "departure":
        return constant_column(ONLY_LEG, int(export.live.sum()))
    return None
