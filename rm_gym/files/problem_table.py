"""A problem as a table: a row per class, a column per resource, and a row of capacities."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from rm_gym.files.numbers import NumberReader, readings
from rm_gym.files.tables import Row, Table, find_table, folded, text_of
from rm_gym.model.problem import Problem, check_size
from rm_gym.support import limits
from rm_gym.support.errors import InputError, InputWarning

_HEADINGS = {
    "class": "class",
    "rate": "rate",
    "arrival rate": "rate",
    "price": "price",
    "fare": "price",
}
_CAPACITY = ("capacity", "capacities")
_SUMMARIES = ("total", "totals", "grand total", "subtotal", "sum")
_NO_USAGE = ("", "-", "\u2013", "\u2014")  # Accounting formats show 0 as a dash.


def read_problem_table(
    content: bytes | str, path: Path, encoding: str | None, decimal: str | None
) -> Problem:
    table = find_table(content, path, encoding, _HEADINGS, ("class", "rate", "price"))
    resources = _resource_columns(table)
    (capacity_row, capacities), classes = _split_rows(table)
    written = [capacities, *(cells for _, cells in classes.values())]
    resources = _without_remarks(table, resources, written)
    check_size(len(resources), len(classes))
    rate, price = table.columns["rate"], table.columns["price"]
    numbers = NumberReader(
        table, {cells[column] for cells in written for column in (rate, price, *resources)}, decimal
    )
    for column in (rate, price):
        if text_of(capacities[column]) not in _NO_USAGE:
            cause = "is in the capacity row; move the capacities under their resources"
            raise table.error(capacity_row, column, capacities[column], cause)
    for column in resources:
        if not text_of(capacities[column]):
            cause = "is empty; give this resource a capacity, or remove the column"
            raise table.error(capacity_row, column, capacities[column], cause)
    usage = np.zeros((len(resources), len(classes)))
    for j, (row, cells) in enumerate(classes.values()):
        for resource, column in enumerate(resources):
            cell = cells[column]
            if not (isinstance(cell, str) and cell.strip() in _NO_USAGE):
                usage[resource, j] = numbers.read(row, column, cell)
    return Problem(
        prices=[numbers.read(row, price, cells[price]) for row, cells in classes.values()],
        rates=[numbers.read(row, rate, cells[rate]) for row, cells in classes.values()],
        capacities=[numbers.read(capacity_row, column, capacities[column]) for column in resources],
        usage=usage,
        class_names=list(classes),
        resource_names=[table.headers[column] for column in resources],
        name=path.stem,
    )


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


def _without_remarks(table: Table, columns: list[int], rows: list[list[Any]]) -> list[int]:
    """A column without a single number, not even a capacity, is no resource."""
    kept = []
    for column in columns:
        cells = (row[column] for row in rows)
        if any(not isinstance(cell, str) or readings(cell)[0] for cell in cells):
            kept.append(column)
        else:
            cause = "has no numbers under it, so the column was left out"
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
        if folded(name).rstrip(":") in _CAPACITY:
            capacity_rows.append((row, cells))
        elif folded(name).rstrip(":") in _SUMMARIES:
            raise table.error(row, label, name, "looks like a sum; remove the row, or rename it")
        elif classes.setdefault(name, (row, cells))[0] != row:
            raise table.error(row, label, name, f"is also in row {classes[name][0]}; rename one")
        limits.CLASSES.check(len(classes), table.place)
        limits.TABLE_CELLS.check(len(classes) * len(cells), table.place)
    if not capacity_rows:
        raise InputError(f'{table.place} has no capacities; add a row whose class is "capacity".')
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
