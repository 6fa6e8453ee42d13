"""The columns of a problem table that hold own prices, cancellations, uncertainty and durations."""

import math
from typing import Any

from rm_gym.files.cells import text_of
from rm_gym.files.headings import match_headings
from rm_gym.files.numbers import NumberReader, is_money
from rm_gym.files.tables import Row, Table
from rm_gym.model.cancellations import Cancellations
from rm_gym.model.demand import Uncertain
from rm_gym.model.holding import Holding

_HEADINGS = {
    "price_cv": ("price cv",),
    "hazard": ("hazard", "cancellation hazard"),
    "no_show": ("no show", "no shows", "noshow", "no show chance"),
    "fee": ("fee", "cancellation fee"),
    "penalty": ("penalty",),
    "overbooking": ("overbooking",),
    "cv": ("demand cv",),
    "class_cv": ("class cv",),
    "duration": ("duration", "mean duration"),
    "duration_cv": ("duration cv",),
}
_SHARED = ("overbooking", "cv")  # One number for the whole problem.
_MOST = {"no_show": 1.0, "fee": 1.0}


def feature_columns(table: Table, capacities: list[Any]) -> dict[str, int]:
    """A column with a capacity is a resource, whatever it is called."""
    headers = [
        "" if text_of(cell) else header
        for header, cell in zip(table.headers, capacities, strict=False)
    ]
    found = match_headings(headers, _HEADINGS)
    for columns in found.values():
        for column in columns[1:]:
            raise table.error(table.header_row, column, headers[column], "is repeated; remove one")
    return {name: columns[0] for name, columns in found.items()}


def read_features(
    table: Table, columns: dict[str, int], rows: list[Row], numbers: NumberReader
) -> dict[str, Any]:
    """The arguments of `Problem` that the columns give."""
    values = {name: _column(table, name, column, rows, numbers) for name, column in columns.items()}
    features = {"price_cv": values.pop("price_cv", 0.0)}
    if uncertain := {name: values.pop(name) for name in ("cv", "class_cv") if name in values}:
        features["demand"] = Uncertain(**uncertain)
    if "duration" in values:
        features["holding"] = Holding(values.pop("duration"), values.pop("duration_cv", 1.0))
    if "duration_cv" in values:
        column = columns["duration_cv"]
        raise table.error(
            table.header_row, column, table.headers[column], 'needs a "duration"; add it'
        )
    if values:
        features["cancellations"] = Cancellations(**values)
    return features


def _column(table: Table, name: str, column: int, rows: list[Row], numbers: NumberReader) -> Any:
    filled = [(row, cells[column]) for row, cells in rows if text_of(cells[column])]
    if name not in _SHARED or not filled:
        filled = [(row, cells[column]) for row, cells in rows]
    values = []
    for row, cell in filled:
        values.append(numbers.read_share(row, column, cell))
        if is_money(cell) or values[-1] > _MOST.get(name, math.inf):
            raise table.error(row, column, cell, "is no share; write one such as 0.05 or 5%")
        if name in _SHARED and values[-1] != values[0]:
            raise table.error(
                row, column, cell, "differs from the cell above; give all classes one"
            )
    return values[0] if len(set(values)) == 1 else values
