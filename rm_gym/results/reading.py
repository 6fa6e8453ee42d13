"""The record of how a backtest's table was read, which a result keeps for its report."""

from typing import NamedTuple


class TableReading(NamedTuple):
    """How a backtest's table was read.

    Attributes:
        rows: The number of rows in the table.
        columns: Each heading with the role that its column played, such as "price". The role is ""
            if the column was not used.
        left_out: Each reason for leaving rows out, with the number of those rows.
        capacity: What was assumed of the capacity, as the start of a sentence, such as "With 8 of
            the 34 places that the table shows in use".
    """

    rows: int
    columns: list[tuple[str, str]]
    left_out: list[tuple[str, int]]
    capacity: str
