"""The columns of a table that tell a time, and so could be the start or the end of a visit.

A time of day without a date is joined with the date that belongs to it, so each `TimeColumn` has
one or two parts. Its values are read in only a sample of the rows, without any check. That is
enough to compare columns, and takes no longer for a long table than for a short one.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.columns import Column
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.parsing import (
    SECONDS_PER_DAY,
    date_readings,
    days_by_row,
    seconds_since_midnight,
)
from rm_gym.backtesting.exports.spellings import (
    DURATION_PHRASES,
    END_PHRASES,
    RECORD_WORDS,
    REQUEST_PHRASES,
    START_PHRASES,
    TIME_WORDS,
    VISIT_HEADINGS,
)
from rm_gym.backtesting.exports.wording import has_phrase, words_of
from rm_gym.files.cells import has_digit
from rm_gym.files.clocks import clock_of
from rm_gym.files.dates import days_of
from rm_gym.files.headings import columns_spelt_as
from rm_gym.support.arrays import Floats, Ints

_SAMPLED_ROWS = 400
_NEARLY_ALL = 0.9
_MOSTLY_FILLED = 0.75
_EVENT_PHRASES = (*START_PHRASES, *END_PHRASES, *REQUEST_PHRASES)

# A moment is a date with a time of day, and a clock is a time of day that has no date anywhere.
Form = Literal["moments", "dates", "clocks", "numbers"]


class TimeColumn(NamedTuple):
    """A column that tells a time, or a column of dates together with one of times of day."""

    parts: tuple[int, ...]  # The indices of the columns, with the date first.
    form: Form
    seconds: Floats  # [sampled row] From day 0 of `toordinal`. Numbers are as they are written.
    words: list[str]  # The words of the heading, without those of a borrowed date.
    borrows_date: bool = False  # Whether the date is not its own, as a column "date" is not.

    @property
    def own_parts(self) -> tuple[int, ...]:
        """The parts without a borrowed date."""
        return self.parts[1:] if self.borrows_date else self.parts

    @property
    def days(self) -> Floats:
        """The day of each sampled row."""
        return np.floor(self.seconds / SECONDS_PER_DAY)

    @property
    def is_dated(self) -> bool:
        """Whether the values have dates, with or without times of day."""
        return self.form in ("moments", "dates")

    @property
    def is_mostly_filled(self) -> bool:
        """Whether most rows have a value, unlike in a column of cancellations."""
        return bool(np.isfinite(self.seconds).mean() > _MOSTLY_FILLED)

    @property
    def varies(self) -> bool:
        """Whether there are several values, unlike in a column of when the table was made."""
        return len(np.unique(self.seconds)) > 1

    def heading(self, export: Export, with_borrowed_date: bool = True) -> str:
        """Return what `--column` takes to mean this column, such as "Date+Time"."""
        parts = self.parts if with_borrowed_date else self.own_parts
        return "+".join(export.headers[index] for index in parts)


def sampled_rows(export: Export) -> Ints:
    """Return the rows in which columns are compared, which are spread over the whole table."""
    num_rows = len(export.row_numbers)
    return np.linspace(0, num_rows - 1, min(num_rows, _SAMPLED_ROWS)).astype(np.int64)


def sampled_numbers(export: Export, index: int) -> Floats:
    """Return a column's number in each sampled row, or NaN. Either decimal mark will do."""
    return export.columns[index].select(sampled_rows(export)).mapped(kinds.rough_number)


def find_time_columns(export: Export) -> list[TimeColumn]:
    """Return those of the free columns, and of a named start or end, that tell a time."""
    named = [export.roles[role] for role in ("start", "end") if role in export.roles]
    rows = sampled_rows(export)
    samples = {
        index: export.columns[index].select(rows)
        for index in sorted({*export.unused(), *export.filters, *named})
        if index in named or not _is_worded_as_duration(export, index)
    }
    numbers = [
        index
        for index, sample in samples.items()
        if _holds_plain_numbers(export, sample, index, is_named=index in named)
    ]
    others = [index for index in samples if index not in numbers]
    clocks = [index for index in others if kinds.holds_clocks(samples[index])]
    dates = [index for index in others if index not in clocks and _holds_dates(export, index)]
    if not dates:
        # Only now, since a number that is an id can look like a Unix time too.
        dates = [index for index in others if _holds_unix_times(samples[index])]
    dated = _dated_columns(export, {index: samples[index] for index in dates})
    found = _with_dates(export, {index: samples[index] for index in clocks}, dated, named)
    joined_dates = {column.parts[0] for column in found if not column.borrows_date}
    found += [column for index, column in dated.items() if index not in joined_dates]
    found += [as_plain_numbers(export, index) for index in numbers]
    return sorted(found, key=lambda column: column.parts[-1])


def as_plain_numbers(export: Export, index: int) -> TimeColumn:
    """Return any column of numbers as one that counts time."""
    words = words_of(export.headers[index])
    return TimeColumn((index,), "numbers", sampled_numbers(export, index), words)


def _is_worded_as_duration(export: Export, index: int) -> bool:
    """Say whether a column holds spans of time, although they may look like times of day."""
    column = export.columns[index]
    heading = export.headers[index]
    is_usual = bool(columns_spelt_as([heading], VISIT_HEADINGS["duration"]))
    is_worded = is_usual or has_phrase(words_of(heading), DURATION_PHRASES)
    if not is_worded or kinds.holds_written_dates(column):
        return False
    # A "connection time" is a start, unless another column is.
    starts = columns_spelt_as(export.headers, VISIT_HEADINGS["start"])
    if index not in starts or not (kinds.holds_clocks(column) or kinds.holds_dates(column)):
        return True
    return any(kinds.has_any_time_of_day(export.columns[one]) for one in starts if one != index)


def _names_a_time(heading: str) -> bool:
    """Say whether a heading is that of a time, even above numbers.

    "start", "job_start_ms" and "timestamp" are, but "start station id" and "meter start" are not.
    """
    words = words_of(heading)
    if " ".join(words) in _EVENT_PHRASES or words in (["time"], ["timestamp"], ["ts"], ["t"]):
        return True
    if not words or words[-1] not in TIME_WORDS or words[-1] in ("day", "hour"):
        return False
    # The "in" of "speed in seconds" is no arrival.
    other_words = [word for word in words if word not in (*TIME_WORDS, "in")]
    if not other_words:
        return any(word in ("time", "timestamp", "datetime", "date", "ts") for word in words)
    is_event = has_phrase(other_words[-2:], _EVENT_PHRASES) and "of" not in other_words
    return is_event or words[-1] == "timestamp"


def _holds_plain_numbers(export: Export, sample: Column, index: int, is_named: bool) -> bool:
    """Say whether a column holds times as numbers that are not Unix times or serial dates."""
    is_time = is_named or _names_a_time(export.headers[index])
    if not is_time or not kinds.holds_plain_numbers(sample):
        return False
    cells = [cell for cell in sample.distinct if has_digit(cell) and not kinds.is_no_date(cell)]
    num_dates = sum(1 for cell in cells if days_of(cell))
    return export.options.time_unit is not None or num_dates < _NEARLY_ALL * len(cells)


def _holds_dates(export: Export, index: int) -> bool:
    """Say whether a column holds dates. A number such as 45750 can just as well be an amount."""
    column = export.columns[index]
    if not kinds.holds_dates(column):
        return False
    if not kinds.holds_numbers(column) or index in export.roles.values():
        return True
    usual = [*VISIT_HEADINGS["start"], *VISIT_HEADINGS["end"], "day"]
    heading = export.headers[index]
    return _names_a_time(heading) or bool(columns_spelt_as([heading], usual))


def _holds_unix_times(sample: Column) -> bool:
    """Say whether a column has numbers that are dates in UTC, unlike a spreadsheet's numbers."""
    if not kinds.holds_dates(sample):
        return False
    return any(clock is not None and clock.offset == 0 for clock in map(clock_of, sample.distinct))


def _dated_columns(export: Export, samples: dict[int, Column]) -> dict[int, TimeColumn]:
    """Read the samples of the columns of dates, as the columns themselves would be read."""
    readings = date_readings(list(samples.values()), export.options.date_order)
    columns = {}
    for (index, sample), dates in zip(samples.items(), readings, strict=True):
        days = days_by_row(sample, dates)
        times = np.nan_to_num(sample.mapped(seconds_since_midnight))
        columns[index] = TimeColumn(
            parts=(index,),
            form="moments" if times.any() else "dates",
            seconds=days * SECONDS_PER_DAY + times,
            words=words_of(export.headers[index]),
        )
    return columns


def _with_dates(
    export: Export, clocks: dict[int, Column], dated: dict[int, TimeColumn], named: Sequence[int]
) -> list[TimeColumn]:
    """Join each column of times of day with its date."""
    own_dates = _own_dates(export, [index for index in clocks if index not in named], dated, named)
    borrowed = {_date_to_borrow(export, one, dated) for one in clocks if one not in own_dates}
    # A "date" that serves two times of day belongs to neither, unlike a "start date".
    shared = [
        date
        for date in dated
        if date in borrowed and not has_phrase(dated[date].words, _EVENT_PHRASES)
    ]
    columns = []
    for index, sample in clocks.items():
        times = sample.mapped(seconds_since_midnight)
        words = words_of(export.headers[index])
        date = own_dates.get(index, _date_to_borrow(export, index, dated))
        if date is None:
            columns.append(TimeColumn((index,), "clocks", times, words))
            continue
        seconds = dated[date].days * SECONDS_PER_DAY + times
        is_own = index in own_dates and date not in shared
        if is_own:
            words = [*dated[date].words, *words]
        columns.append(TimeColumn((date, index), "moments", seconds, words, not is_own))
    return columns


def _own_dates(
    export: Export, clocks: list[int], dated: dict[int, TimeColumn], named: Sequence[int]
) -> dict[int, int]:
    """Return the column of dates that belongs to each column of times of day, where one does.

    The two have headings of the same role, as "Start Date" and "Start Time" do. Failing that, they
    share a word that no other date has, or the date has no time itself and is just to the left.
    """
    own_dates: dict[int, int] = {}
    for role in ("start", "end"):
        headed = columns_spelt_as(export.headers, VISIT_HEADINGS[role])
        headed_clocks = [index for index in headed if index in clocks]
        headed_dates = [index for index in headed if index in dated and index not in named]
        if headed_clocks and headed_dates:
            own_dates[headed_clocks[0]] = headed_dates[0]
    for clock in clocks:
        free = [
            index
            for index, column in dated.items()
            if column.form == "dates" and index not in (*own_dates.values(), *named)
        ]
        if clock in own_dates or not free:
            continue
        words = set(words_of(export.headers[clock])).difference(TIME_WORDS)
        shared = [len(words.intersection(dated[index].words)) for index in free]
        if max(shared) > 0 and shared.count(max(shared)) == 1:
            own_dates[clock] = free[shared.index(max(shared))]
        elif clock - 1 in free and not _has_event_words(dated[clock - 1], words):
            own_dates[clock] = clock - 1
    return own_dates


def _has_event_words(date: TimeColumn, clock_words: set[str]) -> bool:
    """Say whether a date and a time each name an event, as "Created" and "Start Time" do."""
    return has_phrase(date.words, _EVENT_PHRASES) and has_phrase([*clock_words], _EVENT_PHRASES)


def _date_to_borrow(export: Export, clock: int, dated: dict[int, TimeColumn]) -> int | None:
    """Return the date for a time of day without its own: the start's, a "date", or the nearest."""
    if export.roles.get("start") in dated:
        return export.roles["start"]
    for index in columns_spelt_as(export.headers, [*VISIT_HEADINGS["start"], "date", "day"]):
        if index in dated:
            return index
    # A date on the left is likelier than any on the right.
    of_visit = [index for index in dated if not has_phrase(dated[index].words, RECORD_WORDS)]
    return min(of_visit, key=lambda index: (index > clock, abs(index - clock)), default=None)
