"""Finding the header and the rows of a CSV, TSV or xlsx table.

A file can be split into rows in several ways, called its readings: a text file has one for each
delimiter, and a workbook one for each visible sheet. The table is in the reading that has a header:
a row, among the first 100, with all the headings that the caller requires. Rows above the header,
such as a title, are set aside for the caller to check. If the caller requires no heading, the
header is the row that `header_rows.py` finds likeliest by the values below it.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any

from rm_gym.files.cells import Unreadable, text_of
from rm_gym.files.decoding import decode
from rm_gym.files.delimited import delimited_rows
from rm_gym.files.header_rows import header_scores
from rm_gym.files.headings import Headings, match_headings
from rm_gym.files.workbooks import read_sheets
from rm_gym.support.errors import InputError, shown

# A row is its number, as a spreadsheet shows it, and its cells.
Row = tuple[int, list[Any]]
# A reading is the `place` and the `delimiter` that its `Table` would have, and all its rows.
_Reading = tuple[str, str | None, Iterator[Row]]

NO_ROW = -1  # The row number of headings that are stored apart from the rows, as a DataFrame's are.

_DELIMITERS = ",;\t|"
_ROWS_SEARCHED = 100
_MOST_HEADINGS_LISTED = 20
_WORKBOOK_SIGNATURES = (
    b"PK\x03\x04",  # An xlsx file is a zip file.
    b"\xd0\xcf\x11\xe0",  # An old xls file, or a workbook with a password, gets its own error.
)


class NoHeaderError(InputError):
    """No row of a file has all the required headings."""

    rows: Sequence[Row] = ()  # The rows that were searched in the reading that came nearest.


@dataclass
class Table:
    """A table whose header has been found, and whose other rows are still to be read."""

    place: str  # What messages call the table: its file, and its sheet if it has one.
    delimiter: str | None  # The character between cells; None in a workbook or a DataFrame.
    above: list[Row]  # The rows above the header.
    header_row: int  # The header's row number.
    headers: list[str]  # [column] The text of each heading.
    matches: dict[str, list[int]]  # The columns with the best spelling of each meaning.
    below: Iterator[Row]  # The rows below the header, unchecked. Read them through `rows`.
    row_word: str = "row"  # What the row numbers count. In JSON that is "line" or "object".

    @cached_property
    def columns(self) -> dict[str, int]:
        """The column of each meaning that the header has. A repeated heading is refused."""
        for meaning, columns in self.matches.items():
            if len(columns) > 1:
                raise self.repeated_heading_error(columns[1], meaning)
        return {meaning: columns[0] for meaning, columns in self.matches.items()}

    def repeated_heading_error(self, column: int, meaning: str) -> InputError:
        """Return the error about a column whose heading gives it the meaning of another."""
        cause = f"is a second {meaning} column; rename or remove one"
        return self.error(self.header_row, column, self.headers[column], cause)

    def rows(self) -> Iterator[Row]:
        """Yield the rows below the header that hold anything, each at least as wide as the header.

        The rows can be read only once. A value in a column without a heading is refused.
        """
        width = len(self.headers)
        unheaded = [column for column in range(1, width) if not self.headers[column]]
        for number, cells in self.below:
            # A text file's cells are strings already, and skipping `str` saves time in a long log.
            texts = map(str, cells) if self.delimiter is None else cells
            if not "".join(texts).strip():
                continue
            if unheaded or len(cells) != width:
                cells = self.padded(cells)
                self._check_empty(number, cells, [*unheaded, *range(width, len(cells))])
            # pandas and R write their row numbers in a first column without a heading.
            if not self.headers[0] and not text_of(cells[0]).isdecimal():
                self._check_empty(number, cells, [0])
            yield number, cells

    def padded(self, cells: list[Any]) -> list[Any]:
        """Return a row's cells, with empty ones added up to the width of the header."""
        return cells + [""] * (len(self.headers) - len(cells))

    def name(self, row: int, column: int, cell: object) -> str:
        """Return a cell as a name, and refuse an empty cell."""
        name = text_of(cell)
        if not name:
            raise self.error(row, column, cell, "is empty; fill it in")
        return name

    def message(self, row: int, column: int, cell: object, cause: str) -> str:
        """Return a sentence about a cell, in which the `cause` follows the cell's place and text.

        The cause "is not a number" gives "net.csv, row 3, column 'price': 'ten' is not a number."
        An `Unreadable` cell gives its own cause instead.
        """
        heading = self.headers[column] if column < len(self.headers) else ""
        column_name = shown(heading) if heading else column + 1
        row_name = "" if row == NO_ROW else f", {self.row_word} {row}"
        where = f"{self.place}{row_name}, column {column_name}"
        if isinstance(cell, Unreadable):
            return f"{where}: the cell {cell.cause}."
        subject = shown(str(cell)) if text_of(cell) else "the cell"
        return f"{where}: {subject} {cause}."

    def error(self, row: int, column: int, cell: object, cause: str) -> InputError:
        """Return the error about a cell, worded as by `message`."""
        return InputError(self.message(row, column, cell, cause))

    def _check_empty(self, row: int, cells: list[Any], unheaded: Iterable[int]) -> None:
        """Refuse a row that has a value in one of these columns without a heading."""
        for column in unheaded:
            if text_of(cells[column]):
                cause = "has no heading; add one, or quote values that contain the delimiter"
                raise self.error(row, column, cells[column], cause)


def is_workbook(content: bytes) -> bool:
    """Say whether a file's first bytes are those of an Excel workbook."""
    return content.startswith(_WORKBOOK_SIGNATURES)


def find_table(
    content: bytes | str,
    path: Path,
    encoding: str | None,
    headings: Headings,
    required: Sequence[str],
) -> Table:
    """Return the table in a file whose header has the required meanings.

    Args:
        content: The file's bytes, or its text if that is already decoded.
        path: The file's path, for messages.
        encoding: The encoding that the user named, if any.
        headings: The spellings of every meaning that a column can have.
        required: The meanings that the header must have. "price or fare" asks for either.
            With none, the header is found by the values below it.

    Raises:
        NoHeaderError: If no row has the required meanings.
        InputError: If the file is damaged, or two sheets hold such a table.
    """
    readings: list[_Reading]
    if isinstance(content, bytes) and is_workbook(content):
        readings = [
            (f"{path}, sheet {shown(title)}", None, enumerate(rows, start=1))
            for title, rows in read_sheets(content, path).items()
        ]
    else:
        text = content if isinstance(content, str) else decode(content, path, encoding)
        readings = [
            (str(path), delimiter, delimited_rows(text, delimiter, path))
            for delimiter in _DELIMITERS
        ]
    return table_among(readings, str(path), headings, required)


def table_among(
    readings: Iterable[_Reading], place: str, headings: Headings, required: Sequence[str]
) -> Table:
    """Return the table in one of several readings, as `find_table` does for a file.

    The first delimiter that gives a header wins. Among sheets, only one may have a header.
    """
    if not required:
        return _table_by_values(readings, place, headings)
    sheet_tables = []
    failures = []
    searched_by_reading = []
    for reading in readings:
        searched: list[Row] = []
        searched_by_reading.append(searched)
        try:
            table = _find_header(reading, headings, required, searched)
        except InputError as error:
            # A wrong delimiter can cause this, so the error counts only if no reading has a table.
            failures.append(error)
            continue
        if table is None:
            continue
        if table.delimiter:
            return table
        sheet_tables.append(table)

    if len(sheet_tables) > 1:
        raise _two_sheets_error(sheet_tables[0], sheet_tables[1])
    if sheet_tables:
        return sheet_tables[0]
    if failures:
        raise failures[0]
    raise _no_header_error(place, searched_by_reading, headings, required)


def _table_by_values(readings: Iterable[_Reading], place: str, headings: Headings) -> Table:
    """Return the table under the row that is most like a header, in any of the readings."""
    scored_tables = []
    failures = []
    for reading_place, delimiter, rows in readings:
        try:
            first_rows = list(islice(rows, _ROWS_SEARCHED))
        except InputError as error:
            failures.append(error)
            continue
        scores = header_scores([cells for _, cells in first_rows])
        if any(scores):
            position = scores.index(max(scores))
            reading = (reading_place, delimiter, chain(first_rows[position + 1 :], rows))
            table = _table_under(first_rows[position], first_rows[:position], reading, headings)
            scored_tables.append((scores[position], table))
    if not scored_tables:
        if failures:
            raise failures[0]
        raise NoHeaderError(
            f"{place} has no header row, which is a row of headings above rows of numbers or "
            "dates. Add one, and part the cells by commas, semicolons, tabs or |."
        )
    scored_tables.sort(key=lambda scored: (-scored[0], -len(scored[1].headers)))
    best_score, best = scored_tables[0]
    if best.delimiter is None and len(scored_tables) > 1:
        second_score, second = scored_tables[1]
        if 2 * second_score > best_score:  # A sheet of notes or sums scores far less.
            raise _two_sheets_error(best, second)
    return best


def _two_sheets_error(first: Table, second: Table) -> InputError:
    return InputError(
        f"{first.place} and {second.place} both hold such a table. "
        "Keep one, and hide or delete the other."
    )


def _find_header(
    reading: _Reading, headings: Headings, required: Sequence[str], searched: list[Row]
) -> Table | None:
    """Return the table under a reading's header, or None if the reading has no header.

    Each row that is not the header is appended to `searched`.
    """
    _, _, rows = reading
    for number, cells in islice(rows, _ROWS_SEARCHED):
        if not _missing_meanings(match_headings(cells, headings), required):
            return _table_under((number, cells), searched, reading, headings)
        searched.append((number, cells))
    return None


def _table_under(header: Row, above: list[Row], reading: _Reading, headings: Headings) -> Table:
    """Return the table with this header, given a reading whose next row is the one below it."""
    place, delimiter, rows = reading
    number, cells = header
    return Table(
        place=place,
        delimiter=delimiter,
        above=above,
        header_row=number,
        headers=[text_of(cell) for cell in cells],
        matches=match_headings(cells, headings),
        below=rows,
    )


def _missing_meanings(matched: Collection[str], required: Sequence[str]) -> list[str]:
    """Return the requirements that no matched meaning meets."""
    return [
        requirement
        for requirement in required
        if not any(meaning in matched for meaning in requirement.split(" or "))
    ]


def _no_header_error(
    place: str, searched_by_reading: list[list[Row]], headings: Headings, required: Sequence[str]
) -> NoHeaderError:
    """Return the error for a file without a header, which quotes the row most like one."""

    def likeness(cells: list[Any]) -> tuple[int, int]:
        """Rank a row by its known headings, and then by its filled cells."""
        filled = [cell for cell in cells if text_of(cell)]
        return len(match_headings(cells, headings)), len(filled)

    candidates = [
        (number, cells, searched) for searched in searched_by_reading for number, cells in searched
    ]
    number, cells, searched = max(
        candidates, key=lambda candidate: likeness(candidate[1]), default=(1, [], [])
    )
    seen = [shown(text_of(cell)) for cell in cells if text_of(cell)]
    if seen:
        opening = "Its columns are" if number == NO_ROW else f"Row {number} comes nearest, with"
        nearest = f"{opening} {', '.join(seen[:_MOST_HEADINGS_LISTED])}"
    else:
        nearest = "It is empty"
    missing = "; ".join(_missing_meanings(match_headings(cells, headings), required))
    error = NoHeaderError(
        f"{place} has no header row with all the columns that it needs. {nearest}. "
        f"Missing: {missing}. Add or rename those columns."
    )
    error.rows = searched
    return error
