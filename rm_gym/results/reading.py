"""The record of how a backtest's table was read, which a result keeps for its report."""

from typing import NamedTuple


class Reading(NamedTuple):
    """How a table was read.

    Attributes:
        rows: The number of rows in the table.
        columns: Each heading with the role that it played, which is "" if it was not used.
        left_out: Each reason for leaving rows out, with the number of those rows.
        capacity: What was assumed of the capacity, as the start of a sentence.
    """

    rows: int
    columns: list[tuple[str, str]]
    left_out: list[tuple[str, int]]
    capacity: str
