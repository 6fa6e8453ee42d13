"""Making one cell out of several, where a table gives a value in parts.

Each function is for `Export.join`. None of them checks its parts: a faulty result is kept as text,
so that the row is marked as bad, and its cells are quoted, when the joined column is parsed.
"""

import calendar
import datetime

from rm_gym.backtesting.exports.columns import Cell
from rm_gym.backtesting.exports.kinds import without_zero_decimals
from rm_gym.files.cells import has_digit, is_missing, text_of
from rm_gym.files.clocks import clock_of, without_time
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
    """Return a date and a time of day as one text, such as "2026-01-31 18:40".

    Many programs write every date with a time of midnight, which gives way to the `time`. A date
    that is written as text with any other time of day is complete without the `time`.
    """
    date_clock = clock_of(date)
    if isinstance(date, str) and date_clock is not None and date_clock.seconds > 0:
        return date
    return day_with_time(date, time)


def day_with_time(date: Cell, time: Cell) -> str:
    """Return the day of a date and a time of day as one text, whatever time the date has."""
    day = f"{date:%Y-%m-%d}" if hasattr(date, "year") else without_time(date)
    if is_missing(time):
        return day
    if is_missing(date):
        return str(time)
    if isinstance(time, datetime.timedelta):
        minutes, seconds = divmod(time.total_seconds(), 60)
        return f"{day} {minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if clock_of(time) is None:
        return f"{day} + {time}"  # Right after a date, 18.50 hours would be read as 18:50.
    # The time may come with a date of its own, such as 1899-12-30.
    return f"{day} {str(time).removeprefix(without_time(time)).lstrip('T ')}"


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
