"""Reading who cancelled and who did not show up.

A table can tell that in words, such as "Checked out" and "Cancelled by guest", or in flags, such as
0 and 1 under "IsCanceled". Either kind of column is a status column here. What it says of a row is
the row's outcome: an index into `OUTCOMES`.
"""

import re

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.columns import BLANK, Cell, Column, is_blank_text
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.options import OUTCOMES
from rm_gym.backtesting.exports.roles import named_roles
from rm_gym.backtesting.exports.spellings import (
    BOOKING_HEADINGS,
    FLAG_HEADINGS,
    SERVICE_STATUS_PATTERN,
    STATUS_PATTERNS,
)
from rm_gym.files.cells import folded, is_missing
from rm_gym.files.headings import columns_spelt_as, plain_heading
from rm_gym.support.arrays import Ints
from rm_gym.support.errors import Caution, InputError, shown, unknown_name_error

KEPT, CANCELLED, NO_SHOW, IGNORED = range(len(OUTCOMES))

_MOST_STATUS_VALUES = 30  # A column with more distinct values than this is hardly a status.
_MOST_CELLS_TRIED = 500
_SERVICE_STATUS_HEADING = re.compile("(journey|train|flight|bus|service) status")


def read_outcomes(export: Export) -> Ints | None:
    """Return each row's outcome, or None if the table has no status column.

    If several columns disagree about a row, the outcome that is last in `OUTCOMES` counts.
    """
    outcomes_by_column = {}
    for index, meaning_of_yes in _status_columns(export).items():
        export.use(index, "status")
        outcomes_by_column[index] = _read_column(export, index, meaning_of_yes)
    _check_named_values(export, list(outcomes_by_column))
    if not outcomes_by_column:
        return None
    _check_agreement(export, outcomes_by_column)
    outcomes: Ints = np.max(list(outcomes_by_column.values()), axis=0)
    return outcomes


def has_cancellation_words(column: Column) -> bool:
    """Say whether a column has few values, of which one means a cancellation or a no-show."""
    if len(column.distinct) > _MOST_STATUS_VALUES:
        return False
    return any(_usual_outcome(cell) in (CANCELLED, NO_SHOW) for cell in column.distinct)


def _check_named_values(export: Export, status_columns: list[int]) -> None:
    """Refuse a value in the option `status` that no status column has."""
    values = {folded(cell) for index in status_columns for cell in export.columns[index].distinct}
    for value in export.options.status:
        if folded(value) not in values:
            hint = "" if status_columns else 'Name their column, as in --column "status=State".'
            raise unknown_name_error("status", value, sorted(values), hint)


def _check_agreement(export: Export, outcomes_by_column: dict[int, Ints]) -> None:
    """Add a caution if one column says that a booking was kept, and another that it was not."""
    # A flag for no-shows says nothing of cancellations, so it cannot disagree.
    no_show_flags = columns_spelt_as(export.headers, FLAG_HEADINGS["no-show"])
    is_kept = [  # [column][row]
        outcomes == KEPT
        for index, outcomes in outcomes_by_column.items()
        if index not in no_show_flags
    ]
    if not is_kept:
        return
    num_disputed = int((np.any(is_kept, axis=0) & ~np.all(is_kept, axis=0)).sum())
    if num_disputed:
        headings = " and ".join(shown(export.headers[index]) for index in outcomes_by_column)
        export.notes.append(
            Caution(f"{headings} disagree in {num_disputed:,} rows, which count as not kept.")
        )


def _status_columns(export: Export) -> dict[int, int | None]:
    """Return the indices of the status columns, each with the outcome that a "yes" means there.

    That outcome is None for a column that can hold only words.
    """
    roles = export.roles
    flag_meanings = {
        index: OUTCOMES.index(outcome)
        for outcome, headings in FLAG_HEADINGS.items()
        for index in columns_spelt_as(export.headers, headings)
    }
    if "cancelled flag" in roles:
        return {roles["cancelled flag"]: CANCELLED}
    if "status" not in named_roles(export.options):
        return _find_status_columns(export, flag_meanings)
    if "status" not in roles:  # The user gave `--column status=none`.
        return {}
    return {roles["status"]: flag_meanings.get(roles["status"], CANCELLED)}


def _find_status_columns(export: Export, flag_meanings: dict[int, int]) -> dict[int, int | None]:
    """Find the status columns by their headings or, failing that, one by its values."""
    free = [index for index in export.unused() if not _is_service_status(export, index)]
    flag_columns: dict[int, int | None] = {
        index: meaning
        for index, meaning in flag_meanings.items()
        if index in free
        if kinds.holds_flags(export.columns[index]) or _has_only_status_words(export, index)
    }
    has_other_source = bool(flag_columns) or "cancelled" in export.roles

    word_columns = [
        index
        for index in columns_spelt_as(export.headers, BOOKING_HEADINGS["status"])
        if index in free and not all(map(is_missing, export.columns[index].distinct))
    ]
    if has_other_source:
        # Beside another source, a "Status" without one known word is about something else.
        word_columns = [index for index in word_columns if any(_cells_understood(export, index))]
    if word_columns:
        # A bare "Status" is listed first, so the last column has the more specific heading.
        return {word_columns[-1]: None, **flag_columns}
    if has_other_source:
        return flag_columns

    for index in free:
        if _has_only_status_words(export, index) and has_cancellation_words(export.columns[index]):
            return {index: None}
    return {}


def _is_service_status(export: Export, index: int) -> bool:
    """Say whether a column tells how the train ran, and not what the customer did."""
    if _SERVICE_STATUS_HEADING.match(plain_heading(export.headers[index])):
        return True
    cells = export.columns[index].distinct[:_MOST_STATUS_VALUES]
    return any(re.match(SERVICE_STATUS_PATTERN, plain_heading(cell)) for cell in cells)


def _cells_understood(export: Export, index: int) -> list[bool]:
    """Say of each filled, distinct cell of a column whether its outcome is known."""
    cells = export.columns[index].distinct[:_MOST_CELLS_TRIED]
    return [_outcome_of(export, cell) is not None for cell in cells if not is_missing(cell)]


def _has_only_status_words(export: Export, index: int) -> bool:
    understood = _cells_understood(export, index)
    return len(understood) > 0 and all(understood)


def _outcome_of(export: Export, cell: Cell) -> int | None:
    """Return the outcome that the user gave a word, or else its usual one, or else None."""
    for value, outcome in export.options.status.items():
        if folded(value) == folded(cell):
            return OUTCOMES.index(outcome)
    return _usual_outcome(cell)


def _usual_outcome(cell: Cell) -> int | None:
    """Return the outcome that reservation systems mean by a word, or None if it is unknown."""
    words = plain_heading(cell)
    for outcome, pattern in STATUS_PATTERNS.items():
        if re.match(pattern, words):
            return OUTCOMES.index(outcome)
    return None


def _as_written(text: str) -> str:
    """Undo the naming of an empty cell by `Column.as_text`."""
    return "" if text == BLANK else text


def _read_column(export: Export, index: int, meaning_of_yes: int | None) -> Ints:
    """Return the outcome of each row by one status column. An unknown value is an error."""
    column = export.columns[index].as_text()
    outcomes = [_outcome_of(export, _as_written(text)) for text in column.distinct]  # [code]
    # Where only the exceptions are marked, an empty cell is a booking that was kept.
    blank_means_kept = KEPT not in outcomes
    for code, text in enumerate(column.distinct):
        if outcomes[code] is not None:
            continue
        flag = kinds.flag_of(text)
        if flag is not None and meaning_of_yes is not None:
            outcomes[code] = meaning_of_yes if flag else KEPT
        elif blank_means_kept and is_blank_text(text):
            outcomes[code] = KEPT
    _check_all_understood(export, index, column, outcomes)
    # A value that is still unknown occurs only in rows that were left out.
    return np.array([KEPT if outcome is None else outcome for outcome in outcomes])[column.codes]


def _check_all_understood(
    export: Export, index: int, column: Column, outcomes: list[int | None]
) -> None:
    """Raise an error that lists the column's values, if a live row has one without an outcome."""
    counts = np.bincount(column.codes[export.live], minlength=len(column.distinct))  # [code]
    unknown_codes = [
        code for code, outcome in enumerate(outcomes) if outcome is None and counts[code]
    ]
    if not unknown_codes:
        return
    other_codes = [code for code in range(len(counts)) if code not in unknown_codes]
    listed = []
    for code in [*unknown_codes, *other_codes][:_MOST_STATUS_VALUES]:
        outcome = outcomes[code]
        meaning = "unknown" if outcome is None else OUTCOMES[outcome]
        listed.append(f"{shown(column.distinct[code])} ({counts[code]:,}: {meaning})")
    example = _as_written(column.distinct[unknown_codes[0]])
    raise InputError(
        f"{export.table.place}, column {shown(export.headers[index])}: it has {', '.join(listed)}. "
        f"Say what each unknown value means, as in --status {shown(f'{example}=cancelled')}; "
        f"choose from {', '.join(OUTCOMES)}. If it is no status, give --column status=none."
    )
