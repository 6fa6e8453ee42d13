"""Recognising a header row without knowing any of its headings.

A header has words where the rows below it have values, which are numbers, dates and times. A row's
score counts the values that stand under its words in the next ten rows. A title scores less than
the header, since it has fewer cells, and since the header is among the rows below it. A row that
was split at the wrong delimiter scores less too, since it has few cells.
"""

from collections.abc import Sequence
from typing import Any

from rm_gym.files.cells import text_of
from rm_gym.files.clocks import is_clock
from rm_gym.files.dates import days_of

_ROWS_COMPARED = 10
_FEWEST_DIGITS_AMONG_LETTERS = 4  # "CO2" and "Address 1" are words, and "3 May 2025" is a value.


def could_be_header(cells: Sequence[object]) -> bool:
    """Say whether a row has several words, and no date or time of day as a row of data would."""
    return sum(map(_is_word, cells)) > 1 and not _has_moment(cells)


def header_scores(rows: Sequence[Sequence[Any]]) -> list[int]:
    """Return the score of each row, which is 0 if the row cannot be the header."""
    if len(rows) == 1:
        return [int(any(map(_is_word, rows[0])))]  # The headings are all that there is to see.
    value_columns = [{at for at, cell in enumerate(cells) if _is_value(cell)} for cells in rows]
    scores = []
    for position, cells in enumerate(rows):
        word_columns = {at for at, cell in enumerate(cells) if _is_word(cell)}
        below = value_columns[position + 1 : position + 1 + _ROWS_COMPARED]
        score = sum(len(word_columns & columns) for columns in below)
        # In a table without a header, a row can score by an "n/a". It has more values than that.
        values_under_values = sum(len(value_columns[position] & columns) for columns in below)
        is_header_like = score > values_under_values and not _has_moment(cells)
        scores.append(score if is_header_like else 0)
    return scores


def _has_moment(cells: Sequence[object]) -> bool:
    return any(days_of(cell) or is_clock(cell) for cell in cells)


def _is_value(cell: object) -> bool:
    text = text_of(cell)
    num_digits = sum(map(str.isdigit, text))
    if any(map(str.isalpha, text)):
        return num_digits >= _FEWEST_DIGITS_AMONG_LETTERS
    return num_digits > 0


def _is_word(cell: object) -> bool:
    return bool(text_of(cell)) and not _is_value(cell)
