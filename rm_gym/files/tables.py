"""Finding the header and rows of a CSV, TSV or xlsx table."""

import csv
import io
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from rm_gym.files.cells import Unreadable, text_of
from rm_gym.files.decoding import decode
from rm_gym.files.headings import Headings, match_headings
from rm_gym.files.workbooks import read_sheets
from rm_gym.support.errors import InputError, shown

Row = tuple[int, list[Any]]  # its number as a spreadsheet shows it, and its cells

_DELIMITERS = ",;\t|"
_ROWS_SEARCHED = 100
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class NoHeaderError(InputError):
    """No row has the headings. `rows` are the first of the likeliest reading."""

    rows: Sequence[Row] = ()


@dataclass
class Table:
    place: str  # the file, and the sheet if there is one
    delimiter: str | None  # None in a workbook
    above: list[Row]
    header_row: int
    headers: list[str]
    columns: dict[str, int]  # where each known heading is
    below: Iterator[Row]

    def rows(self) -> Iterator[Row]:
        """The rows under the header that hold anything, each as wide as the header."""
        # pandas and R write their row numbers in a first column without a heading.
        unheaded = [column for column, header in enumerate(self.headers) if column and not header]
        width = len(self.headers)
        for number, cells in self.below:
            if not "".join(map(str, cells) if self.delimiter is None else cells).strip():
                continue
            if unheaded or len(cells) != width:
                cells = self.padded(cells)
                self._check_unheaded(number, cells, [*unheaded, *range(width, len(cells))])
            if not self.headers[0] and not text_of(cells[0]).isdecimal():
                self._check_unheaded(number, cells, [0])
            yield number, cells

    def padded(self, cells: list[Any]) -> list[Any]:
        return cells + [""] * (len(self.headers) - len(cells))

    def name(self, row: int, column: int, cell: object) -> str:
        if not (name := text_of(cell)):
            raise self.error(row, column, cell, "is empty; fill it in")
        return name

    def message(self, row: int, column: int, cell: object, cause: str) -> str:
        heading = self.headers[column] if column < len(self.headers) else ""
        where = f"{self.place}, row {row}, column {shown(heading) if heading else column + 1}"
        if isinstance(cell, Unreadable):
            return f"{where}: the cell {cell.cause}."
        return f"{where}: {shown(str(cell)) if text_of(cell) else 'the cell'} {cause}."

    def error(self, row: int, column: int, cell: object, cause: str) -> InputError:
        return InputError(self.message(row, column, cell, cause))

    def _check_unheaded(self, row: int, cells: list[Any], columns: Iterable[int]) -> None:
        for column in columns:
            if text_of(cells[column]):
                cause = "has no heading; add one, or quote values that contain the delimiter"
                raise self.error(row, column, cells[column], cause)


def is_workbook(content: bytes) -> bool:
    return content.startswith(_WORKBOOK_SIGNATURES)


def find_table(
    content: bytes | str,
    path: Path,
    encoding: str | None,
    headings: Headings,
    required: Sequence[str],
) -> Table:
    """The table whose header has the `required` meanings. "a or b" asks for either."""
    readings: list[tuple[str, str | None, Iterator[Row]]]
    if isinstance(content, bytes) and is_workbook(content):
        readings = [
            (f"{path}, sheet {shown(title)}", None, enumerate(rows, 1))
            for title, rows in read_sheets(content, path).items()
        ]
    else:
        text = content if isinstance(content, str) else decode(content, path, encoding)
        readings = [(str(path), mark, _delimited_rows(text, mark, path)) for mark in _DELIMITERS]
    return table_among(readings, str(path), headings, required)


def table_among(
    readings: Iterable[tuple[str, str | None, Iterator[Row]]],
    place: str,
    headings: Headings,
    required: Sequence[str],
) -> Table:
    """The table in one of several readings, each a place, a delimiter and rows."""
    tables, failures = [], []
    searched: list[list[Row]] = []
    for reading in readings:
        searched.append([])
        try:
            table = _under_header(*reading, headings, required, searched[-1])
        except InputError as error:
            failures.append(error)
            continue
        if table and table.delimiter:
            return table
        tables += [table] if table else []
    if len(tables) > 1:
        raise InputError(
            f"{tables[0].place} and {tables[1].place} both hold such a table. "
            "Keep one, and hide or delete the other."
        )
    if tables:
        return tables[0]
    if failures:
        raise failures[0]
    raise _no_header(place, searched, headings, required)


def _missing(found: Collection[str], required: Sequence[str]) -> list[str]:
    return [need for need in required if not any(one in found for one in need.split(" or "))]


def _no_header(
    place: str, searched: list[list[Row]], headings: Headings, required: Sequence[str]
) -> NoHeaderError:
    def likeness(cells: list[Any]) -> tuple[int, int]:
        return len(match_headings(cells, headings)), sum(bool(text_of(cell)) for cell in cells)

    rows = [(number, cells, reading) for reading in searched for number, cells in reading]
    number, cells, reading = max(rows, key=lambda row: likeness(row[1]), default=(1, [], []))
    seen = [shown(text_of(cell)) for cell in cells if text_of(cell)]
    missing = "; ".join(_missing(match_headings(cells, headings), required))
    found = f"Row {number} comes nearest, with {', '.join(seen[:20])}" if seen else "It is empty"
    error = NoHeaderError(
        f"{place} has no header row with all the columns that it needs. {found}. "
        f"Missing: {missing}. Add or rename those columns."
    )
    error.rows = reading
    return error


def _delimited_rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    # StringIO would take four bytes per character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = lines_read = 0
    try:
        for number, cells in enumerate(reader, 1):
            # A quote that never closes takes in the rows after it, without any error.
            if reader.line_num > lines_read + 1 and any(
                delimiter in cell.partition("\n")[2] for cell in cells
            ):
                raise InputError(f"{path}, row {number}: a quotation mark is not closed. Close it.")
            lines_read = reader.line_num
            yield number, cells
    except csv.Error as error:
        raise InputError(f"{path}, row {number + 1}: {error}. Check its quotation marks.") from None


def _under_header(
    place: str,
    delimiter: str | None,
    rows: Iterator[Row],
    headings: Headings,
    required: Sequence[str],
    above: list[Row],
) -> Table | None:
    for number, cells in islice(rows, _ROWS_SEARCHED):
        found = match_headings(cells, headings)
        if _missing(found, required):
            above.append((number, cells))
            continue
        table = Table(place, delimiter, above, number, list(map(text_of, cells)), {}, rows)
        for meaning, (first, *others) in found.items():
            table.columns[meaning] = first
            for column in others:
                cause = f"is a second {meaning} column; rename or remove one"
                raise table.error(number, column, cells[column], cause)
        return table
    return None
