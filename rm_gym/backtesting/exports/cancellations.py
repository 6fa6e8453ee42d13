"""The day on which each booking was cancelled.

The dates come from the column "cancelled" or, failing that, from "status date". If the table has a
status, the status decides who cancelled and the date only tells when. Every cancellation ends up
between the day of its booking and the booking's first day.
"""

import numpy as np

from rm_gym.backtesting.exports.booking_rows import BookingRows
from rm_gym.backtesting.exports.columns import Cell
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.kinds import is_no_date
from rm_gym.backtesting.exports.status import CANCELLED, KEPT
from rm_gym.model.streams import hashed_uniforms
from rm_gym.support.arrays import Bools, Floats, Ints
from rm_gym.support.errors import Caution, InputError, counted

_NEVER_AFTER_DAYS = 730  # A cancellation this long after the arrival stands for never.
_SHORTEST_DATE = len("1/1/9999")
_NOTABLE_LATE_SHARE = 0.2  # Late cancellations get a caution beyond this share of all bookings.


def cancellation_role(export: Export) -> str | None:
    """Return the role of the column that dates the cancellations, if there is one."""
    for role in ("cancelled", "status date"):
        if role in export.roles:
            return role
    return None


def written_cancellation_days(
    export: Export, days: dict[str, Floats], first_day: Floats, outcomes: Ints | None
) -> Floats:
    """Return the date of cancellation in each row, with NaN where none is written or counts.

    `days` has the parsed dates by role, and `outcomes` has each row's status, if there is one.
    """
    role = cancellation_role(export)
    # Every row has a status date, so without a status that date tells nothing.
    if role is None or (role == "status date" and outcomes is None):
        return np.full(len(first_day), np.nan)
    cancel_day = days[role].copy()

    is_placeholder = export.column(role).mapped(_is_placeholder_date, bool) & export.live
    if is_placeholder.any():
        export.notes.append(_note_on_rows(export, role, is_placeholder, "stands for never"))

    is_years_late = (cancel_day > first_day + _NEVER_AFTER_DAYS) & export.live
    if is_years_late.any():
        remark = "is years after the arrival, so it was taken for never"
        export.notes.append(Caution(_note_on_rows(export, role, is_years_late, remark)))
        cancel_day[is_years_late] = np.nan

    if outcomes is None:
        return cancel_day
    is_contradicted = (cancel_day < first_day) & (outcomes == KEPT) & export.live
    if role == "cancelled" and is_contradicted.any():
        remark = "does not count, since the status is kept"
        export.notes.append(Caution(_note_on_rows(export, role, is_contradicted, remark)))
    return np.where(outcomes == CANCELLED, cancel_day, np.nan)


def _is_placeholder_date(cell: Cell) -> bool:
    """Say whether a cell is a whole date that means never, unlike an empty cell or a "no"."""
    return is_no_date(cell) and len(str(cell)) >= _SHORTEST_DATE


def _note_on_rows(export: Export, role: str, rows: Bools, remark: str) -> str:
    """Return a note that quotes the cell in the first of the rows, and counts them."""
    return export.message(export.roles[role], rows, f"{remark}, in {counted(rows.sum(), 'row')}")


def cancellation_days(export: Export, rows: BookingRows) -> Floats:
    """Return the day on which each booking was cancelled, or NaN if it was kept.

    A no-show, and a cancellation that is dated after the first day, fall on the first day. A
    cancellation without a date is drawn evenly from the day of booking to the first day.
    """
    if rows.cancels.all():
        raise InputError(
            f"{export.table.place}: every booking counts as cancelled, so there is nothing to "
            'compare. If its date is that of any status, give --column "status=..." too.'
        )
    num_late = int((rows.written_cancel_day > rows.first_day).sum())
    if num_late:
        note = f"{num_late:,} were cancelled after their first day, and count as no-shows on it."
        is_notable = num_late > _NOTABLE_LATE_SHARE * len(rows.first_day)
        export.notes.append(Caution(note) if is_notable else note)
    is_undated = rows.cancels & ~rows.is_no_show & np.isnan(rows.written_cancel_day)
    if is_undated.any():
        export.notes.append(
            Caution(
                f"There is no date for {counted(is_undated.sum(), 'cancellation')}, so each was "
                "drawn between its booking and its arrival."
            )
        )
    possible_days = rows.first_day - rows.booked_day + 1
    drawn_day = rows.booked_day + np.floor(hashed_uniforms(0, rows.fingerprint()) * possible_days)
    cancel_day = np.minimum(rows.written_cancel_day, rows.first_day)
    cancel_day = np.where(is_undated, drawn_day, cancel_day)
    return np.where(rows.is_no_show, rows.first_day, cancel_day)
