"""Working out which rows of a problem table are classes, and which columns are resources.

`problem_table.py` shows the form of the table. Tables that people keep also have titles, remarks,
row numbers and totals, and none of those may be taken for a class or a resource.
"""

import warnings
from itertools import pairwise
from typing import Any, NamedTuple

from rm_gym.files.cells import folded, text_of
from rm_gym.files.feature_columns import feature_columns
from rm_gym.files.headings import plain_heading
from rm_gym.files.numbers import is_number
from rm_gym.files.tables import Row, Table
from rm_gym.support import limits
from rm_gym.support.errors import InputError, InputWarning, shown

# This ends each error about the table as a whole.
LAYOUT_ADVICE = (
    "Give a row per class, a column per resource and a row of capacities:\n"
    "class,rate,price,AB,BC\nAC saver,30,130,1,1\nAB flex,80,90,1,\ncapacity,,,100,80"
)
# Dashes count as blank, because accounting formats show 0 as a dash.
BLANKS = ("", "-", "\N{EN DASH}", "\N{EM DASH}")

_CAPACITY_LABELS = ("capacity", "capacities")
# These label the capacity row only if the row has no rate and no price, since a class may be
# called "rooms" too.
_UNIT_LABELS = ("seats", "rooms", "cap", "supply", "available", "inventory", "stock", "limit")
_TOTAL_LABELS = ("total", "totals", "grand total", "subtotal", "sum")
_ID_HEADINGS = ("id", "#", "no", "nr", "index", "row", "number", "code", "class id", "unnamed 0")


class ProblemLayout(NamedTuple):
    """The rows and columns of a table that hold each part of a problem."""

    capacity_row: Row
    class_rows: dict[str, Row]  # The row of each class, by the class's name.
    all_rows: list[Row]  # The capacity row and the classes' rows, in the file's order.
    resource_columns: list[int]  # [resource]
    feature_columns: dict[str, int]  # The column of each optional setting, such as "no_show".


def find_layout(table: Table) -> ProblemLayout:
    """Read a table's rows, and return where its classes, capacities and resources are."""
    candidates = _candidate_columns(table)
    capacity_row, class_rows = _split_rows(table)
    _, capacity_cells = capacity_row
    features = feature_columns(table, capacity_cells)
    candidates = [column for column in candidates if column not in features.values()]
    all_rows = sorted([capacity_row, *class_rows.values()], key=lambda row: row[0])
    return ProblemLayout(
        capacity_row=capacity_row,
        class_rows=class_rows,
        all_rows=all_rows,
        resource_columns=_resource_columns(table, candidates, all_rows, capacity_cells),
        feature_columns=features,
    )


def _split_rows(table: Table) -> tuple[Row, dict[str, Row]]:
    """Return the capacity row, and the row of each class by name."""
    name_column = table.columns["class"]
    capacity_rows = _capacity_rows_above(table)
    class_rows: dict[str, Row] = {}
    for row, cells in table.rows():
        name = table.name(row, name_column, cells[name_column])
        if _is_capacity_row(table, name, cells):
            capacity_rows.append((row, cells))
        elif _as_label(name) in _TOTAL_LABELS:
            cause = "looks like a sum; remove the row, or rename it"
            raise table.error(row, name_column, name, cause)
        elif name in class_rows:
            earlier_row, _ = class_rows[name]
            raise table.error(row, name_column, name, f"is also in row {earlier_row}; rename one")
        else:
            class_rows[name] = (row, cells)
        limits.CLASSES.check(len(class_rows), table.place)
        limits.TABLE_CELLS.check(len(class_rows) * len(cells), table.place)

    if not capacity_rows:
        raise InputError(
            f"{table.place} has no capacities: the capacity row is missing. {LAYOUT_ADVICE}"
        )
    if len(capacity_rows) > 1:
        first_row, _ = capacity_rows[0]
        second_row, _ = capacity_rows[1]
        cause = f"is also in row {first_row}; keep one capacity row"
        raise table.error(second_row, name_column, "capacity", cause)
    if not class_rows:
        raise InputError(f"{table.place} has no classes; add a row for each.")
    return capacity_rows[0], class_rows


def _as_label(cell: object) -> str:
    """Return the name of a row as the lists of labels spell it: "total" for "Total:"."""
    return folded(cell).rstrip(":")


def _is_capacity_row(table: Table, name: str, cells: list[Any]) -> bool:
    if _as_label(name) in _CAPACITY_LABELS:
        return True
    lacks_rate_and_price = all(
        text_of(cells[table.columns[meaning]]) in BLANKS for meaning in ("rate", "price")
    )
    return lacks_rate_and_price and plain_heading(name) in (*_CAPACITY_LABELS, *_UNIT_LABELS)


def _capacity_rows_above(table: Table) -> list[Row]:
    """Return the capacity rows above the header, and refuse a row there that looks like a class.

    Any other row above the header is a title.
    """
    name_column = table.columns["class"]
    capacity_rows = []
    for row, cells in table.above:
        cells = table.padded(cells)
        filled = [cell for cell in cells if text_of(cell)]
        # The word "Capacity" alone on its row is a title.
        if _as_label(cells[name_column]) in _CAPACITY_LABELS and len(filled) > 1:
            capacity_rows.append((row, cells))
        elif all(is_number(str(cells[table.columns[meaning]])) for meaning in ("rate", "price")):
            cause = "is above the header; move the row below it"
            raise table.error(row, name_column, cells[name_column], cause)
    return capacity_rows


def _candidate_columns(table: Table) -> list[int]:
    """Return the columns that may be resources: all with a heading, but class, rate and price."""
    by_header: dict[str, int] = {}
    for column, header in enumerate(table.headers):
        if not header or column in table.columns.values():
            continue
        if header in by_header:
            raise table.error(table.header_row, column, header, "is repeated; rename one column")
        by_header[header] = column
    if not by_header:
        raise InputError(f"{table.place} has no resources; add a column for each.")
    limits.RESOURCES.check(len(by_header), table.place)
    return list(by_header.values())


def _resource_columns(
    table: Table, candidates: list[int], rows: list[Row], capacity_cells: list[Any]
) -> list[int]:
    """Return the candidates that are resources.

    A column of ids is left out silently. Remarks, row numbers and totals are left out with a
    warning.
    """
    resources = []
    reasons_left_out = {}
    first_known_column = min(table.columns.values())
    for column in candidates:
        heading = plain_heading(table.headers[column])
        column_cells = [cells[column] for _, cells in rows]
        texts = [text for text in map(text_of, column_cells) if text]
        # Every row but perhaps the capacity row has an id, and no two have the same.
        if heading in _ID_HEADINGS and len(set(texts)) == len(texts) >= len(rows) - 1:
            continue
        has_capacity = bool(text_of(capacity_cells[column]))
        if all(isinstance(cell, str) and not is_number(cell) for cell in column_cells):
            reasons_left_out[column] = "has no numbers under it"
        elif _counts_up(texts) and column < first_known_column:
            reasons_left_out[column] = "only numbers the rows"
        elif heading in _TOTAL_LABELS and len(candidates) > 1 and not has_capacity:
            reasons_left_out[column] = "is a sum"
        else:
            resources.append(column)

    if not resources:
        names = ", ".join(shown(table.headers[column]) for column in candidates)
        raise InputError(
            f"{table.place} has no column of numbers for a resource, only {names}. {LAYOUT_ADVICE}"
        )
    for column, reason in reasons_left_out.items():
        cause = f"{reason}, so the column was left out"
        message = table.message(table.header_row, column, table.headers[column], cause)
        warnings.warn(message, InputWarning, stacklevel=2)
    return resources


def _counts_up(texts: list[str]) -> bool:
    """Say whether the texts are three or more consecutive whole numbers, such as 1, 2, 3."""
    if len(texts) < 3 or not all(map(str.isdecimal, texts)):
        return False
    return all(int(below) == int(above) + 1 for above, below in pairwise(texts))
