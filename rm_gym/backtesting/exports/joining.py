"""Making one cell out of several, where a table gives a value in parts.

Each function is for `Export.join`. None of them checks its parts: a faulty result is kept as text,
so that the row is marked as bad, and its cells are quoted, when the joined column is parsed.
"""

import calendar

from rm_gym.backtesting.exports.columns import Cell
from rm_gym.backtesting.exports.kinds import without_zero_decimals
from rm_gym.files.cells import has_digit, is_missing, text_of
from rm_gym.files.numbers import number_readings

_MONTH_NUMBERS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}


def date_from_parts(year: Cell, month: Cell, day: Cell) -> str:
    """Return a date as text: 26, "January" and 5 give "2026-01-05". A footer gives ""."""
    if not has_digit(f"{year}{day}"):
        return ""
    year_text = without_zero_decimals(year)
    month_text = without_zero_decimals(month)
    day_text = without_zero_decimals(day)
    if len(year_text) == 2:
        year_text = f"20{year_text}"
    month_number = _MONTH_NUMBERS.get(month_text[:3], month_text)
    return f"{year_text}-{month_number:0>2}-{day_text:0>2}"


def date_with_time(date: Cell, time: Cell) -> str:
    """Return a date and a time of day as one text, such as "2026-01-31 18:40"."""
    if hasattr(date, "year"):
        return f"{date:%Y-%m-%d} {time}"
    return f"{date} {time}".strip()


def sum_of_counts(*cells: Cell) -> float | str:
    """Return the sum of the filled cells, or a text such as "2 + many" if one is no number."""
    counts = [_count_in(cell) for cell in cells if not is_missing(cell)]
    numbers = [count for count in counts if count is not None]
    if counts and len(numbers) == len(counts):
        return sum(numbers)
    return " + ".join(filter(None, map(text_of, cells)))


def _count_in(cell: Cell) -> float | None:
    value_by_decimal_mark, _ = number_readings(str(cell))
    return value_by_decimal_mark.get(".")
