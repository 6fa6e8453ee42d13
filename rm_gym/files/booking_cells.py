"""The cells of a table of bookings, as days and numbers. Each distinct cell is read once."""

import datetime
import itertools
import operator
import re
from array import array
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rm_gym.files.cells import Unreadable, folded, is_missing, text_of
from rm_gym.files.dates import read_dates
from rm_gym.files.numbers import NumberReader
from rm_gym.files.tables import Table
from rm_gym.support.arrays import Bools, Floats, Ints
from rm_gym.support.errors import InputError


class Column(NamedTuple):
    distinct: list[Any]
    codes: Ints  # [row] into `distinct`


class Cells:
    """Some columns of a table. A sum row, or a repeat of the header, is no booking."""

    def __init__(self, table: Table, others: Sequence[int]) -> None:
        self.table = table
        wanted = list(dict.fromkeys([*table.columns.values(), *others]))
        written: list[tuple[int, dict[Any, int], array[int]]] = [
            (at, {}, array("q")) for at in wanted
        ]
        rows = array("q")
        for row, cells in table.rows():
            if cells == table.headers:
                continue
            rows.append(row)
            for column, known, codes in written:
                try:
                    codes.append(known.setdefault(cells[column], len(known)))
                except TypeError:
                    raise table.error(
                        row, column, cells[column], "is not a single value; make it one"
                    ) from None
        self.rows = np.array(rows, np.int64)
        self._columns = {
            at: Column(list(known), np.array(codes, np.int64)) for at, known, codes in written
        }
        for at, one in self._columns.items():
            for code, cell in enumerate(one.distinct):
                if isinstance(cell, Unreadable):
                    raise table.error(int(self.rows[np.argmax(one.codes == code)]), at, cell, "")

    def keep(self, chosen: Bools) -> None:
        self.rows = self.rows[chosen]
        for at, (distinct, codes) in self._columns.items():
            used, kept = np.unique(codes[chosen], return_inverse=True)
            self._columns[at] = Column([distinct[code] for code in used.tolist()], kept)

    def at(self, column: int) -> Column:
        return self._columns[column]

    def of(self, role: str) -> Column:
        return self._columns[self.table.columns[role]]

    def where(self, role: str, test: Callable[[Any], bool]) -> Bools:
        distinct, codes = self.of(role)
        return np.array([test(cell) for cell in distinct], np.bool_)[codes]

    def refuse(self, role: str, wrong: Bools, cause: str) -> None:
        if wrong.any():
            (distinct, codes), first, others = self.of(role), wrong.argmax(), wrong.sum() - 1
            cause += f". So it is in {others:,} more row{'s' * int(others > 1)}" if others else ""
            raise self.table.error(
                int(self.rows[first]), self.table.columns[role], distinct[codes[first]], cause
            )

    def numbers(self, role: str, decimal: str | None) -> Floats:
        """NaN where there is none."""
        (distinct, codes), column = self.of(role), self.table.columns[role]
        reader = NumberReader(self.table, distinct, decimal)
        first_rows = self.rows[np.unique(codes, return_index=True)[1]].tolist()
        values = np.full(len(distinct), np.nan)
        for code, (row, cell) in enumerate(zip(first_rows, distinct, strict=True)):
            if isinstance(cell, datetime.timedelta) and role in ("lead time", "nights"):
                values[code] = cell / datetime.timedelta(days=1)
            elif not is_missing(cell):
                sign, size = _signed(cell)
                values[code] = sign * reader.read(row, column, size)
        return values[codes]

    def days(self, roles: Sequence[str], order: str | None) -> dict[str, Floats]:
        """Each column as days, or NaN. The columns settle day and month together, if they can."""
        written = {
            role: [cell for cell in self.of(role).distinct if not _is_no_date(role, cell)]
            for role in roles
        }
        together = read_dates(itertools.chain(*written.values()), order)
        days = {}
        for role, cells in written.items():
            readings = together if together.by_order else read_dates(cells, order)
            if not readings.by_order:
                cause = (
                    f"is not a date{f' in the order {order}' if order else ' like the others'}; "
                    "write 2026-01-31"
                )
                cause += ", the day of the cancellation, or nothing" * (role == "cancelled")
                self.refuse(role, self.where(role, partial(operator.eq, readings.misfit)), cause)
            if doubt := readings.doubt():
                raise InputError(
                    f"{self.table.place}: day and month are in doubt in every row: {doubt}. Say "
                    "which comes first, with --date-order dmy or --date-order mdy."
                )
            known, (distinct, codes) = next(iter(readings.by_order.values())), self.of(role)
            days[role] = np.array([known.get(cell, np.nan) for cell in distinct], np.float64)[codes]
        return days


def _is_no_date(role: str, cell: object) -> bool:
    return is_missing(cell) or (
        role == "cancelled" and folded(cell) in ("0", "no", "false", "0000-00-00")
    )


def _signed(cell: Any) -> tuple[float, Any]:
    if isinstance(cell, float):
        return (-1.0, -cell) if cell < 0 else (1.0, cell)
    if found := re.fullmatch(r"\((.*\d.*)\)|([^\d]*)[-\u2212](\D*\d.*)", text_of(cell)):
        return -1.0, found[1] or found[2] + found[3]
    return 1.0, cell
