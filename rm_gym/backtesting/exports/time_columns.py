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
from rm_gym.backtesting.exports.parsing import SECONDS_PER_DAY, seconds_since_midnight
from rm_gym.backtesting.exports.spellings import (
    DURATION_PHRASES,
    END_PHRASES,
    REQUEST_PHRASES,
    START_PHRASES,
    TIME_WORDS,
    VISIT_HEADINGS,
)
from rm_gym.backtesting.exports.wording import has_phrase, words_of
from rm_gym.files.cells import has_digit
from rm_gym.files.clocks import clock_of
from rm_gym.files.dates import read_dates
from rm_gym.files.headings import columns_spelt_as
from rm_gym.support.arrays import Floats, Ints

_SAMPLED_ROWS = 400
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

    def heading(self, export: Export) -> str:
        """Return what `--column` takes to mean this column, such as "Date+Time"."""
        return "+".join(export.headers[index] for index in self.parts)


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
    others = {index: sample for index, sample in samples.items() if index not in numbers}
    clocks = [index for index, sample in others.items() if kinds.holds_clocks(sample)]
    dated = _dated_columns(
        export, {index: sample for index, sample in others.items() if _holds_dates(export, index)}
    )
    found = _with_dates(export, {index: samples[index] for index in clocks}, dated, named)
    joined_dates = {column.parts[0] for column in found if not column.borrows_date}
    found += [column for index, column in dated.items() if index not in joined_dates]
    for index in numbers:
        values = sampled_numbers(export, index)
        found.append(TimeColumn((index,), "numbers", values, words_of(export.headers[index])))
    return sorted(found, key=lambda column: column.parts[-1])


def _is_worded_as_duration(export: Export, index: int) -> bool:
    """Say whether a column holds spans of time, although they may look like times of day."""
    is_worded = has_phrase(words_of(export.headers[index]), DURATION_PHRASES)
    # A "connection time" can be a moment as well as a span.
    return is_worded and not kinds.holds_written_dates(export.columns[index])


def _names_a_time(heading: str) -> bool:
    """Say whether a heading is that of a time, even above numbers.

    "start", "job_start_ms" and "timestamp" are, but "start station id" and "meter start" are not.
    """
    words = words_of(heading)
    if " ".join(words) in _EVENT_PHRASES or words in (["time"], ["timestamp"], ["ts"], ["t"]):
        return True
    if not words or words[-1] not in TIME_WORDS or words[-1] in ("day", "hour"):
        return False
    other_words = [word for word in words if word not in TIME_WORDS]
    if not other_words:
        return any(word in ("time", "timestamp", "datetime", "date", "ts") for word in words)
    return has_phrase(other_words[-2:], _EVENT_PHRASES) or words[-1] == "timestamp"


def _holds_plain_numbers(export: Export, sample: Column, index: int, is_named: bool) -> bool:
    """Say whether a column holds times as numbers that are not all Unix times or serial dates."""
    if not (is_named or _names_a_time(export.headers[index])) or not kinds.holds_numbers(sample):
        return False
    cells = [cell for cell in sample.distinct if has_digit(cell) and not kinds.is_no_date(cell)]
    return export.options.time_unit is not None or not read_dates(cells).by_order


def _holds_dates(export: Export, index: int) -> bool:
    """Say whether a column holds dates. A number such as 45750 can just as well be an amount."""
    column = export.columns[index]
    if not kinds.holds_dates(column):
        return False
    if not kinds.holds_numbers(column) or index in export.roles.values():
        return True
    usual = [*VISIT_HEADINGS["start"], *VISIT_HEADINGS["end"], "day"]
    heading = export.headers[index]
    if _names_a_time(heading) or columns_spelt_as([heading], usual):
        return True
    clocks = [clock_of(cell) for cell in column.distinct[:_SAMPLED_ROWS]]
    return any(clock is not None and clock.offset is not None for clock in clocks)  # Unix times.


def _dated_columns(export: Export, samples: dict[int, Column]) -> dict[int, TimeColumn]:
    """Read the samples of the columns of dates, together if one order of day and month fits all."""
    order = export.options.date_order
    cells = {
        index: [cell for cell in sample.distinct if not kinds.is_no_date(cell)]
        for index, sample in samples.items()
    }
    all_cells = [cell for column_cells in cells.values() for cell in column_cells]
    together = read_dates(all_cells, order, skip_others=True)
    columns = {}
    for index, sample in samples.items():
        dates = together if together.by_order else read_dates(cells[index], order, skip_others=True)
        day_by_cell = next(iter(dates.by_order.values()), {})
        days = np.array([day_by_cell.get(cell, np.nan) for cell in sample.distinct])[sample.codes]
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
    """Join each column of times of day with its date. A date is the own of only one of them."""
    own_dates = _own_dates(export, [index for index in clocks if index not in named], dated, named)
    columns = []
    for index, sample in clocks.items():
        times = sample.mapped(seconds_since_midnight)
        words = words_of(export.headers[index])
        date = own_dates.get(index, _date_to_borrow(export, index, dated))
        if date is None:
            columns.append(TimeColumn((index,), "clocks", times, words))
            continue
        seconds = dated[date].days * SECONDS_PER_DAY + times
        is_own = index in own_dates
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
    return min(dated, key=lambda index: (index > clock, abs(index - clock)), default=None)
