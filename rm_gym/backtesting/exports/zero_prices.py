"""Telling the user about a column of prices that is mostly zero or empty.

A free service often has such a column. Every policy then earns next to nothing, and without a word
about the column the user would look for the cause elsewhere.
"""

import numpy as np

from rm_gym.backtesting.exports.export import Export
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import Caution, InputError, shown


def check_zero_prices(export: Export, role: str, prices: Floats, advice: str) -> None:
    """Refuse a column in which no live row has a price, and add a caution if most have none.

    An empty cell is NaN in `prices`. The `advice` is a sentence on what the user can do.
    """
    live_prices = prices[export.live]
    num_zero = int((live_prices == 0).sum())
    num_empty = int(np.isnan(live_prices).sum())
    num_free = num_zero + num_empty
    if 2 * num_free <= len(live_prices):
        return
    states = [state for state, count in (("0", num_zero), ("empty", num_empty)) if count]
    fault = f"{shown(export.heading(role))} is {' or '.join(states)}"
    if num_free == len(live_prices):
        raise InputError(
            f"{export.table.place}: the price {fault} in every row, so no policy can earn "
            f"anything. {advice}"
        )
    export.notes.append(
        Caution(
            f"The price {fault} in {num_free:,} of {len(live_prices):,} rows, so all revenue comes "
            f"from the others. {advice}"
        )
    )
