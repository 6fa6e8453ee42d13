"""An export's columns. Each distinct cell is read once, and rows that cannot be right are noted."""

import datetime
import itertools
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from rm_gym.backtesting.exports.options import TableOptions
from rm_gym.files.cells import Unreadable, folded, is_missing, text_of
from rm_gym.files.dates import clock_of, read_dates
from rm_gym.files.headings import plain_heading, spelt_as
from rm_gym.files.numbers import NumberReader
from rm_gym.files.tables import Table
from rm_gym.support.arrays import Bools, Floats, Ints
from rm_gym.support.errors import Caution, InputError, counted, shown, unknown

_BLOCK = 4096  # rows
# How programs write "never":
_NO_DATE = re.compile(
    r"0|no|false|2958465(\.0)?|.*(?<!\d)(9999|0000|0001|1899|1900)(?!\d).*|1970-01-01.*"
)
_BAD_ROWS = "bad"


class Column(NamedTuple):
    distinct: list[Any]
    codes: Ints  # [row] into `distinct`

    def mapped(self, function: Callable[[Any], Any], kind: Any = np.float64) -> Any:
        return np.array([function(cell) for cell in self.distinct], kind)[self.codes]

    def rows(self, chosen: Any) -> "Column":
        used, codes = np.unique(self.codes[chosen], return_inverse=True)
        return Column([self.distinct[code] for code in used.tolist()], codes)

    def as_text(self) -> "Column":
        """Spellings that differ only in case or spaces are one value."""
        texts = ["blank" if folded(cell) == "" else text_of(cell) for cell in self.distinct]
        firsts: dict[str, tuple[int, str]] = {}
        numbers = [firsts.setdefault(folded(text), (len(firsts), text))[0] for text in texts]
        return Column([text for _, text in firsts.values()], np.array(numbers, int)[self.codes])


def joined(columns: Sequence[Column], combine: Callable[..., Any]) -> Column:
    """A column with one value for each combination of theirs."""
    codes = np.zeros(len(columns[0].codes), np.int64)
    for one in columns:
        _, firsts, codes = np.unique(
            codes * len(one.distinct) + one.codes, return_index=True, return_inverse=True
        )
    values = [combine(*(one.distinct[one.codes[row]] for one in columns)) for row in firsts]
    return Column(values, codes)


class Export:
    """All columns of a table, and which of its rows still count."""

    def __init__(self, table: Table, options: TableOptions) -> None:
        self.table, self.options, self.headers = table, options, table.headers
        self.numbers_of_rows, self.columns = _read(table)
        self.total = len(self.numbers_of_rows)
        self.live = np.ones(self.total, np.bool_)
        self.left_out: dict[str, int] = {}
        self.notes: list[str] = []
        self.roles: dict[str, int] = {}
        self.uses: dict[int, str] = {}  # what each column that was read served as
        self._first_fault = ""
        for heading, wanted in options.where.items():
            self._keep_where(self.use(self.find(heading), "filter"), wanted)
        self.close_up()

    def find(self, heading: str) -> int:
        if not (found := spelt_as(self.headers, (folded(heading), plain_heading(heading)))):
            known = filter(None, self.headers)
            raise InputError(f"{self.table.place}: {unknown('column', heading, known)}")
        return found[0]

    def use(self, at: int, purpose: str) -> int:
        for code, cell in enumerate(self.columns[at].distinct):
            if isinstance(cell, Unreadable):
                raise InputError(self.message(at, self.columns[at].codes == code, ""))
        self.uses[at] = purpose
        return at

    def assign(self, role: str, at: int) -> None:
        self.roles[role] = self.use(at, role)

    def unused(self) -> list[int]:
        width = len(self.headers)
        return [at for at in range(width) if self.headers[at] and at not in self.uses]

    def join(self, parts: Sequence[int], role: str, combine: Callable[..., Any]) -> None:
        """Give the role to a new column that is made of several."""
        self.columns.append(joined([self.columns[self.use(at, role)] for at in parts], combine))
        self.headers.append(" + ".join(self.headers[at] for at in parts))
        self.roles[role] = len(self.columns) - 1
        self.uses[self.roles[role]] = ""

    def of(self, role: str) -> Column:
        return self.columns[self.roles[role]]

    def heading(self, role: str) -> str:
        return shown(self.headers[self.roles[role]])

    def message(self, at: int, rows: Bools, cause: str) -> str:
        """About the first of some rows."""
        (distinct, codes), first = self.columns[at], rows.argmax()
        return self.table.message(
            int(self.numbers_of_rows[first]), at, distinct[codes[first]], cause
        )

    def leave_out(self, rows: Bools, reason: str) -> None:
        if count := int((rows & self.live).sum()):
            self.left_out[reason] = self.left_out.get(reason, 0) + count
            self.live &= ~rows

    def close_up(self) -> None:
        """Forget the rows that were left out."""
        if not self.live.all():
            self.columns = [column.rows(self.live) for column in self.columns]
            self.numbers_of_rows, self.live = self.numbers_of_rows[self.live], self.live[self.live]

    def refuse(self, role: str, wrong: Bools, cause: str) -> None:
        """Note rows that cannot be right. `settle` then raises the error, or skips them."""
        self.refuse_column(self.roles[role], wrong, cause)

    def refuse_column(self, at: int, wrong: Bools, cause: str) -> None:
        if (wrong := wrong & self.live).any():
            self._fault(wrong, self.message(at, wrong, cause))

    def _fault(self, rows: Bools, message: str) -> None:
        self._first_fault = self._first_fault or message
        self.leave_out(rows, _BAD_ROWS)

    @contextmanager
    def aside(self) -> Iterator[None]:
        """For looking at a column whose faults are not to count."""
        before = self.live.copy(), dict(self.left_out), self._first_fault
        try:
            yield
        finally:
            self.live, self.left_out, self._first_fault = before

    def settle(self) -> None:
        if count := self.left_out.pop(_BAD_ROWS, 0):
            rows = f"{counted(count, 'row')} cannot be right"
            if not (self.options.skip_bad_rows and self.live.any()):
                offer = "; --skip-bad-rows leaves them out" * bool(self.live.any())
                raise InputError(f"{self._first_fault} In all, {rows}{offer}.")
            self.left_out["that cannot be right"] = count
            self.notes.append(Caution(f"{rows}, and were left out. The first: {self._first_fault}"))
        if not self.live.any():
            raise InputError(
                f"{self.table.place} has no bookings"
                f"{f', only rows: {self.reasons()}' * bool(self.left_out)}. Add a row for each."
            )

    def reasons(self) -> str:
        return " and ".join(f"{count:,} {reason}" for reason, count in self.left_out.items())

    def _keep_where(self, at: int, wanted: Any) -> None:
        values = list(wanted) if isinstance(wanted, list | tuple | set) else [wanted]
        column = self.columns[at].as_text()
        known = {folded(text): code for code, text in enumerate(column.distinct)}
        for value in values:
            if (folded(value) or "blank") not in known:
                error = unknown(f"value of {shown(self.headers[at])}:", value, column.distinct)
                raise InputError(f"{self.table.place}: {error}")
        kept = np.isin(column.codes, [known[folded(value) or "blank"] for value in values])
        self.leave_out(~kept, f"of another {shown(self.headers[at])}")

    def numbers(self, at: int) -> Floats:
        """NaN where there is none."""
        distinct, codes = self.columns[at]
        reader = NumberReader(self.table, distinct, self.options.decimal)
        first_rows = self.numbers_of_rows[np.unique(codes, return_index=True)[1]].tolist()
        values, faults = np.full(len(distinct), np.nan), dict[int, str]()
        for code, (row, cell) in enumerate(zip(first_rows, distinct, strict=True)):
            if isinstance(cell, datetime.timedelta):
                values[code] = cell / datetime.timedelta(days=1)
            elif not is_missing(cell):
                sign, size = signed_amount(cell)
                try:
                    values[code] = sign * reader.read(row, at, size)
                except InputError as error:
                    if re.search("is ambiguous|use one currency", str(error)):
                        raise  # It is no fault of the row's.
                    faults[code] = str(error)
        if (wrong := np.isin(codes, list(faults)) & self.live).any():
            self._fault(wrong, faults[codes[wrong.argmax()]])
        return values[codes]

    def days(self, roles: Sequence[str]) -> dict[str, Floats]:
        """Each column as days, or NaN. The columns settle day and month together, if they can."""
        order = self.options.date_order
        written = {
            role: [cell for cell in self.of(role).distinct if not is_no_date(cell)]
            for role in roles
        }
        together = read_dates(itertools.chain(*written.values()), order, skip_others=True)
        days = {}
        for role, cells in written.items():
            readings = together if together.by_order else read_dates(cells, order, skip_others=True)
            cause = f"is not a date{f' in the order {order}' if order else ' like the others'}"
            cause += "; write 2026-01-31"
            cause += ", the day of the cancellation, or nothing" * (role == "cancelled")
            if not readings.by_order:
                rows = self.of(role).codes == self.of(role).distinct.index(readings.misfit)
                raise InputError(self.message(self.roles[role], rows, cause))
            if doubt := readings.doubt():
                raise InputError(
                    f"{self.table.place}: day and month are in doubt in every row: {doubt}. Say "
                    "which comes first, with --date-order dmy, mdy or ymd."
                )
            known = next(iter(readings.by_order.values()))
            days[role] = self.of(role).mapped(lambda cell, known=known: known.get(cell, np.nan))  # type: ignore[misc]
            self.refuse(role, np.isnan(days[role]) & ~self.of(role).mapped(is_no_date, bool), cause)
        return days

    def times_of_day(self, role: str) -> Floats | None:
        """As shares of the day, from the role's own column or the date's. None if all are alike."""
        source = f"{role} time" if f"{role} time" in self.roles else role
        seconds = self.of(source).mapped(lambda cell: (clock_of(cell) or (np.nan,))[0])
        if source != role:
            is_written = ~self.of(source).mapped(is_missing, bool)
            self.refuse(source, np.isnan(seconds) & is_written, "is no time of day; write 18:40")
        known = seconds[~np.isnan(seconds)]
        is_told = known.any() if role == "cancelled" else len(np.unique(known)) > 1
        return np.minimum(seconds / 86_400, 1 - 1e-6) if is_told else None


def _read(table: Table) -> tuple[Ints, list[Column]]:
    """A repeat of the header is no row."""
    numbers, width = array("q"), len(table.headers)
    written: list[tuple[dict[Any, int], array[int]]] = [({}, array("q")) for _ in range(width)]
    rows = (row for row in table.rows() if row[1] != table.headers)
    while block := list(itertools.islice(rows, _BLOCK)):
        numbers.extend(number for number, _ in block)
        by_column = zip(*(cells for _, cells in block), strict=False)
        for (known, codes), cells in zip(written, by_column, strict=False):
            if table.delimiter is None:
                cells = tuple(map(_single, cells))
            codes.extend([known.setdefault(cell, len(known)) for cell in cells])
    columns = [Column(list(known), np.array(codes, np.int64)) for known, codes in written]
    return np.array(numbers, np.int64), columns


def _single(cell: Any) -> Any:
    """A DataFrame's cell can be a list, and equal instants can show different clocks."""
    if isinstance(cell, datetime.datetime) and cell.tzinfo:
        return cell.isoformat()
    return str(cell) if cell.__hash__ is None else cell


def is_no_date(cell: object) -> bool:
    if isinstance(cell, datetime.date):
        return not 1900 < cell.year < 9999 or cell.toordinal() == 719_163  # 1 January 1970
    return is_missing(cell) or bool(_NO_DATE.fullmatch(folded(cell).partition(":")[0]))


def signed_amount(cell: Any) -> tuple[float, Any]:
    if isinstance(cell, float):
        return (-1.0, -cell) if cell < 0 else (1.0, cell)
    if found := re.fullmatch(r"\((.*\d.*)\)|([^\d]*)[-\u2212](\D*\d.*)", text_of(cell)):
        return -1.0, found[1] or found[2] + found[3]
    return 1.0, cell
