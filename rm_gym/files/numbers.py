"""Numbers as people write them in tables."""

import datetime
import re
import unicodedata
import warnings
from array import array
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from rm_gym.files.cells import Money, text_of
from rm_gym.files.tables import Table
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputWarning, one_of
from rm_gym.support.limits import LARGEST_VALUE

DECIMAL_MARKS = (".", ",")

_CODES = (
    "USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|kr\\.?|zł|Kč|Fr\\."
)
_SIGNS = "".join(chr(code) for code in range(0x20D0) if unicodedata.category(chr(code)) == "Sc")
_CURRENCY = f"(?:{_CODES}|[A-Z]{{0,2}}[{re.escape(_SIGNS)}])"
_AMOUNT = re.compile(f"'?(?P<before>{_CURRENCY})? ?(?P<digits>.*?) ?(?P<after>{_CURRENCY})?")
# With a decimal point. Groups of two digits are Indian lakhs.
_GROUPED = re.compile(r"[1-9]\d{0,2}(?P<gap>[, '\u2019])(?:\d{2,3}(?P=gap))*\d{3}(?:\.\d*)?")
_PLAIN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_SWAP_MARKS = str.maketrans(".,", ",.")


@lru_cache(maxsize=4096)
def readings(text: str) -> tuple[dict[str, float], str]:
    """What the text is worth under each decimal mark that it fits, and its currency."""
    amount = _AMOUNT.fullmatch(unicodedata.normalize("NFKC", text_of(text)))
    assert amount, "every part of the pattern is optional"
    digits = amount["digits"].replace("\u2212", "-")
    sign = -1.0 if digits.startswith("-") else 1.0
    digits = digits[1:] if digits.startswith(("-", "+")) else digits
    values = {}
    for mark, spelling in ((".", digits), (",", digits.translate(_SWAP_MARKS))):
        if grouped := _GROUPED.fullmatch(spelling):
            values[mark] = sign * float(spelling.replace(grouped["gap"], ""))
        elif _PLAIN.fullmatch(spelling):
            values[mark] = sign * float(spelling)
    return values, amount["before"] or amount["after"] or ""


def is_money(cell: object) -> bool:
    return isinstance(cell, Money) or (isinstance(cell, str) and all(readings(cell)))


def names_currency(heading: str) -> bool:
    return bool(re.search(rf"[(\[] ?{_CURRENCY}", heading))


class NumberReader:
    """Reads a table's non-negative numbers.

    "1,234" can be a thousand or about one. Unless `decimal` is given, the table's other `cells`
    settle it, if any of them fits only one decimal mark.
    """

    def __init__(self, table: Table, cells: Iterable[object], decimal: str | None) -> None:
        self._table = table
        self._stated = decimal and one_of("decimal mark", decimal, DECIMAL_MARKS)
        fits = (readings(cell)[0] for cell in cells if isinstance(cell, str))
        self._marks_seen = {mark for values in fits if len(values) == 1 for mark in values}
        self._currency = ""
        self._warned = False

    def read(self, row: int, column: int, cell: object) -> float:
        if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
            cause = "is a date or time; format the cell as a number and type it again"
            raise self._table.error(row, column, cell, cause)
        value = float(cell) if isinstance(cell, float) else self._from_text(row, column, cell)
        if not 0 <= value <= LARGEST_VALUE:
            cause = f"is out of range; use a non-negative number, at most {LARGEST_VALUE:g}"
            raise self._table.error(row, column, cell, cause)
        return value

    def read_column(self, column: int, written: Iterable[tuple[int, Any]]) -> Floats:
        """The cells of many rows. Each distinct one is looked at once."""
        known: dict[Any, float] = {}
        values = array("d")
        for row, cell in written:
            if cell not in known:
                known[cell] = self.read(row, column, cell)
            values.append(known[cell])
        return np.array(values)

    def read_share(self, row: int, column: int, cell: object) -> float:
        """A number that may be written as a percentage."""
        if isinstance(cell, str) and cell.strip().endswith("%"):
            return self.read(row, column, cell.strip()[:-1]) / 100
        return self.read(row, column, cell)

    def _from_text(self, row: int, column: int, cell: object) -> float:
        values, currency = readings(str(cell))
        self._currency = self._currency or currency
        if currency not in ("", self._currency):
            cause = f"is not in {self._currency}, as earlier cells are; use one currency"
            raise self._table.error(row, column, cell, cause)
        if self._stated:
            values = {mark: value for mark, value in values.items() if mark == self._stated}
        if not values:
            cause = "is not a number" if text_of(cell) else "is empty"
            example = f"1234{self._stated or '.'}5"
            raise self._table.error(row, column, cell, f"{cause}; write one such as {example}")
        if len(set(values.values())) == 1:
            return values[min(values)]
        return values[self._settle(row, column, str(cell), values)]

    def _settle(self, row: int, column: int, cell: str, values: dict[str, float]) -> str:
        delimiter = self._table.delimiter
        if self._marks_seen == {"."} or (self._marks_seen == {","} and delimiter != ","):
            return min(self._marks_seen)
        # Commas between cells go with decimal points, so "1.234" is an ordinary number there.
        if not self._marks_seen and delimiter == "," and "," not in cell:
            return "."
        cause = f"is ambiguous: it can mean {values['.']:g} or {values[',']:g}"
        fix = "state the decimal mark (--decimal . or --decimal ,)"
        if self._marks_seen or not (delimiter == "," or (delimiter == "\t" and "." in cell)):
            raise self._table.error(row, column, cell, f"{cause}; {fix}")
        if not self._warned:
            self._warned = True
            cause += f". It was read as {values['.']:g}; if that is wrong, {fix}"
            warnings.warn(self._table.message(row, column, cell, cause), InputWarning, stacklevel=2)
        return "."
