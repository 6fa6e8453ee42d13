"""A table whose format names its columns, as JSON and Parquet do, so that no row is the header.

A cell is the text that a CSV file would have, and is then read by the same rules. A number with a
fraction is the exception. It stays a `float`, since the text "1.250" would leave in doubt whether
the point is the decimal mark.
"""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from rm_gym.files.headings import Headings
from rm_gym.files.tables import NO_ROW, Row, Table, table_among

NESTED_KEY_JOINT = "."  # The value of "b" within the value of "a" is in the column "a.b".


class Records(NamedTuple):
    """The headings and the rows of such a table."""

    place: str  # What messages call the table.
    headers: list[str]
    read_rows: Callable[[], Iterator[Row]]  # Each call begins again at the first row.
    row_word: str  # What the numbers of the rows count, such as "line".

    def find_table(self, headings: Headings, required: Sequence[str]) -> Table:
        """Return the table, or raise `NoHeaderError` if its headings lack a required meaning."""
        # Only the headings are offered, so that a row of values is never taken for the header.
        header = iter([(NO_ROW, self.headers)])
        table = table_among([(self.place, None, header)], self.place, headings, required)
        table.below = self.read_rows()
        table.row_word = self.row_word
        return table


def as_cell(value: object) -> str | float:
    """Return a value of JSON or Parquet as a cell. Both null and NaN give an empty cell."""
    if isinstance(value, str):
        return encodable(value)
    if isinstance(value, float) and math.isfinite(value):
        return value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, list):
        return _list_as_text(value)
    if isinstance(value, bytes):
        return _bytes_as_text(value)
    return str(value)  # As text, an integer keeps all its digits.


def encodable(text: str) -> str:
    r"""Return text with "?" for half a character, such as "\ud83d", which cannot be printed."""
    return text if text.isascii() else text.encode(errors="replace").decode()


def _list_as_text(values: list[object]) -> str:
    """Return a list of names as a route is written, such as "AB;BC", and any other as JSON."""
    names = [value for value in values if isinstance(value, str)]
    if len(names) == len(values):
        return encodable(";".join(names))
    return json.dumps(values, default=as_cell)


def _bytes_as_text(value: bytes) -> str:
    """Return bytes as the UTF-8 text that some programs store so, or else in hexadecimal."""
    try:
        return value.decode()
    except UnicodeDecodeError:
        return f"0x{value.hex()}"
