"""Making room for more requests in a simulator, while its episodes are in progress.

Compiled code cannot allocate. So Python builds a blank simulator whose `Episodes` have longer
*slots*, which are stretches of rows of equal length, and copies the old state into that.
"""

from typing import Any

import numpy as np

from rm_gym.lp.items import Items
from rm_gym.model.episode_arrays import COLUMNS, Episodes


def carried_over(old: Any, wider: Any) -> Any:
    """Return the old state in the arrays of a blank, `wider` one that has longer slots.

    Both are named tuples of the same type, which are walked field by field. An array that has not
    grown stays the same object, so that whoever holds it stays up to date.
    """
    if isinstance(old, Items):  # This is work space, with nothing to keep.
        return wider
    if isinstance(old, Episodes):
        slots = len(old.coin_keys)
        for name in COLUMNS:
            old_by_slot = getattr(old, name).reshape(slots, -1)
            wider_by_slot = getattr(wider, name).reshape(slots, -1)
            carried_over(old_by_slot, wider_by_slot)
        return wider._replace(coin_keys=old.coin_keys)
    is_named_tuple = hasattr(old, "_fields")
    if is_named_tuple:
        return type(old)(*map(carried_over, old, wider))
    if np.shape(old) == np.shape(wider):
        return old
    corner = tuple(slice(size) for size in old.shape)
    wider[corner] = old
    return wider
