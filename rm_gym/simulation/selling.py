"""The one rule for selling a request, shared by the env, the vector env and the harness."""

from rm_gym.model.network import FIT_TOLERANCE, EvenUsage, Usage, span
from rm_gym.support.arrays import Floats
from rm_gym.support.jit import inline


@inline
def fits(usage: Usage | EvenUsage, j: int, remaining: Floats, share: float = 1.0) -> bool:
    """Whether there is room for a request of class j, or for a share of one."""
    enough = True
    for entry in range(*span(usage, j)):
        needed = usage.amounts[entry] * (share * (1.0 - FIT_TOLERANCE))
        enough &= remaining[usage.resources[entry]] >= needed
    return enough


@inline
def sell(
    usage: Usage | EvenUsage, j: int, accepted: bool, remaining: Floats, sales: Floats
) -> bool:
    """Sell an accepted request of class j if it fits, and say whether it was sold."""
    sold = accepted & fits(usage, j, remaining)
    book(usage, j, sold, remaining, sales)
    return sold


@inline
def book(usage: Usage | EvenUsage, j: int, sold: bool, remaining: Floats, sales: Floats) -> None:
    """The second half of `sell`, for a caller that has already asked `fits`."""
    # No branch on the decision: the processor could not predict it.
    count = 1.0 * sold
    for entry in range(*span(usage, j)):
        resource = usage.resources[entry]
        remaining[resource] = max(remaining[resource] - count * usage.amounts[entry], 0.0)
    sales[j] += count
