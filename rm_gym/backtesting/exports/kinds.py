"""What kind of value a cell or a column holds: dates, times of day, numbers or flags.

A heading alone can mislead: "Rate" may head prices, or names such as "Flexible". So a column gets a
role only if its values are of the right kind. A few bad cells do not change a column's kind.
"""

import datetime
import math
import re
from collections.abc import Callable

from rm_gym.backtesting.exports.columns import Cell, Column
from rm_gym.backtesting.exports.spellings import NO_WORDS, YES_WORDS
from rm_gym.files.cells import folded, is_missing, text_of
from rm_gym.files.clocks import clock_of, is_clock, without_time
from rm_gym.files.dates import UNIX_EPOCH, days_of
from rm_gym.files.numbers import number_readings

_SAMPLED_CELLS = 60  # A column is judged by about this many of its distinct cells.

# Programs write "never" as a zero, or as the first or last date that they can store. 2958465 is a
# spreadsheet's number for 31 December 9999.
_NEVER = re.compile(
    r"0|no|false|2958465(\.0)?|1970-01-01.*"
    r"|.*(?<!\d)(?<!\d{5}[.,])"  # The decimals of a number such as 45750.1900 are no year.
    r"(9999|0000|0001|1899|1900)(?!\d).*"
)
_DIGITS_OF_NEVER = re.compile("9999|0000|0001|1899|1900|1970|2958465")
_PLAIN_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?")

_NEGATIVE_AMOUNT = re.compile(
    r"\((?P<bracketed>.*\d.*)\)|(?P<before_minus>[^\d]*)[-\u2212](?P<after_minus>\D*\d.*)"
)


def is_no_date(cell: Cell) -> bool:
    """Say whether a cell is empty or stands for "never", as 9999-12-31 does."""
    if isinstance(cell, datetime.date):
        return not 1900 < cell.year < 9999 or cell.toordinal() == UNIX_EPOCH
    if _is_plainly_not_never(str(cell)):
        return False
    if is_missing(cell):
        return True
    # What follows a colon is dropped, so that the offset in "12:00+0000" is not taken for a year.
    before_colon = folded(cell).partition(":")[0]
    if not _NEVER.fullmatch(before_colon):
        return False
    return bool(_NEVER.fullmatch(folded(without_time(cell))))  # A time may be written as 1900.


def _is_plainly_not_never(text: str) -> bool:
    """Say whether a quick test rules out "never", which spares most cells the full one."""
    is_longer_than_any_word = len(text.strip()) > len("false")
    return text.isascii() and is_longer_than_any_word and not _DIGITS_OF_NEVER.search(text)


def split_sign(cell: Cell) -> tuple[float, Cell]:
    """Return an amount's sign, and its cell without the sign.

    Both "-$5" and the accountant's "($5)" give `(-1.0, "$5")`.
    """
    if isinstance(cell, float):
        return (-1.0, -cell) if cell < 0 else (1.0, cell)
    match = _NEGATIVE_AMOUNT.fullmatch(text_of(cell))
    if match is None:
        return 1.0, cell
    if match["bracketed"]:
        return -1.0, match["bracketed"]
    return -1.0, match["before_minus"] + match["after_minus"]


def without_zero_decimals(cell: Cell) -> str:
    """Return a cell as text in lower case, with "7.0" or "7,00" as "7"."""
    return re.sub(r"[.,]0+$", "", folded(cell))


def flag_of(cell: Cell) -> bool | None:
    """Return True for a cell such as "yes" or 1, False for "no" or 0, and otherwise None."""
    text = without_zero_decimals(cell)
    if text in YES_WORDS:
        return True
    if text in NO_WORDS:
        return False
    return None


def holds_dates(column: Column) -> bool:
    """Say whether a column holds dates, which may be a spreadsheet's serial numbers."""
    return _mostly(column, days_of, is_blank=is_no_date)


def holds_written_dates(column: Column) -> bool:
    """Say whether a column holds dates that could not just as well be numbers."""
    return holds_dates(column) and not holds_numbers(column)


def holds_only_blank_dates(column: Column) -> bool:
    """Say whether every cell is empty or stands for "never"."""
    return all(map(is_no_date, column.distinct))


def holds_clocks(column: Column) -> bool:
    """Say whether a column holds times of day without dates."""
    return _mostly(column, is_clock)


def has_any_time_of_day(column: Column) -> bool:
    """Say whether any cell has a time of day, with or without a date."""
    return any(map(clock_of, column.distinct))


def holds_numbers(column: Column) -> bool:
    """Say whether a column holds numbers, amounts of money or spans of time."""
    return _mostly(column, _is_number)


def holds_plain_numbers(column: Column) -> bool:
    """Say whether a column holds numbers, which unlike spans of time do not tell their unit."""
    return _mostly(column, lambda cell: not math.isnan(rough_number(cell)))


def rough_number(cell: Cell) -> float:
    """Return a cell's number, with a decimal point if in doubt, or NaN if it has none."""
    text = str(cell)
    if _PLAIN_NUMBER.fullmatch(text):
        return float(text)  # This is much quicker, and a trace has millions of such cells.
    value_by_decimal_mark, _ = number_readings(text)
    return next(iter(value_by_decimal_mark.values()), math.nan)


def holds_flags(column: Column) -> bool:
    """Say whether every cell is empty or means yes or no."""
    return all(is_missing(cell) or flag_of(cell) is not None for cell in column.distinct)


def _is_number(cell: Cell) -> bool:
    if isinstance(cell, datetime.timedelta):
        return True
    _, unsigned = split_sign(cell)
    value_by_decimal_mark, _ = number_readings(str(unsigned))
    return bool(value_by_decimal_mark)


def _mostly(
    column: Column, test: Callable[[Cell], object], is_blank: Callable[[Cell], bool] = is_missing
) -> bool:
    """Say whether at least half of a sample of the filled cells pass. An empty column fails."""
    step = max(len(column.distinct) // _SAMPLED_CELLS, 1)
    cells = [cell for cell in column.distinct[::step] if not is_blank(cell)]
    if not cells:
        return False
    passed = sum(1 for cell in cells if test(cell))
    return 2 * passed >= len(cells)
