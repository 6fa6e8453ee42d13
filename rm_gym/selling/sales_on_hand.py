"""The sales that can still be released, and the row in which the simulator keeps each.

Nothing is remembered of a sale that has left, so memory depends only on the most sales that were on
hand at once. Its row is free again for a later request.
"""

from rm_gym.model.holding import SAME_TIME
from rm_gym.selling.sale import Sale
from rm_gym.support.errors import InputError


class SalesOnHand:
    """A table from each sale on hand to its row.

    Attributes:
        rows: How many rows there are.
        free_rows: The rows that hold no sale. The next request goes into the last of them.
    """

    def __init__(self, rows: int) -> None:
        self.rows = rows
        self.free_rows = list(reversed(range(rows)))
        self._rows_of_sales: dict[Sale, int] = {}

    def add(self, sale: Sale) -> None:
        """Let a sale keep the row into which its request went."""
        self._rows_of_sales[sale] = self.free_rows.pop()

    def remove(self, sale: Sale, time: float) -> int:
        """Free the row of a sale that is released at this time, and return that row.

        Raises:
            InputError: If the sale is not on hand then. Nothing has changed in that case.
        """
        if _has_ended(sale, time):
            raise InputError(
                f"{sale} is already released, since its duration of {sale.duration:g} ended before "
                f"time {time:g}. A sale of known duration needs release() only to end early."
            )
        if sale not in self._rows_of_sales:
            raise InputError(
                f"{sale} is already released, or was made by another copy of this seller. Release "
                "each sale once, at the seller that made it or at a later copy of that."
            )
        row = self._rows_of_sales.pop(sale)
        self.free_rows.append(row)
        return row

    def make_room(self, time: float) -> None:
        """Free the rows of the sales that released themselves, and add rows if few are free.

        At least half of all rows are free afterwards, so this search is needed only rarely.
        """
        for sale in list(self._rows_of_sales):
            if _has_ended(sale, time):
                self.free_rows.append(self._rows_of_sales.pop(sale))
        if 2 * len(self.free_rows) < self.rows:
            self.free_rows.extend(reversed(range(self.rows, 2 * self.rows)))
            self.rows *= 2


def _has_ended(sale: Sale, time: float) -> bool:
    """Say whether the sale has a known duration that ended before this time."""
    return sale.duration is not None and sale.time + sale.duration < time - SAME_TIME
