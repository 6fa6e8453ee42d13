"""Tables of bookings: a row per stay or per trip."""

from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports.columns import Column, Export, is_no_date
from rm_gym.backtesting.exports.inventories import check_shared, inventory_of
from rm_gym.backtesting.exports.leaks import caution_order, caution_unused, check_labels
from rm_gym.backtesting.exports.prices import prices_of, with_cancelled_priced
from rm_gym.backtesting.exports.repeats import merge_repeats
from rm_gym.backtesting.exports.roles import DATES, assign_roles
from rm_gym.backtesting.exports.status import CANCELLED, IGNORED, KEPT, NO_SHOW, outcomes_of
from rm_gym.files.cells import has_digit, is_missing
from rm_gym.files.headings import plain_heading
from rm_gym.model.streams import hashed_uniforms
from rm_gym.support.arrays import Bools, Floats, Ints
from rm_gym.support.errors import Caution, InputError, counted, shown

ONE_LEG = "seats"  # of trips without a route
_LONGEST_STAY = 3660
_NEVER = 730  # A cancellation so many days after the arrival stands for none.
# The share of its day that has passed at a booking or a cancellation that has no time:
_BOOKING, _CANCELLATION, _END_OF_DAY = 0.5, 0.75, 1 - 1e-7


class Bookings(NamedTuple):
    """Arrays have one value per booking, in the order in which they came. Dates are ordinals."""

    booked: Ints
    booked_at: Floats  # the share of that day that had passed
    first: Ints  # the day of arrival, or of a trip's departure
    nights: Ints  # 1 on trips
    routes: Column | None  # None for stays
    inventory: Column | None
    units: Ints
    prices: Floats  # of the whole booking
    cancelled: Floats | None  # NaN for never
    cancelled_at: Floats  # 1 where it counts as a no-show, if that day is an episode's last
    cancelled_by: Floats  # and the share that counts on other days
    labels: dict[str, Column]  # by heading


def read_bookings(export: Export) -> Bookings:
    options, roles = export.options, export.roles
    assign_roles(export)
    grouping = [_grouping(export, name) for name in options.by]
    start = "arrival" if "arrival" in roles else "departure"
    dated = [role for role in DATES if role in roles]
    # Sum rows and footers have a word or nothing where the dates belong.
    has_date = np.any([export.of(role).mapped(has_digit, bool) for role in dated], axis=0)
    export.leave_out(~has_date, "without a date")
    export.close_up()
    inventory, outcomes = inventory_of(export), outcomes_of(export)
    if outcomes is not None:
        export.leave_out(outcomes == IGNORED, "whose status is no booking's")
    days = export.days(dated)
    first = days[start]
    export.refuse(start, np.isnan(first), "is no date; fill it in, or remove the row")
    units = _counts(export, "units") if "units" in roles else np.ones(len(first))
    nights = _nights(export, days, units) if start == "arrival" else np.ones(len(first))
    prices = prices_of(export, nights, units)
    export.leave_out(~(nights > 0), "without nights")
    export.leave_out(~(units > 0), "without units")
    booked = days.get("booked")
    if booked is None:
        booked = first - np.floor(export.numbers(roles["lead time"]))
    role = "cancelled" if "cancelled" in roles else "status date"
    written = _written_cancellations(export, role, days, first, outcomes)
    cancels = np.isfinite(written) if outcomes is None else np.isin(outcomes, (CANCELLED, NO_SHOW))
    values = {"booked": booked, "first": first, "nights": nights, "units": units, "price": prices}
    values |= {"cancelled": cancels.astype(np.float64)} | {
        key: days[key] for key in days.keys() & {"stay date"}
    }
    merge_repeats(export, inventory, values)
    prices = with_cancelled_priced(export, prices, nights * units, cancels, booked)
    export.leave_out(~(prices > 0), "without a price above 0")
    _check_booking_days(export, booked, first, start)
    if role in roles:
        export.refuse(
            role, written < booked, "is before its booking; correct it, or leave it empty"
        )
    if "route" in roles:
        is_blank = export.of("route").mapped(is_missing, bool)
        export.refuse("route", is_blank, "is no route; list its legs, such as AB;BC")
    booked_at = export.times_of_day("booked") if "booked" in roles else None
    cancelled_at = export.times_of_day(role) if role in roles and booked_at is not None else None
    export.settle()
    check_shared(export, inventory, first)

    live = export.live
    own = [one[live] for one in (booked, first, nights, units, np.round(100 * prices))]
    cancelled = None
    if outcomes is not None or "cancelled" in roles:
        is_no_show = (
            (outcomes == NO_SHOW)[live] if outcomes is not None else np.zeros(live.sum(), bool)
        )
        cancelled = _cancellations(export, written[live], cancels[live], is_no_show, own)
        if cancelled_at is not None:
            cancelled_at = np.where(written[live] == cancelled, cancelled_at[live], np.nan)
    else:
        export.notes.append(
            'There is no "cancelled" or "status" column, so no booking cancels and none is '
            "overbooked."
        )
    labels = {export.headers[at]: export.columns[at].rows(live).as_text() for at in grouping}
    check_labels(export, labels, cancels[live])
    caution_unused(export, cancels[live])
    clock = (
        np.full(live.sum(), _BOOKING)
        if booked_at is None
        else np.nan_to_num(booked_at[live], nan=_BOOKING)
    )
    order = _order(export, own, clock, cancels[live])
    untimed = _CANCELLATION if booked_at is None else _END_OF_DAY
    timed = np.full(len(clock), np.nan) if cancelled_at is None else cancelled_at
    timed = np.where(cancelled == own[0], np.maximum(timed, clock), timed)
    routes = export.of("route").rows(live).as_text() if "route" in roles else None
    if routes is None and start == "departure":
        routes = Column([ONE_LEG], np.zeros(len(order), np.int64))
    return Bookings(
        booked=own[0][order].astype(np.int64),
        booked_at=clock[order],
        first=own[1][order].astype(np.int64),
        nights=own[2][order].astype(np.int64),
        routes=routes and routes.rows(order),
        inventory=inventory and inventory.rows(np.flatnonzero(live)[order]),
        units=own[3][order].astype(np.int64),
        prices=prices[live][order],
        cancelled=None if cancelled is None else cancelled[order],
        cancelled_at=np.nan_to_num(timed, nan=1.0)[order],
        cancelled_by=np.nan_to_num(timed, nan=untimed)[order],
        labels={heading: column.rows(order) for heading, column in labels.items()},
    )


def _grouping(export: Export, name: str) -> int:
    at = export.find(name)
    if export.uses.get(at) in ("cancelled", "status", "status date", "cancelled flag"):
        raise InputError(f"by is {shown(name)}, which is not known at booking; leave it out.")
    return export.use(at, export.uses.get(at, "group"))


def _counts(export: Export, role: str) -> Floats:
    counts = export.numbers(export.roles[role])
    wrong = ~((counts >= 0) & (counts % 1 == 0))
    wrong &= ~np.isnan(counts) if role == "nights" else True
    export.refuse(role, wrong, "is not a count; use a whole number, 0 or more")
    return counts


def _nights(export: Export, days: dict[str, Floats], units: Floats) -> Floats:
    role = "nights" if "nights" in export.roles else "departure"
    between = days.get("departure", np.nan) - days["arrival"]
    nights = _counts(export, role) if role == "nights" else between
    if plain_heading(export.headers[export.roles[role]]) == "room nights":
        nights = nights / np.maximum(units, 1)
        export.refuse(role, nights % 1 > 0, "is not the rooms times the nights; correct it")
    nights = np.where(np.isnan(nights), between, nights)
    export.refuse(role, nights < 0, "is before the arrival; correct one of them")
    cause = "differs from the days from arrival to departure; correct it, or choose with --column"
    export.refuse(role, np.abs(nights - between) > 0, cause)
    export.refuse(role, nights > _LONGEST_STAY, "makes a stay of more than ten years; correct it")
    return nights


def _check_booking_days(export: Export, booked: Floats, first: Floats, start: str) -> None:
    role = "booked" if "booked" in export.roles else "lead time"
    for wrong, cause in (
        (np.isnan(booked), "does not say when it was booked; fill it in, or remove the row"),
        (booked > first, f"puts the booking after its {start}; correct it, or remove the row"),
        (booked < first - _LONGEST_STAY, f"is more than ten years before its {start}; correct it"),
    ):
        export.refuse(role, wrong, cause)


def _written_cancellations(
    export: Export, role: str, days: dict[str, Floats], first: Floats, outcomes: Ints | None
) -> Floats:
    """The dates that count."""
    if role not in days or (outcomes is None and role == "status date"):
        return np.full(len(first), np.nan)
    written, at = days[role].copy(), export.roles[role]
    is_mark = export.of(role).mapped(lambda cell: is_no_date(cell) and len(str(cell)) > 7, bool)
    if (is_mark := is_mark & export.live).any():
        export.notes.append(
            export.message(at, is_mark, f"stands for never, in {counted(is_mark.sum(), 'row')}")
        )
    if (far := (written > first + _NEVER) & export.live).any():
        cause = (
            f"is years after the arrival, so it was taken for never, in {counted(far.sum(), 'row')}"
        )
        export.notes.append(Caution(export.message(at, far, cause)))
        written[far] = np.nan
    if outcomes is None:
        return written
    if role == "cancelled" and (both := (written < first) & (outcomes == KEPT) & export.live).any():
        cause = f"does not count, since the status is kept, in {counted(both.sum(), 'row')}"
        export.notes.append(Caution(export.message(at, both, cause)))
    return np.where(outcomes == CANCELLED, written, np.nan)


def _cancellations(
    export: Export, written: Floats, cancels: Bools, is_no_show: Bools, own: list[Floats]
) -> Floats:
    booked, first = own[:2]
    if cancels.all():
        raise InputError(
            f"{export.table.place}: every booking counts as cancelled, so there is nothing to "
            'compare. If its date is that of any status, give --column "status=..." too.'
        )
    if late := int((written > first).sum()):
        text = f"{late:,} were cancelled after their first day, and count as no-shows on it."
        export.notes.append(Caution(text) if late > 0.2 * len(first) else text)
    undated = cancels & ~is_no_show & np.isnan(written)
    if undated.any():
        export.notes.append(
            Caution(
                f"There is no date for {counted(undated.sum(), 'cancellation')}, so each was drawn "
                "between its booking and its arrival."
            )
        )
    drawn = booked + np.floor(hashed_uniforms(0, own) * (first - booked + 1))
    return np.where(is_no_show, first, np.where(undated, drawn, np.minimum(written, first)))


def _order(export: Export, own: list[Floats], clock: Floats, cancels: Bools) -> Ints:
    """By day and time of booking, and then as in the file or at random."""
    booked, first, nights, units, cents = own
    ties = np.arange(len(booked), dtype=np.float64)
    if export.options.shuffle:
        # A row's place depends on itself alone, and on how many of its twins come before it.
        keys = hashed_uniforms(0, own)
        by_key = np.argsort(keys, kind="stable")
        ties[by_key] = np.arange(len(keys)) - np.searchsorted(keys[by_key], keys[by_key])
        ties = hashed_uniforms(export.options.seed, [*own, ties])
    else:
        groups = np.unique(
            hashed_uniforms(0, [booked, first, np.round(clock * 86_400)]), return_inverse=True
        )[1]
        rates = np.log(np.maximum(cents, 1) / nights / units)
        caution_order(export, groups, {"who cancelled": cancels * 1.0, "the price": rates})
    return np.lexsort((ties, clock, booked))
