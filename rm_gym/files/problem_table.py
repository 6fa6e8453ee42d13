"""A problem as a table: a row per class, a column per resource, and a row of capacities."""

import warnings
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from rm_gym.files.cells import folded, text_of
from rm_gym.files.feature_columns import feature_columns, read_features
from rm_gym.files.headings import match_headings, plain_heading
from rm_gym.files.numbers import NumberReader, is_money, names_currency, readings
from rm_gym.files.tables import NoHeaderError, Row, Table, find_table
from rm_gym.model.checks import check_size
from rm_gym.model.problem import Problem
from rm_gym.support import limits
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, InputWarning, shown

_HEADINGS = {
    "class": (
        "class", "class name", "fare class", "booking class", "customer class", "product",
        "itinerary", "segment", "name",
    ),
    "rate": (
        "rate", "arrival rate", "demand", "expected demand", "mean demand", "demand rate",
        "forecast", "requests", "expected requests", "lambda",
    ),
    "price": ("price", "fare", "unit price", "revenue"),
}  # fmt: skip
_CAPACITY = ("capacity", "capacities")
_UNITS = ("seats", "rooms", "cap", "supply", "available", "inventory", "stock", "limit")
_SUMMARIES = ("total", "totals", "grand total", "subtotal", "sum")
_NUMBERING = ("id", "#", "no", "nr", "index", "row", "number", "code", "class id", "unnamed 0")
_MARKS = dict.fromkeys(("x", "\u00d7", "\u2713", "\u2714", "y", "yes"), 1.0) | {"n": 0.0, "no": 0.0}
_SHAPE = (
    "Give a row per class, a column per resource and a row of capacities:\n"
    "class,rate,price,AB,BC\nAC saver,30,130,1,1\nAB flex,80,90,1,\ncapacity,,,100,80"
)
_NO_USAGE = ("", "-", "\u2013", "\u2014")  # Accounting formats show 0 as a dash.


def read_problem_table(
    content: bytes | str, path: Path, encoding: str | None, decimal: str | None
) -> Problem:
    table = _find(content, path, encoding)
    resources = _resource_columns(table)
    (capacity_row, capacities), classes = _split_rows(table)
    written = [capacities, *(cells for _, cells in classes.values())]
    features = feature_columns(table, capacities)
    resources = [column for column in resources if column not in features.values()]
    in_order = sorted([(capacity_row, capacities), *classes.values()], key=lambda row: row[0])
    resources = _true_resources(table, resources, in_order, capacities)
    check_size(len(resources), len(classes))
    rate, price = table.columns["rate"], table.columns["price"]
    numbers = NumberReader(
        table,
        {
            cells[column]
            for cells in written
            for column in (rate, price, *resources, *features.values())
        },
        decimal,
    )
    for column in (rate, price):
        if text_of(capacities[column]) not in _NO_USAGE:
            cause = "is in the capacity row; move the capacities under their resources"
            raise table.error(capacity_row, column, capacities[column], cause)
    for column in resources:
        if not text_of(capacities[column]):
            cause = "is empty; give this resource a capacity, or remove the column"
            raise table.error(capacity_row, column, capacities[column], cause)
    _refuse_money(table, [rate, *resources], in_order)
    usage = np.zeros((len(resources), len(classes)))
    for j, (row, cells) in enumerate(classes.values()):
        for resource, column in enumerate(resources):
            cell = cells[column]
            if isinstance(cell, str) and cell.strip().lower() in _MARKS:
                usage[resource, j] = _MARKS[cell.strip().lower()]
            elif not (isinstance(cell, str) and cell.strip() in _NO_USAGE):
                usage[resource, j] = numbers.read(row, column, cell)
    rates = np.array([numbers.read(row, rate, cells[rate]) for row, cells in classes.values()])
    prices = np.array([numbers.read(row, price, cells[price]) for row, cells in classes.values()])
    if (summed := _sum_row(rates, prices, usage)) is not None:
        name, (row, _) = list(classes.items())[summed]
        cause = "is the sum of other rows; remove it or, if it is a class, move it between them"
        raise table.error(row, table.columns["class"], name, cause)
    return Problem(
        prices=prices,
        rates=rates,
        capacities=[numbers.read(capacity_row, column, capacities[column]) for column in resources],
        usage=usage,
        class_names=list(classes),
        resource_names=[table.headers[column] for column in resources],
        name=path.stem,
        **read_features(table, features, list(classes.values()), numbers),
    )


def _find(content: bytes | str, path: Path, encoding: str | None) -> Table:
    try:
        return find_table(content, path, encoding, _HEADINGS, ("class", "rate", "price"))
    except NoHeaderError as error:
        first_column = [cells[0] for _, cells in error.rows if cells]
        if {"rate", "price"} <= match_headings(first_column, _HEADINGS).keys():
            raise InputError(f"{path} is transposed: its classes are columns. {_SHAPE}") from None
        raise


def _refuse_money(table: Table, columns: list[int], rows: list[Row]) -> None:
    for column in columns:
        meaning = "a resource holds units of capacity"
        if column == table.columns["rate"]:
            meaning = "the rate is expected demand, a number of requests"
        cause = f"is money, but {meaning}; put money in the price column only"
        if names_currency(table.headers[column]):
            raise table.error(table.header_row, column, table.headers[column], cause)
        for row, cells in rows:
            if cells[column] != "" and is_money(cells[column]):
                raise table.error(row, column, cells[column], cause)


def _sum_row(rates: Floats, prices: Floats, usage: Floats) -> int | None:
    """A class that sums the two or more above it, or all below it, whatever its language."""
    for order in (np.arange(len(rates)), np.arange(len(rates))[::-1]):
        values = np.vstack([rates, prices, rates * prices, usage])[:, order]
        rate, price, revenue, *_ = sums = np.cumsum(values, axis=1) - values
        for at in np.flatnonzero(np.isclose(values[0], rate, rtol=1e-3) & (rate > 0)):
            totals = [price[at], price[at] / at, revenue[at], revenue[at] / rate[at], 0.0]
            uses = values[3:, at]
            if (
                at >= 2
                and (order[0] == 0 or at == len(order) - 1)
                and np.isclose(values[1, at], totals, rtol=5e-3).any()
                and (np.allclose(uses, sums[3:, at]) or not uses.any())
            ):
                return int(order[at])
    return None


def _resource_columns(table: Table) -> list[int]:
    columns: dict[str, int] = {}
    for column, header in enumerate(table.headers):
        is_resource = header and column not in table.columns.values()
        if is_resource and columns.setdefault(header, column) != column:
            raise table.error(table.header_row, column, header, "is repeated; rename one column")
    if not columns:
        raise InputError(f"{table.place} has no resources; add a column for each.")
    limits.RESOURCES.check(len(columns), table.place)
    return list(columns.values())


def _true_resources(
    table: Table, columns: list[int], rows: list[Row], capacities: list[Any]
) -> list[int]:
    """Without remarks, row numbers and totals."""
    kept, remarks = [], []
    for column in columns:
        heading, cells = plain_heading(table.headers[column]), [row[column] for _, row in rows]
        texts = [text for text in map(text_of, cells) if text]
        counts_up = len(texts) > 2 and all(map(str.isdecimal, texts))
        counts_up = counts_up and all(int(b) == int(a) + 1 for a, b in pairwise(texts))
        if heading in _NUMBERING and len(set(texts)) == len(texts) >= len(rows) - 1:
            continue
        if not any(not isinstance(cell, str) or readings(cell)[0] for cell in cells):
            remarks.append((column, "has no numbers under it"))
        elif counts_up and column < min(table.columns.values()):
            remarks.append((column, "only numbers the rows"))
        elif heading in _SUMMARIES and len(columns) > 1 and not text_of(capacities[column]):
            remarks.append((column, "is a sum"))
        else:
            kept.append(column)
    if not kept:
        names = ", ".join(shown(table.headers[column]) for column in columns)
        raise InputError(
            f"{table.place} has no column of numbers for a resource, only {names}. {_SHAPE}"
        )
    for column, cause in remarks:
        cause += ", so the column was left out"
        message = table.message(table.header_row, column, table.headers[column], cause)
        warnings.warn(message, InputWarning, stacklevel=2)
    return kept


def _split_rows(table: Table) -> tuple[Row, dict[str, Row]]:
    """The capacity row, and the row of each class by name."""
    label = table.columns["class"]
    capacity_rows = _capacity_rows_above(table)
    classes: dict[str, Row] = {}
    for row, cells in table.rows():
        name = table.name(row, label, cells[label])
        is_blank = all(text_of(cells[table.columns[key]]) in _NO_USAGE for key in ("rate", "price"))
        if folded(name).rstrip(":") in _CAPACITY or (
            is_blank and plain_heading(name) in (*_CAPACITY, *_UNITS)
        ):
            capacity_rows.append((row, cells))
        elif folded(name).rstrip(":") in _SUMMARIES:
            raise table.error(row, label, name, "looks like a sum; remove the row, or rename it")
        elif classes.setdefault(name, (row, cells))[0] != row:
            raise table.error(row, label, name, f"is also in row {classes[name][0]}; rename one")
        limits.CLASSES.check(len(classes), table.place)
        limits.TABLE_CELLS.check(len(classes) * len(cells), table.place)
    if not capacity_rows:
        raise InputError(f"{table.place} has no capacities: the capacity row is missing. {_SHAPE}")
    if len(capacity_rows) > 1:
        cause = f"is also in row {capacity_rows[0][0]}; keep one capacity row"
        raise table.error(capacity_rows[1][0], label, "capacity", cause)
    if not classes:
        raise InputError(f"{table.place} has no classes; add a row for each.")
    return capacity_rows[0], classes


def _capacity_rows_above(table: Table) -> list[Row]:
    """Anything else above the header is a title, unless it looks like a class."""
    label, found = table.columns["class"], []
    for row, cells in table.above:
        cells = table.padded(cells)
        if (
            folded(cells[label]).rstrip(":") in _CAPACITY
            and sum(map(bool, map(text_of, cells))) > 1
        ):
            found.append((row, cells))
        elif all(readings(str(cells[table.columns[key]]))[0] for key in ("rate", "price")):
            raise table.error(
                row, label, cells[label], "is above the header; move the row below it"
            )
    return found
