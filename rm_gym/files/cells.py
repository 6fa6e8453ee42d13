"""Reading one cell of a table as text.

A cell of a CSV file is always a string. A cell of a workbook or a DataFrame can also be a number,
a date or a boolean, and a workbook's can be one of the two classes here.
"""

import unicodedata
from dataclasses import dataclass

# This table for `str.translate` deletes zero-width spaces, direction marks and byte-order marks.
_DELETE_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))
# Spreadsheets, R, pandas and databases write these for no value. MySQL's \N is here in lower case.
_MISSING_SPELLINGS = (
    "", "-", "\N{EN DASH}", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "<na>", "\\n",
)  # fmt: skip


@dataclass(frozen=True)
class Unreadable:
    """A workbook's cell that shows a value on screen, but has none stored in the file.

    The cell counts as empty text. Where a value is needed, the error gives the `cause`.
    """

    cause: str  # The words that follow "the cell" in an error.

    def __str__(self) -> str:
        return ""


class Money(float):
    """A workbook's number that is formatted with a currency."""


def text_of(cell: object) -> str:
    """Return a cell as a name: without stray spaces or invisible marks, and with 7.0 as "7"."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    words = str(cell).translate(_DELETE_INVISIBLE).split()
    # NFC joins a letter and its accent, so that the two ways to store "ü" are one name.
    return unicodedata.normalize("NFC", " ".join(words))


def folded(cell: object) -> str:
    """Return a cell's text for loose comparison: in lower case, with full-width letters plain."""
    return unicodedata.normalize("NFKC", text_of(cell)).casefold()


def is_missing(cell: object) -> bool:
    """Say whether a cell is empty, or holds a word for no value, such as "N/A" or "NULL"."""
    return folded(cell) in _MISSING_SPELLINGS


def has_digit(cell: object) -> bool:
    """Say whether a cell's text has a digit anywhere."""
    return any(map(str.isdigit, str(cell)))
