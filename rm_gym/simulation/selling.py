"""Whether a request fits, and what a sale takes.

A request of class j *fits* if each resource that the class uses has at least that amount left.
`FIT_TOLERANCE` forgives rounding, so that three sales of 0.1 fit a capacity of 0.3.

Both functions run at every request. Their loops take one or two rounds, so they use `while`, which
is quicker to set up than `range`.
"""

from rm_gym.compiling import inline
from rm_gym.compiling.bits import unsigned
from rm_gym.model.network import FIT_TOLERANCE, Usage, entry_span
from rm_gym.support.arrays import Floats


@inline
def fits(usage: Usage, j: int, remaining: Floats, share: float = 1.0) -> bool:
    """Say whether `remaining` has room for a request of class j, or for a `share` of one."""
    # The early return is faster than arithmetic here. The processor nearly always predicts it, and
    # so starts on a sale without waiting for the capacity that the previous one has left.
    entry, end = entry_span(usage, j)
    while entry < end:
        needed = usage.amounts[entry] * (share * (1.0 - FIT_TOLERANCE))
        if not remaining[usage.resources[entry]] >= needed:
            return False
        entry += unsigned(1)
    return True


@inline
def book_sale(usage: Usage, j: int, sold: bool, remaining: Floats, sales: Floats) -> None:
    """If a request of class j is `sold`, take its capacity and count it. The request must fit."""
    # The decision counts as 0 or 1, since the processor could not predict a branch on it.
    count = 1.0 * sold
    entry, end = entry_span(usage, j)
    while entry < end:
        resource = usage.resources[entry]
        # A request that fits only by the tolerance would leave a little less than nothing.
        remaining[resource] = max(remaining[resource] - count * usage.amounts[entry], 0.0)
        entry += unsigned(1)
    sales[j] += count
