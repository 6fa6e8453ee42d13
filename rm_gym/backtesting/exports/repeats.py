"""Rows that repeat a booking's id.

Some systems export a row for each night of a stay. Such rows are merged: three rows with one id,
for 1, 2 and 3 May at 100 each, become one stay of three nights from 1 May for 300. Any other repeat
is an error, since the rows may be versions of one booking, which must not count twice.
"""

import numpy as np

from rm_gym.backtesting.exports.booking_rows import BookingRows
from rm_gym.backtesting.exports.columns import Column, is_blank_text, joined
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.prices import is_price_named, price_role
from rm_gym.backtesting.exports.roles import column_option
from rm_gym.files.headings import plain_heading
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.errors import InputError, counted, shown

_MOST_ROWS_LISTED = 6
_NIGHTLY_REVENUE_HEADINGS = ("revenue", "room revenue")


def merge_repeated_ids(export: Export, inventory: Column | None, rows: BookingRows) -> None:
    """Put each stay's nights and price into its first row of `rows`, and leave out its others."""
    if "id" not in export.roles:
        return
    ids = _ids_within_inventories(export, inventory)
    groups = _rows_of_repeated_ids(export, ids, rows.stay_day)
    is_merged = np.zeros(len(export.live), np.bool_)
    for group in groups:
        if "arrival" not in export.roles or not _is_one_stay(rows, group):
            row_numbers = sorted(export.row_numbers[group])[:_MOST_ROWS_LISTED]
            raise InputError(
                f"{export.table.place}: {shown(export.heading('id'))} has "
                f"{shown(ids.cell(group[0]))} in {export.table.row_word}s "
                f"{', '.join(map(str, row_numbers))}, which "
                f"are not the nights of one stay. Repeated in all: {counted(len(groups), 'id')}. "
                "Keep each booking's last version. If every row is a booking, give --column "
                "id=none."
            )
        rows.prices[group[0]] = _price_of_stay(export, rows.prices[group], rows.nights[group])
        rows.nights[group[0]] = len(group)
        is_merged[group[1:]] = True
    export.leave_out(is_merged, "that are further nights of another row's stay", is_loss=False)


def _ids_within_inventories(export: Export, inventory: Column | None) -> Column:
    """Return the ids, with different codes for the same id in two inventories."""
    columns = [export.column("id").as_text()]
    if inventory is not None:
        columns.append(inventory)
    return joined(columns, lambda booking_id, *_: booking_id)


def _rows_of_repeated_ids(export: Export, ids: Column, stay_day: Floats) -> list[Ints]:
    """Return the live rows of each id that has several, in the order of their nights."""
    with_id = np.flatnonzero(export.live & ~ids.mapped(is_blank_text, bool))
    rows_per_id = np.bincount(ids.codes[with_id], minlength=len(ids.distinct))
    repeated = with_id[rows_per_id[ids.codes[with_id]] > 1]
    if not len(repeated):
        return []
    repeated = repeated[np.lexsort((stay_day[repeated], ids.codes[repeated]))]
    starts_of_next_id = np.flatnonzero(np.diff(ids.codes[repeated])) + 1
    return np.split(repeated, starts_of_next_id)


def _is_one_stay(rows: BookingRows, group: Ints) -> bool:
    """Say whether the rows of one id are the consecutive nights of one stay."""
    for values in (rows.booked_day, rows.units, rows.cancels):
        if len(np.unique(values[group])) != 1:
            return False
    consecutive_days = rows.first_day[group[0]] + np.arange(len(group))
    if not np.array_equal(rows.stay_day[group], consecutive_days):
        return False
    # Either each row is a stay of one night, or each repeats the whole stay's arrival and nights.
    nights = rows.nights[group]
    if (nights == 1).all():
        return True
    return bool((nights == len(group)).all() and np.ptp(rows.first_day[group]) == 0)


def _price_of_stay(export: Export, prices: Floats, nights: Floats) -> float:
    """Return the price of a whole stay, given the price and the nights in each of its rows."""
    if (nights == 1).all():
        return float(prices.sum())
    role = price_role(export)
    if role == "nightly price":
        return float(prices.mean())  # Each rate has already been multiplied by all the nights.
    if np.ptp(prices) > 0:
        return float(prices.sum())  # Prices that differ must be those of single nights.
    # The same amount in every row can be each night's price, or the whole stay's.
    heading = export.heading(role)
    if "total" in plain_heading(heading) or is_price_named(export):
        return float(prices[0])
    if plain_heading(heading) in _NIGHTLY_REVENUE_HEADINGS:
        return float(prices.sum())
    raise InputError(
        f"{export.table.place} has a row for each night, so {shown(heading)} can be that "
        f"night's or the whole stay's. Give {column_option('nightly price', heading)} or "
        f"{column_option('price', heading)}."
    )
