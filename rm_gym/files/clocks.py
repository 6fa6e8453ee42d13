"""Reading times of day as people and programs write them.

A time of day stands alone (6:40 pm) or after a date (2025-04-03T18:40:00.123+02:00), and a zone may
follow it. After a date it may also lack its colons, as in "3.4.2025 18.40" or 20250403184000. Two
kinds of number hold a time of day too:

- A spreadsheet's serial number counts days, so 45750.75 is 18:00.
- A Unix time counts seconds since 1970 in UTC, as in 1743705600.4. Three, six or nine more digits
  make it a count of milliseconds, microseconds or nanoseconds.
"""

import datetime
import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

_SECONDS_PER_DAY = 86_400

# This matches a time of day, either alone or after a date.
_TIME = re.compile(
    r"(?:[,T\s]+(?:(?:at|-|klo?\.?)\s+)?|^"  # what parts the time from a date
    r"|(?<=[-/.]\d\d)[-_]|(?<=[A-Z/]\d{4}):)"  # as in 2025-04-03_18:40 and 03/Apr/2025:18:40
    r"(?P<hour>\d{1,2}):(?P<minute>\d{2})(?::(?P<second>\d{2}(?:[.,]\d+|:\d{3})?))?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?"  # am or p.m.
    r"\s*(?:(?P<zone>Z|[A-Z]{3,4})"  # a zone such as CET, or else an offset such as +01:00
    r"|(?:UTC|GMT)?(?P<sign>[+-])(?P<offset_hours>\d{1,2})(?::?(?P<offset_minutes>\d{2}))?"
    r"(?: (?:UTC|GMT|[A-Z]{2,3}T)$)?)?"  # Go repeats the offset as a name, as in +0100 CET.
    r"(?:\s*\([^()]*\)|\s*\[[\w/+-]+\]|\s+[A-Z]+/[A-Z_/-]+)?"  # (CET) or [Europe/Paris]
    r"(?=\s|$)",
    re.IGNORECASE,
)

# Each of these matches a date and a time without colons. The `rest` may be am, pm or a zone.
_DATE = r"(?P<date>(?:\w+\.?,? )?\w+[-/. ]+\w+[-/., ]+\d+\.?|(?:19|20)\d{6})"
_REST = r"(?P<rest> ?[A-Z+-].*)?"
_TIMES_WITHOUT_COLONS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        # 3.4.2025 18.40, 03-APR-25 06.40.00.000 PM and 3/4/2025 18h40
        rf"{_DATE}(?:[,T\s]+(?:klo?\.? )?|-)(?P<hour>\d\d?)[.h](?P<minute>\d\d)"
        rf"(?:\.(?P<second>\d\d(?:[.,]\d+)?))?{_REST}",
        # 2025-04-03 1840 and 20250403T184000Z. In "Thu Apr 3 2025" the year is no time.
        r"(?P<date>\d{4}[-/.]?\d\d[-/.]?\d\d|\d\d?[-/. ]\w+[-/. ]\d{4})[T_ ]"
        rf"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d(?:\.\d+)?)?{_REST}",
        # 20250403184000
        r"(?P<date>(?:19|20)\d{6})(?P<hour>[01]\d|2[0-3])(?P<minute>[0-5]\d)(?P<second>[0-5]\d)?",
        # 3/4/2025 6 pm
        rf"{_DATE}[,\s]+(?P<hour>\d\d?)(?P<rest> ?[ap]\.?m\.?)",
    )
]
# Text that matches either of these is not worth trying with those patterns, and nor is a remark.
_COLON_OF_TIME = re.compile(r":(?<![+-]\d\d:)")  # The colon in +01:00 is an offset's.
_OTHER_NUMBER = re.compile(r"\d+\.\d+|\d{1,11}|\d{13}|\d{15,}")
_LONGEST_MOMENT = 60

# A program that has no type for a time alone puts it on the first day of its calendar.
_FIRST_DAY_OF_CALENDAR = re.compile(
    r"1899[-/]12[-/]3[01]|(12/3[01]|3[01][/.]12)[/.]1899|1900[-/]01[-/]01|0?1[/.]0?1[/.]1900"
)

# This matches Excel's count of days, from 1954 to 2119. A fraction is the time of day.
SERIAL_DATE = re.compile(r"([2-7]\d{4})(?:[.,]\d+)?")
# This matches a Unix time from 2001 to 2065. The first ten digits are the whole seconds.
_UNIX_TIME = re.compile(
    r"(?P<seconds>[12]\d{9})(?P<finer>(?:\d{3}){0,3})(?:[.,](?P<decimals>\d+))?"
)
# Programs print a large float in this way. Excel's 1.74E+12 is left out, since it has lost digits.
_UNIX_TIME_WITH_EXPONENT = re.compile(r"[12]\.\d+(?:e\+?|E)(?:0?9|12|15|18)")
# .NET writes a Unix time in JSON as /Date(1743705600000)/.
_DOT_NET_DATE = re.compile(r"\\?/Date\((\d{13})(?:[+-]\d{4})?\)\\?/")


class Clock(NamedTuple):
    """A time of day, as the local clock showed it."""

    seconds: float  # The seconds since midnight.
    offset: float | None  # The seconds by which the clock is ahead of UTC, if the cell tells.


def clock_of(cell: object) -> Clock | None:
    """Return the time of day in a cell, with or without a date, or None if the cell has none."""
    if isinstance(cell, datetime.timedelta):
        return Clock(cell.total_seconds(), offset=None)
    if isinstance(cell, datetime.datetime | datetime.time):
        seconds = _in_seconds(cell.hour, cell.minute, cell.second) + cell.microsecond / 1e6
        offset = cell.utcoffset()
        return Clock(seconds, None if offset is None else offset.total_seconds())

    text = _in_usual_form(cell)
    if ":" in text and (match := _TIME.search(text)):
        return _written_clock(match)
    if SERIAL_DATE.fullmatch(text) and not text.isdecimal():
        fraction_of_day = float(text.replace(",", ".")) % 1
        return Clock(round(fraction_of_day * _SECONDS_PER_DAY), offset=None)
    if unix_time := unix_days_and_seconds(text):
        _, seconds = unix_time
        return Clock(seconds, offset=0.0)
    return None


def is_clock(cell: object) -> bool:
    """Say whether a cell holds a time of day without a date, as "1899-12-30 18:40" does too."""
    if isinstance(cell, datetime.time | datetime.timedelta):
        return True
    text = unicodedata.normalize("NFKC", str(cell)).strip()
    if _FIRST_DAY_OF_CALENDAR.match(text):
        clock = clock_of(cell)
        return clock is not None and clock.seconds > 0  # At midnight, the cell stands for never.
    return bool(_TIME.fullmatch(text))


def without_time(cell: object) -> str:
    """Return a cell's text without its time of day and its zone. A number stays as it is."""
    text = _in_usual_form(cell)
    return _TIME.sub("", text) if ":" in text else text


def unix_days_and_seconds(text: str) -> tuple[int, float] | None:
    """Return the days since 1970 and the seconds since midnight, if the text is a Unix time."""
    if _UNIX_TIME_WITH_EXPONENT.fullmatch(text):
        text = f"{Decimal(text):f}"
    elif match := _DOT_NET_DATE.fullmatch(text):
        text = match[1]
    match = _UNIX_TIME.fullmatch(text)
    if match is None:
        return None
    days, whole_seconds = divmod(int(match["seconds"]), _SECONDS_PER_DAY)
    fraction = float(f"0.{match['finer']}{match['decimals'] or ''}")
    return days, whole_seconds + fraction


def _in_usual_form(cell: object) -> str:
    """Return a cell's text with colons in its time of day, and without brackets around it."""
    text = unicodedata.normalize("NFKC", str(cell)).strip()
    if text.startswith("[") and text.endswith("]"):  # A web server's log has these brackets.
        text = text[1:-1]
    if _COLON_OF_TIME.search(text) or _OTHER_NUMBER.fullmatch(text) or len(text) > _LONGEST_MOMENT:
        return text
    for pattern in _TIMES_WITHOUT_COLONS:
        if match := pattern.fullmatch(text):
            parts = match.groupdict()
            minute = parts.get("minute") or "00"
            second = parts.get("second") or "00"
            return f"{parts['date']} {parts['hour']}:{minute}:{second}{parts.get('rest') or ''}"
    return text


def _written_clock(match: re.Match[str]) -> Clock | None:
    """Return the time in a match of `_TIME`, or None if no clock shows that time."""
    hour = int(match["hour"])
    if match["half"]:
        hour %= 12  # 12 am is midnight, and 12 pm is noon.
        if match["half"].lower() == "p":
            hour += 12
    minute = int(match["minute"])
    second = float((match["second"] or "0").replace(",", ".").replace(":", "."))
    # Both 24:00 and a leap second are allowed.
    if hour * 60 + minute > 24 * 60 or minute > 59 or second >= 61:
        return None
    return Clock(_in_seconds(hour, minute, second), _utc_offset(match))


def _utc_offset(match: re.Match[str]) -> float | None:
    """Return the seconds ahead of UTC in a match of `_TIME`. A zone such as CST gives None."""
    if match["sign"]:
        offset = _in_seconds(int(match["offset_hours"]), int(match["offset_minutes"] or 0), 0.0)
        return offset if match["sign"] == "+" else -offset
    zone = (match["zone"] or "").upper()
    return 0.0 if zone in ("Z", "UTC", "GMT") else None


def _in_seconds(hours: int, minutes: int, seconds: float) -> float:
    return 3600 * hours + 60 * minutes + seconds
