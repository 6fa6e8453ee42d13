"""Dates as people write them. A whole column is read at once, since it settles day and month."""

import datetime
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from rm_gym.files.cells import text_of
from rm_gym.support.errors import one_of, shown

Day = int  # as `datetime.date.toordinal` counts

_TIME = re.compile(
    r"(?:[,T\s]+(?:at\s+)?|^)(?P<hour>\d{1,2}):(?P<minute>\d{2})(?::(?P<second>\d{2}(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?\s*(?:(?P<zone>Z|[A-Z]{3,4})"
    r"|(?:UTC|GMT)?(?P<sign>[+-])(?P<hours>\d{1,2})(?::?(?P<minutes>\d{2}))?)?(?=\s|$)",
    re.IGNORECASE,
)
_NUMERIC = re.compile(
    r"(?:[A-Za-z]{3,9}\.?,? )?(\d{1,4}) ?[-/. 年년] ?(\d{1,2}) ?[-/. 月월] ?(\d{1,4})[.日일]?"
)
_TWO_NUMBERS = re.compile(r"(\d{1,2})[-/. ]?([A-Za-z]{3,9})\.?[-/. ]?(\d\d)")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:T\d{4,6}Z?)?")
_SERIAL = re.compile(r"([2-7]\d{4})(?:[.,]\d+)?")  # Excel's count of days, from 1954 to 2119
_UNIX = re.compile(r"([12]\d{9})(?:\d{3}|[.,]\d+)?")
_EXCEL_EPOCH, _UNIX_EPOCH = (
    datetime.date(*day).toordinal() for day in ((1899, 12, 30), (1970, 1, 1))
)
ORDERS = ("dmy", "mdy", "ymd")


class DateReadings(NamedTuple):
    """Each distinct cell's day, under every order of day, month and year that fits them all."""

    by_order: dict[str, dict[Any, Day]]
    misfit: Any = None  # a date that fits only another order than most do

    def doubt(self) -> str:
        """A cell and its two meanings, if the orders disagree."""
        first, *others = self.by_order.values()
        for other in others:
            for cell, day in first.items():
                if other.get(cell, day) != day:
                    meanings = (
                        f"{datetime.date.fromordinal(one):%d %B %Y}" for one in (day, other[cell])
                    )
                    return f"{shown(cell)} can mean {' or '.join(meanings)}"
        return ""


def read_dates(
    cells: Iterable[Any], order: str | None = None, skip_others: bool = False
) -> DateReadings:
    """Read distinct cells as days. With `skip_others`, one that is no date is only left out."""
    orders = ORDERS if order is None else (one_of("date order", order, ORDERS),)
    by_order: dict[str, dict[Any, Day]] = {one: {} for one in orders}
    misfits: dict[str, list[Any]] = {one: [] for one in orders}
    for cell in cells:
        if not (days := days_of(cell)) and not skip_others:
            return DateReadings({}, cell)
        for one in orders if days else ():
            if one in days:
                by_order[one][cell] = days[one]
            else:
                misfits[one].append(cell)
    # 29/02/18 is a date only year first, but among others it is a day that does not exist.
    fitting = {
        one: days
        for one, days in by_order.items()
        if not misfits[one]
        or (skip_others and all(days_of(cell).keys() == {"ymd"} for cell in misfits[one]))
    }
    most = max(map(len, fitting.values()), default=0)
    fitting = {one: days for one, days in fitting.items() if len(days) >= 0.9 * most}
    if not fitting:
        return DateReadings({}, min(misfits.values(), key=len)[0])
    # 15-07-01 is seldom meant year first, so that reading counts only if it spans the least time.
    spans = {
        one: max(days.values(), default=0) - min(days.values(), default=0)
        for one, days in fitting.items()
    }
    named = any(_TWO_NUMBERS.fullmatch(str(cell)) for cell in fitting.get("ymd", ()))
    if len(fitting) > 1 and "ymd" in spans and spans["ymd"] + named > min(spans.values()):
        del fitting["ymd"]
    return DateReadings(fitting)


def days_of(cell: object) -> dict[str, Day]:
    if isinstance(cell, datetime.date):
        return dict.fromkeys(ORDERS, cell.toordinal())
    return _days(_TIME.sub("", str(cell).strip()))


class Clock(NamedTuple):
    seconds: float  # since midnight
    offset: float | None  # from UTC, in seconds


def clock_of(cell: object) -> Clock | None:
    """The time of day in a cell, with or without a date."""
    if isinstance(cell, datetime.timedelta):
        return Clock(cell.total_seconds(), None)
    if isinstance(cell, datetime.datetime | datetime.time):
        seconds = 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6
        offset = cell.utcoffset()
        return Clock(seconds, None if offset is None else offset.total_seconds())
    text = unicodedata.normalize("NFKC", str(cell)).strip()
    if found := _TIME.search(text):
        hour, half = int(found["hour"]), (found["half"] or "").lower()
        hour = hour % 12 + 12 * (half == "p") if half else hour
        minute, second = int(found["minute"]), float((found["second"] or "0").replace(",", "."))
        if hour * 60 + minute > 24 * 60 or minute > 59 or second >= 61:
            return None
        return Clock(3600 * hour + 60 * minute + second, _offset(found))
    if _SERIAL.fullmatch(text) and not text.isdecimal():
        return Clock(round(float(text.replace(",", ".")) % 1 * 86_400), None)
    if found := _UNIX.fullmatch(text):
        return Clock(int(found[1]) % 86_400, 0.0)
    if (found := _COMPACT.fullmatch(text)) and "T" in text:
        digits = text[9:].rstrip("Z").ljust(6, "0")
        return Clock(3600 * int(digits[:2]) + 60 * int(digits[2:4]) + int(digits[4:]), None)
    return None


def _offset(found: re.Match[str]) -> float | None:
    if found["sign"]:
        size = 3600.0 * int(found["hours"]) + 60 * int(found["minutes"] or 0)
        return size if found["sign"] == "+" else -size
    return 0.0 if (found["zone"] or "").upper() in ("Z", "UTC", "GMT") else None


def is_clock(cell: object) -> bool:
    """Whether it is a time of day and no more."""
    is_time = isinstance(cell, datetime.time | datetime.timedelta)
    return is_time or bool(_TIME.fullmatch(unicodedata.normalize("NFKC", str(cell)).strip()))


@lru_cache(maxsize=16_384)
def _days(text: str) -> dict[str, Day]:
    """The day under each order that gives one."""
    text = text_of(unicodedata.normalize("NFKC", text)).lstrip("'")
    if found := _SERIAL.fullmatch(text):
        return dict.fromkeys(ORDERS, _EXCEL_EPOCH + int(found[1]))
    if found := _UNIX.fullmatch(text):
        return dict.fromkeys(ORDERS, _UNIX_EPOCH + int(found[1]) // 86_400)
    if not (found := _COMPACT.fullmatch(text) or _NUMERIC.fullmatch(text)):
        return _with_month_name(text)
    days = {}
    for order in ORDERS:
        parts = dict(zip("ymd" if len(found[1]) == 4 else order, found.groups(), strict=True))
        year = int(parts["y"])
        if len(parts["y"]) == 2:
            year += 2000 if year < 70 else 1900
        if year >= 1900:
            with suppress(ValueError):
                days[order] = datetime.date(year, int(parts["m"]), int(parts["d"])).toordinal()
    return days


def _with_month_name(text: str) -> dict[str, Day]:
    from dateutil.parser import parse

    if len(text) > 60 or not re.search(r"[A-Za-z]{3}", text):
        return {}
    if found := _TWO_NUMBERS.fullmatch(text):  # 24-Mar-05 is in 2024 or in 2005.
        first, month, last = found.groups()
        day_first, year_first = (
            _with_month_name(f"{day} {month} {int(year) + (2000 if year < '70' else 1900)}")
            for day, year in ((first, last), (last, first.zfill(2)))
        )
        days = {order: day for order, day in day_first.items() if order != "ymd"}
        return days | ({"ymd": year_first["ymd"]} if year_first and len(first) == 2 else {})
    try:
        # Whatever the text leaves out is taken from the default, so two defaults expose it.
        one, other = (
            parse(text, default=datetime.datetime(*day), ignoretz=True).toordinal()
            for day in ((2001, 1, 1), (2002, 3, 3))
        )
    except (ValueError, OverflowError):
        return {}
    return dict.fromkeys(ORDERS, one) if one == other else {}
