"""Rows that repeat a booking's id."""

import numpy as np

from rm_gym.backtesting.exports.columns import Column, Export, joined
from rm_gym.backtesting.exports.prices import is_price_named, price_role
from rm_gym.files.cells import is_missing
from rm_gym.files.headings import plain_heading
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.errors import InputError, counted, shown

Values = dict[str, Floats]  # by row: booked, first, nights, units, price, cancelled, stay date


def merge_repeats(export: Export, inventory: Column | None, values: Values) -> None:
    """Where they are the nights of one stay, its first row takes them all. Else it is an error."""
    if "id" not in export.roles:
        return
    ids = joined([export.of("id").as_text(), *filter(None, [inventory])], lambda one, *_: one)
    rows = np.flatnonzero(
        export.live & ~ids.mapped(lambda one: one == "blank" or is_missing(one), bool)
    )
    rows = rows[np.bincount(ids.codes[rows], minlength=len(ids.distinct))[ids.codes[rows]] > 1]
    if not len(rows):
        return
    night = values.get("stay date", values["first"])
    rows = rows[np.lexsort((night[rows], ids.codes[rows]))]
    merged = np.zeros(len(export.live), np.bool_)
    groups = np.split(rows, np.flatnonzero(np.diff(ids.codes[rows])) + 1)
    for group in groups:
        if "arrival" not in export.roles or not _merge(export, values, group, night[group]):
            numbers = ", ".join(map(str, sorted(export.numbers_of_rows[group])[:6]))
            raise InputError(
                f"{export.table.place}: {export.heading('id')} has "
                f"{shown(ids.distinct[ids.codes[group[0]]])} in rows {numbers}, which are not the "
                f"nights of one stay. Repeated in all: {counted(len(groups), 'id')}. Keep each "
                "booking's last version. If every row is a booking, give --column id=none."
            )
        merged[group[1:]] = True
    export.leave_out(merged, "that are further nights of another row's stay")


def _merge(export: Export, values: Values, group: Ints, nights: Floats) -> bool:
    first, count = group[0], len(group)
    alike = all(len(np.unique(values[key][group])) == 1 for key in ("booked", "units", "cancelled"))
    if not (alike and np.array_equal(nights, values["first"][first] + np.arange(count))):
        return False
    prices, lengths = values["price"][group], values["nights"][group]
    if (lengths == 1).all():
        total = prices.sum()
    elif not ((lengths == count).all() and np.ptp(values["first"][group]) == 0):
        return False
    elif price_role(export) == "nightly price":
        total = prices.mean()
    elif np.ptp(prices) > 0:
        total = prices.sum()
    elif "total" in plain_heading(heading := export.headers[export.roles[price_role(export)]]):
        total = prices[0]
    else:
        total = _in_doubt(export, heading, prices)
    values["price"][first], values["nights"][first] = total, count
    return True


def _in_doubt(export: Export, heading: str, prices: Floats) -> float:
    if not (plain_heading(heading) in ("revenue", "room revenue") or is_price_named(export)):
        raise InputError(
            f"{export.table.place} has a row for each night, so {shown(heading)} can be that "
            f"night's or the whole stay's. Give --column {shown(f'nightly price={heading}')} or "
            f"--column {shown(f'price={heading}')}."
        )
    return float(prices[0] if is_price_named(export) else prices.sum())
