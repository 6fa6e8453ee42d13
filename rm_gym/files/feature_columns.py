"""Reading the optional columns of a problem table.

A feature is a setting that the textbook problem lacks: own prices, cancellations, an uncertain
volume of demand, or holding. Each has a column with a value for each class, such as `no show`. A
feature's column has nothing in the capacity row, which tells it from a resource of the same name.
"""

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
    # This is an argument of `Problem`.
    "price_cv": ("price cv",),
    # These are the arguments of `Cancellations`.
    "hazard": ("hazard", "cancellation hazard"),
    "no_show": ("no show", "no shows", "noshow", "no show chance"),
    "fee": ("fee", "cancellation fee"),
    "penalty": ("penalty",),
    "overbooking": ("overbooking",),
    # These are the arguments of `Uncertain`.
    "cv": ("demand cv",),
    "class_cv": ("class cv",),
    # These are the `mean` and the `cv` of `Holding`.
    "duration": ("duration", "mean duration"),
    "duration_cv": ("duration cv",),
}
# These features have one value for the whole problem, which may be written in just one row.
_PROBLEM_WIDE = ("overbooking", "cv")
_LARGEST_VALUES = {"no_show": 1.0, "fee": 1.0}


def feature_columns(table: Table, capacity_cells: list[Any]) -> dict[str, int]:
    """Return the column of each feature that the table has.

    A column with a value in the capacity row is a resource, whatever it is called.
    """
    headers = [
        "" if text_of(capacity) else header
        for header, capacity in zip(table.headers, capacity_cells, strict=False)
    ]
    matched = match_headings(headers, _HEADINGS)
    for columns in matched.values():
        if len(columns) > 1:
            repeat = columns[1]
            raise table.error(table.header_row, repeat, headers[repeat], "is repeated; remove one")
    return {feature: columns[0] for feature, columns in matched.items()}


def read_features(
    table: Table, columns: dict[str, int], class_rows: list[Row], reader: NumberReader
) -> dict[str, Any]:
    """Return the keyword arguments of `Problem` that the features' columns give."""
    values: dict[str, Any] = {
        feature: _read_feature(table, feature, column, class_rows, reader)
        for feature, column in columns.items()
    }
    # Each part takes its own values out, and those that remain belong to the cancellations.
    arguments = {"price_cv": values.pop("price_cv", 0.0)}
    if "cv" in values or "class_cv" in values:
        uncertainty = {key: values.pop(key) for key in ("cv", "class_cv") if key in values}
        arguments["demand"] = Uncertain(**uncertainty)
    if "duration" in values:
        arguments["holding"] = Holding(values.pop("duration"), values.pop("duration_cv", 1.0))
    elif "duration_cv" in values:
        column = columns["duration_cv"]
        cause = 'needs a "duration"; add it'
        raise table.error(table.header_row, column, table.headers[column], cause)
    if values:
        arguments["cancellations"] = Cancellations(**values)
    return arguments


def _read_feature(
    table: Table, feature: str, column: int, class_rows: list[Row], reader: NumberReader
) -> float | list[float]:
    """Return a feature's value for each class, or one number if all classes have the same."""
    numbered_cells = [(row, cells[column]) for row, cells in class_rows]
    if feature in _PROBLEM_WIDE:
        filled = [(row, cell) for row, cell in numbered_cells if text_of(cell)]
        # In a column with no value at all, the first empty cell is read, and so refused.
        if filled:
            numbered_cells = filled

    values: list[float] = []
    for row, cell in numbered_cells:
        value = reader.read_share(row, column, cell)
        if is_money(cell) or value > _LARGEST_VALUES.get(feature, math.inf):
            raise table.error(row, column, cell, "is no share; write one such as 0.05 or 5%")
        if feature in _PROBLEM_WIDE and values and value != values[0]:
            cause = "differs from the cell above; give all classes one"
            raise table.error(row, column, cell, cause)
        values.append(value)
    return values[0] if len(set(values)) == 1 else values
