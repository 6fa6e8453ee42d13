"""Leaving out the rows of a table of visits that lack a start or an end.

Such a row is seldom a mistake. It may be a footer, a job that never left the queue, or a visit that
was still going on when the table was made. Each kind is counted under its own reason.
"""

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.columns import Cell, Column
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.jobs import lists_jobs, unfinished_jobs
from rm_gym.backtesting.exports.spellings import REQUEST_PHRASES
from rm_gym.backtesting.exports.wording import has_phrase, words_of
from rm_gym.files.cells import folded, has_digit, is_missing
from rm_gym.support.arrays import Bools

# Slurm writes "Unknown" for a moment that is yet to come, and "None" for one that never came.
_WORDS_FOR_NO_MOMENT = ("unknown", "none")
_NUMBERS_FOR_NO_END = (0.0, -1.0)


def leave_out_rows_without_times(export: Export, start_is_end: bool) -> None:
    """Leave out footers, and the visits that never started or have not ended.

    `start_is_end` says that the column with the role "start" holds the ends.
    """
    start = export.column("start")
    if start_is_end:
        export.leave_out(_has_no_end(start), "that have not ended")
    is_blank_start = start.mapped(_is_blank, bool)
    never_started = start.mapped(_says_no_moment, bool)
    # In other tables, a row with an empty start may be a real visit, so it is left to be bad.
    if lists_jobs(export) or _tells_when_requested(export):
        never_started |= is_blank_start
    export.leave_out(never_started, "that never started")

    is_footer = ~start.mapped(has_digit, bool)
    if "end" in export.roles:
        end = export.column("end")
        export.leave_out(is_footer & ~end.mapped(has_digit, bool), "without a time")
        export.leave_out(_has_no_end(end, start), "that have not ended")
    else:
        export.leave_out(is_footer & ~is_blank_start, "without a time")
        export.leave_out(unfinished_jobs(export), "that have not ended")
        export.leave_out(export.column("duration").mapped(_is_blank, bool), "without a duration")


def _tells_when_requested(export: Export) -> bool:
    """Say whether another column has the time of a request, which then need not have started."""
    other_words = [words_of(export.headers[index]) for index in export.unused()]
    return any(
        has_phrase(words, REQUEST_PHRASES) and has_phrase(words, ["time", "timestamp", "at"])
        for words in other_words
    )


def _has_no_end(end: Column, start: Column | None = None) -> Bools:
    """Return which rows have an empty end, or one that stands for never, such as 9999-12-31."""
    if kinds.holds_plain_numbers(end):
        is_placeholder = np.isin(end.mapped(kinds.rough_number), _NUMBERS_FOR_NO_END)
    elif kinds.holds_clocks(end):
        is_placeholder = np.zeros(len(end.codes), np.bool_)
    else:
        is_placeholder = end.mapped(kinds.is_no_date, bool)
        if start is not None and is_placeholder.any():
            # If the start is such a date too, then the dates are at fault, and the row is bad.
            is_placeholder &= ~start.mapped(kinds.is_no_date, bool)
    has_no_end: Bools = is_placeholder | end.mapped(_is_blank, bool)
    return has_no_end


def _says_no_moment(cell: Cell) -> bool:
    return not has_digit(cell) and folded(cell) in _WORDS_FOR_NO_MOMENT


def _is_blank(cell: Cell) -> bool:
    return not has_digit(cell) and (is_missing(cell) or _says_no_moment(cell))
