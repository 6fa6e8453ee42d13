"""Making one cell out of several, where a table gives a value in parts.

Each function is for `Export.join`. None of them checks its parts: a faulty result is kept as text,
so that the row is marked as bad, and its cells are quoted, when the joined column is parsed.
"""

import calendar
import datetime
from functools import lru_cache

from rm_gym.backtesting.exports.columns import Cell
from rm_gym.backtesting.exports.kinds import without_zero_decimals
from rm_gym.files.cells import has_digit, is_missing, text_of
from rm_gym.files.clocks import clock_of, without_time
from rm_gym.files.numbers import number_readings

_CACHED_DATES = 4096
_CACHED_TIMES = 86_400  # A day has this many seconds.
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
    if isinstance(date, str) and _is_after_midnight(date):
        return date
    return day_with_time(date, time)


def day_with_time(date: Cell, time: Cell) -> str:
    """Return the day of a date and a time of day as one text, whatever time the date has."""
    day = f"{date:%Y-%m-%d}" if hasattr(date, "year") else _day_as_text(str(date))
    if isinstance(time, datetime.timedelta):
        minutes, seconds = divmod(time.total_seconds(), 60)
        return f"{day} {minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return f"{day} {_time_as_text(str(time))}".strip()


# A few dates and times make many pairs, so each of the next three remembers its results.
@lru_cache(maxsize=_CACHED_DATES)
def _is_after_midnight(date: str) -> bool:
    clock = clock_of(date)
    return clock is not None and clock.seconds > 0


@lru_cache(maxsize=_CACHED_DATES)
def _day_as_text(date: str) -> str:
    return "" if is_missing(date) else without_time(date)


@lru_cache(maxsize=_CACHED_TIMES)
def _time_as_text(time: str) -> str:
    """Return a time of day without any date of its own, such as 1899-12-30."""
    if is_missing(time):
        return ""
    if clock_of(time) is None:
        return f"+ {time}"  # Right after a date, 18.50 hours would be read as 18:50.
    return time.strip().removeprefix(without_time(time)).lstrip("T ")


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
