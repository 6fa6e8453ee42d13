"""Tables of bookings: a row per stay or per trip."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rm_gym.files.booking_cells import Cells, Column
from rm_gym.files.booking_columns import BookingsLike, booking_table, grouping_columns
from rm_gym.files.cells import folded, is_missing, text_of
from rm_gym.files.tables import Table
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.errors import InputError, shown

ONE_LEG = "seats"  # of trips without a route
_LONGEST_STAY = 3660


class Bookings(NamedTuple):
    """Arrays have one value per booking, in the table's order. Dates are ordinals."""

    name: str
    booked: Ints
    first: Ints  # the day of arrival, or of a trip's departure
    nights: Ints  # 1 on trips
    routes: Column | None  # None for stays
    units: Ints
    prices: Floats  # of the whole booking
    cancelled: Floats | None  # NaN for never
    labels: dict[str, Column]  # by heading
    notes: list[str]


def read_bookings(
    source: BookingsLike,
    by: Sequence[str],
    columns: Mapping[str, str],
    encoding: str | None,
    decimal: str | None,
    date_order: str | None,
) -> Bookings:
    table = booking_table(source, columns, encoding)
    grouping, roles = grouping_columns(table, by), table.columns
    cells, start = Cells(table, grouping), "arrival" if "arrival" in roles else "departure"
    dated = [role for role in ("booked", "arrival", "departure", "cancelled") if role in roles]
    total = len(cells.rows)
    # Sum rows and footers have a word or nothing where the dates belong.
    cells.keep(np.any([cells.where(role, _has_digit) for role in dated], axis=0))
    left_out = {"without a date": total - len(cells.rows)}
    days = cells.days(dated, date_order)
    cells.refuse(start, np.isnan(days[start]), "is no date; fill it in, or remove the row")
    nights = _nights(cells, days, decimal) if start == "arrival" else np.ones(len(cells.rows))
    units = _counts(cells, "units", decimal) if "units" in roles else np.ones(len(nights))
    prices = _prices(cells, nights, units, decimal)
    kept = np.ones(len(nights), np.bool_)
    for reason, amounts in (("nights", nights), ("units", units), ("a price above 0", prices)):
        left_out[f"without {reason}"] = int((kept & ~(amounts > 0)).sum())
        kept &= amounts > 0
    reasons = " and ".join(f"{count:,} {reason}" for reason, count in left_out.items() if count)
    if not kept.any():
        raise InputError(
            f"{table.place} has no bookings{f', only rows: {reasons}' * bool(reasons)}. Add a row "
            "for each."
        )
    cells.keep(kept)
    days = {role: values[kept] for role, values in days.items()}
    booked = _booking_days(cells, days, start, decimal)
    notes = [
        f"Read {kept.sum():,} {'stays' if start == 'arrival' else 'trips'} from {total:,} rows."
        + f" Left out: {reasons}." * bool(reasons),
        _reading(table, grouping),
    ]
    if "route" in roles:
        cells.refuse(
            "route", cells.where("route", is_missing), "is no route; list its legs, such as AB;BC"
        )
    one_leg = None if start == "arrival" else Column([ONE_LEG], np.zeros(len(booked), np.int64))
    return Bookings(
        Path(source).stem if isinstance(source, str | os.PathLike) else "bookings",
        booked.astype(np.int64),
        days[start].astype(np.int64),
        nights[kept].astype(np.int64),
        _as_text(cells.of("route")) if "route" in roles else one_leg,
        units[kept].astype(np.int64),
        prices[kept],
        _cancellations(cells, days.get("cancelled"), booked, days[start], notes),
        {table.headers[column]: _as_text(cells.at(column)) for column in grouping},
        notes,
    )


def _has_digit(cell: object) -> bool:
    return any(map(str.isdigit, str(cell)))


def _counts(cells: Cells, role: str, decimal: str | None) -> Floats:
    counts = cells.numbers(role, decimal)
    wrong = ~((counts >= 0) & (counts % 1 == 0))
    cells.refuse(
        role,
        wrong & ~np.isnan(counts) if role == "nights" else wrong,
        "is not a count; use a whole number, 0 or more",
    )
    return counts


def _nights(cells: Cells, days: dict[str, Floats], decimal: str | None) -> Floats:
    role = "nights" if "nights" in cells.table.columns else "departure"
    between = days.get("departure", np.nan) - days["arrival"]
    nights = _counts(cells, role, decimal) if role == "nights" else between
    nights = np.where(np.isnan(nights), between, nights)
    cells.refuse(role, nights < 0, "is before the arrival; correct one of them")
    cause = (
        "differs from the days between arrival and departure; correct it, or choose one with "
        "--column"
    )
    cells.refuse(role, np.abs(nights - between) > 0, cause)
    cells.refuse(role, nights > _LONGEST_STAY, "makes a stay of more than ten years; correct it")
    return nights


def _prices(cells: Cells, nights: Floats, units: Floats, decimal: str | None) -> Floats:
    factors = {"price": np.ones(1), "unit price": units, "nightly price": nights * units}
    role = next(role for role in factors if role in cells.table.columns)
    return cells.numbers(role, decimal) * factors[role]


def _booking_days(cells: Cells, days: dict[str, Floats], start: str, decimal: str | None) -> Floats:
    role = "booked" if "booked" in days else "lead time"
    booked = (
        days[role] if role == "booked" else days[start] - np.floor(cells.numbers(role, decimal))
    )
    cells.refuse(
        role, np.isnan(booked), "does not say when it was booked; fill it in, or remove the row"
    )
    cells.refuse(
        role,
        booked > days[start],
        f"puts the booking after its {start}; correct it, or remove the row",
    )
    cells.refuse(
        role,
        booked < days[start] - _LONGEST_STAY,
        f"is more than ten years before its {start}; correct it",
    )
    return booked


def _cancellations(
    cells: Cells, cancelled: Floats | None, booked: Floats, first: Floats, notes: list[str]
) -> Floats | None:
    if cancelled is None:
        notes.append(
            'There is no "cancelled" column, so no booking cancels and none is overbooked.'
        )
        return None
    cells.refuse(
        "cancelled", cancelled < booked, "is before its booking; correct it, or leave it empty"
    )
    if late := int((cancelled > first).sum()):
        notes.append(f"{late:,} were cancelled after their first day, and count as no-shows on it.")
    return np.minimum(cancelled, first)


def _as_text(column: Column) -> Column:
    """Spellings that differ only in case or spaces are one value."""
    texts = ["blank" if folded(cell) == "" else text_of(cell) for cell in column.distinct]
    firsts: dict[str, str] = {}
    numbers = {firsts.setdefault(folded(text), text): 0 for text in texts}
    numbers = {text: number for number, text in enumerate(numbers)}
    return Column(
        list(numbers), np.array([numbers[firsts[folded(text)]] for text in texts])[column.codes]
    )


def _reading(table: Table, grouping: Sequence[int]) -> str:
    """Which column was taken for what, and which were not used."""
    columns, used = table.columns, {*table.columns.values(), *grouping}
    parts = [
        role if folded(table.headers[at]) == role else f"{shown(table.headers[at])} as {role}"
        for role, at in sorted(columns.items(), key=lambda pair: pair[1])
    ]
    unused = [shown(name) for at, name in enumerate(table.headers) if name and at not in used]
    text = f"Columns: {', '.join(parts)}."
    text += " A price is that of all the booking's units." * (
        "price" in columns and "units" in columns
    )
    return text + f" Not used: {', '.join(unused[:20])}{', ...' * (len(unused) > 20)}." * bool(
        unused
    )
