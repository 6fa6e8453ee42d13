"""Stray cells, which are the values in a column without a heading.

A stray cell is mostly a remark that somebody typed beside the table, and is not read. But it can
also be the end of a row that a delimiter without quotes has shifted: under "start,end,price", the
price 1,300 becomes a price of 1 and a stray 300. Such a cell directly follows a column with a
heading. If its row also has more cells than the header, the row is bad. If not, a spreadsheet may
have saved the shifted row again, so the user gets a caution.
"""

import dataclasses
from collections.abc import Iterator
from typing import Any

from rm_gym.files.cells import text_of
from rm_gym.files.tables import Row, Table
from rm_gym.support.errors import Caution, counted

_QUOTING_ADVICE = "quote values that contain the delimiter"


@dataclasses.dataclass
class _Finding:
    """Some rows that are odd in the same way, and the message about the first of them."""

    row_numbers: list[int] = dataclasses.field(default_factory=list)
    message: str = ""

    def summary(self) -> str:
        return f"{self.message} In all, that is so in {counted(len(self.row_numbers), 'row')}."


class StrayCells:
    """A filter that takes the stray cells out of a table's rows, and remembers them.

    Attributes:
        table: The table without its stray cells. The rest is filled in while its rows are read.
        shifted: The rows that were surely shifted.
    """

    def __init__(self, table: Table) -> None:
        self.table = dataclasses.replace(table, below=self._without_strays(table.below))
        self.shifted = _Finding()
        self._perhaps_shifted = _Finding()
        self._with_remarks = _Finding()
        self._with_empty_extras = _Finding()

    def notes(self, num_rows: int) -> list[str]:
        """Return what the user is to be told, given how many rows the table had."""
        notes: list[str] = []
        if self._perhaps_shifted.row_numbers:
            notes.append(Caution(self._perhaps_shifted.summary()))
        # Some programs end every row with a delimiter, and that shifts nothing.
        if 0 < len(self._with_empty_extras.row_numbers) < num_rows / 2:
            notes.append(Caution(self._with_empty_extras.summary()))
        if self._with_remarks.row_numbers:
            notes.append(self._with_remarks.summary())
        return notes

    def _without_strays(self, rows: Iterator[Row]) -> Iterator[Row]:
        width = len(self.table.headers)
        unheaded = [column for column in range(width) if not self.table.headers[column]]
        for number, cells in rows:
            if unheaded or len(cells) > width:
                cells = self.table.padded(cells)
                self._inspect(number, cells, [*unheaded, *range(width, len(cells))])
                del cells[width:]
                for column in unheaded:
                    cells[column] = ""
            yield number, cells

    def _inspect(self, number: int, cells: list[Any], unheaded: list[int]) -> None:
        """Record what a row has in the columns without a heading."""
        strays = [column for column in unheaded if _is_stray(column, cells[column])]
        suspects = [column for column in strays if self._could_be_shifted(column)]
        width = len(self.table.headers)
        is_too_long = bool(self.table.delimiter) and len(cells) > width
        if suspects and is_too_long:
            cause = f"has no heading; add one, or {_QUOTING_ADVICE}"
            self._record(self.shifted, number, cells, suspects[0], cause)
        elif suspects:
            cause = (
                "has no heading, and was not read. If it is no remark, the cells of its row are "
                f"shifted; {_QUOTING_ADVICE}"
            )
            self._record(self._perhaps_shifted, number, cells, suspects[0], cause)
        elif strays:
            cause = "has no heading, and was not read"
            self._record(self._with_remarks, number, cells, strays[0], cause)
        elif is_too_long and any(cells):
            cause = f"is beyond the header. If the cells of its row are shifted, {_QUOTING_ADVICE}"
            self._record(self._with_empty_extras, number, cells, width, cause)

    def _could_be_shifted(self, column: int) -> bool:
        """Say whether a delimiter too many would move a headed column's cell into this column."""
        headers = self.table.headers
        follows_heading = 0 < column <= len(headers) and headers[column - 1] != ""
        return follows_heading and bool(self.table.delimiter)

    def _record(
        self, finding: _Finding, number: int, cells: list[Any], column: int, cause: str
    ) -> None:
        if not finding.row_numbers:
            finding.message = self.table.message(number, column, cells[column], cause)
        finding.row_numbers.append(number)


def _is_stray(column: int, cell: object) -> bool:
    """Say whether a cell without a heading holds anything but the number of its row."""
    if cell == "":
        return False
    text = text_of(cell)
    # pandas and R write their row numbers in a first column without a heading.
    return bool(text) and not (column == 0 and text.isdecimal())
