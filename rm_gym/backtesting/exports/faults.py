"""What the bad rows of a table have in common.

Leaving out bad rows does little harm if they are scattered slips. It does harm if they are of one
kind, since the result is then that of another business: if only the durations of more than a day
cannot be read, it is a cluster without its longest jobs. Rows are of one kind if they are most of
the table, or if those with the same fault share any of these:

- a trait that follows from the fault itself;
- a form of cell that no good row has, as "1-02:00:00" and "12-00:30:00" do beside "02:00:00";
- a word in another column, such as one site, most of whose rows have the fault;
- a period, most of whose rows have the fault.
"""

import datetime
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports.columns import Cell, Column
from rm_gym.backtesting.exports.kinds import is_no_date
from rm_gym.files.cells import has_digit, is_missing, text_of
from rm_gym.files.dates import read_dates
from rm_gym.support.arrays import Bools, Ints
from rm_gym.support.errors import shown

_FEWEST_OF_A_KIND = 5  # Fewer rows than this can be alike by chance.
_MAJORITY = 0.5
_NEARLY_ALL = 0.9
_DIGITS = re.compile(r"\d+")
_LETTERS = re.compile(r"[^\W\d_]+")


class Fault(NamedTuple):
    """Some rows that cannot be right, for one reason."""

    row_numbers: Ints
    message: str  # This quotes the first of the rows.
    column: int | None  # The index of the column whose cells are at fault, if that is known.
    trait: str  # What the reason alone says of the rows, such as "are the longest visits", or "".


class FaultyTable(NamedTuple):
    """What `common_trait` needs to know of a table."""

    headers: Sequence[str]
    columns: Sequence[Column]
    row_numbers: Ints  # [row]
    is_good: Bools  # [row]
    dates: Column | None  # The column that places each row in time.
    date_order: str | None


def common_trait(faults: Sequence[Fault], table: FaultyTable) -> str:
    """Return a sentence on what bad rows have in common, or "" if they seem to be scattered."""
    for fault in sorted(faults, key=lambda fault: -len(fault.row_numbers)):
        if len(fault.row_numbers) < _FEWEST_OF_A_KIND:
            break
        if fault.trait:
            return f"{len(fault.row_numbers):,} of them {fault.trait}."
        is_bad = np.isin(table.row_numbers, fault.row_numbers)
        if not is_bad.any():
            continue
        trait = (
            _common_form(table, is_bad, fault.column)
            or _common_word(table, is_bad, fault.column)
            or _common_period(table, is_bad)
        )
        if trait:
            return trait
    num_bad = sum(len(fault.row_numbers) for fault in faults)
    if num_bad >= _FEWEST_OF_A_KIND and num_bad > table.is_good.sum():
        return "They are most of the table."
    return ""


def _common_form(table: FaultyTable, is_bad: Bools, index: int | None) -> str:
    """Describe a form that most of the faulty cells have, and no good row."""
    if index is None:
        return ""
    bad_cells = table.columns[index].select(is_bad)
    forms = [_form_of(cell) for cell in bad_cells.distinct]  # [code]
    form, count = Counter(forms[code] for code in bad_cells.codes).most_common(1)[0]
    if not form or count < max(_FEWEST_OF_A_KIND, _MAJORITY * is_bad.sum()):
        return ""
    if any(_form_of(cell) == form for cell in table.columns[index].select(table.is_good).distinct):
        return ""
    example = text_of(bad_cells.distinct[forms.index(form)])
    return (
        f"{count:,} of them are all the rows whose {shown(table.headers[index])} is written like "
        f"{shown(example)}."
    )


def _form_of(cell: Cell) -> str:
    """Return "9-9:9" for "12-00:30". A cell that only stands for no value has no form."""
    if not has_digit(cell) or is_no_date(cell):
        return ""
    # A negative amount was read well, and is wrong by its value.
    unsigned = text_of(cell).lstrip("-")
    return _DIGITS.sub("9", _LETTERS.sub("a", unsigned))


def _common_word(table: FaultyTable, is_bad: Bools, faulty_index: int | None) -> str:
    """Describe a word in another column that nearly all bad rows have, and fewer good ones."""
    for index, column in enumerate(table.columns):
        counts = np.bincount(column.codes[is_bad])  # [code]
        code = int(counts.argmax())
        cell = column.distinct[code]
        is_word = not is_missing(cell) and not has_digit(cell)
        if index == faulty_index or not is_word or counts[code] < _NEARLY_ALL * is_bad.sum():
            continue
        num_good = int((column.codes[table.is_good] == code).sum())
        if num_good < min(counts[code], table.is_good.sum()):
            return (
                f"{counts[code]:,} of them are {_all_or_most(num_good)} the rows with "
                f"{shown(text_of(cell))} under {shown(table.headers[index])}."
            )
    return ""


def _common_period(table: FaultyTable, is_bad: Bools) -> str:
    """Describe the days from the first bad row to the last, if most of their rows are bad."""
    if table.dates is None:
        return ""
    cells = [cell for cell in table.dates.distinct if not is_no_date(cell)]
    readings = read_dates(cells, table.date_order, skip_others=True)
    days = table.dates.mapped(lambda cell: readings.day_by_cell.get(cell, np.nan))
    bad_days = days[is_bad & np.isfinite(days)]
    if len(bad_days) < _NEARLY_ALL * is_bad.sum():
        return ""
    is_within = (bad_days.min() <= days) & (days <= bad_days.max())
    num_good = int((is_within & table.is_good).sum())
    if num_good >= min(len(bad_days), table.is_good.sum()):
        return ""
    first = datetime.date.fromordinal(int(bad_days.min()))
    last = datetime.date.fromordinal(int(bad_days.max()))
    period = f"of {first}" if first == last else f"from {first} to {last}"
    return f"{len(bad_days):,} of them are {_all_or_most(num_good)} the rows {period}."


def _all_or_most(num_good: int) -> str:
    return "most of" if num_good else "all"
