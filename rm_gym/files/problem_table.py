"""Reading a problem from a CSV, TSV or xlsx table.

The table has a row for each class, a column for each resource, and one row of capacities::

    class,rate,price,AB,BC
    AC saver,30,130,1,1
    AB flex,80,90,1,
    capacity,,,100,80

Here "AB flex" expects 80 requests, each of which pays 90 for one of the 100 units of AB.
`problem_layout.py` finds those rows and columns, and this module reads and checks their numbers.
"""

from pathlib import Path

import numpy as np

from rm_gym.files.cells import text_of
from rm_gym.files.feature_columns import read_features
from rm_gym.files.headings import match_headings
from rm_gym.files.numbers import NumberReader, is_money, names_currency
from rm_gym.files.problem_layout import BLANKS, LAYOUT_ADVICE, ProblemLayout, find_layout
from rm_gym.files.tables import NoHeaderError, Table, find_table
from rm_gym.model.checks import check_size
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError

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
# A cell of usage may hold a tick or a word in place of 1 or 0.
_USAGE_WORDS = {
    "x": 1.0,
    "\N{MULTIPLICATION SIGN}": 1.0,
    "\N{CHECK MARK}": 1.0,
    "\N{HEAVY CHECK MARK}": 1.0,
    "y": 1.0,
    "yes": 1.0,
    "n": 0.0,
    "no": 0.0,
}
# A row of totals may have been rounded, so it is recognised within these relative tolerances.
_TOTAL_RATE_TOLERANCE = 1e-3
_TOTAL_PRICE_TOLERANCE = 5e-3


def read_problem_table(
    content: bytes | str, path: Path, encoding: str | None, decimal: str | None
) -> Problem:
    """Return the problem in a workbook's bytes or a delimited file's text, named after the file."""
    table = _find_problem_table(content, path, encoding)
    layout = find_layout(table)
    check_size(len(layout.resource_columns), len(layout.class_rows))
    reader = NumberReader(table, _numeric_cells(table, layout), decimal)
    _check_capacity_row(table, layout)
    _refuse_money_outside_prices(table, layout)

    usage = _read_usage(layout, reader)
    rates = _read_per_class(layout, table.columns["rate"], reader)
    prices = _read_per_class(layout, table.columns["price"], reader)
    _refuse_total_row(table, layout, rates, prices, usage)
    row, cells = layout.capacity_row
    capacities = [reader.read(row, column, cells[column]) for column in layout.resource_columns]
    features = read_features(
        table, layout.feature_columns, list(layout.class_rows.values()), reader
    )
    return Problem(
        prices=prices,
        rates=rates,
        capacities=capacities,
        usage=usage,
        class_names=list(layout.class_rows),
        resource_names=[table.headers[column] for column in layout.resource_columns],
        name=path.stem,
        **features,
    )


def _find_problem_table(content: bytes | str, path: Path, encoding: str | None) -> Table:
    """Find the header, and give a clearer error if the headings run down the first column."""
    try:
        return find_table(content, path, encoding, _HEADINGS, required=("class", "rate", "price"))
    except NoHeaderError as error:
        first_column = [cells[0] for _, cells in error.rows if cells]
        meanings = match_headings(first_column, _HEADINGS)
        if "rate" in meanings and "price" in meanings:
            raise InputError(
                f"{path} is transposed: its classes are columns. {LAYOUT_ADVICE}"
            ) from None
        raise


def _numeric_cells(table: Table, layout: ProblemLayout) -> set[object]:
    """Return the distinct cells of the columns that hold numbers."""
    columns = [
        table.columns["rate"],
        table.columns["price"],
        *layout.resource_columns,
        *layout.feature_columns.values(),
    ]
    return {cells[column] for _, cells in layout.all_rows for column in columns}


def _check_capacity_row(table: Table, layout: ProblemLayout) -> None:
    """Refuse a capacity row that has a rate or a price, or that lacks a resource's capacity."""
    row, cells = layout.capacity_row
    for column in (table.columns["rate"], table.columns["price"]):
        if text_of(cells[column]) not in BLANKS:
            cause = "is in the capacity row; move the capacities under their resources"
            raise table.error(row, column, cells[column], cause)
    for column in layout.resource_columns:
        if not text_of(cells[column]):
            cause = "is empty; give this resource a capacity, or remove the column"
            raise table.error(row, column, cells[column], cause)


def _refuse_money_outside_prices(table: Table, layout: ProblemLayout) -> None:
    """Refuse a currency in the column of rates or of a resource.

    In a hotel, "rate" means a price, and such a column must not be read as demand.
    """
    rate_column = table.columns["rate"]
    for column in [rate_column, *layout.resource_columns]:
        if column == rate_column:
            meaning = "the rate is expected demand, a number of requests"
        else:
            meaning = "a resource holds units of capacity"
        cause = f"is money, but {meaning}; put money in the price column only"
        if names_currency(table.headers[column]):
            raise table.error(table.header_row, column, table.headers[column], cause)
        for row, cells in layout.all_rows:
            if cells[column] != "" and is_money(cells[column]):
                raise table.error(row, column, cells[column], cause)


def _read_usage(layout: ProblemLayout, reader: NumberReader) -> Floats:
    """Return the usage as [resource, class]. A blank cell is 0."""
    usage = np.zeros((len(layout.resource_columns), len(layout.class_rows)))
    for j, (row, cells) in enumerate(layout.class_rows.values()):
        for resource, column in enumerate(layout.resource_columns):
            cell = cells[column]
            word = cell.strip().lower() if isinstance(cell, str) else None
            if word in _USAGE_WORDS:
                usage[resource, j] = _USAGE_WORDS[word]
            elif word not in BLANKS:
                usage[resource, j] = reader.read(row, column, cell)
    return usage


def _read_per_class(layout: ProblemLayout, column: int, reader: NumberReader) -> Floats:
    """Return the number that each class has in a column."""
    rows = layout.class_rows.values()
    return np.array([reader.read(row, column, cells[column]) for row, cells in rows])


def _refuse_total_row(
    table: Table, layout: ProblemLayout, rates: Floats, prices: Floats, usage: Floats
) -> None:
    """Refuse a row that totals all the rows above it, or a first row that totals all the rest.

    The test looks only at numbers, so it finds a total whose name is in any language.
    """
    totals = _totals_of_earlier_classes(rates, prices, usage)
    if not totals:
        upside_down = _totals_of_earlier_classes(rates[::-1], prices[::-1], usage[:, ::-1])
        if len(rates) - 1 in upside_down:
            totals = [0]
    if totals:
        name = list(layout.class_rows)[totals[0]]
        row, _ = layout.class_rows[name]
        cause = "is the sum of other rows; remove it or, if it is a class, move it between them"
        raise table.error(row, table.columns["class"], name, cause)


def _totals_of_earlier_classes(rates: Floats, prices: Floats, usage: Floats) -> list[int]:
    """Return the classes that look like a total of all the classes before them, two at least.

    A total's rate is the sum of the earlier rates, and its usage is their sum or nothing. Its price
    is any summary of theirs. After the rates 10 and 30 at the prices 100 and 60, a row with the
    rate 40 is a total if its price is 160, 80, 2,800, 70 or 0.
    """
    earlier_rates = _sums_before(rates)
    earlier_prices = _sums_before(prices)
    earlier_revenues = _sums_before(rates * prices)
    earlier_usage = _sums_before(usage)
    has_total_rate = np.isclose(rates, earlier_rates, rtol=_TOTAL_RATE_TOLERANCE)
    totals = []
    for j in np.flatnonzero(has_total_rate & (earlier_rates > 0)):
        price_summaries = [
            earlier_prices[j],  # the sum
            earlier_prices[j] / j,  # the mean
            earlier_revenues[j],  # the expected revenue
            earlier_revenues[j] / earlier_rates[j],  # the mean, weighted by the rates
            0.0,
        ]
        has_total_price = np.isclose(prices[j], price_summaries, rtol=_TOTAL_PRICE_TOLERANCE).any()
        if j < 2 or not has_total_price:
            continue
        if np.allclose(usage[:, j], earlier_usage[:, j]) or not usage[:, j].any():
            totals.append(int(j))
    return totals


def _sums_before(values: Floats) -> Floats:
    """Return the sum of the values before each one, along the last axis: 0, 1, 3 for 1, 2, 4."""
    return np.cumsum(values, axis=-1) - values
