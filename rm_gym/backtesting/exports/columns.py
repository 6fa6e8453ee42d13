"""A column of a table, stored as its distinct cells and a code for each row.

The cells "b", "a", "b" are stored as `distinct = ["b", "a"]` and `codes = [0, 1, 0]`. Parsing a
cell is slow, and 80,000 bookings may have only 800 distinct dates, so each is parsed once.
"""

import datetime
import itertools
from array import array
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rm_gym.files.cells import folded, is_missing, text_of
from rm_gym.files.tables import Table
from rm_gym.support.arrays import Bools, Floats, Ints

Cell = Any  # Text in a CSV file. Other sources also hold numbers, dates and times.

BLANK = "blank"  # The text that `Column.as_text` gives an empty cell.
_ROWS_PER_BLOCK = 4096


class Column(NamedTuple):
    """The cells of one column. The cell in a row is `distinct[codes[row]]`."""

    distinct: list[Cell]
    codes: Ints  # [row]

    def cell(self, row: int | np.integer) -> Cell:
        return self.distinct[self.codes[row]]

    def mapped(
        self, function: Callable[[Cell], object], dtype: DTypeLike = np.float64
    ) -> NDArray[Any]:
        """Return the function's value for each row, calling it once for each distinct cell."""
        return np.array([function(cell) for cell in self.distinct], dtype)[self.codes]

    def select(self, rows: Bools | Ints) -> "Column":
        """Return the column of some rows, without the cells that only other rows have."""
        used_codes, new_codes = np.unique(self.codes[rows], return_inverse=True)
        return Column([self.distinct[code] for code in used_codes.tolist()], new_codes)

    def as_text(self) -> "Column":
        """Return the cells as text, with `BLANK` for an empty one.

        Spellings that differ only in case or spaces are one value, which is spelt as the first.
        """
        texts: list[str] = []
        code_by_spelling: dict[str, int] = {}
        new_codes = []
        for cell in self.distinct:
            text = BLANK if folded(cell) == "" else text_of(cell)
            spelling = folded(text)
            if spelling not in code_by_spelling:
                code_by_spelling[spelling] = len(texts)
                texts.append(text)
            new_codes.append(code_by_spelling[spelling])
        return Column(texts, np.array(new_codes, int)[self.codes])


def is_blank_text(text: str) -> bool:
    """Say whether a cell of `Column.as_text` was empty, or has a word for that, such as "n/a"."""
    return text == BLANK or is_missing(text)


def constant_column(value: str, num_rows: int) -> Column:
    """Return a column that has the same value in every row."""
    return Column([value], np.zeros(num_rows, np.int64))


def number_column(numbers: Floats) -> Column:
    """Return a column that has one of the numbers in each row."""
    distinct, codes = np.unique(numbers, return_inverse=True)
    return Column(distinct.tolist(), codes)


def joined(columns: Sequence[Column], combine: Callable[..., Cell]) -> Column:
    """Return a column with a value for each combination of cells that occurs in the columns.

    `combine` takes a cell of each column, and returns that value.
    """
    codes = np.zeros(len(columns[0].codes), np.int64)
    for column in columns:
        pairs = codes * len(column.distinct) + column.codes
        _, first_rows, codes = np.unique(pairs, return_index=True, return_inverse=True)
    values = [combine(*(column.cell(row) for column in columns)) for row in first_rows]
    return Column(values, codes)


def joined_text(columns: Sequence[Column]) -> Column:
    """Return a column of the columns' texts side by side, such as "Harbour / Suite"."""
    return joined([column.as_text() for column in columns], lambda *texts: " / ".join(texts))


def combination_codes(columns: Sequence[Column]) -> Ints:
    """Return a number for each row, which two rows share if they agree in all the columns."""
    return joined(columns, lambda *_: None).codes


def read_columns(table: Table) -> tuple[Ints, list[Column]]:
    """Read a table's rows, and return each row's number in the file and the columns.

    A row that repeats the header, as where two exports were pasted together, is skipped.
    """
    row_numbers = array("q")
    code_by_cell: list[dict[Cell, int]] = [{} for _ in table.headers]  # [column]
    codes = [array("q") for _ in table.headers]  # [column][row]
    rows = ((number, cells) for number, cells in table.rows() if cells != table.headers)
    # Only one block of rows is held as Python objects at a time, which saves memory.
    while block := list(itertools.islice(rows, _ROWS_PER_BLOCK)):
        row_numbers.extend(number for number, _ in block)
        cells_by_column = zip(*(cells for _, cells in block), strict=False)
        for seen, column_codes, cells in zip(code_by_cell, codes, cells_by_column, strict=False):
            if table.delimiter is None:  # The cells need not be text.
                cells = tuple(map(_as_key, cells))
            column_codes.extend([seen.setdefault(cell, len(seen)) for cell in cells])
    columns = [
        Column(list(seen), np.array(column_codes, np.int64))
        for seen, column_codes in zip(code_by_cell, codes, strict=True)
    ]
    return np.array(row_numbers, np.int64), columns


def _as_key(cell: Cell) -> Cell:
    """Return a cell in a form that can be the key of a dict."""
    if isinstance(cell, datetime.datetime) and cell.tzinfo:
        # 12:00 UTC equals 13:00+01:00, but the two must stay apart, since the local time counts.
        return cell.isoformat()
    if cell.__hash__ is None:  # A DataFrame's cell can be a list.
        return str(cell)
    return cell
