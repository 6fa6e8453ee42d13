"""Reading starts and ends that are plain numbers, which count time from some origin.

One cell cannot tell what such a number means. 45750 is a day in 2025 to a spreadsheet, and it is
also the 45,750th second of a trace. The whole column tells: dates lie within some years of each
other, whereas a trace runs up from near 0. Numbers that are not dates need a unit. In that unit
they are Unix times if they are large enough, and otherwise they count from the start of the trace.
"""

import datetime

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.columns import Cell
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.moments import Moments
from rm_gym.backtesting.exports.parsing import SECONDS_PER_DAY, read_numbers
from rm_gym.backtesting.exports.time_units import (
    UNITS,
    TimeUnit,
    given_unit,
    unit_in_heading,
)
from rm_gym.backtesting.exports.wording import words_of
from rm_gym.files.clocks import SERIAL_DATE, unix_days_and_seconds
from rm_gym.files.dates import UNIX_EPOCH, days_of
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import Caution, InputError, shown
from rm_gym.support.limits import LARGEST_VALUE

FIRST_DAY_OF_TRACE = datetime.date(2001, 1, 1)

_SECONDS_PER_YEAR = 365.25 * SECONDS_PER_DAY
_LONGEST_TRACE = 10 * _SECONDS_PER_YEAR  # A larger number of seconds is a Unix time.
_LATEST_UNIX_TIME = 130 * _SECONDS_PER_YEAR

# Numbers are dates if this share of a sample are, and if those lie within so many days.
_SAMPLED_ROWS = 100
_LEAST_SHARE_OF_DATES = 0.9
_MOST_DAYS_SPANNED = 25 * 366


def starts_need_unit(export: Export, has_plain_durations: bool) -> bool:
    """Say whether the starts are numbers in a unit of time, as opposed to dates in any form.

    The user is told if the numbers could be either.
    """
    if not kinds.holds_plain_numbers(export.column("start")):
        return False
    sample = _sample_of_starts(export)
    if not _look_like_dates(sample):
        return True
    middle_cell = sample[len(sample) // 2]
    is_serial = bool(SERIAL_DATE.fullmatch(str(middle_cell).strip()))
    heading_unit = unit_in_heading(export.heading("start"))
    unit = heading_unit or given_unit(export)
    if unit is None or (is_serial and unit == UNITS["d"]):
        if is_serial:
            _note_serial_dates(export, middle_cell)
        return False
    could_be_unix = unix_days_and_seconds(str(middle_cell).strip()) is not None
    if could_be_unix and _is_unix_time(kinds.rough_number(middle_cell) * unit.seconds):
        return True  # The unit and the size of the numbers say the same.

    as_date = f"{shown(export.heading('start'))} has the number {middle_cell}"
    if heading_unit is None and has_plain_durations and not is_serial:
        export.notes.append(
            Caution(
                f"{as_date}, which was read as a moment on {_date_of(middle_cell)}. --time-unit "
                "was used only for the durations."
            )
        )
        return False
    export.notes.append(
        Caution(
            f"{as_date}, which was read as {unit.name}, though it could be a moment on "
            f"{_date_of(middle_cell)}. If it is, name no unit for this column."
        )
    )
    return True


def _sample_of_starts(export: Export) -> list[Cell]:
    """Return the starts of some evenly spaced live rows, from the smallest number up."""
    column = export.column("start")
    live_rows = np.flatnonzero(export.live)
    step = max(len(live_rows) // _SAMPLED_ROWS, 1)
    cells = [column.cell(row) for row in live_rows[::step]]
    # Among dates, a 0 stands for none.
    return sorted((cell for cell in cells if kinds.rough_number(cell) > 0), key=kinds.rough_number)


def _look_like_dates(sample: list[Cell]) -> bool:
    """Say whether nearly all of some sorted numbers can be dates, and lie as close as dates do."""
    days = [readings["ymd"] for readings in map(days_of, sample) if "ymd" in readings]
    if not days or len(days) < _LEAST_SHARE_OF_DATES * len(sample):
        return False
    early, late = np.quantile(days, [0.05, 0.95], method="nearest")
    return bool(late - early <= _MOST_DAYS_SPANNED)


def _date_of(cell: Cell) -> datetime.date:
    return datetime.date.fromordinal(days_of(cell).get("ymd", UNIX_EPOCH))


def _is_unix_time(seconds: float) -> bool:
    return _LONGEST_TRACE <= seconds <= _LATEST_UNIX_TIME


def _note_serial_dates(export: Export, example: Cell) -> None:
    """Tell the user that numbers were read as a spreadsheet's dates."""
    heading = export.heading("start")
    note = (
        f"{shown(heading)} was read as a spreadsheet's dates, so {example} is on "
        f"{_date_of(example)}. If it counts seconds since a trace began, give --time-unit s."
    )
    is_headed_as_date = not {"date", "datetime", "day"}.isdisjoint(words_of(heading))
    export.notes.append(note if is_headed_as_date else Caution(note))


def read_seconds(export: Export, role: str, unit: TimeUnit) -> Floats:
    """Return the seconds that the numbers in the column "start" or "end" count."""
    numbers: Floats = export.column(role).mapped(kinds.rough_number)
    # A count of nanoseconds can exceed what `read_numbers` allows, but it has no decimal mark.
    if not (numbers > LARGEST_VALUE).any():
        numbers = read_numbers(export, export.roles[role])
    export.mark_bad(role, np.isnan(numbers), f"is no number of {unit.name}; fill it in")
    return numbers * unit.seconds


def are_unix_times(export: Export, start_seconds: Floats, unit: TimeUnit) -> bool:
    """Say whether the starts count from 1970 or from a trace's start, and tell the user which."""
    typical = float(np.median(start_seconds[export.live])) if export.live.any() else 0.0
    heading = shown(export.heading("start"))
    if typical > _LATEST_UNIX_TIME:
        raise InputError(
            f"{export.table.place}: in {unit.name}, {heading} counts "
            f"{typical / _SECONDS_PER_YEAR:,.0f} years. Give a smaller unit, as in --time-unit ms."
        )
    if _is_unix_time(typical):
        export.notes.append(f"{heading} counts {unit.name} since 1970.")
        return True
    export.notes.append(
        f"{heading} counts {unit.name} from the start of the trace, whose first day is called "
        f"{FIRST_DAY_OF_TRACE}. Its days have no weekends."
    )
    return False


def counted_moments(export: Export, role: str, seconds: Floats, is_unix: bool) -> Moments:
    """Return the moments that lie so many seconds after 1970, or after the start of the trace."""
    if is_unix:
        first_day = UNIX_EPOCH
        offset = 0.0
        is_plausible = (seconds >= _LONGEST_TRACE) & (seconds <= _LATEST_UNIX_TIME)
    else:
        first_day = FIRST_DAY_OF_TRACE.toordinal()
        offset = np.nan
        is_plausible = np.abs(seconds) <= _LATEST_UNIX_TIME
    export.mark_bad(role, ~is_plausible, "is many years from the other rows; correct it")
    return Moments(first_day * SECONDS_PER_DAY + seconds, np.full(len(seconds), offset))
