"""Recognising times of day that are written as bare numbers, in a column beside a date.

18:40 may be written as 1840 or 18.40, or as 0.7778 of a day. But 1840 can also count minutes, and
18.40 can be decimal hours. So a column is read as times of day only where that is beyond doubt: its
heading names a time, a column of dates has no times of its own, every cell fits the clock, and
enough cells do that it cannot be chance. Of other numbers, four in ten would have 60 to 99 minutes.
"""

import re
from collections.abc import Callable

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.columns import Cell, Column
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.parsing import SECONDS_PER_DAY, seconds_since_midnight
from rm_gym.backtesting.exports.spellings import BOOKING_HEADINGS, VISIT_HEADINGS
from rm_gym.backtesting.exports.time_units import unit_in_heading
from rm_gym.files.cells import folded, is_missing, text_of
from rm_gym.files.headings import columns_spelt_as, plain_heading
from rm_gym.support.errors import shown

_TIME_HEADINGS = [
    "time",
    *VISIT_HEADINGS["start"],
    *VISIT_HEADINGS["end"],
    *BOOKING_HEADINGS["booked time"],
    *BOOKING_HEADINGS["cancelled time"],
    *BOOKING_HEADINGS["departure time"],
]
# As a number, 0005 becomes 5 and 18.40 becomes 18.4.
_WITHOUT_MARK = re.compile(r"(?P<hour>\d{0,2}?)(?P<minute>\d{1,2})")
_WITH_MARK = re.compile(r"(?P<hour>\d{1,2})(?:[.h](?P<minute>\d{1,2}))?")
_PADDED = re.compile(r"0\d{3}")
_SHARE_OF_DAY = re.compile(r"0(?:[.,]\d+)?")

_MINUTES_OF_OTHER_NUMBERS = ("00", "25", "50")  # Round numbers fit the clock by chance.
_FEWEST_TELLING_CELLS = 10
_SAMPLED_DATES = 60


def spell_out_bare_clocks(export: Export) -> None:
    """Rewrite each column of bare times of day with colons, before any role is assigned."""
    for index in _columns_headed_as_times(export):
        column = export.columns[index]
        if not kinds.holds_plain_numbers(column) and not _has_letter_h(column):
            continue
        clocks = _as_clocks(column)
        if clocks is None or not _has_dates_without_times(export):
            continue
        export.columns[index] = Column(clocks, column.codes)
        cell, clock = max(zip(column.distinct, clocks, strict=True), key=lambda pair: pair[1])
        export.notes.append(
            f"{shown(export.headers[index])} was read as times of day, so {cell} is {clock}."
        )


def _columns_headed_as_times(export: Export) -> list[int]:
    """Return the columns with a usual heading for a time, or named as in "start=Day+Uhrzeit"."""
    named = [
        plain_heading(str(heading).rpartition("+")[2])
        for role, heading in export.options.columns.items()
        if str(heading).count("+") == 1 or plain_heading(role) in _TIME_HEADINGS
    ]
    indices = columns_spelt_as(export.headers, [*_TIME_HEADINGS, *named])
    return [index for index in indices if unit_in_heading(export.headers[index]) is None]


def _has_letter_h(column: Column) -> bool:
    """Say whether a column begins like 18h40."""
    return any("h" in folded(cell) for cell in column.distinct[:2])


def _has_dates_without_times(export: Export) -> bool:
    return any(
        kinds.holds_dates(column)
        and not any(seconds_since_midnight(cell) > 0 for cell in column.distinct[:_SAMPLED_DATES])
        for column in export.columns
    )


def _as_clocks(column: Column) -> list[str] | None:
    """Return each distinct cell with colons, or None unless all are times of day beyond doubt."""
    texts = ["" if is_missing(cell) else text_of(cell) for cell in column.distinct]
    filled = [text for text in texts if text]
    # Two decimals could be the minutes after midnight.
    if all(map(_SHARE_OF_DAY.fullmatch, filled)) and max(map(len, filled)) > len("0.40"):
        return [text and _share_with_colons(text) for text in texts]
    whole_numbers = [text.removesuffix(".0") for text in texts]
    if all(text.isdecimal() for text in whole_numbers if text):
        if max(map(len, whole_numbers)) <= 2:
            return None  # These may be hours.
        return _with_colons(whole_numbers, _WITHOUT_MARK, str.rjust)
    return _with_colons(texts, _WITH_MARK, str.ljust)


def _with_colons(
    texts: list[str], pattern: re.Pattern[str], pad: Callable[[str, int, str], str]
) -> list[str] | None:
    """Return the texts as clocks show them, if all fit the pattern and enough are telling.

    `pad` puts back a zero that the minutes have lost.
    """
    clocks = []
    for text in texts:
        match = pattern.fullmatch(text)
        if text and match is None:
            return None
        if match is None:
            clocks.append("")
            continue
        clock = f"{match['hour']:0>2}:{pad(match['minute'] or '', 2, '0')}"
        if clock > "24:00" or clock[3:] >= "60":
            return None
        clocks.append(clock)
    num_telling = sum(clock[3:] not in _MINUTES_OF_OTHER_NUMBERS for clock in set(clocks) if clock)
    is_marked_as_clock = any(_PADDED.fullmatch(text) or "h" in text for text in texts)
    return clocks if is_marked_as_clock or num_telling >= _FEWEST_TELLING_CELLS else None


def _share_with_colons(cell: Cell) -> str:
    """Return "18:00:00" for 0.75."""
    minutes, seconds = divmod(round(float(cell.replace(",", ".")) * SECONDS_PER_DAY), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
