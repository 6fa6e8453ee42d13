"""Choosing the episodes between the user's `start` and `end`, and noting gaps between episodes.

Days are counted as by `datetime.date.toordinal`. In this file, `dates` are the first days of the
episodes that have rows, in order, and `window` is the number of days in an episode.
"""

import datetime

import numpy as np

from rm_gym.backtesting.exports.options import DateLike, TableOptions
from rm_gym.files.dates import Day, read_dates
from rm_gym.support.arrays import Ints
from rm_gym.support.errors import Caution, InputError, counted, first_few, shown

_MOST_DATES_LISTED = 5


def start_and_end_days(options: TableOptions) -> tuple[Day | None, Day | None]:
    """Return the options `start` and `end` as days, with None for one that was not given."""
    start = _parse_day("start (--from)", options.start, options.date_order)
    end = _parse_day("end (--to)", options.end, options.date_order)
    return start, end


def _parse_day(option: str, date: DateLike | None, order: str | None) -> Day | None:
    if date is None:
        return None
    parsed = read_dates([date], order)
    if not parsed.by_order or parsed.doubt():
        raise InputError(f"{option} is {shown(date)}; write a date as 2026-01-31.")
    return parsed.day_by_cell[date]


def episodes_within(dates: Ints, window: int, start: Day | None, end: Day | None) -> range:
    """Return the positions of the episodes that lie wholly between two days, both included."""
    last_days = dates + window - 1
    first = 0 if start is None else int(np.searchsorted(dates, start))
    stop = len(dates) if end is None else int(np.searchsorted(last_days, end, side="right"))
    if first >= stop:
        table_begins = datetime.date.fromordinal(dates[0])
        table_ends = datetime.date.fromordinal(last_days[-1])
        raise InputError(
            f"No whole episode lies within --from and --to. The table's run from {table_begins} to "
            f"{table_ends}; choose dates in there."
        )
    return range(first, stop)


def empty_episode_cautions(dates: Ints, window: int) -> list[str]:
    """Return a caution if any episode between the first and the last has no rows."""
    empty_days = np.setdiff1d(np.arange(dates[0], dates[-1], window), dates)
    if not len(empty_days):
        return []
    empty_dates = [str(datetime.date.fromordinal(day)) for day in empty_days]
    return [
        Caution(
            f"No rows fall in {counted(len(empty_dates), 'episode')} "
            f"({first_few(empty_dates, _MOST_DATES_LISTED)}). Empty ones are taken as closed, and "
            "count in no mean and no forecast."
        )
    ]
