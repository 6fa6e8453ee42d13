"""Whether a request fits, and what a sale takes."""

from rm_gym.compiling import inline
from rm_gym.model.network import FIT_TOLERANCE, Usage, span
from rm_gym.support.arrays import Floats


@inline
def fits(usage: Usage, j: int, remaining: Floats, share: float = 1.0) -> bool:
    """Whether there is room for a request of class j, or for a share of one."""
    # A branch, which is nearly always foreseen, so that a sale need not wait for the one before.
    for entry in range(*span(usage, j)):
        needed = usage.amounts[entry] * (share * (1.0 - FIT_TOLERANCE))
        if not remaining[usage.resources[entry]] >= needed:
            return False
    return True


@inline
def book(usage: Usage, j: int, sold: bool, remaining: Floats, sales: Floats) -> None:
    """Take the capacity of a request that fits, if it is sold."""
    # No branch on the decision: the processor could not predict it.
    count = 1.0 * sold
    for entry in range(*span(usage, j)):
        resource = usage.resources[entry]
        remaining[resource] = max(remaining[resource] - count * usage.amounts[entry], 0.0)
    sales[j] += count
