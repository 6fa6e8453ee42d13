"""Reading a column of an export as numbers, days or times of day.

Each result has one value for each row, with NaN where the row has none. A row whose cell cannot be
read is marked as bad. A doubt about a whole column, such as its decimal mark, is an error at once.
"""

import datetime
import itertools
from collections.abc import Sequence

import numpy as np

from rm_gym.backtesting.exports.columns import Cell, Column
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.kinds import is_no_date, split_sign
from rm_gym.files.cells import is_missing
from rm_gym.files.clocks import clock_of
from rm_gym.files.dates import DateReadings, has_padded_year, read_dates
from rm_gym.files.numbers import ColumnError, NumberReader
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError

SECONDS_PER_DAY = 86_400.0
_LATEST_TIME_OF_DAY = 1 - 1e-6  # A time of 24:00 must not reach the next day.


def read_numbers(export: Export, index: int) -> Floats:
    """Return the number in each row of a column. A span of time is read as a number of days."""
    distinct, codes = export.columns[index]
    reader = NumberReader(export.table, distinct, export.options.decimal)
    _, first_rows = np.unique(codes, return_index=True)
    row_numbers = export.row_numbers[first_rows].tolist()  # [code] where the cell first appears
    values = np.full(len(distinct), np.nan)  # [code]
    fault_by_code: dict[int, str] = {}
    for code, (row_number, cell) in enumerate(zip(row_numbers, distinct, strict=True)):
        if isinstance(cell, datetime.timedelta):
            values[code] = cell / datetime.timedelta(days=1)
        elif not is_missing(cell):
            sign, unsigned = split_sign(cell)
            try:
                values[code] = sign * reader.read(row_number, index, unsigned)
            except ColumnError:
                raise
            except InputError as error:
                fault_by_code[code] = str(error)
    is_bad = np.isin(codes, list(fault_by_code)) & export.live
    if is_bad.any():
        export.mark_bad_with_message(is_bad, fault_by_code[codes[is_bad.argmax()]], index)
    return values[codes]


def read_days(export: Export, roles: Sequence[str]) -> dict[str, Floats]:
    """Return each role's dates as the numbers that `datetime.date.toordinal` gives.

    The columns settle the order of day and month together: 13/02/2026 in one shows that 01/02/2026
    in another is in February. Only if no order fits all columns is each read by itself.
    """
    columns = [export.column(role) for role in roles]
    readings = date_readings(columns, export.options.date_order)
    return {
        role: _checked_days(export, role, dates)
        for role, dates in zip(roles, readings, strict=True)
    }


def date_readings(columns: Sequence[Column], order: str | None) -> list[DateReadings]:
    """Read columns of dates together if one order of day and month fits all, or else each alone."""
    cells = [[cell for cell in column.distinct if not is_no_date(cell)] for column in columns]
    together = read_dates(itertools.chain(*cells), order, skip_others=True)
    if together.by_order:
        return [together] * len(columns)
    return [read_dates(column_cells, order, skip_others=True) for column_cells in cells]


def _checked_days(export: Export, role: str, dates: DateReadings) -> Floats:
    """Return a column's days, provided that `dates` leaves just one way to read them."""
    column = export.column(role)
    cause = _not_a_date(role, export.options.date_order)
    if not dates.by_order:
        has_misfit = column.codes == column.distinct.index(dates.misfit)
        raise InputError(export.message(export.roles[role], has_misfit, cause))
    if doubt := dates.doubt():
        raise InputError(
            f"{export.table.place}: day and month are in doubt in every row: {doubt}. Say "
            "which comes first, with --date-order dmy, mdy or ymd."
        )
    days = days_by_row(column, dates)
    is_filled = ~column.mapped(is_no_date, bool)
    export.mark_bad(role, np.isnan(days) & is_filled, cause)
    is_padded = column.mapped(has_padded_year, bool) & export.live
    if is_padded.any():
        year = datetime.date.fromordinal(int(days[is_padded.argmax()])).year
        remark = f"has no century, so it was read as in {year}, and all such years likewise"
        export.notes.append(export.message(export.roles[role], is_padded, remark))
    return days


def _not_a_date(role: str, order: str | None) -> str:
    """Return the words that follow a cell that is not a date, in a message."""
    if order:
        cause = f"is not a date in the order {order}; write 2026-01-31"
    else:
        cause = "is not a date like the others; write 2026-01-31"
    if role == "cancelled":
        cause += ", the day of the cancellation, or nothing"
    return cause


def days_by_row(column: Column, dates: DateReadings) -> Floats:
    """Return each row's day under the first order that fits, or NaN."""
    return column.mapped(lambda cell: dates.day_by_cell.get(cell, np.nan))


def rough_days(export: Export, index: int) -> Floats:
    """Return a column's days under the first order of day and month that fits, without any check.

    That is enough to compare columns while their roles are being chosen.
    """
    column = export.columns[index]
    (dates,) = date_readings([column], export.options.date_order)
    return days_by_row(column, dates)


def read_times_of_day(export: Export, role: str) -> Floats | None:
    """Return the time of day of a role's dates, as a share of the day: 18:00 is 0.75.

    The times come from a column of their own, such as "booked time", or else from the dates' cells.
    The result is None if they tell nothing, because they are all the same. For "cancelled", where
    there may be just one date, they tell nothing only if they are all midnight.
    """
    time_role = f"{role} time"
    if time_role in export.roles:
        column = export.column(time_role)
        seconds = column.mapped(seconds_since_midnight)
        is_filled = ~column.mapped(is_missing, bool)
        export.mark_bad(time_role, np.isnan(seconds) & is_filled, "is no time of day; write 18:40")
    else:
        seconds = export.column(role).mapped(seconds_since_midnight)
    given = seconds[~np.isnan(seconds)]
    tell_something = given.any() if role == "cancelled" else len(np.unique(given)) > 1
    if not tell_something:
        return None
    shares: Floats = np.minimum(seconds / SECONDS_PER_DAY, _LATEST_TIME_OF_DAY)
    return shares


def seconds_since_midnight(cell: Cell) -> float:
    """Return the time of day in a cell, or NaN if the cell has none."""
    clock = clock_of(cell)
    return np.nan if clock is None else clock.seconds
