"""Splitting the text of a CSV or TSV file into rows and cells."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path

from rm_gym.support.errors import InputError


def delimited_rows(text: str, delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each row of a text file, split at this delimiter."""
    # StringIO would take four bytes per character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 0
    lines_read = 0
    try:
        for number, cells in enumerate(reader, start=1):
            spans_lines = reader.line_num > lines_read + 1
            if spans_lines and _has_swallowed_row(cells, delimiter):
                raise InputError(f"{path}, row {number}: a quotation mark is not closed. Close it.")
            lines_read = reader.line_num
            yield number, cells
    except csv.Error as error:
        raise InputError(f"{path}, row {number + 1}: {error}. Check its quotation marks.") from None


def _has_swallowed_row(cells: list[str], delimiter: str) -> bool:
    """Say whether a cell has a delimiter after its first line, and so seems to hold another row.

    After a quotation mark that never closes, `csv` takes in the following rows without any error.
    """
    return any(delimiter in cell.partition("\n")[2] for cell in cells)
