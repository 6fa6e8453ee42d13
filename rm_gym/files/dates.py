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
    r"(?:[,T\s]+(?:at\s+)?|^)\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:Z|[A-Z]{3,4}|(?:UTC|GMT)?[+-]\d{1,2}(?::?\d{2})?)?(?=\s|$)",
    re.IGNORECASE,
)
_NUMERIC = re.compile(
    r"(?:[A-Za-z]{3,9}\.?,? )?(\d{1,4}) ?[-/. 年년] ?(\d{1,2}) ?[-/. 月월] ?(\d{1,4})[.日일]?"
)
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
    misfit: Any = None  # if no order fits, a cell to blame

    def doubt(self) -> str:
        """A cell and its two meanings, if the orders disagree."""
        first, *others = self.by_order.values()
        for other in others:
            for cell, day in first.items():
                if other[cell] != day:
                    meanings = (
                        f"{datetime.date.fromordinal(one):%d %B %Y}" for one in (day, other[cell])
                    )
                    return f"{shown(cell)} can mean {' or '.join(meanings)}"
        return ""


def read_dates(cells: Iterable[Any], order: str | None = None) -> DateReadings:
    """Read distinct cells. Times of day are dropped."""
    orders = ORDERS if order is None else (one_of("date order", order, ORDERS),)
    by_order: dict[str, dict[Any, Day]] = {one: {} for one in orders}
    misfits: dict[str, list[Any]] = {one: [] for one in orders}
    for cell in cells:
        if isinstance(cell, datetime.date):
            days = dict.fromkeys(orders, cell.toordinal())
        else:
            days = _days(_TIME.sub("", str(cell).strip()))
        if not days:
            return DateReadings({}, cell)
        for one in orders:
            if one in days:
                by_order[one][cell] = days[one]
            else:
                misfits[one].append(cell)
    fitting = {one: days for one, days in by_order.items() if not misfits[one]}
    if not fitting:
        return DateReadings({}, min(misfits.values(), key=len)[0])
    # 15-07-01 is seldom meant year first, so that reading counts only if it spans the least time.
    spans = {
        one: max(days.values(), default=0) - min(days.values(), default=0)
        for one, days in fitting.items()
    }
    if len(fitting) > 1 and spans.get("ymd", 0) > min(spans.values()):
        del fitting["ymd"]
    return DateReadings(fitting)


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
    try:
        # Whatever the text leaves out is taken from the default, so two defaults expose it.
        first, second = (
            parse(text, default=datetime.datetime(*day), ignoretz=True).toordinal()
            for day in ((2001, 1, 1), (2002, 3, 3))
        )
    except (ValueError, OverflowError):
        return {}
    return dict.fromkeys(ORDERS, first) if first == second else {}
