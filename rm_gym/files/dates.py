"""Reading dates as people write them.

A date's order is the order of its day, month and year: "dmy", "mdy" or "ymd". One cell often leaves
the order open: 03/04/2025 is 3 April or 4 March. A whole column is therefore read at once. If the
column also holds 25/04/2025, only "dmy" fits every cell, and that settles the first cell too.

A date can also have a month's name (3 April 2025), be compact (20250403), be a spreadsheet's serial
number of days (45750), or be a Unix time (1743638400). `clocks.py` reads the time of day.
"""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from rm_gym.files.cells import text_of
from rm_gym.files.clocks import SERIAL_DATE, unix_days_and_seconds, without_time
from rm_gym.support.errors import one_of, shown

Day = int  # Days are numbered as by `datetime.date.toordinal`.

ORDERS = ("dmy", "mdy", "ymd")

# This matches three numbers, perhaps after a weekday. The marks include Chinese and Korean ones.
_NUMERIC_DATE = re.compile(
    r"(?:[A-Za-z]{3,9}\.?,? )?(\d{1,4}) ?[-/. 年년] ?(\d{1,2}) ?[-/. 月월] ?(\d{1,4})[.日일]?"
)
# This matches a month's name between two short numbers, as in 24-Mar-05.
_SHORT_NAMED_DATE = re.compile(r"(\d{1,2})[-/. ]?([A-Za-z]{3,9})\.?[-/. ]?(\d\d)")
# This matches 20250403.
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
# This matches a year with zeros for its century, such as 0014. 0000 and 0001 stand for never.
_PADDED_YEAR = re.compile(r"\b00(?!0[01])\d\d\b")

_EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()
UNIX_EPOCH = datetime.date(1970, 1, 1).toordinal()
_EARLIEST_YEAR = 1900
_CENTURY_PIVOT = 70  # A year of two digits is from 1970 to 2069.
_LONGEST_DATE = 60  # Longer text is a remark, and is not worth parsing.
# An order is dropped if it reads less than this share of the cells that the best order reads.
_LEAST_SHARE_READ = 0.9

_DaysByCell = dict[object, Day]


class DateReadings(NamedTuple):
    """The day of each distinct cell of a column, under every order that fits the column."""

    by_order: dict[str, _DaysByCell]  # This is empty if no order fits.
    misfit: object = None  # If no order fits, this is a cell to blame.

    @property
    def day_by_cell(self) -> _DaysByCell:
        """The day of each cell under the first order that fits. It is empty if none does."""
        return next(iter(self.by_order.values()), {})

    def doubt(self) -> str:
        """Describe a cell on which the orders disagree, or return "" if they agree on all.

        An example is "'03/04/2025' can mean 03 April 2025 or 04 March 2025".
        """
        first, *others = self.by_order.values()
        for other in others:
            for cell, day in first.items():
                if other.get(cell, day) != day:
                    return f"{shown(cell)} can mean {_in_words(day)} or {_in_words(other[cell])}"
        return ""


def _in_words(day: Day) -> str:
    return f"{datetime.date.fromordinal(day):%d %B %Y}"


def read_dates(
    cells: Iterable[object], order: str | None = None, skip_others: bool = False
) -> DateReadings:
    """Read the distinct cells of a column as days, under each order that fits them all.

    Args:
        cells: The distinct cells.
        order: The one order to try, or None to try all three.
        skip_others: Whether to leave out a cell that is no date. Otherwise such a cell means that
            no order fits.
    """
    orders = ORDERS if order is None else (one_of("date order", order, ORDERS),)
    by_order: dict[str, _DaysByCell] = {candidate: {} for candidate in orders}
    # An order's misfits are the cells that are dates only under another order.
    misfits: dict[str, list[object]] = {candidate: [] for candidate in orders}
    for cell in cells:
        days = days_of(cell)
        if not days:
            if skip_others:
                continue
            return DateReadings({}, misfit=cell)
        for candidate in orders:
            if candidate in days:
                by_order[candidate][cell] = days[candidate]
            else:
                misfits[candidate].append(cell)

    fitting = _fitting_orders(by_order, misfits, skip_others)
    if not fitting:
        fewest_misfits = min(misfits.values(), key=len)
        return DateReadings({}, misfit=fewest_misfits[0])
    if len(fitting) > 1 and "ymd" in fitting and not _is_year_first_plausible(fitting):
        del fitting["ymd"]
    return DateReadings(fitting)


def _fitting_orders(
    by_order: dict[str, _DaysByCell], misfits: dict[str, list[object]], skip_others: bool
) -> dict[str, _DaysByCell]:
    """Return the readings of the orders that have no misfits, or only misfits to be skipped."""
    fitting = {}
    for order, days in by_order.items():
        # 29/02/18 is a date only year first. Among dates that begin with the day it is rather a
        # day that does not exist, and can be skipped like any other cell that is no date.
        can_skip_misfits = skip_others and all(
            days_of(cell).keys() == {"ymd"} for cell in misfits[order]
        )
        if not misfits[order] or can_skip_misfits:
            fitting[order] = days
    most_read = max(map(len, fitting.values()), default=0)
    return {
        order: days for order, days in fitting.items() if len(days) >= _LEAST_SHARE_READ * most_read
    }


def _is_year_first_plausible(fitting: dict[str, _DaysByCell]) -> bool:
    """Say whether "ymd" remains a candidate beside the other orders that fit.

    15-07-01 is seldom meant year first, so that order counts only if its dates span the least
    time. With 15-07-02 beside it, year first spans a day and day first a year, so "ymd" stays.
    """
    spans = {
        order: max(days.values(), default=0) - min(days.values(), default=0)
        for order, days in fitting.items()
    }
    # 24-Mar-05 is nearly always meant day first.
    if any(_SHORT_NAMED_DATE.fullmatch(str(cell)) for cell in fitting["ymd"]):
        return False
    return spans["ymd"] == min(spans.values())


def days_of(cell: object) -> dict[str, Day]:
    """Return a cell's day under each order that gives one. A cell that is no date gives none."""
    if isinstance(cell, datetime.date):
        return _in_every_order(cell.toordinal())
    return _days_in_text(without_time(cell))


def has_padded_year(cell: object) -> bool:
    """Say whether a date has a year such as 0014, which is read as 2014."""
    if not isinstance(cell, str) or not _PADDED_YEAR.search(cell):
        return False
    date = _NUMERIC_DATE.fullmatch(without_time(cell))
    return date is not None and any(map(_PADDED_YEAR.fullmatch, date.groups()))


def _in_every_order(day: Day) -> dict[str, Day]:
    """Return the reading of a date whose meaning does not depend on the order."""
    return dict.fromkeys(ORDERS, day)


@lru_cache(maxsize=16_384)
def _days_in_text(text: str) -> dict[str, Day]:
    """Return the day of a date without a time, under each order that gives one."""
    # A leading apostrophe is how a spreadsheet marks a cell as text.
    text = text_of(text).lstrip("'")
    if match := SERIAL_DATE.fullmatch(text):
        return _in_every_order(_EXCEL_EPOCH + int(match[1]))
    if unix_time := unix_days_and_seconds(text):
        days_since_1970, _ = unix_time
        return _in_every_order(UNIX_EPOCH + days_since_1970)
    if match := _COMPACT_DATE.fullmatch(text) or _NUMERIC_DATE.fullmatch(text):
        return _days_from_numbers(match.groups())
    return _days_with_month_name(text)


def _days_from_numbers(numbers: tuple[str, ...]) -> dict[str, Day]:
    """Return the day that a date's three numbers give under each order, where that day exists."""
    starts_with_year = len(numbers[0]) == 4
    days = {}
    for order in ORDERS:
        # 2025-04-03 has one meaning, whatever order the column's other dates have.
        letters = "ymd" if starts_with_year else order
        parts = dict(zip(letters, numbers, strict=True))
        year = int(parts["y"])
        if len(parts["y"]) == 2 or _PADDED_YEAR.fullmatch(parts["y"]):
            year = _with_century(year)
        if year >= _EARLIEST_YEAR:
            with suppress(ValueError):
                days[order] = datetime.date(year, int(parts["m"]), int(parts["d"])).toordinal()
    return days


def _with_century(year: int) -> int:
    return year + (2000 if year < _CENTURY_PIVOT else 1900)


def _days_with_month_name(text: str) -> dict[str, Day]:
    """Return the day of a date such as "3 April 2025", under each order that gives one."""
    from dateutil.parser import parse

    if len(text) > _LONGEST_DATE or not re.search(r"[A-Za-z]{3}", text):
        return {}
    if match := _SHORT_NAMED_DATE.fullmatch(text):
        return _days_with_short_year(*match.groups())
    try:
        # The parser takes whatever the text leaves out from its default. Two defaults that differ
        # in every part thus give two days for an incomplete date, such as "April 2025".
        day = parse(text, default=datetime.datetime(2001, 1, 1), ignoretz=True).toordinal()
        other_day = parse(text, default=datetime.datetime(2002, 3, 3), ignoretz=True).toordinal()
    except (ValueError, OverflowError):
        return {}
    return _in_every_order(day) if day == other_day else {}


def _days_with_short_year(first: str, month: str, last: str) -> dict[str, Day]:
    """Return the day of a date such as 24-Mar-05: in 2024 under "ymd", and otherwise in 2005."""

    def read(day: str, year: str) -> dict[str, Day]:
        return _days_with_month_name(f"{day} {month} {_with_century(int(year))}")

    day_first = read(day=first, year=last)
    year_first = read(day=last, year=first)
    days = {order: day for order, day in day_first.items() if order != "ymd"}
    if year_first and len(first) == 2:
        days["ymd"] = year_first["ymd"]
    return days
