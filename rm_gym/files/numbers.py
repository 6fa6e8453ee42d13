"""Reading numbers as people write them in tables.

A number may have a currency and separators between its thousands, and its decimal mark may be a
point or a comma. "$1,300.50" and "1.300,50 €" each fit only one mark. "1,300" fits both, and is
1300 with a decimal point but 1.3 with a decimal comma. `NumberReader` settles such a cell from the
rest of its table, or refuses it.
"""

import datetime
import re
import unicodedata
import warnings
from array import array
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rm_gym.files.cells import Money, text_of
from rm_gym.files.tables import Table
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, InputWarning, one_of
from rm_gym.support.limits import LARGEST_VALUE

DECIMAL_MARKS = (".", ",")

_CURRENCY_CODES = (
    "USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|kr\\.?|zł|Kč|Fr\\."
)
_END_OF_CURRENCY_BLOCK = 0x20D0
# "Sc" is Unicode's category for currency signs.
_CURRENCY_SIGNS = "".join(
    chr(code) for code in range(_END_OF_CURRENCY_BLOCK) if unicodedata.category(chr(code)) == "Sc"
)
# A sign may follow a country's letters, as in US$.
_CURRENCY = f"(?:{_CURRENCY_CODES}|[A-Z]{{0,2}}[{re.escape(_CURRENCY_SIGNS)}])"
# A leading apostrophe is how a spreadsheet marks a cell as text.
_AMOUNT = re.compile(f"'?(?P<before>{_CURRENCY})? ?(?P<digits>.*?) ?(?P<after>{_CURRENCY})?")

# The next two patterns expect a decimal point. A decimal comma is tried by swapping the marks.
_GROUPED_NUMBER = re.compile(
    r"[1-9]\d{0,2}(?P<separator>[, '\u2019])"
    r"(?:\d{2,3}(?P=separator))*"  # Groups of two digits are Indian lakhs, as in 1,00,000.
    r"\d{3}(?:\.\d*)?"
)
_UNGROUPED_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_SWAP_MARKS = str.maketrans(".,", ",.")


class ColumnError(InputError):
    """A fault that concerns a whole column of numbers, so that skipping a row would not mend it."""


class NumberReadings(NamedTuple):
    """The values that a cell's text can have."""

    by_mark: dict[str, float]  # The value under each decimal mark that fits; empty for no number.
    currency: str  # The currency as it is written, or "" if there is none.


@lru_cache(maxsize=4096)
def number_readings(text: str) -> NumberReadings:
    """Return the text's value under each decimal mark that it fits, and its currency.

    For "$1,300", the values are `{".": 1300.0, ",": 1.3}` and the currency is "$".
    """
    amount = _AMOUNT.fullmatch(unicodedata.normalize("NFKC", text_of(text)))
    assert amount, "every part of the pattern is optional"
    digits = amount["digits"].replace("\N{MINUS SIGN}", "-")
    sign = -1.0 if digits.startswith("-") else 1.0
    if digits.startswith(("-", "+")):
        digits = digits[1:]
    by_mark = {}
    for mark, spelling in ((".", digits), (",", digits.translate(_SWAP_MARKS))):
        if grouped := _GROUPED_NUMBER.fullmatch(spelling):
            by_mark[mark] = sign * float(spelling.replace(grouped["separator"], ""))
        elif _UNGROUPED_NUMBER.fullmatch(spelling):
            by_mark[mark] = sign * float(spelling)
    return NumberReadings(by_mark, currency=amount["before"] or amount["after"] or "")


def is_number(text: str) -> bool:
    """Say whether the text is a number under either decimal mark."""
    return bool(number_readings(text).by_mark)


def is_money(cell: object) -> bool:
    """Say whether a cell is a number with a currency, in its text or in its workbook's format."""
    if isinstance(cell, str):
        return is_number(cell) and bool(number_readings(cell).currency)
    return isinstance(cell, Money)


def names_currency(heading: str) -> bool:
    """Say whether a heading gives a currency as its unit, as "Rate (EUR)" does."""
    return bool(re.search(rf"[(\[] ?{_CURRENCY}", heading))


class NumberReader:
    """A reader of one table's non-negative numbers, which must all be in one currency.

    Each method takes the `row` and `column` of a cell, to name them in an `InputError`.

    Args:
        table: The table that the cells are from.
        cells: All the cells that will be read. A cell that fits only one decimal mark, as "90.5"
            does, is evidence for reading an ambiguous cell such as "1,234" with that mark.
        decimal: The decimal mark, if the user has stated it.
    """

    def __init__(self, table: Table, cells: Iterable[object], decimal: str | None) -> None:
        self._table = table
        self._stated_mark = one_of("decimal mark", decimal, DECIMAL_MARKS) if decimal else None
        self._marks_seen = _evident_marks(cells)
        self._currency = ""  # This becomes the first currency that is read.
        self._has_warned = False

    def read(self, row: int, column: int, cell: object) -> float:
        """Return the number in a cell."""
        if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
            cause = "is a date or time; format the cell as a number and type it again"
            raise self._table.error(row, column, cell, cause)
        value = float(cell) if isinstance(cell, float) else self._read_text(row, column, cell)
        if not 0 <= value <= LARGEST_VALUE:
            cause = f"is out of range; use a non-negative number, at most {LARGEST_VALUE:g}"
            raise self._table.error(row, column, cell, cause)
        return value

    def read_column(self, column: int, written: Iterable[tuple[int, object]]) -> Floats:
        """Return the numbers in pairs of a row and its cell. Each distinct cell is parsed once."""
        parsed: dict[object, float] = {}
        values = array("d")
        for row, cell in written:
            if cell not in parsed:
                parsed[cell] = self.read(row, column, cell)
            values.append(parsed[cell])
        return np.array(values)

    def read_share(self, row: int, column: int, cell: object) -> float:
        """Return the number in a cell that may be a percentage: 0.05 for "5%"."""
        if isinstance(cell, str) and cell.strip().endswith("%"):
            return self.read(row, column, cell.strip().removesuffix("%")) / 100
        return self.read(row, column, cell)

    def _read_text(self, row: int, column: int, cell: object) -> float:
        by_mark, currency = number_readings(str(cell))
        if not self._currency:
            self._currency = currency
        if currency and currency != self._currency:
            cause = f"is not in {self._currency}, as earlier cells are; use one currency"
            raise ColumnError(self._table.message(row, column, cell, cause))
        if self._stated_mark:
            by_mark = {mark: value for mark, value in by_mark.items() if mark == self._stated_mark}
        if not by_mark:
            cause = "is not a number" if text_of(cell) else "is empty"
            example = f"1234{self._stated_mark or '.'}5"
            raise self._table.error(row, column, cell, f"{cause}; write one such as {example}")
        values = set(by_mark.values())
        if len(values) == 1:
            return values.pop()
        return by_mark[self._choose_mark(row, column, str(cell), by_mark)]

    def _choose_mark(self, row: int, column: int, cell: str, by_mark: dict[str, float]) -> str:
        """Return the decimal mark for a cell whose value depends on it, or refuse the cell.

        The other cells decide if they show one mark. If they show none, the delimiter may decide:

        - "1.250" between commas has a decimal point.
        - "1,250" between commas and "1.250" between tabs get a decimal point, with a warning.
        """
        delimiter = self._table.delimiter
        if self._marks_seen == {"."}:
            return "."
        # Commas between cells go with decimal points, so a decimal comma is not trusted there.
        if self._marks_seen == {","} and delimiter != ",":
            return ","
        if not self._marks_seen and delimiter == "," and "," not in cell:
            return "."

        cause = f"is ambiguous: it can mean {by_mark['.']:g} or {by_mark[',']:g}"
        fix = "state the decimal mark (--decimal . or --decimal ,)"
        is_point_likely = delimiter == "," or (delimiter == "\t" and "." in cell)
        if self._marks_seen or not is_point_likely:
            raise ColumnError(self._table.message(row, column, cell, f"{cause}; {fix}"))
        if not self._has_warned:
            self._has_warned = True
            cause += f". It was read as {by_mark['.']:g}; if that is wrong, {fix}"
            warnings.warn(self._table.message(row, column, cell, cause), InputWarning, stacklevel=2)
        return "."


def _evident_marks(cells: Iterable[object]) -> set[str]:
    """Return the decimal marks of those cells that fit only one mark."""
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str):
            by_mark = number_readings(cell).by_mark
            if len(by_mark) == 1:
                marks.update(by_mark)
    return marks
