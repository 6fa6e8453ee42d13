"""A table while it is being read: its columns, their roles, and the rows that still count.

A column is identified by its index. A row is live until it is left out, which happens in two ways:

- A row that is no booking, such as a footer or a stay of no nights, is counted and left out.
- A bad row is one that cannot be right, such as a booking that was made after its arrival. Bad rows
  are collected, so that one error can count them all. With `skip_bad_rows` they are left out too.

A row that is left out keeps its place in the columns, so that all arrays by row stay aligned.
"""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from rm_gym.backtesting.exports.columns import BLANK, Cell, Column, joined, read_columns
from rm_gym.backtesting.exports.options import TableOptions
from rm_gym.files.cells import Unreadable, folded
from rm_gym.files.headings import columns_spelt_as, plain_heading
from rm_gym.files.tables import Table
from rm_gym.support.arrays import Bools
from rm_gym.support.errors import Caution, InputError, counted, shown, unknown_name_error

JOINED = ""  # The use of a column that `Export.join` made. The user is told of its parts instead.
_BAD_ROWS = "bad"  # The key under which `left_out` counts bad rows until they are settled.


class Export:
    """All columns of a table, and what has been decided about its columns and rows so far.

    Attributes:
        table: The table, which words the messages about its cells.
        options: The user's settings.
        headers: The heading of each column.
        columns: The table's columns, followed by any that were joined from them.
        row_numbers: The number by which the user knows each row.
        rows_read: The number of rows before any was left out.
        live: Whether each row still counts.
        left_out: The number of rows that were left out, by the reason.
        notes: What the user is to be told about the reading.
        roles: The index of the column that plays each role.
        uses: What each column that was read served as, by its index. That is a role, `JOINED`, or
            the purpose of an option, such as "filter", "group" or "inventory".
    """

    def __init__(self, table: Table, options: TableOptions) -> None:
        self.table = table
        self.options = options
        self.headers = table.headers
        self.row_numbers, self.columns = read_columns(table)
        self.rows_read = len(self.row_numbers)
        self.live = np.ones(self.rows_read, np.bool_)
        self.left_out: dict[str, int] = {}
        self.notes: list[str] = []
        self.roles: dict[str, int] = {}
        self.uses: dict[int, str] = {}
        self._first_fault = ""  # The message about the first bad row that was found.
        for heading, wanted in options.where.items():
            self._keep_where(heading, wanted)
        self.drop_left_out_rows()

    # Columns and their roles

    def find(self, heading: str) -> int:
        """Return the index of the column that the user means by a heading."""
        matches = columns_spelt_as(self.headers, (folded(heading), plain_heading(heading)))
        if not matches:
            headings = filter(None, self.headers)
            raise InputError(
                f"{self.table.place}: {unknown_name_error('column', heading, headings)}"
            )
        return matches[0]

    def use(self, index: int, purpose: str) -> None:
        """Record what a column serves as, and check that all of its cells can be read."""
        column = self.columns[index]
        for code, cell in enumerate(column.distinct):
            if isinstance(cell, Unreadable):
                raise InputError(self.message(index, column.codes == code, ""))
        self.uses[index] = purpose

    def use_heading(self, heading: str, purpose: str) -> int:
        """Find the column with a heading, record what it serves as, and return its index."""
        index = self.find(heading)
        self.use(index, purpose)
        return index

    def assign(self, role: str, index: int) -> None:
        """Give a role to a column."""
        self.use(index, role)
        self.roles[role] = index

    def release(self, role: str) -> None:
        """Take a role from its column, if it has one, and leave that column unused."""
        if role in self.roles:
            index = self.roles.pop(role)
            del self.uses[index]

    def join(self, parts: Sequence[int], role: str, combine: Callable[..., Cell]) -> None:
        """Give a role to a new column, whose cells `combine` makes from those of the `parts`."""
        for index in parts:
            self.use(index, role)
        new_index = len(self.columns)
        self.columns.append(joined([self.columns[index] for index in parts], combine))
        self.headers.append(" + ".join(self.headers[index] for index in parts))
        self.roles[role] = new_index
        self.uses[new_index] = JOINED

    def unused(self) -> list[int]:
        """Return the indices of the columns that have a heading and serve as nothing."""
        return [
            index
            for index, heading in enumerate(self.headers)
            if heading and index not in self.uses
        ]

    def column(self, role: str) -> Column:
        return self.columns[self.roles[role]]

    def heading(self, role: str) -> str:
        return self.headers[self.roles[role]]

    def trial_copy(self) -> "Export":
        """Return a copy in which roles can be assigned without any effect on this export."""
        trial = copy.copy(self)
        trial.roles = self.roles.copy()
        trial.uses = self.uses.copy()
        trial.columns = self.columns.copy()
        trial.headers = self.headers.copy()
        return trial

    # Rows that are left out

    def leave_out(self, rows: Bools, reason: str) -> None:
        """Leave out some rows. The reason is worded to follow a count, as in "3 without nights"."""
        count = int((rows & self.live).sum())
        if count:
            self.left_out[reason] = self.left_out.get(reason, 0) + count
            self.live &= ~rows

    def drop_left_out_rows(self) -> None:
        """Remove the rows that were left out from the columns, so that their cells are not read.

        Any array by row that was made earlier no longer lines up with the columns.
        """
        if not self.live.all():
            self.columns = [column.select(self.live) for column in self.columns]
            self.row_numbers = self.row_numbers[self.live]
            self.live = np.ones(len(self.row_numbers), np.bool_)

    def left_out_summary(self) -> str:
        """Return a phrase such as "3 without nights and 2 without a date"."""
        return " and ".join(f"{count:,} {reason}" for reason, count in self.left_out.items())

    def _keep_where(self, heading: str, wanted: object) -> None:
        """Leave out the rows whose cell under the heading is none of the wanted values."""
        index = self.use_heading(heading, "filter")
        quoted_heading = shown(self.headers[index])
        column = self.columns[index].as_text()
        code_by_spelling = {folded(text): code for code, text in enumerate(column.distinct)}
        values = list(wanted) if isinstance(wanted, list | tuple | set) else [wanted]
        wanted_codes = []
        for value in values:
            spelling = folded(value) or BLANK
            if spelling not in code_by_spelling:
                error = unknown_name_error(f"value of {quoted_heading}:", value, column.distinct)
                raise InputError(f"{self.table.place}: {error}")
            wanted_codes.append(code_by_spelling[spelling])
        self.leave_out(~np.isin(column.codes, wanted_codes), f"of another {quoted_heading}")

    # Bad rows

    def message(self, index: int, rows: Bools, cause: str) -> str:
        """Return a message that quotes a column's cell in the first of the rows, with the cause."""
        first_row = rows.argmax()
        cell = self.columns[index].cell(first_row)
        return self.table.message(int(self.row_numbers[first_row]), index, cell, cause)

    def mark_bad(self, role: str, rows: Bools, cause: str) -> None:
        """Mark rows as bad because of their cell in the column that plays the role."""
        self.mark_bad_in_column(self.roles[role], rows, cause)

    def mark_bad_in_column(self, index: int, rows: Bools, cause: str) -> None:
        """Mark rows as bad because of their cell in the column with this index."""
        live_rows = rows & self.live
        if live_rows.any():
            self.mark_bad_with_message(live_rows, self.message(index, live_rows, cause))

    def mark_bad_with_message(self, rows: Bools, message: str) -> None:
        """Mark live rows as bad, given the whole message about the first of them."""
        if not self._first_fault:
            self._first_fault = message
        self.leave_out(rows, _BAD_ROWS)

    @contextmanager
    def ignoring_bad_rows(self) -> Iterator[None]:
        """Undo whatever the block marks as bad, so that it can try out a column."""
        live = self.live.copy()
        left_out = self.left_out.copy()
        first_fault = self._first_fault
        try:
            yield
        finally:
            self.live = live
            self.left_out = left_out
            self._first_fault = first_fault

    def settle_bad_rows(self) -> None:
        """Raise the error about the bad rows or, with `skip_bad_rows`, add a caution about them.

        It is also an error if no live row remains.
        """
        count = self.left_out.pop(_BAD_ROWS, 0)
        if count:
            tally = f"{counted(count, 'row')} cannot be right"
            if not self.live.any():
                raise InputError(f"{self._first_fault} In all, {tally}.")
            if not self.options.skip_bad_rows:
                raise InputError(
                    f"{self._first_fault} In all, {tally}; --skip-bad-rows leaves them out."
                )
            self.left_out["that cannot be right"] = count
            self.notes.append(
                Caution(f"{tally}, and were left out. The first: {self._first_fault}")
            )
        if not self.live.any():
            complaint = f"{self.table.place} has no bookings"
            if self.left_out:
                complaint += f", only rows: {self.left_out_summary()}"
            raise InputError(f"{complaint}. Add a row for each.")
