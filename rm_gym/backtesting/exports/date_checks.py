"""Looking for two faults in the dates of visits that no single cell shows.

- A date may have a time of day of its own, which contradicts the column of times beside it.
- A table that went through a spreadsheet in another country has the day and the month exchanged in
  those dates where both are 12 or less. A visit from 12 to 13 May then runs from 5 December back to
  13 May, and one from 1 to 2 May lasts from 5 January to 5 February.
"""

import datetime

import numpy as np

from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.joining import day_with_time
from rm_gym.backtesting.exports.moments import read_clocks
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import Caution, counted, shown

_SAME_TIME_SECONDS = 60  # One of two columns may have been rounded to the minute.
_MOST_FIXED_TIMES = 2  # Local midnight in UTC is one time of day in summer, and one in winter.

# An end is odd if it is before its start or more days after it than this.
_MOST_DAYS_OF_USUAL_VISIT = 14
_MOST_DAYS_ONCE_EXCHANGED = 4
_FEWEST_EXCHANGED_ROWS = 3


def check_date_beside_time(export: Export, role: str) -> None:
    """Add a caution if a role's date and its time of day, in two columns, tell different times.

    If the dates all have the same time, such as noon, that time means nothing and is dropped.
    """
    parts = [index for index, use in export.uses.items() if use == role]
    if len(parts) != 2:
        return
    date_index, time_index = parts
    date_seconds = read_clocks(export, date_index).seconds
    has_own_time = (date_seconds > 0) & export.live
    if not has_own_time.any():
        return
    gaps = np.abs(date_seconds - read_clocks(export, time_index).seconds)
    differs = has_own_time & (gaps > _SAME_TIME_SECONDS)
    if not differs.any():
        return
    has_fixed_time = len(np.unique(date_seconds[has_own_time])) <= _MOST_FIXED_TIMES
    if has_fixed_time:
        export.join(parts, role, day_with_time)
    is_date_complete = not has_fixed_time and isinstance(
        export.columns[date_index].cell(differs.argmax()), str
    )
    used_index = date_index if is_date_complete else time_index
    cause = (
        f"has another time of day than {shown(export.headers[time_index])}, as in "
        f"{counted(differs.sum(), 'row')}. The times are those of "
        f"{shown(export.headers[used_index])}"
    )
    export.notes.append(Caution(export.message(date_index, differs, cause)))


def check_exchanged_days_and_months(export: Export, start_days: Floats, end_days: Floats) -> bool:
    """Add a caution if most odd ends would be near their starts, were day and month exchanged.

    Return whether that is so.
    """
    days_apart = end_days - start_days
    is_odd = export.live & ((days_apart < 0) | (days_apart > _MOST_DAYS_OF_USUAL_VISIT))
    starts = start_days[is_odd]
    ends = end_days[is_odd]
    other_starts = _with_day_and_month_exchanged(starts)
    other_ends = _with_day_and_month_exchanged(ends)
    other_gaps = np.array([ends - other_starts, other_ends - starts, other_ends - other_starts])
    is_mended = np.zeros(len(is_odd), np.bool_)
    is_mended[is_odd] = ((other_gaps >= 0) & (other_gaps <= _MOST_DAYS_ONCE_EXCHANGED)).any(axis=0)
    if is_mended.sum() < max(_FEWEST_EXCHANGED_ROWS, is_odd.sum() / 2):
        return False
    note = (
        "Day and month seem to be exchanged in some dates, as in row "
        f"{export.row_numbers[is_mended.argmax()]}. {counted(is_mended.sum(), 'visit')} end before "
        "they start or weeks later, and would last a few days at most if that were undone. The "
        "dates were read as written, so other visits may be on the wrong day too."
    )
    if num_long := int((is_mended & (days_apart > 0)).sum()):
        note += f" The peak use counts {counted(num_long, 'such visit')} for weeks on end."
    note += " A spreadsheet causes this, so get a copy of the table that was never opened in one."
    export.notes.append(Caution(note))
    return True


def _with_day_and_month_exchanged(days: Floats) -> Floats:
    """Return 5 December for 12 May, and NaN for a day such as 13 May."""
    distinct, codes = np.unique(days, return_inverse=True)
    dates = [datetime.date.fromordinal(int(day)) for day in distinct]
    exchanged = [
        date.replace(month=date.day, day=date.month).toordinal() if date.day <= 12 else np.nan
        for date in dates
    ]
    return np.array(exchanged, np.float64)[codes]
