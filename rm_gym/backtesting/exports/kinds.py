"""What a column holds, to judge by its values."""

import datetime
import re
from collections.abc import Callable
from typing import Any

from rm_gym.backtesting.exports.columns import Column, is_no_date, signed_amount
from rm_gym.backtesting.exports.spellings import NO, YES
from rm_gym.files.cells import folded, is_missing
from rm_gym.files.dates import days_of, is_clock
from rm_gym.files.numbers import readings

_SAMPLE = 60


def _mostly(
    column: Column, test: Callable[[Any], object], is_blank: Callable[[Any], bool] = is_missing
) -> bool:
    """A few bad cells do not change what a column is. An empty one is nothing."""
    sample = column.distinct[:: max(len(column.distinct) // _SAMPLE, 1)]
    cells = [cell for cell in sample if not is_blank(cell)]
    return bool(cells) and 2 * sum(bool(test(cell)) for cell in cells) >= len(cells)


def is_empty(column: Column) -> bool:
    return all(map(is_no_date, column.distinct))


def holds_dates(column: Column) -> bool:
    return _mostly(column, days_of, is_no_date)


def holds_written_dates(column: Column) -> bool:
    """Not mere numbers, which a spreadsheet might mean as dates."""
    return holds_dates(column) and not holds_numbers(column)


def holds_clocks(column: Column) -> bool:
    return _mostly(column, is_clock)


def holds_numbers(column: Column) -> bool:
    return _mostly(column, _is_number)


def _is_number(cell: Any) -> bool:
    return isinstance(cell, datetime.timedelta) or bool(readings(str(signed_amount(cell)[1]))[0])


def holds_flags(column: Column) -> bool:
    return all(is_missing(cell) or flag_of(cell) is not None for cell in column.distinct)


def flag_of(cell: object) -> bool | None:
    text = re.sub(r"[.,]0+$", "", folded(cell))
    return True if text in YES else False if text in NO else None
