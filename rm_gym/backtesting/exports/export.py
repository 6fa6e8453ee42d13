"""A table while it is being read: its columns, their roles, and the rows that still count.

A column is identified by its index. A row is live until it is left out, which happens in two ways:

- A row that is no booking, such as a footer or a stay of no nights, is counted and left out.
- A bad row is one that cannot be right, such as a booking that was made after its arrival. Bad rows
  are collected, so that one error can count them all. With `skip_bad_rows` they are left out too.
  The error offers that option only if `faults.py` finds nothing that the rows have in common.

A row that is left out keeps its place in the columns, so that all arrays by row stay aligned.
"""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from rm_gym.backtesting.exports.columns import BLANK, Cell, Column, joined, read_columns
from rm_gym.backtesting.exports.faults import Fault, FaultyTable, common_trait
from rm_gym.backtesting.exports.options import TableOptions
from rm_gym.backtesting.exports.strays import StrayCells
from rm_gym.files.cells import Unreadable, folded
from rm_gym.files.headings import columns_spelt_as, plain_heading
from rm_gym.files.tables import Table
from rm_gym.support.arrays import Bools
from rm_gym.support.errors import Caution, InputError, counted, shown, unknown_name_error

JOINED = ""  # The use of a column that `Export.join` made. The user is told of its parts instead.
_BAD_ROWS = "bad"  # The key under which `left_out` counts bad rows until they are settled.
_DATING_ROLES = ("start", "arrival", "departure")  # The first of these places a row in time.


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
        num_set_aside: How many of those rows are no loss, such as the rows of another hotel.
        filters: The indices of the columns by which the option `where` chose rows.
        notes: What the user is to be told about the reading.
        roles: The index of the column that plays each role.
        uses: What each column that was read served as, by its index. That is a role, `JOINED`, or
            the purpose of an option, such as "filter", "group" or "inventory".
    """

    def __init__(self, table: Table, options: TableOptions) -> None:
        self.table = table
        self.options = options
        self.headers = table.headers
        strays = StrayCells(table)
        self.row_numbers, self.columns = read_columns(strays.table)
        self.rows_read = len(self.row_numbers)
        self.live = np.ones(self.rows_read, np.bool_)
        self.left_out: dict[str, int] = {}
        self.num_set_aside = 0
        self.filters: list[int] = []
        self.notes = strays.notes(self.rows_read)
        self.roles: dict[str, int] = {}
        self.uses: dict[int, str] = {}
        self._faults: list[Fault] = []  # In the order in which they were found.
        if strays.shifted.row_numbers:
            is_shifted = np.isin(self.row_numbers, strays.shifted.row_numbers)
            trait = "are all the rows that have more cells than the header"
            self.mark_bad_with_message(is_shifted, strays.shifted.message, trait=trait)
            if not options.skip_bad_rows or not self.live.any():
                self.settle_bad_rows()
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
        trial.notes = self.notes.copy()
        return trial

    # Rows that are left out

    def leave_out(self, rows: Bools, reason: str, is_loss: bool = True) -> None:
        """Leave out some rows. The reason is worded to follow a count, as in "3 without nights".

        Many rows that are lost get a caution. Rows are no loss if the user did not want them, or if
        they are only parts of other rows, as the steps of a job are.
        """
        count = int((rows & self.live).sum())
        if count:
            self.left_out[reason] = self.left_out.get(reason, 0) + count
            self.live &= ~rows
            if not is_loss:
                self.num_set_aside += count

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
        phrases = [f"{count:,} {reason}" for reason, count in self.left_out.items()]
        all_but_last = ", ".join(phrases[:-1])
        return " and ".join(filter(None, [all_but_last, *phrases[-1:]]))

    def _keep_where(self, heading: str, wanted: object) -> None:
        """Leave out the rows whose cell under the heading is none of the wanted values."""
        index = self.use_heading(heading, "filter")
        self.filters.append(index)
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
        is_other = ~np.isin(column.codes, wanted_codes)
        self.leave_out(is_other, f"of another {quoted_heading}", is_loss=False)

    # Bad rows

    def message(self, index: int, rows: Bools, cause: str) -> str:
        """Return a message that quotes a column's cell in the first of the rows, with the cause."""
        first_row = rows.argmax()
        cell = self.columns[index].cell(first_row)
        return self.table.message(int(self.row_numbers[first_row]), index, cell, cause)

    def mark_bad(self, role: str, rows: Bools, cause: str, trait: str = "") -> None:
        """Mark rows as bad because of their cell in the column that plays the role.

        If the cause makes them rows of one kind, `trait` says so, as in "are the longest visits".
        """
        self.mark_bad_in_column(self.roles[role], rows, cause, trait)

    def mark_bad_in_column(self, index: int, rows: Bools, cause: str, trait: str = "") -> None:
        """Mark rows as bad because of their cell in the column with this index."""
        live_rows = rows & self.live
        if live_rows.any():
            message = self.message(index, live_rows, cause)
            self.mark_bad_with_message(live_rows, message, index, trait)

    def mark_bad_with_message(
        self, rows: Bools, message: str, index: int | None = None, trait: str = ""
    ) -> None:
        """Mark live rows as bad, given the whole message about the first of them."""
        self._faults = [*self._faults, Fault(self.row_numbers[rows], message, index, trait)]
        self.leave_out(rows, _BAD_ROWS)

    @contextmanager
    def ignoring_bad_rows(self) -> Iterator[None]:
        """Undo whatever the block marks as bad, so that it can try out a column."""
        live = self.live.copy()
        left_out = self.left_out.copy()
        faults = self._faults
        try:
            yield
        finally:
            self.live = live
            self.left_out = left_out
            self._faults = faults

    def settle_bad_rows(self) -> None:
        """Raise the error about the bad rows or, with `skip_bad_rows`, add a caution about them.

        It is also an error if no live row remains.
        """
        count = self.left_out.pop(_BAD_ROWS, 0)
        if count:
            self._refuse_or_skip(count)
        if not self.live.any():
            things = "visits" if "start" in self.roles else "bookings"
            complaint = f"{self.table.place} has no {things}"
            if self.left_out:
                complaint += f", only rows: {self.left_out_summary()}"
            raise InputError(f"{complaint}. Add a row for each.")

    def _refuse_or_skip(self, count: int) -> None:
        """Raise the error about so many bad rows, or add the caution that they were left out."""
        first_fault = self._faults[0].message
        tally = f"{counted(count, 'row')} cannot be right"
        if not self.live.any():
            raise InputError(f"{first_fault} In all, {tally}.")
        trait = common_trait(self._faults, self._as_faulty_table())
        if self.options.skip_bad_rows:
            bias = f" {trait} That can distort every result." if trait else ""
            verb = "was" if count == 1 else "were"
            self.left_out["that cannot be right"] = count
            self.notes.append(
                Caution(f"{tally}, and {verb} left out.{bias} The first: {first_fault}")
            )
        elif trait:
            raise InputError(
                f"{first_fault} In all, {tally}. {trait} Leaving them out would distort the "
                "result, so correct them."
            )
        else:
            raise InputError(f"{first_fault} In all, {tally}; --skip-bad-rows leaves them out.")

    def _as_faulty_table(self) -> FaultyTable:
        dates = next((self.column(role) for role in _DATING_ROLES if role in self.roles), None)
        return FaultyTable(
            self.headers, self.columns, self.row_numbers, self.live, dates, self.options.date_order
        )
