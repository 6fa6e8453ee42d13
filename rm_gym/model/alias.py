"""Walker's alias method, which draws one of many weighted columns in constant time.

Pick a column uniformly. Keep it with a chance that the table gives, and otherwise take that
column's *alias*. For the weights 1 and 3, column 0 is kept half of the time and has column 1 as its
alias, and column 1 is always kept. So column 0 comes with a chance of 1/4.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import inline, kernel
from rm_gym.support.arrays import Floats, Indices, Ints, frozen


class AliasTable(NamedTuple):
    """One alias table for each piece of the horizon."""

    keep: Ints  # [piece, column] the chance of keeping the column, times 2³²
    outcomes: Indices  # [piece, 2 * column] each column, followed by its alias


def alias_table(weights: Floats) -> AliasTable:
    """Return the tables that draw a column in proportion to `weights[piece, column]`."""
    pieces, column_count = weights.shape
    totals = weights.sum(axis=1, keepdims=True)
    keep = np.divide(weights, totals, out=np.zeros(weights.shape), where=totals > 0)
    keep *= column_count  # The mean is then 1.
    # Rounding can leave a column unpaired, and its alias must still be a column with weight.
    heaviest = weights.argmax(axis=1)
    aliases = np.repeat(heaviest[:, None], column_count, axis=1).astype(np.uint32)
    _pair_columns(keep, aliases, np.argsort(keep, axis=1, kind="stable"))
    columns = np.broadcast_to(np.arange(column_count, dtype=np.uint32), aliases.shape)
    outcomes = np.stack([columns, aliases], axis=2).reshape(pieces, -1)
    return AliasTable(frozen(np.rint(keep * 2**32).astype(np.int64)), frozen(outcomes))


@kernel
def _pair_columns(keep: Floats, aliases: Indices, lightest_first: Ints) -> None:
    """Top up each light column to 1 from the heaviest, which becomes its alias.

    A column is light if its weight is below 1. The heaviest may itself become light by giving.
    """
    for piece in range(len(keep)):
        order = lightest_first[piece]
        next_light = 0
        next_heavy = len(order) - 1
        while next_light < next_heavy:
            if keep[piece, order[next_heavy]] < 1.0:
                light = order[next_heavy]
                next_heavy -= 1
            else:
                light = order[next_light]
                next_light += 1
            heavy = order[next_heavy]
            aliases[piece, light] = heavy
            keep[piece, heavy] -= 1.0 - keep[piece, light]


@inline
def pick_column(keep: Ints, outcomes: Indices, random_word: np.uint32) -> int:
    """Draw a column from one piece's rows of an alias table, with 32 random bits."""
    # The product's upper 32 bits are a uniform column, and its lower 32 bits a uniform fraction.
    product = np.int64(random_word) * len(keep)
    column = np.uint32(product >> 32)
    takes_alias = (product & 0xFFFFFFFF) >= keep[column]
    # The boolean is used as 0 or 1, since a branch on it would be mispredicted half of the time.
    return int(outcomes[2 * column + takes_alias])
